"""The registers, laid out on A4: M125 RTB, M100b and the Riepilogo. What the logbook does not know stays blank."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from assistant.paper.environment import environment
from assistant.trackside.events import Transit

FORM_COLUMNS = {"form-m3": "M3", "form-m40": "M 40", "form-m40dl": "M 40 DL", "form-m40telec": "M 40 TELEC"}
"""The Riepilogo's columns, by the phrasebook's tag."""


@dataclass(frozen=True, slots=True)
class AlarmSheet:
    at: datetime
    transit: Transit
    vehicles: Sequence[str | None]
    irregularity: bool | None
    dropped: str | None
    speed: str | None
    further_check: bool
    notes: Sequence[str]


@dataclass(frozen=True, slots=True)
class Outage:
    since: datetime
    until: datetime | None
    planned: bool


@dataclass(frozen=True, slots=True)
class Message:
    """One exchange, as a register lists it."""

    day: date
    at: datetime | None
    procedure: str
    text: str
    number: str | None
    sender: str | None
    seat: str | None
    receiver: str | None
    receiver_number: str | None
    form: str | None
    """Its column in the Riepilogo."""
    fault: str | None
    """Its verdict in Italian, unless that is complete."""
    withdrawn: bool = False


@dataclass(frozen=True, slots=True)
class Pilotage:
    """What form L. 249 certifies."""

    km: str
    between: tuple[str, str]
    pilot: str
    number: str | None


def m125(
    detector: str, km: str | None, seat: str | None, sheets: Sequence[AlarmSheet], outages: Sequence[Outage]
) -> str:
    template = environment.get_template("registers/m125.html")
    return template.render(detector=detector, km=km, seat=seat, sheets=sheets, outages=outages)


def m100b(lines: Sequence[str], messages: Sequence[Message]) -> str:
    return environment.get_template("registers/m100b.html").render(lines=lines, messages=messages)


def riepilogo(
    train: str, day: date, lines: Sequence[str], messages: Sequence[Message], pilotages: Sequence[Pilotage]
) -> str:
    delivered: dict[str, list[str]] = {}
    for message in messages:
        if message.form and not message.fault and not message.withdrawn:
            delivered.setdefault(message.seat or "", []).append(message.form)
    return environment.get_template("registers/riepilogo.html").render(
        train=train,
        day=day,
        lines=lines,
        columns=FORM_COLUMNS,
        delivered=delivered,
        messages=messages,
        pilotages=pilotages,
    )
