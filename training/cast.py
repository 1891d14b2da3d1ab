"""Who speaks in the corpus, and what. No voice of the benchmark is here."""

from collections.abc import Callable, Iterator
from itertools import cycle, islice
from random import Random
from typing import NamedTuple

from assistant.speech.audio.samples import Samples
from phrasebook.italian.sounds import phones
from recordings.voices import say, trimmed
from training import prompts
from training.word_salad import close_phrases, lone_words, phrases, wide_phrases

BLENDS, LATER_BLENDS, LAST_BLENDS, PHRASES_A_BLEND = 128, 100, 160, 6

_NATIVE_LIKE = ["if_sara", "if_sara", "if_sara", "em_alex", "em_alex", "hf_beta"]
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

    @property
    def real(self) -> bool:
        return self.voice in prompts.LANGUAGES


def people() -> Iterator[Person]:
    yield _synthetic("lp", 400, 400)
    for voice in _ESPEAK:
        yield _synthetic(voice, 80, 50)
    for language, windows in (("es", 450), ("ru", 150)):
        yield Person([(trimmed(samples), sounds) for samples, sounds in prompts.prompts(language)], windows, language)
    for voice in ("if_sara", "em_alex"):
        yield _synthetic(voice, 40, 130)
    blends = kokoro_blends()
    for voice in islice(blends, BLENDS):
        yield _synthetic(voice, PHRASES_A_BLEND, 28)
    yield _synthetic("lp", 500, 250, wide_phrases)
    for voice in islice(blends, LATER_BLENDS):
        yield _synthetic(voice, PHRASES_A_BLEND, 20, wide_phrases)
    yield _synthetic("lp", 400, 200, close_phrases)
    for voice in islice(blends, LAST_BLENDS):
        yield _synthetic(voice, PHRASES_A_BLEND, 16, close_phrases)


def kokoro_blends() -> Iterator[str]:
    """Each voice in turn, with some of another, and more or less of one that tames its accent."""
    rng = Random(0)
    for voice in cycle(others := _OTHERS.split()):
        tame, other = rng.uniform(0.1, 0.5), rng.choice([0, rng.uniform(-0.2, 0.35)])
        shares = (voice, 1 - tame - other), (rng.choice(others), other), (rng.choice(_NATIVE_LIKE), tame)
        yield "+".join(f"{name}*{share:.2f}" for name, share in shares if share) + f"@{rng.uniform(0.95, 1.25):.2f}"


def _synthetic(voice: str, count: int, windows: int, salad: Callable[[str], Iterator[str]] = phrases) -> Person:
    texts = [*islice(salad(voice), count), *islice(lone_words(voice), 2 + count // 20)]
    return Person([(say(text, voice), phones(text)) for text in texts], windows, voice)
