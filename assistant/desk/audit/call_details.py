"""Gathers everything that the logbook holds about one call, for its page and for the evidence export."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime

from assistant.desk.alarms.alarm_case_loading import NOTICE, Case, load_case
from assistant.desk.alarms.crosscheck import of_alarm
from assistant.desk.audit.playback_track import NoAudioReason, Track, track_of
from assistant.desk.intake.call_logging import exchanges_of
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.staff.access_rules import may_see
from assistant.desk.staff.call_participants import Party, parties_of
from assistant.logbook.chain.entry import Entry
from assistant.logbook.queries.call_data_classes import Circumstances, LoggedExchange
from assistant.logbook.queries.calls_without_procedure import bare_calls
from assistant.logbook.queries.detector_events import logged_event
from assistant.logbook.queries.exchanges import Filter, current_call, latest_version
from assistant.logbook.queries.people import Person, person_name
from assistant.logbook.queries.personal_data import erased_from
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import FAILED, WITH_THE_VERDICT, CallSide
from assistant.paper.forms import Ruling, render_form
from assistant.paper.marked_transcript import MarkedTranscript
from assistant.readback.report import Exchange, Finding, Report, Status

MAX_COMMENT_LENGTH = 4000
_NOT_IN_HISTORY = ("link", "message", "recording", "drill")
"""The kinds of entry that are filed under a call, but are shown outside its history."""


@dataclass(frozen=True, slots=True)
class HistoryEntry:
    """One action on a call or an alarm, as its history shows it."""

    entry: Entry
    at: datetime
    who: str | None
    report: Report | None
    """The judgement that it logged, if it logged one."""
    named: list[str]
    """The people to whom it assigned the call, or for whom it was meant."""

    @property
    def circumstances(self) -> Circumstances | None:
        return Circumstances.from_json(self.entry.body) if self.report else None


@dataclass(frozen=True, slots=True)
class Dossier:
    call: int
    report: Report
    circumstances: Circumstances
    exchanges: list[LoggedExchange]
    cases: list[Case]
    parties: dict[CallSide, Party]
    track: Track | None
    silence: NoAudioReason | None
    script: MarkedTranscript
    history: list[HistoryEntry]
    entries: frozenset[int]
    """The entries that prove all this."""
    version: int
    day: date
    trains: tuple[str, ...]
    """Every train that the call is filed under."""
    erased: list[str]
    """What was erased from the call: its `words`, all its `people`, or one `name`."""

    @property
    def judged(self) -> int:
        """The latest version that changed the judgement. Decisions made before it no longer apply."""
        return max(one.entry.seq for one in self.history if one.report and not one.entry.body.get("decisions_stand"))

    @property
    def corrected(self) -> bool:
        return any(history_entry.entry.kind == "correction" for history_entry in self.history)

    @property
    def withdrawals(self) -> list[HistoryEntry]:
        return [history_entry for history_entry in self.history if history_entry.entry.kind == "withdrawal"]

    @property
    def listenings(self) -> list[HistoryEntry]:
        return [history_entry for history_entry in self.history if history_entry.entry.kind == "listening"]

    @property
    def withheld(self) -> bool:
        return any(logged.withheld for logged in self.exchanges)

    @property
    def other_trains(self) -> list[str]:
        """The trains that its orders name, other than the one that was called."""
        named = (logged.exchange.sent("train") for logged in self.exchanges)
        return [train for train in dict.fromkeys(named) if train and train not in self.trains]


def open_dossier(logbook: Logbook, call: int, viewer: Person | None) -> Dossier | None:
    """Loads a call. Returns None both if it does not exist and if the viewer may not see it."""
    with logbook.snapshot():
        current = current_call(logbook, call)
        if current is None or not may_see(viewer, current[1]):
            return None
        report, known = current
        exchanges = exchanges_of(logbook, call)
        bare = None if exchanges else next(bare_calls(logbook, Filter(drill=None, call=call)))
        filed = (logbook.entry(call), *logbook.about(call))
        alarms = sorted({logged.link.alarm for logged in exchanges if logged.link.alarm})
        entries = [entry for entry in filed if entry.kind == "link" or entry.kind not in _NOT_IN_HISTORY]
        if any(logged.withheld for logged in exchanges):  # Its history holds verdicts.
            report, entries = Report(report.call, ()), []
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
            sound if isinstance(sound, NoAudioReason) else None,
            MarkedTranscript(report, [track.offset(turn) if track else None for turn in range(len(report.call.turns))]),
            list(history_entries(logbook, entries)),
            frozenset([*alarms, *(entry.seq for entry in entries)]),
            latest_version(logbook, call),
            bare.day if bare else exchanges[0].link.day,
            bare.trains if bare else tuple(dict.fromkeys(filter(None, (one.filing.train for one in exchanges)))),
            erased_from(logbook, call),
        )


def form_of(logbook: Logbook, logged: LoggedExchange, lines: Lines) -> str | None:
    """Renders the printable form with the latest decided verdict. Returns None if its phrasebook is not loaded."""
    if not (procedure := lines.procedures_for(logged.circumstances.line).get(logged.exchange.procedure)):
        return None
    if logged.outcome == logged.exchange.verdict:
        return render_form(logged.exchange, procedure)
    review = review_of(logbook, logged)
    ruling = Ruling(review.who, review.entry.body["reason"]) if review else Ruling(None, "")
    return render_form(_overruled(logged), procedure, ruling)


def _overruled(logged: LoggedExchange) -> Exchange:
    """Returns the exchange with a person's verdict, and without the marks and findings of the machine's."""
    exchange = logged.exchange
    items = exchange.items | {name: replace(item, status=Status.GIVEN) for name, item in exchange.faults.items()}
    findings = [one for one in exchange.findings if logged.outcome in FAILED or one.rule not in WITH_THE_VERDICT]
    return replace(exchange, verdict=logged.outcome, items=items, findings=tuple(findings))


def review_of(logbook: Logbook, logged: LoggedExchange) -> HistoryEntry | None:
    return next(history_entries(logbook, [logbook.entry(logged.review_entry)])) if logged.review_entry else None


def alarm_findings(case: Case) -> list[Finding]:
    """Returns the alarm's findings, or none while a part A's verdict is withheld for blind review."""
    return [] if any(logged.withheld for logged in case.tagged(NOTICE)) else of_alarm(case)


def comment(logbook: Logbook, call: int, text: str, author: Person) -> None:
    logbook.append("comment", {"call": call, "text": text}, actor=author.id)


def history_entries(logbook: Logbook, entries: Iterable[Entry]) -> Iterator[HistoryEntry]:
    for entry in entries:
        if entry.kind not in _NOT_IN_HISTORY:
            who = person_name(logbook, entry.actor) if entry.actor else None
            report = Report.from_json(entry.body["report"]) if "report" in entry.body else None
            meant = [entry.body[post] for post in CallSide] if entry.kind == "assignment" else entry.body.get("to")
            named = [person_name(logbook, one) for one in (meant if isinstance(meant, list) else [meant]) if one]
            yield HistoryEntry(entry, datetime.fromisoformat(entry.logged_at), who, report, named)
