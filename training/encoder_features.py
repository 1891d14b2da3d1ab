"""Computes a model's encoder features for the augmented training windows, on every core. Both are cached on disk."""

import hashlib
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from random import Random
from typing import TypeVar

from assistant.speech.acoustic.catalogue import Model
from assistant.speech.acoustic.loading import encoder_digest
from assistant.speech.acoustic.parakeet.encoder import Encoder as ParakeetEncoder
from assistant.speech.acoustic.parakeet.weights import Weights as ParakeetWeights
from assistant.speech.acoustic.whisper.encoder import Encoder as WhisperEncoder
from assistant.speech.acoustic.whisper.weights import Weights as WhisperWeights
from recordings.voices import WORK
from training import augmentation, fit_head
from training.speaker import Speaker

T = TypeVar("T")


def windows_of(speaker: Speaker, everyone: Sequence[Speaker]) -> list[augmentation.Window]:
    return _cached(
        "augmented", speaker, lambda: list(augmentation.windows(speaker, Random(speaker.name).choice(everyone)))
    )


def encoded(speakers: Sequence[Speaker], model: Model) -> Iterator[fit_head.Phrase]:
    encoder, digest = _encoder_of(model), encoder_digest(model)

    def encode(speaker: Speaker) -> Iterator[fit_head.Phrase]:
        for window in windows_of(speaker, speakers):
            yield from fit_head.phrases(
                window, encoder.head_input(encoder.layers(window.samples)), encoder.frames_a_row
            )

    def phrases(speaker: Speaker) -> list[fit_head.Phrase]:
        return _cached(f"encoded-{digest}", speaker, lambda: list(encode(speaker)))

    with ThreadPoolExecutor(os.cpu_count()) as threads:
        for found in threads.map(phrases, sorted(speakers, key=lambda speaker: -speaker.seconds * speaker.repeats)):
            yield from found


def _encoder_of(model: Model) -> ParakeetEncoder | WhisperEncoder:
    if model.engine == "parakeet":
        return ParakeetEncoder(ParakeetWeights(model.folder), threads=1)
    return WhisperEncoder(WhisperWeights(model.folder / "model.bin", "encoder"), threads=1)


def _cached(stage: str, speaker: Speaker, make: Callable[[], T]) -> T:
    key = repr((speaker.name, round(speaker.repeats, 2), [sounds for _, sounds in speaker.phrases]))
    file = WORK / "corpus" / stage / f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.pickle"
    if file.exists():
        found: T = pickle.loads(file.read_bytes())
        return found
    file.parent.mkdir(parents=True, exist_ok=True)
    file.with_suffix(".part").write_bytes(pickle.dumps(made := make()))
    file.with_suffix(".part").replace(file)
    return made
