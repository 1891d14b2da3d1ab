"""Classifies a remark by fitted thresholds. Its score is the network's, plus a share of the n-gram model's."""

import json
from functools import lru_cache
from pathlib import Path

import numpy as np

from assistant.readback.talk.classifier_protocol import Remark, TalkLabel
from assistant.talk_model import installation, ngrams
from assistant.talk_model.input_encoding import UNKNOWN, InputEncoder
from assistant.talk_model.network import Network
from phrasebook.user_input import InputError

TRAINED = Path(__file__).with_name("trained")
LORA_WEIGHTS, NGRAMS, THRESHOLDS = "changes.npz", "ngrams.npz", "thresholds.json"
MAX_TOKENS = 160
"""A remark that takes more subword tokens than this is not ordinary Italian."""
CACHE_SIZE = 5000
"""The number of remarks whose label is cached. A live call is judged again at each new message."""


class Classifier:
    def __init__(self, folder: Path, trained: Path = TRAINED) -> None:
        self._thresholds = json.loads((trained / THRESHOLDS).read_text("utf-8"))
        self._ngrams = ngrams.load(trained / NGRAMS)
        with np.load(trained / LORA_WEIGHTS) as changes:
            try:
                self._encoding, self._network = InputEncoder(folder), Network(folder, dict(changes))
            except Exception as error:  # The libraries' errors share no narrower class.
                remedy = f"delete that folder and run `inteso models download {installation.NAME}`"
                raise InputError(f"the talk model {folder} cannot be loaded: {error}; {remedy}") from error
        self.sort = lru_cache(CACHE_SIZE)(self._sort)

    def _sort(self, remark: Remark) -> TalkLabel:
        encoded = self._encoding.encode(remark)
        unknown = any(piece == UNKNOWN and not previous for piece, (previous, *_) in zip(*encoded, strict=True))
        if unknown or len(encoded.token_ids) > MAX_TOKENS:
            return TalkLabel.NOT_SURE
        limits, second = self._thresholds[position_of(remark)], ngrams.score(self._ngrams, remark)
        if second >= limits["ngrams_decide_from"]:
            return TalkLabel.AFFECTS  # The network is slow, and could not make it harmless.
        score = self._network.score(encoded) + self._thresholds["ngrams_share"] * second
        if score < limits["harmless_below"]:
            return TalkLabel.HARMLESS
        return TalkLabel.AFFECTS if score >= limits["affects_from"] else TalkLabel.NOT_SURE


def position_of(remark: Remark) -> str:
    return "before" if remark.before_the_order else "after"
