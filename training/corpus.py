"""Distorts the cast's phrases in many ways, and stores what the ear and the voice print are given of each window."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from assistant.speech.audio.recording import read_samples
from assistant.speech.audio.samples import RATE, Samples, levelled
from assistant.speech.audio.voice_prints import spectrum
from assistant.speech.engines import models
from assistant.speech.engines.whisper.ear import ear_input
from assistant.speech.engines.whisper.encoder import FRAME_SECONDS, Encoder
from assistant.speech.engines.whisper.weights import Weights
from recordings import channels
from recordings.voices import WORK, sox
from training.cast import Person, people

FOLDER = WORK / "corpus"
PITCHES = (0.82, 0.9, 1.0, 1.0, 1.09, 1.18)
CUT_SHARE, COVERED_SHARE = 0.05, 0.05
CUT, COVERED = range(2)

_FRAME = int(FRAME_SECONDS * RATE)


class Window(NamedTuple):
    samples: Samples
    pitch: float
    phones: list[str]
    """Of each phrase. A phrase that is cut or covered has none, since nobody knows which are left."""
    ends: list[int]
    """The frame by which each phrase has ended."""
    mishaps: Samples
    """For each frame: whether a word is cut there, and whether another voice covers it."""


def window(person: Person, other: Person, rng: np.random.Generator) -> Window:
    pitch, tempo = rng.choice(PITCHES), rng.uniform(0.75, 1.25)
    chosen = [person.phrases[index] for index in rng.permutation(len(person.phrases))]
    count = 1 + np.searchsorted(np.cumsum([len(speech) for speech, _ in chosen]), rng.uniform(0, 12) * RATE * tempo)
    pauses = [np.zeros(int(rng.uniform(0.0, rng.choice([0.3, 0.9])) * RATE), np.float32) for _ in chosen[:count]]
    parts = [part for (speech, _), pause in zip(chosen, pauses, strict=False) for part in (speech, pause)]
    lead = int(rng.uniform(0.02, 0.65) * RATE)
    timbre = [f"equalizer {rng.uniform(200, 3500):.0f} 1q {rng.uniform(-9, 6):.1f}" for _ in range(3)]
    effects = f"speed {pitch} rate {RATE} tempo -s {tempo / pitch:.3f} {' '.join(timbre)}"
    speech = np.pad(sox(np.concatenate(parts), *effects.split()), (lead, _FRAME))
    borders = (lead + np.cumsum([0, *map(len, parts)]) / tempo).astype(int) // _FRAME
    mishaps, phones = np.zeros((len(speech) // _FRAME + 1, 2), np.float32), []
    for (_, sounds), start, end in zip(chosen, borders[:-1:2], borders[1::2], strict=False):
        luck = rng.random() if end - start > 40 else 1.0
        if luck < CUT_SHARE:
            _cut(speech, mishaps, start, end, rng)
        elif luck < CUT_SHARE + COVERED_SHARE:
            _cover(speech, mishaps, int(rng.integers(start, end - 20)), end, other, rng)
        phones.append(sounds if luck >= CUT_SHARE + COVERED_SHARE else "")
    ends = ((borders[1::2] + borders[2::2]) // 2).tolist()
    return Window(_over_a_channel(_in_a_place(speech, lead, rng), rng), pitch, phones, ends, mishaps)


def _cut(speech: Samples, mishaps: Samples, start: int, end: int, rng: np.random.Generator) -> None:
    """The talk button is let go early or pressed late, or the link drops."""
    loud = start + np.flatnonzero(speech[start * _FRAME : end * _FRAME].reshape(-1, _FRAME).std(axis=1) > 0.03)
    if len(loud) < 20:
        return
    middle = rng.choice(loud)
    spans = [(rng.choice(loud[-16:-3]), end + 2)] * 3
    spans += [
        (start, rng.choice(loud[4:12])),
        (middle, middle + rng.integers(8, 25)),
    ]
    first, last = spans[rng.integers(len(spans))]
    speech[first * _FRAME + rng.integers(_FRAME) : last * _FRAME] = 0
    for edge in {first, last} & set(loud):
        mishaps[max(0, edge - 2) : edge + 3, CUT] = 1


def _cover(speech: Samples, mishaps: Samples, first: int, end: int, other: Person, rng: np.random.Generator) -> None:
    voice = other.phrases[rng.integers(len(other.phrases))][0][: min(end - first, int(rng.integers(15, 100))) * _FRAME]
    speech[first * _FRAME :][: len(voice)] += voice * 10 ** (rng.uniform(-7, 4) / 20)
    mishaps[first : first + len(voice) // _FRAME, COVERED] = 1


def _in_a_place(speech: Samples, lead: int, rng: np.random.Generator) -> Samples:
    if rng.random() < 0.45:
        speech = channels.in_a_room(speech, rng.uniform(0.1, 0.6), rng.uniform(0, 14), rng)
    if rng.random() < 0.06:
        speech = channels.with_echo(speech, rng.uniform(0.08, 0.8), rng.uniform(15, 28))
    decibels = rng.uniform(*((1, 12), (7, 22), (16, 45))[rng.integers(3)])
    if rng.random() < 0.45:
        noise = channels.with_cab_noise(speech, decibels, rng) - speech
    else:
        noise = channels.with_noise(speech, decibels, rng, slope=rng.uniform(0.1, 0.8)) - speech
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
        speech = channels.with_lost_frames(speech, rng.uniform(0.01, 0.05), rng)
    with TemporaryDirectory() as folder:
        stem, codec = Path(folder) / "window", rng.random()
        if codec < 0.4:
            speech = read_samples(channels.over_gsm(speech, stem))
        elif codec < 0.8:
            speech = read_samples(channels.over_amr(speech, stem, int(rng.integers(8))))
        if rng.random() < (0.6 if codec > 0.8 else 0.15):
            speech = read_samples(channels.as_voice_note(speech, stem, int(rng.integers(10_000, 24_000))))
    return levelled(speech)


def main() -> None:
    encoder = Encoder(Weights(models.base_folder() / "model.bin", "encoder"), threads=1)
    FOLDER.mkdir(parents=True, exist_ok=True)
    cast: list[Person] = []
    for number, person in enumerate(people()):
        cast.append(person)
        for index in range(person.windows):
            if (file := FOLDER / f"{number:03}-{index:03}.npz").exists():
                continue
            rng = np.random.default_rng([number, index])
            made = window(person, cast[rng.integers(max(1, number))], rng)
            np.savez(
                file,
                encoded=ear_input(encoder.layers(made.samples)).astype(np.float16),
                spectrum=spectrum(made.samples).astype(np.float16),
                voice=f"{person.voice} {made.pitch}",
                phones=made.phones,
                ends=made.ends,
                mishaps=made.mishaps,
            )


if __name__ == "__main__":
    main()
