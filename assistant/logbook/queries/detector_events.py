"""Logs and finds detector events and the duties that they raised."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from hashlib import sha256

from assistant.logbook import clock
from assistant.logbook.chain.entry import Entry
from assistant.logbook.store import Logbook, Parameters
from assistant.logbook.tables.scoring_and_priority import OUTCOME
from assistant.trackside.duty import Duty
from assistant.trackside.events import Event, Transit, parse_event, service_day
from assistant.trackside.line import Line

PUTS_DETECTOR_OUT = "detector-out-of-service"
ALARM_NOTED = "alarm-noted"


@dataclass(frozen=True, slots=True)
class LoggedEvent:
    entry: int
    event: Event
    line: str | None
    seat: str | None
    km: str | None
    """The detector's chainage. Like `line` and `seat`, it is known only if a line file was given."""
    puts_out: str | None
    """The detector that the rules put out of service because of this event."""


@dataclass(frozen=True, slots=True)
class LoggedDuty:
    entry: int
    duty: Duty


def event_key(event: Event) -> str:
    """Returns an event's idempotency key. Feeds reuse ids, so it is a hash of the whole content."""
    content = json.dumps(event.to_json() | {"at": clock.stamp(event.at)}, sort_keys=True)
    return f"event:{sha256(content.encode()).hexdigest()}"


def append_event(logbook: Logbook, event: Event, duties: Sequence[Duty], line: Line | None) -> LoggedEvent:
    detector = line.detector(getattr(event, "detector", None)) if line else None
    puts_out = next((duty.detector for duty in duties if duty.duty == PUTS_DETECTOR_OUT), None)
    place = (line and line.name, line and line.seat, detector and detector.km)
    body = {
        "event": event.to_json(),
        "at": clock.stamp(event.at),
        "day": service_day(event.at).isoformat(),
        **dict(zip(("line", "seat", "km"), place, strict=True)),
        "alarm": isinstance(event, Transit) and event.in_alarm,
        "puts_out": puts_out,
        "lasting": puts_out is not None or not hasattr(event, "train"),
    }
    with logbook.transaction():
        entry = logbook.append("event", body, key=event_key(event))
        for duty in duties:
            about = {"train": duty.train, "detector": duty.detector, "day": service_day(duty.at).isoformat()}
            logbook.append("duty", {"duty": duty.to_json(), "raised_by": entry.seq, **about})
    return _logged(entry)


def logged_event(logbook: Logbook, entry: int) -> LoggedEvent:
    return _logged(logbook.entry(entry))


def train_events(logbook: Logbook, train: str, day: date) -> Iterator[LoggedEvent]:
    return _events(logbook, "train = ? AND day = ?", (train, day.isoformat()))


def train_duties(logbook: Logbook, train: str, day: date) -> Iterator[LoggedDuty]:
    condition = "seq IN (SELECT entry FROM duties WHERE train = ? AND day = ?)"
    for entry in logbook.entries_where(condition, (train, day.isoformat())):
        yield LoggedDuty(entry.seq, Duty.from_json(entry.body["duty"]))


def line_events(logbook: Logbook, line: str | None, since: date, until: date) -> Iterator[LoggedEvent]:
    """Yields a line's events in a period, and the earlier ones that changed a detector's state, in logged order."""
    condition = """line IS :line AND entry IN (SELECT entry FROM events WHERE day BETWEEN :since AND :until
                                             UNION SELECT entry FROM events WHERE lasting AND day < :since)"""
    return _events(logbook, condition, {"line": line, "since": since.isoformat(), "until": until.isoformat()})


def events_after(logbook: Logbook, line: str | None, entry: int) -> Iterator[LoggedEvent]:
    return _events(logbook, "line IS ? AND entry > ?", (line, entry))


def detector_changes(logbook: Logbook) -> Iterator[LoggedEvent]:
    return _events(logbook, "lasting", ())


def latest_at_detector(logbook: Logbook, detector: str, line: str | None = None) -> LoggedEvent | None:
    latest = "entry = (SELECT max(entry) FROM events WHERE detector = :detector AND (:line IS NULL OR line = :line))"
    return next(_events(logbook, latest, {"detector": detector, "line": line}), None)


def detectors(logbook: Logbook) -> list[tuple[str, str | None]]:
    """Returns each detector with its line, since two lines may use the same name."""
    return list(logbook.rows("SELECT DISTINCT detector, line FROM events WHERE detector NOT NULL ORDER BY 1, 2"))


def find_alarms(
    logbook: Logbook,
    since: date | None = None,
    until: date | None = None,
    *,
    train: str | None = None,
    detector: str | None = None,
    event: str | None = None,
) -> Iterator[LoggedEvent]:
    equal = {name: value for name, value in (("train", train), ("detector", detector), ("id", event)) if value}
    condition = " AND ".join(["alarm AND day BETWEEN :since AND :until", *(f"{name} = :{name}" for name in equal)])
    period = {"since": (since or date.min).isoformat(), "until": (until or date.max).isoformat()}
    return _events(logbook, condition, equal | period)


def alarm_number(logbook: Logbook, alarm: LoggedEvent) -> int:
    """Numbers an alarm among its detector's. It counts in logged order, so that later entries cannot change it."""
    sql = """SELECT count(*) FROM events INDEXED BY alarms_by_id WHERE alarm AND entry <= :entry
             AND detector = (SELECT detector FROM events WHERE entry = :entry) AND coalesce(line = :line, 1)"""
    return int(logbook.row(sql, {"entry": alarm.entry, "line": alarm.line})[0])


def latest_alarms(logbook: Logbook, count: int, party: int | None = None) -> list[LoggedEvent]:
    """Returns alarms, newest first. With `party`, only those linked to an exchange in which that person took part."""
    condition = """alarm AND (:party IS NULL OR entry IN
                   (SELECT alarm FROM exchanges WHERE alarm IS NOT NULL AND :party IN (dispatcher, driver)))
                   ORDER BY at DESC LIMIT :count"""
    found = _events(logbook, condition, {"party": party, "count": count})
    return sorted(found, key=lambda logged: logged.event.at, reverse=True)


def alarms_without_notice(
    logbook: Logbook, since: date | None, until: date | None, train: str | None, line: str | None
) -> Iterator[LoggedEvent]:
    """Yields the alarms that stopped a train and have neither a complete part A nor a trainer's note, newest first."""
    sql = f"""SELECT entry FROM events INDEXED BY alarms_by_time WHERE alarm AND day BETWEEN :since AND :until
              AND (:train IS NULL OR train = :train) AND (:line IS NULL OR line = :line)
              AND NOT EXISTS (SELECT 1 FROM exchanges WHERE alarm = events.entry AND instr(tags, ' alarm-notice ')
                              AND (sealed AND {logbook.withholds:d} OR {OUTCOME} = 'complete'
                                   AND call NOT IN (SELECT call FROM withdrawals)))
              AND EXISTS (SELECT 1 FROM duties WHERE train = events.train AND day BETWEEN events.day
                          AND date(events.day, '+1 day') AND cause = events.id AND duty = 'stop-and-inspect')
              AND NOT EXISTS (SELECT 1 FROM entries WHERE key = '{ALARM_NOTED}:' || events.entry)
              ORDER BY at DESC"""
    period = {"since": (since or date.min).isoformat(), "until": (until or date.max).isoformat()}
    return (logged_event(logbook, entry) for (entry,) in logbook.rows(sql, period | {"train": train, "line": line}))


def alarm_notes(logbook: Logbook, alarm: int) -> Iterator[Entry]:
    """Yields the entries that say whom an alarm did not reach, who acknowledged it, and what a trainer noted."""
    return logbook.entries_where("seq IN (SELECT entry FROM alarm_notes WHERE alarm = ?)", (alarm,))


def is_alarm(logbook: Logbook, entry: int) -> bool:
    return any(logbook.rows("SELECT 1 FROM events WHERE entry = ? AND alarm", (entry,)))


def _events(logbook: Logbook, condition: str, parameters: Parameters) -> Iterator[LoggedEvent]:
    return map(_logged, logbook.entries_where(f"seq IN (SELECT entry FROM events WHERE {condition})", parameters))


def _logged(entry: Entry) -> LoggedEvent:
    body = entry.body
    return LoggedEvent(entry.seq, parse_event(body["event"]), body["line"], body["seat"], body["km"], body["puts_out"])
