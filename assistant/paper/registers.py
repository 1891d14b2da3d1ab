"""Renders the A4 registers: M125 RTB, M100b and the Riepilogo. What the logbook does not know stays blank."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time

from assistant.paper.jinja_environment import environment
from assistant.trackside.events import Transit

FORM_COLUMNS = {"form-m3": "M3", "form-m40": "M 40", "form-m40dl": "M 40 DL", "form-m40telec": "M 40 TELEC"}
"""The Riepilogo's columns, by the phrasebook's tag."""
WITHHELD = "esito riservato fino alla revisione a campione"

Period = tuple[date | None, date | None]


@dataclass(frozen=True, slots=True)
class AlarmSheet:
    number: int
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
    """One exchange, or a call with no procedure, as a register lists it."""

    day: date
    at: time | None
    procedure: str | None
    text: str
    number: str | None = None
    sender: str | None = None
    station: str | None = None
    receiver: str | None = None
    receiver_number: str | None = None
    received: time | None = None
    form: str | None = None
    """Its column in the Riepilogo."""
    fault: str | None = None
    """Its verdict in Italian, unless that is complete or withheld."""
    withdrawn: bool = False
    withheld: bool = False


@dataclass(frozen=True, slots=True)
class Pilotage:
    """The facts of a pilotage, as form L. 249 certifies them."""

    km: str
    between: tuple[str, str]
    pilot: str
    number: str | None


def m125(
    detector: str,
    km: str | None,
    seat: str | None,
    sheets: Sequence[AlarmSheet],
    outages: Sequence[Outage],
    period: Period,
) -> str:
    template = environment.get_template("registers/m125.html")
    return template.render(detector=detector, km=km, seat=seat, sheets=sheets, outages=outages, period=period)


def m100b(lines: Sequence[str], messages: Sequence[Message], period: Period, bare_calls: int) -> str:
    return environment.get_template("registers/m100b.html").render(
        lines=lines, messages=messages, period=period, bare_calls=bare_calls, withheld=WITHHELD
    )


def riepilogo(
    train: str, day: date, lines: Sequence[str], messages: Sequence[Message], pilotages: Sequence[Pilotage]
) -> str:
    delivered: dict[str, list[str]] = {}
    for message in messages:
        if message.form and not (message.fault or message.withdrawn or message.withheld):
            delivered.setdefault(message.station or "", []).append(message.form)
    return environment.get_template("registers/riepilogo.html").render(
        train=train,
        day=day,
        lines=lines,
        columns=FORM_COLUMNS,
        delivered=delivered,
        messages=messages,
        pilotages=pilotages,
        withheld=WITHHELD,
    )
