"""Decides when to warn the dispatcher of a faulty readback, and remembers the warnings given."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from assistant.logbook import clock
from assistant.readback.call import Turn
from assistant.readback.report import Exchange, Report, Status, Verdict

SUFFIX = ".warnings"
PAUSE_AFTER_ALL_ITEMS, PAUSE_WITH_ITEMS_LEFT = 0.55, 1.7
"""The seconds of silence after which a readback counts as over.

The wait is longer while items are missing: the speaker may only be pausing, and half a value can look wrong.
"""

SilentFor = Callable[[Turn], float]
"""The seconds for which a turn's speaker has now been silent."""


def due_while_live(report: Report, silent_for: SilentFor) -> Iterator[int]:
    """Yields the indexes of the exchanges whose readback is over, and is not complete."""
    turns = report.call.turns
    for index, exchange in enumerate(report.exchanges):
        if exchange.verdict == Verdict.COMPLETE or not exchange.reply_turns:
            continue
        last = turns[exchange.reply_turns[-1]]
        items_left = any(_is_yet_to_come(item.status, item.read_back) for item in exchange.faults.values())
        goes_on = any(
            turn.speaker != last.speaker and len(turn.words) > 2 for turn in turns[exchange.reply_turns[-1] :]
        )
        if goes_on or silent_for(last) >= (PAUSE_WITH_ITEMS_LEFT if items_left else PAUSE_AFTER_ALL_ITEMS):
            yield index


def _is_yet_to_come(status: Status, read_back: str | None) -> bool:
    return status == Status.MISSING or not read_back


def due_at_the_end(report: Report) -> list[int]:
    return [index for index, exchange in enumerate(report.exchanges) if exchange.verdict != Verdict.COMPLETE]


class Warnings:
    """The warnings of one call.

    They are kept in a file beside its journal, so that they are logged even after a kill.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.given: list[dict[str, Any]] = []
        with suppress(OSError, ValueError):
            self.given.extend(map(json.loads, path.read_text("utf-8").splitlines()))

    def give(self, index: int, exchange: Exchange, second: float, *, live: bool) -> bool:
        """Records a warning, and returns whether it is new.

        An attempt gets a second only if it turns out to be a mismatch.
        """
        attempt = {"position": index + 1, "attempt": len(exchange.attempts) + 1}
        earlier = [one["verdict"] for one in self.given if attempt.items() <= one.items()]
        if earlier and (exchange.verdict != Verdict.MISMATCH or Verdict.MISMATCH in earlier):
            return False
        what = {"procedure": exchange.procedure, "verdict": exchange.verdict, "items": list(exchange.faults)}
        self.given.append({"at": clock.stamp(clock.now()), "second": round(second, 2), "live": live} | attempt | what)
        with suppress(OSError), self._path.open("a", encoding="utf-8") as file:  # A full disk must not hold it back.
            print(json.dumps(self.given[-1]), file=file)
        return True

    def standing(self, report: Report) -> frozenset[int]:
        return frozenset(one["position"] - 1 for one in self.given).intersection(due_at_the_end(report))

    def delete(self) -> None:
        self._path.unlink(missing_ok=True)
