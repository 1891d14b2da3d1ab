"""The four synthetic voices of the sample calls and the benchmark. `make voices` fetches what they need."""

import hashlib
import json
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from assistant.speech.audio.recording import read_samples
from assistant.speech.audio.samples import RATE, Samples
from assistant.speech.audio.synthesis import espeak

KOKORO_VOICES, PLAIN_VOICES = ("if_sara", "em_alex"), ("lp", "espeak")
WORK = Path(__file__).parent.parent / "benchmarks" / ".work"
RAW = ("-t", "f32", "-c", "1")

_KOKORO_RATE = 24_000
_LEVEL = 0.08


def say(text: str, voice: str) -> Samples:
    """Speech at one loudness, without silence around it. Kokoro is slow, so every phrase is kept on disk."""
    kept = WORK / "phrases" / f"{voice}-{hashlib.sha256(text.encode()).hexdigest()[:20]}.npy"
    if not kept.exists():
        samples = espeak(text) if voice == "espeak" else _festival(text) if voice == "lp" else _kokoro(text, voice)
        loud = np.flatnonzero(np.abs(samples) > 0.01 * np.abs(samples).max())
        samples = samples[max(0, loud[0] - RATE // 50) : loud[-1] + RATE // 50]
        kept.parent.mkdir(parents=True, exist_ok=True)
        part = kept.with_suffix(f".{os.getpid()}.npy")
        np.save(part, (samples * _LEVEL / samples.std()).astype(np.float16))
        part.replace(kept)
    loaded: Samples = np.load(kept).astype(np.float32)
    return loaded


def sox(samples: Samples, *effects: str, rate: int = RATE) -> Samples:
    command = ["sox", "-R", "-V1", *RAW, "-r", str(rate), "-", *RAW, "-r", str(RATE), "-", *effects]
    done = subprocess.run(command, input=samples.astype(np.float32).tobytes(), capture_output=True, check=True)
    return np.frombuffer(done.stdout, np.float32)


def _festival(text: str) -> Samples:
    with tempfile.TemporaryDirectory() as folder:
        wav = Path(folder) / "speech.wav"
        command = ["text2wave", "-eval", "(voice_lp_diphone)", "-o", str(wav)]
        subprocess.run(command, input=text.replace("é", "è").encode("latin-1"), check=True, capture_output=True)
        return read_samples(wav)


def _kokoro(text: str, voice: str) -> Samples:
    session, vocabulary = _kokoro_model()
    command = ["espeak-ng", "-q", "-v", "it", "--ipa", "--stdin"]
    clauses = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout.split("\n")
    phonemes = ", ".join(filter(None, map(str.strip, clauses))) + (text[-1] if text[-1] in ",.:" else ",")
    tokens = [vocabulary[phoneme] for phoneme in phonemes if phoneme in vocabulary]
    style = np.fromfile(WORK / "kokoro" / f"{voice}.bin", np.float32).reshape(-1, 256)[len(tokens) - 1]
    inputs = {"tokens": np.array([[0, *tokens, 0]]), "style": style[None], "speed": np.ones(1, np.float32)}
    return sox(session.run(None, inputs)[0].ravel() / 2, rate=_KOKORO_RATE)


@cache
def _kokoro_model() -> tuple[Any, dict[str, int]]:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(WORK / "kokoro" / "kokoro.onnx", options)
    return session, json.loads((WORK / "kokoro" / "vocab.json").read_text("utf-8"))["vocab"]
