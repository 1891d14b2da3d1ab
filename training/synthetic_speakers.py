"""Generates the synthetic speakers of the training corpus.

None of them is in the calibration calls or the benchmark.
"""

from collections.abc import Iterator
from itertools import cycle, islice
from random import Random

from phrasebook.italian.phonetics import phones
from recordings.voices import say
from training.random_phrases import close_phrases, lone_words, phrases, wide_phrases
from training.speaker import Speaker

BLENDS, PHRASES_A_BLEND = 72, 4
NATIVE_LIKE = "em_alex"
"""Some of this voice goes into every blend, to soften its accent."""
KOKORO_VOICES = """af_alloy af_aoede af_jessica af_kore af_river af_sky am_adam am_echo am_liam bf_alice bf_isabella
bm_fable jf_gongitsune jf_tebukuro jm_kumo zf_xiaoxiao zm_yunjian zm_yunxi zm_yunyang am_adam am_echo am_liam bm_fable
af_alloy af_kore bf_alice bf_isabella""".split()  # noqa: SIM905
ESPEAK_VOICES = ["espeak", "espeak+m3", "espeak+f2", "espeak+klatt2"]


def synthetic_speakers(share: float = 1.0) -> Iterator[Speaker]:
    """Yields each synthetic speaker. `share` scales the number of phrases, for a trial run."""
    for voice in islice(_blends(), round(BLENDS * share)):
        yield _speaker(voice, PHRASES_A_BLEND, repeats=6)
    yield _speaker(NATIVE_LIKE, round(20 * share), repeats=5)
    yield _speaker("lp", round(600 * share), repeats=1)
    for voice in ESPEAK_VOICES:
        yield _speaker(voice, round(45 * share), repeats=1)


def _blends() -> Iterator[str]:
    rng = Random(0)
    for voice in cycle(KOKORO_VOICES):
        native, other = rng.uniform(0.15, 0.55), rng.choice([0, rng.uniform(-0.2, 0.3)])
        shares = (voice, 1 - native - other), (rng.choice(KOKORO_VOICES), other), (NATIVE_LIKE, native)
        yield "+".join(f"{name}*{share:.2f}" for name, share in shares if share) + f"@{rng.uniform(1.0, 1.25):.2f}"


def _speaker(voice: str, count: int, repeats: int) -> Speaker:
    kinds = cycle([phrases(voice), wide_phrases(voice), close_phrases(voice), phrases(f"{voice} again")])
    texts = [*(next(kind) for kind in islice(kinds, count)), *islice(lone_words(voice), 1 + count // 12)]
    return Speaker(voice, "synthetic", [(say(text, voice), phones(text)) for text in texts], repeats)
