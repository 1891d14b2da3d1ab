"""Settles the contest between a reading and its rivals: what wins is kept, and a close call is marked."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from assistant.speech.grammar.last_look import leftovers
from assistant.speech.grammar.rivalry import INCIDENTAL, PLAIN_MARGIN, SURE_MARGIN, is_weighty, margin_over, matters
from assistant.speech.grammar.search import CLOSE, Rival, Step
from assistant.speech.grammar.sounds import Sounds
from phrasebook.italian.tokens import UNPLACED


@dataclass
class Heard:
    step: Step
    sure: bool = True
    gap_before: bool = False
    gap_after: bool = False
    """Something more may have been said there."""
    doubt: str | None = None
    rivals: dict[str, float] = field(default_factory=dict)
    """What else it may have been, and how far behind each was."""

    @property
    def in_doubt(self) -> bool:
        return not self.sure or self.gap_before or self.gap_after


def choose(steps: Sequence[Step], rivals: Sequence[Rival], sounds: Sounds) -> list[Heard]:
    heard = _settle([Heard(step) for step in steps], rivals)
    chosen = [one.step for one in heard]
    return _settle(heard, [rival for rival in leftovers(chosen, sounds) if matters(chosen, rival)])


def mark_gap(heard: Sequence[Heard], start: float, end: float, cause: str | None = None) -> None:
    """On the nearest word, which is most likely the same speaker's."""
    if nearest := min(heard, key=lambda one: max(one.step.start - end, start - one.step.end), default=None):
        after = start + end > nearest.step.start + nearest.step.end
        nearest.gap_after |= after
        nearest.gap_before |= not after
        nearest.doubt = nearest.doubt or cause


def _settle(reading: list[Heard], rivals: Sequence[Rival]) -> list[Heard]:
    """A rival that is less than nothing behind has won."""
    steps, winners = [one.step for one in reading], list[Rival]()
    for rival in sorted(rivals, key=lambda rival: rival.behind):
        if rival.behind < 0 and not any(_clash(rival, winner) for winner in winners):
            winners.append(rival)
    heard, gaps = list(reading), list[Sequence[Step]]()
    for winner in sorted(winners, key=lambda rival: -rival.first):
        replaced = reading[winner.first : winner.last]
        losers = [rival for rival in rivals if _clash(rival, winner) and _differ(rival, winner)]
        sure = _has_won_clearly(steps, winner, losers) and not any(one.in_doubt for one in replaced)
        heard[winner.first : winner.last] = won = [Heard(step, sure) for step in winner.steps]
        for loser in (Rival(0, 0, steps[winner.first : winner.last], 0.0), *losers):
            _note(won, loser.steps, loser.behind - winner.behind)
        if not sure and not _meaningful(winner.steps):
            gaps.append(steps[winner.first : winner.last][:1] or winner.steps)
    for rival in rivals:
        if not matters(steps, rival) or any(_clash(rival, winner) for winner in winners):
            continue
        contested = [one for one in reading[rival.first : rival.last] if one.step.term.key]
        _note(contested, rival.steps, rival.behind - max(0.0, rival.moved))
        if rival.behind < margin_over(steps, rival):
            for one in contested:
                one.sure = False
            if all(one.step.term.kind in INCIDENTAL for one in contested) or _meaningful(rival.steps) > len(contested):
                gaps.append(steps[rival.first : rival.last][:1] or rival.steps)
    for gap in gaps:
        mark_gap(heard, gap[0].start, gap[-1].end)
    return heard


def _has_won_clearly(steps: Sequence[Step], winner: Rival, losers: Sequence[Rival]) -> bool:
    counts = matters(steps, winner)
    others = [rival.behind for rival in losers if counts or matters(steps, rival)] + [0.0] * counts
    margin = SURE_MARGIN if is_weighty([*steps[winner.first : winner.last], *winner.steps]) else PLAIN_MARGIN
    return all(behind - winner.behind >= margin for behind in others)


def _note(words: Sequence[Heard], others: Sequence[Step], behind: float) -> None:
    """Word for word where they pair off, or else the whole of the other reading for each."""
    texts = [step.term.text or UNPLACED for step in others if step.term.key]
    for index, one in enumerate(words):
        text = texts[index] if len(texts) == len(words) else " ".join(texts)
        if text != one.step.term.text and behind < one.rivals.get(text, CLOSE):
            one.rivals[text] = behind


def _meaningful(steps: Sequence[Step]) -> int:
    return sum(bool(step.term.key) for step in steps)


def _differ(one: Rival, other: Rival) -> bool:
    keys = {"".join(step.term.key for step in rival.steps) for rival in (one, other)}
    return len(keys) > 1 or (one.first, one.last) != (other.first, other.last)


def _clash(one: Rival, other: Rival) -> bool:
    """Words put in between two others clash with a change to either."""
    touching = one.first == one.last or other.first == other.last
    return max(one.first, other.first) < min(one.last, other.last) + touching
