"""Invented calls and events, already judged, on the sample lines."""

from datetime import datetime
from pathlib import Path

from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.intake.call_logging import CallRecorder, exchanges_of
from assistant.logbook.queries.call_data_classes import Circumstances, TimeFrom
from assistant.readback.call import Call, Speaker, Turn
from assistant.readback.report import Exchange, Item, Report, Status, Verdict
from assistant.trackside.events import ROME, parse_event
from assistant.trackside.line import load_line

LINES = Path(__file__).parents[2] / "recordings" / "lines"
RELEASES = Path(__file__).parent / "releases"
CONVENTIONAL, HIGH_SPEED = load_line(LINES / "conventional.toml"), load_line(LINES / "high-speed.toml")
TAGS = {
    "M40RTB-A": {"alarm-notice", "register"},
    "M40RTB-B": {"inspection-report", "register"},
    "RTB-LIMIT-CALDO": {"alarm-limit"},
    "CTC01": {"movement"},
    "BR01": {"movement", "radio-block"},
    "M3": {"form-m3"},
}
COPIED = datetime(2026, 9, 1, 18, tzinfo=ROME)


def at(time, day="2026-03-02"):
    return datetime.fromisoformat(f"{day}T{time}").replace(tzinfo=ROME)


def report(procedure, verdict="complete", text="parole dette", seconds=None, sender=Speaker.DCO, **values):
    values = {"train": "8642", "date": "02/03/2026"} | values
    items = {name: Item(name, value, value, Status.MATCH) for name, value in values.items() if value}
    turns = (Turn.typed(Speaker.DCO, text), Turn.typed(Speaker.DRIVER, text))
    return Report(Call("call.txt", turns, seconds), (Exchange(procedure, Verdict(verdict), sender, items, (0,), (1,)),))


def part_a(**values):
    said = {"km": "42+750", "time": "10:32", "kind_1": "assoluto", "axle_1": "14", "side_1": "destra"}
    return report("M40RTB-A", **said | values)


def part_b(**values):
    return report("M40RTB-B", sender=Speaker.DRIVER, **{"time": "11:05"} | values)


def transit(id="e1", time="10:20", day="2026-03-02", kind="assoluto", **fields):
    alarms = [{"kind": kind, "axle": 14, "side": "destra"}] if kind else []
    passage = {"type": "transit", "detector": "RTB-42", "train": "8642", "direction": "up", "alarms": alarms}
    return event(id, time, day, **passage | fields)


def event(id, time, day="2026-03-02", **fields):
    return parse_event({"id": id, "at": at(time, day).isoformat(), **fields})


def log_events(logbook, *events, line=CONVENTIONAL):
    return EventRecorder(logbook, line).take(events)


def log_call(logbook, judged, when=None, line=CONVENTIONAL, **known):
    """With no `when`, the call comes from a file that was copied months later."""
    circumstances = Circumstances(when or COPIED, TimeFrom.GIVEN if when else TimeFrom.FILE, **known)
    return CallRecorder(logbook, TAGS, line).record(judged, circumstances)


def only(logbook, call):
    (logged,) = exchanges_of(logbook, call)
    return logged
