"""Fits a named scenario of scenarios.toml to a line."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from assistant.trackside.line import Line
from assistant.trackside.route import Route
from assistant.trackside.simulator.day_planning import Outage, Plan, Run
from assistant.trackside.simulator.temperatures import AlarmThresholds, Box
from phrasebook.user_input import InputError

# The same in every scenario and for every seed, so that a trainer can prepare the calls.
AXLES = 48
BOX: Box = (14, "destra")
FIRST_DEPARTURE_MINUTES, HEADWAY_MINUTES = 5, 30


@cache
def scenarios() -> dict[str, dict[str, Any]]:
    return tomllib.loads(files(__package__).joinpath("scenarios.toml").read_text(encoding="utf-8"))


def plan_scenario(name: str, line: Line) -> Plan:
    script = scenarios()[name]
    if script.get("kind", line.kind) != line.kind:
        raise InputError(f"the scenario {name} needs a {script['kind']} line")
    detectors = [detector.id for detector in Route(line, "up").detectors()]

    def detector(count: int) -> str:
        if abs(count) > len(detectors):
            raise InputError(f"the scenario {name} needs a line with {abs(count)} detectors or more for up trains")
        return detectors[count - 1 if count > 0 else count]

    celsius = _temperatures(AlarmThresholds.of(line))
    runs = [
        Run(
            train["number"],
            "up",
            FIRST_DEPARTURE_MINUTES + HEADWAY_MINUTES * index,
            AXLES,
            BOX,
            readings={detector(count): celsius[heat] for count, heat in enumerate(train.get("heat", ()), 1)},
            failing=train.get("failing", False),
            mishaps={detector(int(count)): mishap for count, mishap in train.get("mishaps", {}).items()},
        )
        for index, train in enumerate(script["trains"])
    ]
    outages = [Outage(**outage | {"detector": detector(outage["detector"])}) for outage in script.get("outages", ())]
    return Plan(runs, outages)


def _temperatures(thresholds: AlarmThresholds) -> dict[str, float]:
    return {
        "healthy": thresholds.healthy,
        "relative": (thresholds.relative + thresholds.lowest) / 2,
        "warm": (thresholds.lowest + thresholds.highest) / 2,
        "hot": thresholds.highest + 8,
    }
