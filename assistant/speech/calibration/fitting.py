"""Fits the probability that a word is right, and chooses on held-out groups the threshold from which it is sure."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assistant.speech.calibration.labelling import Example
from assistant.speech.confidence import FEATURES, UNCONSTRAINED_FEATURES, Calibration, Regression, Unit, upper_bound
from assistant.speech.word_certainty import SYLLABLE_PHONES

Vector = NDArray[np.float64]

RISKS = {
    Unit.WORDING: 0.001,
    Unit.GAP: 0.0002,
    Unit.VALUE: 0.002,
    Unit.TALK: 0.015,
    Unit.NAME: 0.1,
    Unit.FREE: 0.013,
    Unit.ADDED: 0.04,
}
"""The share of sure words that may be wrong, by kind. A wrong but sure formula word or gap can hide a fault."""
MIN_SURE_PROBABILITY = 0.9
"""A word that is less likely than this is never sure, whatever risk is allowed."""
MIN_SURE_WORDING = 0.97
"""A formula's word needs more. The grammar favours it, so when it is wrong it always agrees with the other party's."""
MIN_NOISE_EVIDENCE = 5.0
"""The log-likelihood ratio from which values in noise are taken to be wrong more often than the others."""
FOLDS = 5
FEWEST_WRONG = 20
"""With fewer wrong examples of a kind than this, its threshold is not lowered, since that would rest on luck."""
FALSE_DEFECT_RATE, MIN_DEFECT_LOG_ODDS = 0.0002, 1.5
"""The share of intact words that may be flagged as cut or as overlapped, and the lowest log-odds that flag either."""

TEXT_FEATURES = ("text_cost", "any_text_cost", "surprise")
"""Names are fitted without these. The model does not expect a small station's name, however well it was said."""

_L2_PENALTY = 1.0
"""The strength of the regularisation towards the present coefficients, which decide what the examples leave open."""


class Figures(NamedTuple):
    total: int
    wrong: int
    sure: int
    sure_and_wrong: int


def fit(examples: Sequence[Example], present: Calibration) -> Calibration:
    """Refits the regressions and their thresholds. The decoder's weights and the defect thresholds stay as they are."""
    own = {unit: [one for one in examples if one.unit == unit] for unit in Unit}
    fitted = {
        unit: _regression(own[unit], present.regressions[unit], RISKS[unit] * present.risk_factor)
        for unit in Unit
        if own[unit]
    }
    regressions = present.regressions | fitted
    lost_below = max(present.values_lost_below, noise_limit(own[Unit.VALUE], regressions[Unit.VALUE]))
    return present.model_copy(update={"regressions": regressions, "values_lost_below": lost_below})


def noise_limit(examples: Sequence[Example], regression: Regression) -> float:
    """Returns the signal-to-noise ratio below which sure words are clearly wrong more often, or 0 if there is none."""
    sure = [one for one in examples if regression.probability(one.evidence) >= regression.sure_from]
    decibels, wrong = np.array([one.evidence.decibels for one in sure]), np.array([not one.right for one in sure])
    best, limit = MIN_NOISE_EVIDENCE, 0.0
    for border in np.unique(np.floor(decibels) + 1)[:-1].tolist():
        below, above = wrong[decibels < border], wrong[decibels >= border]
        gain = _log_likelihood(below) + _log_likelihood(above) - _log_likelihood(wrong)
        if gain > best and below.mean() > max(above.mean(), RISKS[Unit.VALUE]):
            best, limit = gain, border
    return limit


def _log_likelihood(outcomes: NDArray[np.bool_]) -> float:
    counts = np.unique(outcomes, return_counts=True)[1]
    return float(counts @ np.log(counts / len(outcomes)))


def with_defect_thresholds(examples: Sequence[Example], present: Calibration) -> Calibration:
    """Sets the thresholds for cut and overlapped words, for a new phone head. The calls must have no such words."""
    odds = np.array([(one.evidence.cut, one.evidence.covered) for one in examples if one.right])
    cut, covered = np.quantile(odds, 1 - FALSE_DEFECT_RATE, axis=0).round(2).tolist()
    return present.model_copy(
        update={"cut_from": max(cut, MIN_DEFECT_LOG_ODDS), "covered_from": max(covered, MIN_DEFECT_LOG_ODDS)}
    )


def fold_of(group: str, groups: Sequence[str]) -> int:
    return sorted(groups, key=lambda name: zlib.crc32(name.encode())).index(group) % FOLDS


def figures(examples: Sequence[Example], calibration: Calibration) -> Figures:
    regressions = calibration.regressions
    sure = [
        one for one in examples if regressions[one.unit].probability(one.evidence) >= regressions[one.unit].sure_from
    ]
    return Figures(len(examples), sum(not one.right for one in examples), len(sure), sum(not one.right for one in sure))


def _regression(examples: Sequence[Example], present: Regression, risk: float) -> Regression:
    x = np.array([[1.0, *(feature(one.evidence) for feature in FEATURES.values())] for one in examples])
    wrong = np.array([not one.right for one in examples], float)
    start = np.array([present.intercept, *(present.coefficients.get(name, 0.0) for name in FEATURES)])
    if examples[0].unit == Unit.NAME:
        unused = np.array([False, *(name in TEXT_FEATURES for name in FEATURES)])
        x[:, unused], start[unused] = 0.0, 0.0
    groups = sorted({one.group for one in examples})
    fold = {group: fold_of(group, groups) for group in groups}
    folds, held_out = np.array([fold[one.group] for one in examples]), np.zeros(len(x))
    for number in set(fold.values()):
        held_out[folds == number] = _sigmoid(
            -x[folds == number] @ _logistic(x[folds != number], wrong[folds != number], start)
        )
    if examples[0].unit == Unit.GAP:  # One with a syllable in it is never sure, so it takes none of the risk.
        held_out[[one.evidence.phones >= SYLLABLE_PHONES for one in examples]] = 0.0
    floor = MIN_SURE_WORDING if examples[0].unit == Unit.WORDING else MIN_SURE_PROBABILITY
    bounded = np.minimum(held_out, [upper_bound(one.evidence) for one in examples])
    threshold = max(floor, _threshold(bounded, wrong, risk))
    intercept, *coefficients = _logistic(x, wrong, start).round(4).tolist()
    return Regression(
        intercept=intercept,
        coefficients={name: value for name, value in zip(FEATURES, coefficients, strict=True) if value},
        sure_from=threshold if wrong.sum() >= FEWEST_WRONG else max(threshold, present.sure_from),
    )


def _threshold(probabilities: Vector, wrong: Vector, risk: float) -> float:
    """Returns the lowest threshold that keeps within the risk.

    A few wrong words at the very top do not stop the search.
    """
    order = np.argsort(-probabilities)
    holds = np.flatnonzero(np.cumsum(wrong[order]) <= risk * np.arange(1, len(order) + 1))
    return round(float(probabilities[order[holds[-1]]]), 6) if len(holds) else 1.0


def _logistic(x: Vector, wrong: Vector, start: Vector) -> Vector:
    """Fits a logistic regression by Newton's method.

    A coefficient that comes out with the wrong sign is fixed at zero.
    """
    one_way = np.array([False, *(name not in UNCONSTRAINED_FEATURES for name in FEATURES)])
    free, weights = np.ones(len(start), bool), start.copy()
    for _ in range(200):
        chance = _sigmoid(x @ weights)
        gradient = (x.T @ (chance - wrong) + _L2_PENALTY * (weights - start))[free]
        curvature = (x[:, free].T * (chance * (1 - chance))) @ x[:, free] + _L2_PENALTY * np.eye(free.sum())
        step = np.linalg.solve(curvature, gradient)
        weights[free] -= step / max(1.0, np.abs(step).max())
        if np.abs(step).max() < 1e-5:
            if not (negative := one_way & (weights < 0)).any():
                break
            worst = np.where(negative, weights, 0).argmin()
            free[worst], weights[worst] = False, 0.0
    return weights


def _sigmoid(odds: Vector) -> Vector:
    chances: Vector = 1 / (1 + np.exp(-np.clip(odds, -50, 50)))
    return chances
