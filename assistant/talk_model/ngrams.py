"""Scores a remark by logistic regression on word and character n-grams. Its errors differ from the network's."""

import re
from itertools import pairwise
from pathlib import Path
from zlib import crc32

import numpy as np

from assistant.model_files.onnx_graph import Floats
from assistant.readback.talk.classifier_protocol import Remark
from phrasebook.italian.phonetics import fold

FEATURES = 2**18
"""The n-grams are hashed into this many weights."""
CHARACTER_NGRAM_SIZES = (3, 4, 5)

_WORD = re.compile(r"\[|[a-z]+|\d+|\?")


def load(path: Path) -> Floats:
    with np.load(path) as stored:
        return np.asarray(stored["weights"], np.float32)


def score(weights: Floats, remark: Remark) -> float:
    """Returns the log-odds that the remark affects the order."""
    found = features(remark)
    return float(weights[found].sum() / len(found) ** 0.5)


def features(remark: Remark) -> list[int]:
    """Returns the remark's hashed n-grams.

    Each counts once by itself, and once for this speaker at this point of the call.
    """
    words = _words(remark.text)
    grams = {"", *words, *map(" ".join, pairwise(["^", *words, "$"]))}
    for word in (f"<{word}>" for word in words):
        grams |= {f"#{word[at : at + size]}" for size in CHARACTER_NGRAM_SIZES for at in range(len(word) - size + 1)}
    grams |= {f"previous {word}" for word in _words(remark.previous)}
    setting = f"{remark.by_driver:d}{remark.before_the_order:d}"
    return sorted({crc32(f"{prefix}|{gram}".encode()) % FEATURES for gram in grams for prefix in ("", setting)})


def _words(text: str) -> list[str]:
    """Splits a text into folded words. Digits become zeros, so that only a number's length is kept."""
    return _WORD.findall(re.sub(r"\d", "0", " ".join(map(fold, text.split()))))
