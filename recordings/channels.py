"""What a call goes through on its way to the recorder."""

import subprocess
from pathlib import Path

import numpy as np

from assistant.speech.audio.samples import RATE, Samples, to_opus
from recordings.voices import RAW

_NOISE_SAMPLES = 2**17


def with_noise(speech: Samples, decibels: float, rng: np.random.Generator, slope: float = 0.5) -> Samples:
    """Noise that many decibels below the speech. It is pink at the default slope, and rumbles more at a higher one."""
    hertz = np.maximum(np.fft.rfftfreq(_NOISE_SAMPLES, 1 / RATE), 40)
    noise = np.resize(np.fft.irfft(np.fft.rfft(rng.standard_normal(_NOISE_SAMPLES)) / hertz**slope), len(speech))
    noisy: Samples = (speech + noise * _below(speech, decibels) / noise.std()).astype(np.float32)
    return noisy


def with_cab_noise(speech: Samples, decibels: float, rng: np.random.Generator) -> Samples:
    """Rumble, with a traction whine that drifts in pitch."""
    seconds = np.arange(len(speech)) / RATE
    phase = 2 * np.pi * rng.uniform(300, 900) * (seconds + 0.3 * np.sin(seconds / rng.uniform(3, 8)))
    whine = (np.sin(phase) + np.sin(2 * phase) / 2) * _below(speech, decibels + 10)
    noisy: Samples = (with_noise(speech, decibels, rng, slope=0.65) + whine).astype(np.float32)
    return noisy


def over_gsm(samples: Samples, stem: Path) -> Path:
    file = stem.with_suffix(".wav")
    command = ["sox", "-R", "-V1", *RAW, "-r", str(RATE), "-", "-r", "8000", "-e", "gsm-full-rate", str(file)]
    subprocess.run([*command, "sinc", "250-3500"], input=samples.tobytes(), check=True)
    return file


def as_voice_note(samples: Samples, stem: Path) -> Path:
    file = stem.with_suffix(".ogg")
    file.write_bytes(to_opus(samples, 16_000))
    return file


def _below(speech: Samples, decibels: float) -> float:
    return float(speech[speech != 0].std() * 10 ** (-decibels / 20))
