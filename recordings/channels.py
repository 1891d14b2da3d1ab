"""What a call goes through on its way to the recorder."""

import tempfile
from pathlib import Path

import numpy as np

from assistant.speech.audio import RATE, Samples, read_samples, to_opus
from recordings.voices import sox


def with_noise(speech: Samples, decibels: float, rng: np.random.Generator, slope: float = 0.5) -> Samples:
    """Noise that many decibels below the speech. It is pink at the default slope, and rumbles more at a higher one."""
    hertz = np.maximum(np.fft.rfftfreq(len(speech), 1 / RATE), 40)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(len(speech))) / hertz**slope, len(speech))
    level = speech[speech != 0].std() * 10 ** (-decibels / 20)
    noisy: Samples = (speech + noise * level / noise.std()).astype(np.float32)
    return noisy


def with_cab_noise(speech: Samples, decibels: float, rng: np.random.Generator) -> Samples:
    """Rumble, with a traction whine that drifts in pitch."""
    seconds = np.arange(len(speech)) / RATE
    phase = 2 * np.pi * rng.uniform(300, 900) * (seconds + 0.3 * np.sin(seconds / rng.uniform(3, 8)))
    whine = (np.sin(phase) + np.sin(2 * phase) / 2) * speech[speech != 0].std() * 10 ** (-(decibels + 10) / 20)
    noisy: Samples = (with_noise(speech, decibels, rng, slope=0.65) + whine).astype(np.float32)
    return noisy


def over_gsm(samples: Samples) -> Samples:
    return sox(samples, "sinc", "250-3500", output=("-r", "8000", "-e", "gsm-full-rate"))


def as_voice_note(samples: Samples) -> Samples:
    with tempfile.TemporaryDirectory() as folder:
        note = Path(folder) / "note.ogg"
        note.write_bytes(to_opus(samples, 16_000))
        return read_samples(note)
