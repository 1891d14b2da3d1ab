"""All that the logbook holds of one call, for its page and for the evidence."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from assistant.desk.alarms.cases import Case, load_case
from assistant.desk.audit.playback import Silence, Track, track_of
from assistant.desk.intake.call_logging import exchanges_of
from assistant.desk.intake.lines import Lines
from assistant.desk.staff.access import may_see
from assistant.desk.staff.parties import Party, parties_of
from assistant.logbook.chain.entry import Entry
from assistant.logbook.queries.calls import Circumstances, LoggedExchange
from assistant.logbook.queries.events import logged_event
from assistant.logbook.queries.exchanges import current_call
from assistant.logbook.queries.people import Person, person_name
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import Post
from assistant.paper.forms import render_form
from assistant.paper.marked_transcript import Script
from assistant.readback.report import Report
from phrasebook.italian.tokens import Word

MAX_COMMENT_LENGTH = 4000
_NO_DEEDS = ("link", "message", "recording", "drill")
"""What is filed under a call, and shown elsewhere than in its history."""


@dataclass(frozen=True, slots=True)
class Deed:
    """Something that was done to a call, or about an alarm."""

    entry: Entry
    at: datetime
    who: str | None
    report: Report | None
    """The judgement that it logged, if it logged one."""
    named: list[str]
    """Those whom it assigned the call to, or whom it was meant for."""


@dataclass(frozen=True, slots=True)
class Dossier:
    call: int
    report: Report
    circumstances: Circumstances
    exchanges: list[LoggedExchange]
    cases: list[Case]
    parties: dict[Post, Party]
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
    def withdrawals(self) -> list[Deed]:
        return [deed for deed in self.history if deed.entry.kind == "withdrawal"]

    @property
    def sealed(self) -> bool:
        return any(logged.sealed for logged in self.exchanges)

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
        filed = (logbook.entry(call), *logbook.about(call))
        entries = [entry for entry in filed if entry.kind == "link" or entry.kind not in _NO_DEEDS]
        sound = track_of(logbook, known.audio)
        track = sound if isinstance(sound, Track) else None
        return Dossier(
            call,
            report,
            known,
            exchanges,
            [load_case(logbook, logged_event(logbook, alarm)) for alarm in alarms],
            parties_of(logbook, call, known),
            track,
            sound if isinstance(sound, Silence) else None,
            Script(report, [track.offset(turn) if track else None for turn in range(len(report.call.turns))]),
            list(deeds(logbook, entries)),
            frozenset([*alarms, *(entry.seq for entry in entries)]),
        )


def form_of(logged: LoggedExchange, lines: Lines) -> str | None:
    """The printable form, under the verdict as people last decided it. None if its phrasebook is not loaded."""
    procedure = lines.procedures_for(logged.circumstances.line).get(logged.exchange.procedure)
    return render_form(replace(logged.exchange, verdict=logged.outcome), procedure) if procedure else None


def unmarked(dossier: Dossier) -> Script:
    """Its words with nothing that hints at the machine's verdict, not even which of them it doubted."""
    call, track = dossier.report.call, dossier.track
    turns = tuple(
        replace(turn, words=tuple(Word(word.text, word.start, word.end) for word in turn.words)) for turn in call.turns
    )
    offsets = [track.offset(turn) if track else None for turn in range(len(turns))]
    return Script(Report(replace(call, turns=turns), ()), offsets)


def comment(logbook: Logbook, call: int, text: str, author: Person) -> None:
    logbook.append("comment", {"call": call, "text": text}, actor=author.id)


def deeds(logbook: Logbook, entries: Iterable[Entry]) -> Iterator[Deed]:
    for entry in entries:
        if entry.kind not in _NO_DEEDS:
            who = person_name(logbook, entry.actor) if entry.actor else None
            report = Report.from_json(entry.body["report"]) if "report" in entry.body else None
            meant = [entry.body[post] for post in Post] if entry.kind == "assignment" else entry.body.get("to")
            named = [person_name(logbook, one) for one in (meant if isinstance(meant, list) else [meant]) if one]
            yield Deed(entry, datetime.fromisoformat(entry.logged_at), who, report, named)
