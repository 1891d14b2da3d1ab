"""All that the logbook holds of one call, for its page and for the evidence."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from assistant.desk.alarms.cases import Case, load_case
from assistant.desk.audit.playback import Silence, Track, track_of
from assistant.desk.checking import Checker
from assistant.desk.intake.call_logging import exchanges_of
from assistant.desk.staff.access import may_see
from assistant.logbook.calls import Circumstances, LoggedExchange
from assistant.logbook.chain import Entry
from assistant.logbook.events import logged_event
from assistant.logbook.exchanges import current_call
from assistant.logbook.people import Person, person_name
from assistant.logbook.store import Logbook
from assistant.paper.forms import render_form
from assistant.paper.marked_transcript import Script
from assistant.readback.report import Report

MAX_COMMENT_LENGTH = 4000
_DEEDS = ("call", "continuation", "correction", "confirmation", "review", "comment", "listening")


@dataclass(frozen=True, slots=True)
class Deed:
    """Something that was done to a call."""

    entry: Entry
    at: datetime
    who: str | None
    report: Report | None
    """The judgement that it logged, if it logged one."""


@dataclass(frozen=True, slots=True)
class Dossier:
    call: int
    report: Report
    circumstances: Circumstances
    exchanges: list[LoggedExchange]
    cases: list[Case]
    parties: dict[str, str]
    """The names of the enrolled `dispatcher` and `driver`."""
    track: Track | None
    silence: Silence | None
    script: Script
    history: list[Deed]
    entries: frozenset[int]
    """The entries that prove all this."""

    @property
    def version(self) -> int:
        return max(deed.entry.seq for deed in self.history if deed.report)

    @property
    def corrected(self) -> bool:
        return any(deed.entry.kind == "correction" for deed in self.history)

    @property
    def train(self) -> str | None:
        return next(filter(None, (logged.filing.train for logged in self.exchanges)), self.circumstances.train)


def open_dossier(logbook: Logbook, call: int, viewer: Person | None) -> Dossier | None:
    """None alike for a call that does not exist and for one that is not the viewer's to see."""
    with logbook.snapshot():
        current = current_call(logbook, call)
        if current is None or not may_see(viewer, current[1]):
            return None
        report, known = current
        exchanges = exchanges_of(logbook, call)
        alarms = sorted({logged.link.alarm for logged in exchanges if logged.link.alarm})
        entries = [entry for entry in (logbook.entry(call), *logbook.about(call)) if entry.kind in (*_DEEDS, "link")]
        parties = {"dispatcher": known.dispatcher, "driver": known.driver}
        sound = track_of(logbook, known.audio)
        track = sound if isinstance(sound, Track) else None
        return Dossier(
            call,
            report,
            known,
            exchanges,
            [load_case(logbook, logged_event(logbook, alarm)) for alarm in alarms],
            {role: person_name(logbook, person) for role, person in parties.items() if person},
            track,
            sound if isinstance(sound, Silence) else None,
            Script(report, [track.offset(turn) if track else None for turn in range(len(report.call.turns))]),
            list(_history(logbook, entries)),
            frozenset([*alarms, *(entry.seq for entry in entries)]),
        )


def form_of(logged: LoggedExchange, checker: Checker) -> str | None:
    """The printable form, under the verdict as people last decided it. None if its phrasebook is not loaded."""
    procedure = checker.book.procedures.get(logged.exchange.procedure)
    return render_form(replace(logged.exchange, verdict=logged.outcome), procedure) if procedure else None


def comment(logbook: Logbook, call: int, text: str, author: Person) -> None:
    logbook.append("comment", {"call": call, "text": text}, actor=author.id)


def _history(logbook: Logbook, entries: list[Entry]) -> Iterator[Deed]:
    for entry in entries:
        if entry.kind in _DEEDS:
            who = person_name(logbook, entry.actor) if entry.actor else None
            report = Report.from_json(entry.body["report"]) if "report" in entry.body else None
            yield Deed(entry, datetime.fromisoformat(entry.logged_at), who, report)
