"""Augments the training speech: joins a speaker's phrases into windows, and adds room, cab and telephone effects."""

import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from assistant.speech.audio.recording import read_samples
from assistant.speech.audio.samples import RATE, Samples, normalise_loudness
from assistant.speech.audio.spectrum import HOP
from recordings import channel_effects
from recordings.voices import sox
from training.speaker import Speaker

PITCHES = (0.85, 0.92, 1.0, 1.0, 1.08, 1.16)
CUT_SHARE, OVERLAP_SHARE = 0.05, 0.05
CUT, OVERLAP = range(2)


class Window(NamedTuple):
    samples: Samples
    pitch: float
    phones: list[str]
    """The phones of each phrase. A cut or overlapped phrase has none, since nobody knows which are left."""
    ends: list[int]
    """The frame by which each phrase has ended."""
    defects: Samples
    """For each frame: whether a word is cut there, and whether another voice overlaps it."""


def _window(chosen: list[tuple[Samples, str]], other: Speaker, rng: np.random.Generator) -> Window:
    pitch, tempo = rng.choice(PITCHES), rng.uniform(0.8, 1.25)
    pauses = [np.zeros(int(rng.uniform(0.0, rng.choice([0.15, 0.7])) * RATE), np.float32) for _ in chosen]
    parts = [part for (speech, _), pause in zip(chosen, pauses, strict=False) for part in (speech, pause)]
    lead = int(rng.uniform(0.02, 0.65) * RATE)
    timbre = [f"equalizer {rng.uniform(200, 3500):.0f} 1q {rng.uniform(-9, 6):.1f}" for _ in range(3)]
    effects = f"speed {pitch} rate {RATE} tempo -s {tempo / pitch:.3f} {' '.join(timbre)}"
    speech = np.pad(sox(np.concatenate(parts), *effects.split()), (lead, HOP))
    borders = (lead + np.cumsum([0, *map(len, parts)]) / tempo).astype(int) // HOP
    defects, phones = np.zeros((len(speech) // HOP + 1, 2), np.float32), []
    for (_, sounds), start, end in zip(chosen, borders[:-1:2], borders[1::2], strict=False):
        luck = rng.random() if end - start > 40 else 1.0
        if luck < CUT_SHARE:
            _cut(speech, defects, start, end, rng)
        elif luck < CUT_SHARE + OVERLAP_SHARE:
            _add_overlap(speech, defects, int(rng.integers(start, end - 20)), end, other, rng)
        phones.append(sounds if luck >= CUT_SHARE + OVERLAP_SHARE else "")
    ends = ((borders[1::2] + borders[2::2]) // 2).tolist()
    return Window(_over_a_channel(_add_room_and_noise(speech, lead, rng), rng), pitch, phones, ends, defects)


def _cut(speech: Samples, defects: Samples, start: int, end: int, rng: np.random.Generator) -> None:
    """Silences part of a phrase, as when the talk button is released early or pressed late, or the link drops."""
    loud = start + np.flatnonzero(speech[start * HOP : end * HOP].reshape(-1, HOP).std(axis=1) > 0.03)
    if len(loud) < 20:
        return
    middle = rng.choice(loud)
    spans = [(rng.choice(loud[-16:-3]), end + 2)] * 3
    spans += [
        (start, rng.choice(loud[4:12])),
        (middle, middle + rng.integers(8, 25)),
    ]
    first, last = spans[rng.integers(len(spans))]
    speech[first * HOP + rng.integers(HOP) : last * HOP] = 0
    for edge in {first, last} & set(loud):
        defects[max(0, edge - 2) : edge + 3, CUT] = 1


def _add_overlap(
    speech: Samples, defects: Samples, first: int, end: int, other: Speaker, rng: np.random.Generator
) -> None:
    voice = other.phrases[rng.integers(len(other.phrases))][0][: min(end - first, int(rng.integers(15, 100))) * HOP]
    speech[first * HOP :][: len(voice)] += voice * 10 ** (rng.uniform(-7, 4) / 20)
    defects[first : first + len(voice) // HOP, OVERLAP] = 1


def _add_room_and_noise(speech: Samples, lead: int, rng: np.random.Generator) -> Samples:
    if rng.random() < 0.35:
        speech = channel_effects.in_a_room(speech, rng.uniform(0.1, 0.6), rng.uniform(0, 14), rng)
    if rng.random() < 0.06:
        speech = channel_effects.with_echo(speech, rng.uniform(0.08, 0.8), rng.uniform(15, 28))
    decibels = rng.uniform(*((2, 13), (10, 24), (18, 45))[rng.integers(3)])
    if rng.random() < 0.45:
        noise = channel_effects.with_cab_noise(speech, decibels, rng) - speech
    else:
        noise = channel_effects.with_noise(speech, decibels, rng, slope=rng.uniform(0.1, 0.8)) - speech
    if rng.random() < 0.15:  # It swells and fades, with the knocks of rail joints.
        swell = rng.uniform(0.5, 1.3, len(noise) // 4000 + 2)
        noise *= np.interp(np.arange(len(noise)) / 4000, np.arange(len(swell)), swell)
        for start in rng.integers(max(1, len(noise) - 800), size=len(noise) // RATE):
            noise[start : start + 800] *= 1 + rng.uniform(1, 5) * np.logspace(0, -2, 800)
    if rng.random() < 0.25:  # It comes and goes with the talk button.
        noise[: rng.integers(lead)] *= 0.05
        noise[-rng.integers(1, RATE // 4) :] *= rng.choice([0.05, 1])
    return speech + noise


def _over_a_channel(speech: Samples, rng: np.random.Generator) -> Samples:
    if rng.random() < 0.08:
        speech = np.clip(speech, *np.percentile(speech, [3, 97]).tolist())
    if rng.random() < 0.15:
        speech = channel_effects.with_lost_frames(speech, rng.uniform(0.01, 0.05), rng)
    with TemporaryDirectory() as folder:
        stem, codec = Path(folder) / "window", rng.random()
        if codec < 0.4:
            speech = read_samples(channel_effects.over_gsm(speech, stem))
        elif codec < 0.8:
            speech = read_samples(channel_effects.over_amr(speech, stem, int(rng.integers(8))))
        if rng.random() < (0.6 if codec > 0.8 else 0.15):
            speech = read_samples(channel_effects.as_voice_note(speech, stem, int(rng.integers(10_000, 24_000))))
    return normalise_loudness(speech)


def windows(speaker: Speaker, other: Speaker) -> Iterator[Window]:
    """Yields a speaker's augmented windows. `other` is the voice that sometimes speaks over this one."""
    rng = np.random.default_rng(zlib.crc32(speaker.name.encode()))
    rounds = [rng.permutation(len(speaker.phrases)) for _ in range(math.ceil(speaker.repeats))]
    left = [speaker.phrases[index] for index in np.concatenate(rounds)[: round(speaker.repeats * len(rounds[0]))]]
    while left:
        count = 1 + np.searchsorted(np.cumsum([len(speech) for speech, _ in left]), rng.uniform(0, 10) * RATE)
        yield _window(left[:count], other, rng)
        del left[:count]
