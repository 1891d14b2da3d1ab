"""Measures the machine's misses and false alarms against the blind reviews of trainers."""

from dataclasses import dataclass, fields
from math import sqrt
from statistics import NormalDist

from assistant.logbook.queries.counts import Share, in_samples
from assistant.logbook.queries.filters import Filter
from assistant.logbook.queries.samples import BlindReview
from assistant.logbook.queries.statistic_definitions import Measure
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import FAILED
from assistant.readback.report import Verdict

CONFIDENCE = 0.95


@dataclass(frozen=True, slots=True)
class Accuracy:
    """Each field holds the `Measure` of the same name."""

    missed: Share
    false_alarm: Share
    wrongly_passed: Share
    undecided: Share
    doubted: Share
    seen_before: Share


def accuracy_of(logbook: Logbook, wanted: Filter) -> Accuracy:
    return Accuracy(*(in_samples(logbook, wanted, Measure[field.name.upper()]) for field in fields(Accuracy)))


def interval(share: Share) -> tuple[float, float]:
    """Returns the Wilson interval, in percent. Unlike the normal one, it does not vanish when no error was seen."""
    z, count = NormalDist().inv_cdf((1 + CONFIDENCE) / 2), share.of
    if not count:
        return 0, 100
    centre = (share.hits + z**2 / 2) / (count + z**2)
    reach = z * sqrt(share.hits * (count - share.hits) / count + z**2 / 4) / (count + z**2)
    return max(100 * (centre - reach), 0), min(100 * (centre + reach), 100)


def agree(review: BlindReview) -> bool | None:
    """Returns whether the machine and the trainer both passed it or both failed it, or None if either was uncertain."""
    return None if Verdict.UNCERTAIN in review else (review.machine in FAILED) == (review.trainer in FAILED)
