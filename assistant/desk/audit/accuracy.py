"""How often the machine was wrong each way, by the reviews that trainers made before they saw its verdict."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt
from statistics import NormalDist

from assistant.logbook.queries.samples import BlindReview
from assistant.logbook.queries.tallies import Share
from assistant.logbook.tables.fault_attribution import FAILED
from assistant.readback.report import Verdict

CONFIDENCE = 0.95


@dataclass(frozen=True, slots=True)
class Accuracy:
    reviews: Counter[BlindReview]

    @property
    def missed(self) -> Share:
        """Of the exchanges that a trainer found faulty, those that the machine had called complete."""
        return self._share(lambda one: one.trainer in FAILED, lambda one: one.machine == Verdict.COMPLETE)

    @property
    def false_alarms(self) -> Share:
        """Of those that a trainer found complete, those that the machine had called faulty."""
        return self._share(lambda one: one.trainer == Verdict.COMPLETE, lambda one: one.machine in FAILED)

    @property
    def wrongly_passed(self) -> Share:
        """Of those that the machine called complete, those that a trainer found faulty."""
        return self._share(lambda one: one.machine == Verdict.COMPLETE, lambda one: one.trainer in FAILED)

    @property
    def undecided(self) -> Share:
        return self._share(lambda _: True, lambda one: one.machine == Verdict.UNCERTAIN)

    @property
    def left_out(self) -> int:
        """Where the trainer could not tell either, there is nothing to hold the machine to."""
        return sum(count for one, count in self.reviews.items() if one.trainer == Verdict.UNCERTAIN)

    def _share(self, among: Callable[[BlindReview], bool], hit: Callable[[BlindReview], bool]) -> Share:
        counted = {one: n for one, n in self.reviews.items() if one.trainer != Verdict.UNCERTAIN and among(one)}
        return Share(sum(count for one, count in counted.items() if hit(one)), sum(counted.values()))


def interval(share: Share) -> tuple[float, float]:
    """Wilson's, in percent. Unlike the usual one, it does not shrink to nothing when no error was seen."""
    z, count = NormalDist().inv_cdf((1 + CONFIDENCE) / 2), share.of
    if not count:
        return 0, 100
    centre = (share.hits + z**2 / 2) / (count + z**2)
    reach = z * sqrt(share.hits * (count - share.hits) / count + z**2 / 4) / (count + z**2)
    return max(100 * (centre - reach), 0), min(100 * (centre + reach), 100)


def agree(review: BlindReview) -> bool | None:
    """Whether both passed it or both failed it. None if either was uncertain."""
    return None if Verdict.UNCERTAIN in review else (review.machine in FAILED) == (review.trainer in FAILED)
