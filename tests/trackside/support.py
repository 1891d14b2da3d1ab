"""Short ways to write events, and the sample lines."""

import asyncio
import json
from datetime import datetime, timedelta
from pathlib import Path

from assistant.trackside.engine import Engine
from assistant.trackside.events import parse_event
from assistant.trackside.line import Line, load_line

LINES = Path(__file__).parents[2] / "recordings" / "lines"
CONVENTIONAL_FILE, HIGH_SPEED_FILE = LINES / "conventional.toml", LINES / "high-speed.toml"
CONVENTIONAL, HIGH_SPEED = load_line(CONVENTIONAL_FILE), load_line(HIGH_SPEED_FILE)
START = datetime.fromisoformat("2026-03-02T08:00:00+01:00")
PATIENCE = 30


def changed(line, **fields):
    return Line.model_validate(line.model_dump() | fields)


def transit(km, *kinds, train="100", direction="up", **fields):
    alarms = [{"kind": kind, "axle": 7, "side": "sinistra"} for kind in kinds]
    names = {"detector": f"RTB-{km}", "train": train, "direction": direction}
    return {"type": "transit", "alarms": alarms} | names | fields


def inspection(train="100", **fields):
    return {"type": "inspection", "train": train, "irregularity": False, "continues": True} | fields


def out(km, cause="maintenance", **fields):
    return {"type": "out-of-service", "detector": f"RTB-{km}", "cause": cause} | fields


def back(km):
    return {"type": "in-service", "detector": f"RTB-{km}"}


def events(*rows):
    """Numbered from 1, ten minutes apart."""
    return [
        parse_event({"id": str(number), "at": (START + timedelta(minutes=10 * number)).isoformat()} | row)
        for number, row in enumerate(rows, 1)
    ]


def feed_text(*rows):
    return "".join(json.dumps(event.to_json(), ensure_ascii=False) + "\n" for event in events(*rows))


def duties(line, *rows):
    engine = Engine(line)
    return [duty for event in events(*rows) for duty in engine.take(event)]


def summary(raised):
    return [f"{duty.event} {duty.duty}" + (f":{duty.notify_as}" if duty.notify_as else "") for duty in raised]


def story(line, *rows):
    return summary(duties(line, *rows))


async def receive(updates):
    return await asyncio.wait_for(anext(updates), PATIENCE)
