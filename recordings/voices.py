"""Synthesises phrases for the samples, the training corpus and the benchmark. `make voices` fetches the voices."""

import hashlib
import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from assistant.speech.audio.recording import read_samples
from assistant.speech.audio.samples import RATE, Samples
from assistant.speech.audio.synthesis import espeak
from recordings import kokoro

WORK = Path(__file__).parent.parent / "benchmarks" / ".work"
RAW = ("-t", "f32", "-c", "1")

_LEVEL = 0.08


def say(text: str, voice: str) -> Samples:
    """Returns a phrase at a fixed loudness, without silence around it.

    Kokoro is slow, so every phrase is cached on disk.
    """
    kept = WORK / "phrases" / f"{voice}-{hashlib.sha256(text.encode()).hexdigest()[:20]}.npy"
    if not kept.exists():
        kept.parent.mkdir(parents=True, exist_ok=True)
        part = kept.with_suffix(f".{os.getpid()}.npy")
        np.save(part, trimmed(_synthesised(text, voice)).astype(np.float16))
        part.replace(kept)
    loaded: Samples = np.load(kept).astype(np.float32)
    return loaded


def voices_in(blend: str) -> list[str]:
    return re.findall(r"[a-z]{2}_[a-z]+", blend) or [blend]


def trimmed(samples: Samples) -> Samples:
    loud = np.flatnonzero(np.abs(samples) > 0.01 * np.abs(samples).max())
    samples = samples[max(0, loud[0] - RATE // 50) : loud[-1] + RATE // 50]
    return samples * np.float32(_LEVEL / samples.std())


def sox(samples: Samples, *effects: str, rate: int = RATE) -> Samples:
    command = ["sox", "-R", "-V1", *RAW, "-r", str(rate), "-", *RAW, "-r", str(RATE), "-", *effects]
    done = subprocess.run(command, input=samples.astype(np.float32).tobytes(), capture_output=True, check=True)
    return np.frombuffer(done.stdout, np.float32)


def _synthesised(text: str, voice: str) -> Samples:
    if voice.startswith("espeak"):
        return espeak(text, voice="it" + voice.removeprefix("espeak"))
    return _festival(text) if voice == "lp" else sox(kokoro.speak(text, voice), rate=kokoro.RATE)


def _festival(text: str) -> Samples:
    with tempfile.TemporaryDirectory() as folder:
        wav = Path(folder) / "speech.wav"
        command = ["text2wave", "-eval", "(voice_lp_diphone)", "-o", str(wav)]
        subprocess.run(command, input=text.replace("é", "è").encode("latin-1"), check=True, capture_output=True)
        return read_samples(wav)
