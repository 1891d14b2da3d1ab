"""Simulates what degrades a call on its way to the recorder: noise, reverberation, echo, lost frames and codecs."""

import subprocess
from pathlib import Path

import numpy as np

from assistant.speech.audio.samples import RATE, Samples, to_opus
from recordings.voices import RAW

_NOISE_SAMPLES = 2**17
_CODEC_FRAME = RATE // 50


def with_noise(speech: Samples, decibels: float, rng: np.random.Generator, slope: float = 0.5) -> Samples:
    """Adds noise that many decibels below the speech.

    It is pink at the default slope, and rumbles more at a higher one.
    """
    hertz = np.maximum(np.fft.rfftfreq(_NOISE_SAMPLES, 1 / RATE), 40)
    noise = np.resize(np.fft.irfft(np.fft.rfft(rng.standard_normal(_NOISE_SAMPLES)) / hertz**slope), len(speech))
    noisy: Samples = (speech + noise * _below(speech, decibels) / noise.std()).astype(np.float32)
    return noisy


def with_cab_noise(speech: Samples, decibels: float, rng: np.random.Generator) -> Samples:
    """Adds rumble, with a traction whine that drifts in pitch."""
    seconds = np.arange(len(speech)) / RATE
    phase = 2 * np.pi * rng.uniform(300, 900) * (seconds + 0.3 * np.sin(seconds / rng.uniform(3, 8)))
    whine = (np.sin(phase) + np.sin(2 * phase) / 2) * _below(speech, decibels + 10)
    noisy: Samples = (with_noise(speech, decibels, rng, slope=0.65) + whine).astype(np.float32)
    return noisy


def in_a_room(speech: Samples, seconds: float, decibels: float, rng: np.random.Generator) -> Samples:
    """Adds reverberation that dies away in `seconds`, that many decibels below the direct sound."""
    tail = rng.standard_normal(int(seconds * RATE)) * np.logspace(0, -3, int(seconds * RATE))
    tail[: RATE // 250] = 0
    size = 2 ** (len(speech) + len(tail)).bit_length()
    spread = np.fft.irfft(np.fft.rfft(speech, size) * np.fft.rfft(tail / np.linalg.norm(tail), size))[: len(speech)]
    heard: Samples = (speech + spread * 10 ** (-decibels / 20)).astype(np.float32)
    return heard


def with_echo(speech: Samples, seconds: float, decibels: float) -> Samples:
    heard: Samples = speech + np.pad(speech, (int(seconds * RATE), 0))[: len(speech)] * 10 ** (-decibels / 20)
    return heard


def with_lost_frames(samples: Samples, share: float, rng: np.random.Generator) -> Samples:
    """Mutes that share of the 20 ms frames."""
    kept = np.repeat(rng.random(len(samples) // _CODEC_FRAME + 1) >= share, _CODEC_FRAME)
    heard: Samples = samples * kept[: len(samples)]
    return heard


def over_gsm(samples: Samples, stem: Path) -> Path:
    file = stem.with_suffix(".wav")
    command = ["sox", "-R", "-V1", *RAW, "-r", str(RATE), "-", "-r", "8000", "-e", "gsm-full-rate", str(file)]
    subprocess.run([*command, "sinc", "250-3500"], input=samples.tobytes(), check=True)
    return file


def over_amr(samples: Samples, stem: Path, mode: int = 2) -> Path:
    """Encodes the samples as an AMR file. Mode 0 is 4.75 kbit/s, 2 is 5.9 and 7 is 12.2."""
    file = stem.with_suffix(".amr")
    command = ["sox", "-R", "-V1", *RAW, "-r", str(RATE), "-", "-r", "8000", "-t", "amr-nb", "-C", str(mode), str(file)]
    subprocess.run([*command, "sinc", "200-3600"], input=samples.tobytes(), check=True)
    return file


def as_voice_note(samples: Samples, stem: Path, bit_rate: int = 16_000) -> Path:
    file = stem.with_suffix(".ogg")
    file.write_bytes(to_opus(samples, bit_rate))
    return file


def _below(speech: Samples, decibels: float) -> float:
    return float(speech[np.abs(speech) > 1e-4].std() * 10 ** (-decibels / 20))
