"""Fills the railway's paper registers (M125 RTB, M100b, Riepilogo) from the logbook."""

from collections.abc import Iterable, Iterator
from datetime import date, time

from assistant.desk.alarms.alarm_case_loading import NOTICE, REPORT, Case, load_case
from assistant.desk.alarms.axle_box_crosscheck import FORM_ROWS
from assistant.desk.alarms.train_history import moment
from assistant.desk.audit.call_details import alarm_findings
from assistant.desk.audit.pilotage_form_logging import active_pilotages
from assistant.desk.intake.exchange_time_and_train import said, time_of_day
from assistant.logbook import clock
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.calls_without_procedure import UnmatchedCall, bare_calls, count_bare_calls
from assistant.logbook.queries.detector_events import (
    LoggedEvent,
    alarm_number,
    detector_changes,
    detectors,
    find_alarms,
    latest_at_detector,
)
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.queries.train_service_dates import latest_days
from assistant.logbook.store import Logbook
from assistant.paper import registers as paper
from assistant.readback.call import Speaker
from assistant.readback.report import Verdict
from assistant.trackside.events import InService, OutOfService
from phrasebook.user_input import InputError

IN_REGISTER = "register"
"""The phrasebook's tag for a message that belongs in the M100b."""


class NotLoggedError(InputError):
    """The logbook has nothing on this train. An empty sheet would wrongly say that it had no prescriptions."""

    def __init__(self, train: str, day: date | None, last_day: date | None) -> None:
        cause = f" on {day}; its last day is {last_day}" if last_day else "; check its number"
        super().__init__(f"no call or event is logged for train {train}{cause}")
        self.last_day = last_day


def m125(logbook: Logbook, detector: str, since: date | None, until: date | None, line: str | None = None) -> str:
    """Renders a sheet for each alarm of a detector, and one for its outages (Disp. 48/2001 art. 6.1)."""
    if not (latest := latest_at_detector(logbook, detector, line)):
        names = ", ".join(dict.fromkeys(name for name, _ in detectors(logbook)))
        raise InputError(f"nothing is logged for detector {detector}; the logbook has {names or 'none'}")
    alarms = [alarm for alarm in find_alarms(logbook, since, until, detector=detector) if line in (None, alarm.line)]
    alarms.sort(key=lambda logged: logged.event.at)
    outages = [
        outage
        for outage in _outages((one for one in detector_changes(logbook) if line in (None, one.line)), detector)
        if outage.since.date() <= (until or date.max)
        and (not outage.until or outage.until.date() >= (since or date.min))
    ]
    sheets = [_sheet(logbook, load_case(logbook, alarm)) for alarm in alarms]
    return paper.m125(detector, latest.km, latest.seat, sheets, outages, (since, until))


def m100b(logbook: Logbook, since: date | None, until: date | None, line: str | None = None) -> str:
    exchanges = list(find_exchanges(logbook, Filter(since=since, until=until, line=line, tag=IN_REGISTER)))
    bare = count_bare_calls(logbook, Filter(since=since, until=until, line=line))
    return paper.m100b([line] if line else _lines(exchanges), _in_order(map(_message, exchanges)), (since, until), bare)


def riepilogo(logbook: Logbook, train: str, day: date | None = None) -> str:
    """Renders a train's Riepilogo, by default for its last day.

    It counts the forms received, and lists every message.
    """
    pilotages = active_pilotages(logbook, train)
    days = {*latest_days(logbook, train, -1), *(logged.day for logged in pilotages)}
    last_day = max(days, default=None)
    if not (shown := day or last_day) or shown not in days:
        raise NotLoggedError(train, day, last_day)
    its_day = Filter(train=train, since=shown, until=shown)
    exchanges = list(find_exchanges(logbook, its_day))
    received = (_message(one) for one in exchanges if one.exchange.sender != Speaker.DRIVER)
    messages = _in_order([*received, *map(_bare_message, bare_calls(logbook, its_day))])
    return paper.riepilogo(
        train, shown, _lines(exchanges), messages, [one.form for one in pilotages if one.day == shown]
    )


def _sheet(logbook: Logbook, case: Case) -> paper.AlarmSheet:
    """Builds an alarm's sheet. Only a part B whose readback was complete fills in the outcome."""
    reports, inspection = case.completed(REPORT), case.inspection

    def reported(name: str) -> str | None:
        return reports[-1].exchange.sent(name) if reports else None

    limit = case.duty("limit-70", "reduce-speed")
    speeds = [int(speed) for speed in (reported("speed"), limit and limit.speed) if speed and str(speed).isdecimal()]
    dropped = " a ".join(filter(None, (reported("drop_vehicles"), reported("drop_place"))))
    unfit = ", ".join(str(one.duty.details["vehicle"]) for one in case.duties if one.duty.duty == "drop-vehicle")
    return paper.AlarmSheet(
        alarm_number(logbook, case.alarm),
        clock.local(case.transit.at),
        case.transit,
        vehicles=[reported(f"vehicle_{row}") for row in range(1, FORM_ROWS + 1)],
        irregularity=inspection.irregularity if inspection else None,
        dropped=dropped or unfit,
        speed=str(min(speeds)) if speeds else None,
        further_check=bool(reported("technical_check") or (inspection and inspection.further_check)),
        notes=list(_notes(logbook, case)),
    )


def _notes(logbook: Logbook, case: Case) -> Iterator[str]:
    for part, tag in (("A", NOTICE), ("B", REPORT)):
        for logged in case.tagged(tag):
            number = said(logged.exchange, "number") or "—"
            when = f" delle ore {at:%H:%M}" if (at := _sent(logged)[1]) else ""
            fate = ", poi annullata" if logged.withdrawn else ""
            outcome = paper.WITHHELD if logged.withheld else f"collazionamento {logged.outcome.italian}"
            yield f"M40 RTB parte {part} n° {number}{when}: {outcome}{fate}."
    for bare in bare_calls(logbook, Filter(train=case.transit.train, since=case.day, until=case.day)):
        yield f"Chiamata senza procedura delle ore {clock.local(bare.circumstances.at):%H:%M}: «{bare.words}»"
    if case.inspection:
        yield f"Visita: {'irregolarità riscontrata' if case.inspection.irregularity else 'nessuna irregolarità'}."
    findings = [*alarm_findings(case), *(finding for logged in case.exchanges for finding in logged.link.findings)]
    yield from (f"Rilievo: {finding.message_it}" for finding in findings)


def _outages(changes: Iterable[LoggedEvent], detector: str) -> Iterator[paper.Outage]:
    since, planned = None, False
    for logged in sorted(changes, key=lambda logged: logged.event.at):
        event = logged.event
        reported_out = isinstance(event, OutOfService) and event.detector == detector
        if since is None and (reported_out or logged.puts_out == detector):
            since, planned = clock.local(event.at), isinstance(event, OutOfService) and event.planned
        elif since and isinstance(event, InService) and event.detector == detector:
            yield paper.Outage(since, clock.local(event.at), planned)
            since = None
    if since:
        yield paper.Outage(since, None, planned)


def _lines(exchanges: Iterable[LoggedExchange]) -> list[str]:
    return sorted({logged.circumstances.line for logged in exchanges if logged.circumstances.line})


def _in_order(messages: Iterable[paper.Message]) -> list[paper.Message]:
    return sorted(messages, key=lambda message: (message.day, message.at or time.max))


def _sent(logged: LoggedExchange) -> tuple[date, time | None]:
    """Returns the time for a register: the one that the sender dictated and both wrote down, or else the call's."""
    if spoken := time_of_day(logged.exchange.sent("time")):
        return logged.link.day, spoken
    at = clock.local(moment(logged))
    return at.date(), at.time() if logged.timed else None


def _message(logged: LoggedExchange) -> paper.Message:
    exchange = logged.exchange
    return paper.Message(
        *_sent(logged),
        procedure=exchange.procedure,
        text=logged.words(exchange.order_turns),
        number=exchange.sent("number"),
        sender=exchange.sent("surname"),
        station=exchange.sent("station") or exchange.sent("seat") or exchange.sent("stop_place"),
        receiver=said(exchange, "receiver_name"),
        receiver_number=said(exchange, "receiver_number"),
        received=time_of_day(said(exchange, "receiver_time")),
        form=next(filter(logged.tagged, paper.FORM_COLUMNS), None),
        fault=None if logged.withheld or logged.outcome == Verdict.COMPLETE else logged.outcome.italian,
        withdrawn=logged.withdrawn,
        withheld=logged.withheld,
    )


def _bare_message(bare: UnmatchedCall) -> paper.Message:
    return paper.Message(bare.day, clock.local(bare.circumstances.at).time(), None, bare.words)
