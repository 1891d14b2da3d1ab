"""Simulates seeded traffic on a line, and returns the feed that its detectors would send."""

from datetime import datetime
from random import Random

from assistant.trackside.events import ROME, Event
from assistant.trackside.line import Line
from assistant.trackside.simulator.day_planning import plan_day
from assistant.trackside.simulator.scenarios import plan_scenario
from assistant.trackside.simulator.traffic import Traffic
from phrasebook.user_input import InputError

DEFAULT_START = datetime(2026, 3, 2, 6, tzinfo=ROME)
DEFAULT_TRAINS = 80


def simulate(
    line: Line,
    seed: int = 0,
    *,
    scenario: str | None = None,
    start: datetime = DEFAULT_START,
    trains: int = DEFAULT_TRAINS,
) -> list[Event]:
    """Returns a day's events, or a named scenario's, in order of time. The same arguments give the same events."""
    if not line.detectors:
        raise InputError(f"the line {line.name!r} has no detectors to simulate")
    rng = Random(seed)
    plan = plan_scenario(scenario, line) if scenario else plan_day(line, rng, trains)
    return Traffic(line, rng, start, f"{scenario or 'day'}-{seed}-{start:%Y%m%d-%H%M%S}").run(plan)
