"""Turns a remark into the encoder's input: token ids, and a few features of each. Training uses the same code."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tokenizers import Tokenizer

from assistant.readback.talk.classifier_protocol import Remark
from assistant.talk_model import installation

START, END, UNKNOWN = 1, 2, 3
TOKEN_FEATURES = ("previous turn", "the order's own value", "said by the driver", "before the order")
PREVIOUS_TURN_TOKENS = 20
"""Only the end of the previous turn is read."""

_OWN_VALUE = re.compile(r"\[([^][]*)\]")


class Encoded(NamedTuple):
    token_ids: list[int]
    features: NDArray[np.float32]
    """For each token, 1 or 0 for each of `TOKEN_FEATURES`."""


class InputEncoder:
    def __init__(self, folder: Path) -> None:
        self._tokenizer = Tokenizer.from_file(str(folder / installation.TOKENIZER))

    def encode(self, remark: Remark) -> Encoded:
        previous = [*self._pieces(remark.previous)[-PREVIOUS_TURN_TOKENS:], (END, False)] if remark.previous else []
        pieces = [(START, False), *previous, *self._pieces(remark.text), (END, False)]
        marks = [
            (0 < index <= len(previous), own, remark.by_driver, remark.before_the_order)
            for index, (_, own) in enumerate(pieces)
        ]
        return Encoded([piece for piece, _ in pieces], np.array(marks, np.float32))

    def _pieces(self, text: str) -> list[tuple[int, bool]]:
        """Tokenises a text, and returns each token's id with whether it was in square brackets."""
        parts = _OWN_VALUE.split(text.lower().replace("’", "'"))
        own = [index % 2 == 1 for index, part in enumerate(parts) for _ in part]
        found = self._tokenizer.encode("".join(parts))
        return [(piece, any(own[start:end][-1:])) for piece, (start, end) in zip(found.ids, found.offsets, strict=True)]
