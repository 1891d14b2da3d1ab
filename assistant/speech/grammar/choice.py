"""Settles the contest between a reading and its rivals: what wins is kept, and a close call is marked."""

from collections.abc import Sequence
from dataclasses import dataclass

from assistant.speech.grammar.rivalry import INCIDENTAL, PLAIN_MARGIN, SURE_MARGIN, is_weighty, margin_over, matters
from assistant.speech.grammar.search import Rival, Step


@dataclass
class Heard:
    step: Step
    sure: bool = True
    gap_before: bool = False
    gap_after: bool = False
    """Something more may have been said there."""
    doubt: str | None = None

    @property
    def in_doubt(self) -> bool:
        return not self.sure or self.gap_before or self.gap_after


def settle(steps: Sequence[Step], rivals: Sequence[Rival]) -> list[Heard]:
    """A rival that is less than nothing behind has won."""
    winners: list[Rival] = []
    for rival in sorted(rivals, key=lambda rival: rival.behind):
        if rival.behind < 0 and not any(_clash(rival, winner) for winner in winners):
            winners.append(rival)
    places = [[Heard(step)] for step in steps]
    put_in: list[list[Heard]] = [[] for _ in range(len(steps) + 1)]
    gaps = set()
    for winner in winners:
        losers = [rival.behind for rival in rivals if _clash(rival, winner) and _differ(rival, winner)]
        margin = SURE_MARGIN if is_weighty([*steps[winner.first : winner.last], *winner.steps]) else PLAIN_MARGIN
        sure = min([0.0, *losers]) - winner.behind >= margin or not matters(steps, winner)
        put_in[winner.first] += [Heard(step, sure) for step in winner.steps]
        places[winner.first : winner.last] = [[] for _ in range(winner.first, winner.last)]
        if not sure and not _meaningful(winner.steps):
            gaps.add(winner.first)
    for rival in rivals:
        close = rival.behind < margin_over(steps, rival) and matters(steps, rival)
        if close and not any(_clash(rival, winner) for winner in winners):
            contested = [one for place in places[rival.first : rival.last] for one in place if one.step.term.key]
            for one in contested:
                one.sure = False
            if all(one.step.term.kind in INCIDENTAL for one in contested) or _meaningful(rival.steps) > len(contested):
                gaps.add(rival.first)
    return _in_order([[*before, *place] for before, place in zip(put_in, [*places, []], strict=True)], gaps)


def _in_order(places: list[list[Heard]], gaps: set[int]) -> list[Heard]:
    heard: list[Heard] = []
    for index, place in enumerate(places):
        if index in gaps and place:
            place[0].gap_before = True
        elif index in gaps and heard:
            heard[-1].gap_after = True
        heard += place
    return heard


def _meaningful(steps: Sequence[Step]) -> int:
    return sum(bool(step.term.key) for step in steps)


def _differ(one: Rival, other: Rival) -> bool:
    keys = {"".join(step.term.key for step in rival.steps) for rival in (one, other)}
    return len(keys) > 1 or (one.first, one.last) != (other.first, other.last)


def _clash(one: Rival, other: Rival) -> bool:
    """Words put in between two others clash with a change to either."""
    touching = one.first == one.last or other.first == other.last
    return max(one.first, other.first) < min(one.last, other.last) + touching
