"""Chooses the thresholds, and the n-grams' share of the score, on remarks by authors whom the model has not read."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

MISS_RATE = 0.003
"""The share of the remarks that affect the order which may pass as harmless. It is well under the 1% that is aimed at
for calls, because a new author's remarks are missed about three times as often."""
FALSE_ALARM_RATE = 0.03
"""The share of the harmless remarks which may be said to affect the order. Between the two, a remark is not sure."""
NGRAM_FALSE_ALARM_RATE = 0.01
"""The same share, for the n-grams alone."""
SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)

Scores = NDArray[np.float64]


def fitted(network: Scores, ngrams: Scores, affects: Sequence[bool], positions: Sequence[str]) -> dict[str, Any]:
    """Returns the contents of `thresholds.json`.

    Each position has few remarks, so its thresholds are averaged with those of all positions together.
    """
    share = max(SHARES, key=lambda one: _auc(network + one * ngrams, affects))
    scores = network + share * ngrams
    pooled, found = choose_thresholds(scores, affects), {}
    for position in dict.fromkeys(positions):
        own = choose_thresholds(*at_position(position, scores, affects, positions))
        limits = {name: round((own[name] + pooled[name]) / 2, 3) for name in own}
        # From here on, not even the network's lowest score would make a remark harmless.
        hopeless = (limits["harmless_below"] - network.min()) / share if share else np.inf
        rare = np.quantile(_split_by_label(ngrams, affects)[1], 1 - NGRAM_FALSE_ALARM_RATE, method="higher")
        found[position] = limits | {"ngrams_decide_from": round(float(max(hopeless, rare)), 3)}
    return {"ngrams_share": share, **found}


def at_position(
    position: str, scores: Scores, affects: Sequence[bool], positions: Sequence[str]
) -> tuple[Scores, list[bool]]:
    there = np.array(positions) == position
    return scores[there], list(compress(affects, there))


def choose_thresholds(scores: Scores, affects: Sequence[bool]) -> dict[str, float]:
    affecting, harmless = _split_by_label(scores, affects)
    low = float(np.quantile(affecting, MISS_RATE, method="lower"))
    high = float(np.quantile(harmless, 1 - FALSE_ALARM_RATE, method="higher"))
    return {"harmless_below": round(low, 3), "affects_from": round(max(low, high), 3)}


def figures(scores: Scores, affects: Sequence[bool], harmless_below: float) -> dict[str, float]:
    """Returns the area under the ROC curve, and the share of each kind of remark that passes."""
    affecting, harmless = _split_by_label(scores, affects)
    return {
        "remarks": len(scores),
        "auc": round(_auc(scores, affects), 4),
        "harmless_passed": round(float((harmless < harmless_below).mean()), 3),
        "affecting_passed": round(float((affecting < harmless_below).mean()), 4),
    }


def _auc(scores: Scores, affects: Sequence[bool]) -> float:
    affecting, harmless = _split_by_label(scores, affects)
    return float((affecting[:, None] > harmless).mean())


def _split_by_label(scores: Scores, affects: Sequence[bool]) -> tuple[Scores, Scores]:
    return scores[np.array(affects)], scores[~np.array(affects)]
