"""Audio for the tests, made from the sample recordings."""

import json
from functools import cache
from pathlib import Path

import av
import numpy as np

from assistant.desk.checking import Checker
from assistant.speech.audio.recording import read_samples
from assistant.speech.audio.samples import RATE
from assistant.speech.grammar.choice import choose
from assistant.speech.grammar.proposals import rare_words
from assistant.speech.grammar.rivalry import in_contention
from assistant.speech.grammar.search import Search
from assistant.speech.grammar.sounds import Sounds
from assistant.speech.grammar.transcript import write
from phrasebook.italian.sounds import PHONES, phones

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


def sounds_of(spoken, or_else=None):
    """A bar is a pause. Where `or_else` differs, the ear cannot tell which of the two it heard."""
    ways = [("_" * 8).join(map(phones, text.split("|"))) for text in filter(None, (spoken, or_else))]
    scores = np.full((3 * len(ways[0]), len(PHONES)), -14.0, np.float32)
    scores[:, 0] = 0.0
    scores[::3, 0] = -14.0
    for way in ways:
        scores[np.arange(0, len(scores), 3), [PHONES.index(phone) for phone in way]] = 0.0
    return Sounds.of(scores, np.arange(len(scores)) * 0.02)


@cache
def search():
    return Search(checker().book, checker().procedures)


def hear(spoken, or_else=None, on=None):
    return heard_in(sounds_of(spoken, or_else), on)


def heard_in(sounds, on=None):
    steps, rivals = (on or search()).read(sounds)
    heard = choose(steps, [*in_contention(steps, rivals), *rare_words(steps, sounds)], sounds)
    return [placed.word for placed in write(heard, sounds)]


def text(words):
    return " ".join(word.text.rstrip(",:") for word in words)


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
