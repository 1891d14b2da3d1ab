"""Who speaks in the corpus, and what. No voice of the benchmark is here."""

from collections.abc import Iterator
from itertools import islice
from random import Random
from typing import NamedTuple

from assistant.speech.audio.samples import Samples
from phrasebook.italian.sounds import phones
from recordings.voices import say, trimmed
from training import prompts
from training.word_salad import phrases

KOKORO_PHRASES = 5

_NATIVE_LIKE = ["if_sara", "if_sara", "em_alex", "em_alex", "hf_beta"]
_OTHERS = """af_alloy af_aoede af_jessica af_kore af_nova af_river af_sky am_adam am_echo am_eric am_liam bf_alice
bf_isabella bf_lily bm_daniel bm_fable jf_gongitsune jf_tebukuro jm_kumo zf_xiaoxiao zm_yunjian zm_yunxi zm_yunyang
am_adam am_echo am_eric am_liam bm_daniel bm_fable hf_beta em_alex if_sara"""
_ESPEAK = ["espeak", "espeak+m3", "espeak+m7", "espeak+f2", "espeak+f4", "espeak+klatt2"]


class Person(NamedTuple):
    phrases: list[tuple[Samples, str]]
    """Each with its phones."""
    windows: int
    """How many windows of the corpus are made of them."""
    voice: str


def people() -> Iterator[Person]:
    for voice in kokoro_blends():
        yield _synthetic(voice, KOKORO_PHRASES, 12)
    yield _synthetic("lp", 250, 130)
    for voice in _ESPEAK:
        yield _synthetic(voice, 40, 10)
    for language, windows in (("es", 130), ("ru", 60)):
        yield Person([(trimmed(samples), sounds) for samples, sounds in prompts.prompts(language)], windows, language)
    yield from reading_figures()


def reading_figures() -> Iterator[Person]:
    for voice, count, windows in (("if_sara", 24, 70), ("em_alex", 24, 70), ("lp", 120, 110), ("espeak", 200, 90)):
        yield _synthetic(voice, count, windows, figures=True)
    for voice in kokoro_blends()[:28]:
        yield _synthetic(voice, 2, 5, figures=True)


def kokoro_blends() -> list[str]:
    """Each voice twice, with more or less of one that tames its accent."""
    rng = Random(0)
    shares = [(voice, rng.uniform(*span)) for span in ((0.5, 0.65), (0.65, 0.95)) for voice in _OTHERS.split()]
    return [
        f"{voice}*{share:.2f}+{rng.choice(_NATIVE_LIKE)}*{1 - share:.2f}@{rng.uniform(1.0, 1.25):.2f}"
        for voice, share in shares
    ]


def _synthetic(voice: str, count: int, windows: int, figures: bool = False) -> Person:
    return Person(
        [(say(text, voice), phones(text)) for text in islice(phrases(voice + "#" * figures, figures), count)],
        windows,
        voice,
    )
