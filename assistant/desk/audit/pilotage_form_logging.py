"""Logs and withdraws pilotage forms (L. 249). They are handed over on paper, so a person must enter them."""

from dataclasses import asdict, dataclass
from datetime import date

from assistant.logbook.store import Logbook
from assistant.paper.registers import Pilotage

_WITHDRAWN = "pilotage-withdrawn"


@dataclass(frozen=True, slots=True)
class LoggedPilotage:
    entry: int
    train: str
    day: date
    form: Pilotage


def active_pilotages(logbook: Logbook, train: str | None = None) -> list[LoggedPilotage]:
    """Returns the forms that were not withdrawn, oldest first."""
    withdrawn = {entry.body["pilotage"] for entry in logbook.of_kind(_WITHDRAWN)}
    found = []
    for entry in logbook.of_kind("pilotage"):
        body = entry.body
        if entry.seq not in withdrawn and train in (None, body["train"]):
            form = Pilotage(body["km"], tuple(body["between"]), body["pilot"], body["number"])
            found.append(LoggedPilotage(entry.seq, body["train"], date.fromisoformat(body["day"]), form))
    return found


def record_pilotage(logbook: Logbook, train: str, day: date, form: Pilotage, actor: int | None = None) -> int:
    """Logs a form and returns its entry. A form that is already logged, and not withdrawn, is not logged again."""
    with logbook.transaction():
        for logged in active_pilotages(logbook, train):
            if (logged.day, logged.form) == (day, form):
                return logged.entry
        return logbook.append("pilotage", {"train": train, "day": day.isoformat(), **asdict(form)}, actor=actor).seq


def withdraw_pilotage(logbook: Logbook, entry: int, reason: str = "", actor: int | None = None) -> bool:
    """Withdraws a form. Returns False if that entry is not a form, or is already withdrawn."""
    with logbook.transaction():
        if stands := any(logged.entry == entry for logged in active_pilotages(logbook)):
            logbook.append(_WITHDRAWN, {"pilotage": entry, "reason": reason}, actor=actor)
    return stands
