"""Fills the registers from the logbook."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import date

from assistant.desk.alarms.cases import NOTICE, REPORT, Case, load_case
from assistant.desk.alarms.crosscheck import of_alarm
from assistant.desk.alarms.dictated_boxes import FORM_ROWS
from assistant.desk.alarms.train_history import moment
from assistant.desk.intake.call_facts import said
from assistant.logbook import clock
from assistant.logbook.queries.calls import LoggedExchange
from assistant.logbook.queries.events import LoggedEvent, detector_changes, detectors, find_alarms, latest_at_detector
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.store import Logbook
from assistant.paper import registers as paper
from assistant.readback.call import Speaker
from assistant.readback.report import Verdict
from assistant.trackside.events import InService, OutOfService
from phrasebook.user_input import InputError

IN_REGISTER = "register"
"""The phrasebook's tag for a message that belongs in the M100b."""


def m125(logbook: Logbook, detector: str, since: date | None, until: date | None, line: str | None = None) -> str:
    """A sheet for each alarm of a detector, and one for its outages (Disp. 48/2001 art. 6.1)."""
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
    return paper.m125(
        detector, latest.km, latest.seat, [_sheet(load_case(logbook, alarm)) for alarm in alarms], outages
    )


def m100b(logbook: Logbook, since: date | None, until: date | None, line: str | None = None) -> str:
    exchanges = list(find_exchanges(logbook, Filter(since=since, until=until, line=line, tag=IN_REGISTER)))
    return paper.m100b(_lines(exchanges), _messages(exchanges))


def riepilogo(logbook: Logbook, train: str, day: date) -> str:
    """The forms that the train received are counted; every message sent to it is listed."""
    of_train = find_exchanges(logbook, Filter(train=train, since=day, until=day))
    received = [one for one in of_train if one.exchange.sender != Speaker.DRIVER]
    pilotages = [
        paper.Pilotage(body["km"], tuple(body["between"]), body["pilot"], body["number"])
        for body in (entry.body for entry in logbook.of_kind("pilotage"))
        if (body["train"], body["day"]) == (train, day.isoformat())
    ]
    return paper.riepilogo(train, day, _lines(received), _messages(received), pilotages)


def record_pilotage(logbook: Logbook, train: str, day: date, pilotage: paper.Pilotage, actor: int | None = None) -> int:
    """Form L. 249 is handed over on paper, so no call holds it."""
    key = ascii(("pilotage", train, day.isoformat(), *asdict(pilotage).values()))
    body = {"train": train, "day": day.isoformat(), **asdict(pilotage)}
    return logbook.append("pilotage", body, actor=actor, key=key).seq


def _sheet(case: Case) -> paper.AlarmSheet:
    """Only a part B whose readback was complete fills the outcome."""
    reports, inspection = case.completed(REPORT), case.inspection

    def reported(name: str) -> str | None:
        return reports[-1].exchange.sent(name) if reports else None

    limit = case.duty("limit-70", "reduce-speed")
    speeds = [int(speed) for speed in (reported("speed"), limit and limit.speed) if speed and str(speed).isdecimal()]
    dropped = " a ".join(filter(None, (reported("drop_vehicles"), reported("drop_place"))))
    unfit = ", ".join(str(one.duty.details["vehicle"]) for one in case.duties if one.duty.duty == "drop-vehicle")
    return paper.AlarmSheet(
        clock.local(case.transit.at),
        case.transit,
        vehicles=[reported(f"vehicle_{row}") for row in range(1, FORM_ROWS + 1)],
        irregularity=inspection.irregularity if inspection else None,
        dropped=dropped or unfit,
        speed=str(min(speeds)) if speeds else None,
        further_check=bool(reported("technical_check") or (inspection and inspection.further_check)),
        notes=list(_notes(case)),
    )


def _notes(case: Case) -> Iterator[str]:
    for part, tag in (("A", NOTICE), ("B", REPORT)):
        for logged in case.tagged(tag):
            number = said(logged.exchange, "number") or "—"
            when = f" delle ore {clock.local(logged.link.at):%H:%M}" if logged.timed else ""
            fate = ", poi annullata" if logged.withdrawn else ""
            yield f"M40 RTB parte {part} n° {number}{when}: collazionamento {logged.outcome.italian}{fate}."
    if case.inspection:
        yield f"Visita: {'irregolarità riscontrata' if case.inspection.irregularity else 'nessuna irregolarità'}."
    findings = [*of_alarm(case), *(finding for logged in case.exchanges for finding in logged.link.findings)]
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


def _messages(exchanges: Iterable[LoggedExchange]) -> list[paper.Message]:
    return [
        paper.Message(
            day=clock.local(moment(logged)).date(),
            at=clock.local(logged.link.at) if logged.timed else None,
            procedure=logged.exchange.procedure,
            text=logged.words(logged.exchange.order_turns),
            number=logged.exchange.sent("number"),
            sender=logged.exchange.sent("surname"),
            seat=logged.exchange.sent("seat"),
            receiver=said(logged.exchange, "receiver_name"),
            receiver_number=said(logged.exchange, "receiver_number"),
            form=next(filter(logged.tagged, paper.FORM_COLUMNS), None),
            fault=None if logged.outcome == Verdict.COMPLETE else logged.outcome.italian,
            withdrawn=logged.withdrawn,
        )
        for logged in sorted(exchanges, key=moment)
    ]
