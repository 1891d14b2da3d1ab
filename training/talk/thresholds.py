"""Chooses the two thresholds on remarks by an author whom the model has not read."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

MISSED = 0.01
"""The share of the remarks that affect the order which may pass as harmless."""
BLAMED = 0.03
"""The share of the harmless remarks which may be said to affect the order. Between the two, a remark is not sure."""

Scores = NDArray[np.float64]


def chosen(scores: Scores, affects: Sequence[bool]) -> dict[str, float]:
    affecting, harmless = _apart(scores, affects)
    low = float(np.quantile(affecting, MISSED, method="lower"))
    high = float(np.quantile(harmless, 1 - BLAMED, method="higher"))
    return {"harmless_below": round(low, 3), "affects_from": round(max(low, high), 3)}


def figures(scores: Scores, affects: Sequence[bool]) -> dict[str, float]:
    """The area under the ROC curve, and the share of harmless remarks that pass at the chosen threshold."""
    affecting, harmless = _apart(scores, affects)
    return {
        "remarks": len(scores),
        "auc": round(float((affecting[:, None] > harmless).mean()), 4),
        "harmless_passed": round(float((harmless < chosen(scores, affects)["harmless_below"]).mean()), 3),
    }


def _apart(scores: Scores, affects: Sequence[bool]) -> tuple[Scores, Scores]:
    return scores[np.array(affects)], scores[~np.array(affects)]
