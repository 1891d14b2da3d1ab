"""Plans a simulated day: which trains run, and what goes wrong. The rates are chosen for training, and are not real."""

from dataclasses import dataclass, field
from random import Random
from typing import Literal

from assistant.trackside.line import DIRECTIONS, Direction, Line
from assistant.trackside.route import Route
from assistant.trackside.simulator.temperatures import SIDES, AlarmThresholds, Box

DAY_MINUTES = 17 * 60
AXLES_PER_VEHICLE = 4
FAILING_BEARING, FALSE_READING, MISHAP, DETECTOR_OUTAGE = 0.05, 0.03, 0.03, 0.35
HEATING_PER_KM = (0.4, 1.2)
MAX_BEARING_CELSIUS = 300.0
_CAUSES = ("fault", "maintenance")

Mishap = Literal["link-lost", "unreadable", "braked-axle", "missed-balise"]


@dataclass(frozen=True)
class Run:
    number: str
    direction: Direction
    departs: float
    """The time of departure, in minutes after the start."""
    axles: int
    box: Box
    readings: dict[str, float] = field(default_factory=dict)
    """What `box` reads at each detector where it is not healthy."""
    failing: bool = False
    """True if the bearing really is hot, so that an inspection finds it."""
    mishaps: dict[str, Mishap] = field(default_factory=dict)


@dataclass(frozen=True)
class Outage:
    detector: str
    starts: float
    minutes: float
    cause: str


@dataclass(frozen=True)
class Plan:
    runs: list[Run]
    outages: list[Outage]


def plan_day(line: Line, rng: Random, trains: int) -> Plan:
    directions = [direction for direction in DIRECTIONS if Route(line, direction).detectors()]
    runs = [
        _run(Route(line, directions[index % len(directions)]), rng, index, DAY_MINUTES / trains)
        for index in range(trains)
    ]
    outages = [
        Outage(detector.id, rng.uniform(0, DAY_MINUTES), rng.uniform(30, 240), rng.choice(_CAUSES))
        for detector in line.detectors
        if rng.random() < DETECTOR_OUTAGE
    ]
    return Plan(runs, outages)


def _run(route: Route, rng: Random, index: int, headway: float) -> Run:
    high_speed, thresholds = route.line.kind == "high-speed", AlarmThresholds.of(route.line)
    # Even numbers run one way and odd the other.
    number = (9400 if high_speed else 3700) + 2 * index + (route.direction == "down")
    axles = AXLES_PER_VEHICLE * rng.randint(*((8, 13) if high_speed else (4, 22)))
    detectors = route.detectors()
    onset = rng.choice(detectors)
    readings: dict[str, float] = {}
    mishaps: dict[str, Mishap] = {}
    if failing := rng.random() < FAILING_BEARING:
        first, rate = rng.uniform(0.75, 1.1) * thresholds.lowest, rng.uniform(*HEATING_PER_KM)
        kilometres = {detector.id: route.run(onset.km, detector.km) / 1000 for detector in detectors}
        readings = {id: min(first + rate * km, MAX_BEARING_CELSIUS) for id, km in kilometres.items() if km >= 0}
    elif rng.random() < FALSE_READING:
        readings = {onset.id: rng.uniform(min(thresholds.relative, thresholds.lowest), thresholds.highest + 10)}
    elif rng.random() < MISHAP:
        possible: list[Mishap] = ["link-lost", "unreadable", "missed-balise" if high_speed else "braked-axle"]
        mishaps = {onset.id: rng.choice(possible)}
    box = (rng.randint(1, axles), rng.choice(SIDES))
    return Run(str(number), route.direction, headway * (index + rng.random()), axles, box, readings, failing, mishaps)
