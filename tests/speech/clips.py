"""Audio for the tests, made from the sample recordings."""

import json
from functools import cache
from pathlib import Path

import av
import numpy as np

from assistant.desk.checking import Checker
from assistant.speech.audio.recording import read_samples
from assistant.speech.audio.samples import RATE

RECORDINGS = Path(__file__).parents[2] / "recordings"
LINE = RECORDINGS / "lines" / "conventional.toml"
LABELS = [json.loads(row) for row in (RECORDINGS / "labels.jsonl").read_text("utf-8").splitlines()]


@cache
def checker():
    checker = Checker(LINE)
    checker.threads = 1
    return checker


@cache
def clip(name):
    return read_samples(RECORDINGS / f"{name}.ogg")


def silence(seconds):
    return np.zeros(int(seconds * RATE), np.float32)


def save(path, samples, codec="pcm_s16le", rate=RATE, container=None):
    samples = np.atleast_2d(samples).astype(np.float32)
    layout = "stereo" if len(samples) == 2 else "mono"
    with av.open(path, "w", container) as file:
        stream = file.add_stream(codec, rate, layout=layout)
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples), "fltp", layout)
        frame.sample_rate = RATE
        file.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def verdicts(path):
    return [(exchange.procedure, exchange.verdict) for exchange in checker().check_file(path).exchanges]
