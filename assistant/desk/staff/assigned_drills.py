"""Tracks the drills that a trainer assigns to a person. Any drill of that procedure passed in the bot counts."""

from dataclasses import dataclass
from datetime import datetime

from assistant.logbook.queries.drills import SET, WITHDRAWN, drill_results, drill_settings
from assistant.logbook.store import Logbook

MAX_TIMES = 20


@dataclass(frozen=True, slots=True)
class AssignedDrill:
    entry: int
    procedure: str
    times: int
    """How many must be passed."""
    passed: int
    trainer: int
    at: datetime

    @property
    def left(self) -> int:
        return self.times - self.passed


def set_drill(logbook: Logbook, person: int, procedure: str, times: int, trainer: int) -> None:
    logbook.append(SET, {"person": person, "procedure": procedure, "times": times}, actor=trainer)


def withdraw_drill(logbook: Logbook, person: int, entry: int, trainer: int) -> None:
    logbook.append(WITHDRAWN, {"person": person, "drill": entry}, actor=trainer, key=f"{WITHDRAWN}:{entry}")


def drills_set(logbook: Logbook, person: int) -> list[AssignedDrill]:
    """Returns the drills not withdrawn, oldest first.

    Each pass counts once, for the oldest drill assigned before it.
    """
    settings = drill_settings(logbook, person)
    withdrawn = {entry.body["drill"] for entry in settings if entry.kind == WITHDRAWN}
    passes = [result for result in drill_results(logbook, person) if result.passed] if settings else []
    drills = []
    for entry in settings:
        if entry.kind == SET and entry.seq not in withdrawn:
            procedure, times = entry.body["procedure"], entry.body["times"]
            counted = [one for one in passes if one.procedure == procedure and one.entry > entry.seq][:times]
            passes = [one for one in passes if one not in counted]
            at = datetime.fromisoformat(entry.logged_at)
            drills.append(AssignedDrill(entry.seq, procedure, times, len(counted), entry.actor or 0, at))
    return drills


def drills_due(logbook: Logbook, person: int) -> list[AssignedDrill]:
    """Returns the unfinished drills, oldest first, for the bot to offer."""
    return [drill for drill in drills_set(logbook, person) if drill.left]
