"""Runs a plan as a discrete-event simulation. Trains obey the duties that they raise, so the feed follows the rules."""

import heapq
from collections.abc import Generator, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count
from random import Random
from typing import Any

from assistant.trackside.duty import Duty
from assistant.trackside.engine import Engine
from assistant.trackside.events import ROME, Alarm, Event, Vehicle, parse_event
from assistant.trackside.line import Detector, Line
from assistant.trackside.route import Route
from assistant.trackside.rules import limit_70
from assistant.trackside.simulator.day_planning import AXLES_PER_VEHICLE, Outage, Plan, Run
from assistant.trackside.simulator.temperatures import AlarmThresholds

CRUISING_SHARE = 0.7
"""Trains run at this share of the line's highest speed."""
SELECTIVE_INSPECTION_MINUTES, FULL_INSPECTION_MINUTES, SHUNTING_MINUTES = 20, 45, 40
WRITTEN_ORDER_MINUTES, REPAIR_MINUTES = 8, 180
KEPT_HEAT = 0.9
"""The share of its temperature that a hot box still has when it is inspected."""

_Process = Iterator[float]
"""A simulated process, which yields the minutes that it waits between its actions."""


class Traffic:
    def __init__(self, line: Line, rng: Random, start: datetime, name: str) -> None:
        self._line, self._rng, self._start, self._name = line, rng, start, name
        self._thresholds = AlarmThresholds.of(line)
        self._engine = Engine(line)
        self._events: list[Event] = []
        self._waiting: list[tuple[float, int, _Process]] = []
        self._tickets = count()
        self._minute = 0.0

    def run(self, plan: Plan) -> list[Event]:
        for outage in plan.outages:
            self._schedule(outage.starts, self._outage(outage))
        for run in plan.runs:
            self._schedule(run.departs, self._journey(run))
        while self._waiting:
            self._minute, _, process = heapq.heappop(self._waiting)
            if (wait := next(process, None)) is not None:
                self._schedule(wait, process)
        return self._events

    def _schedule(self, wait: float, process: _Process) -> None:
        heapq.heappush(self._waiting, (self._minute + wait, next(self._tickets), process))

    def _emit(self, type: str, **fields: Any) -> list[Duty]:
        at = (self._start.astimezone(UTC) + timedelta(seconds=round(self._minute * 60))).astimezone(ROME)
        event = parse_event(
            {"id": f"{self._name}-{len(self._events) + 1}", "at": at.isoformat(), "type": type} | fields
        )
        self._events.append(event)
        duties = self._engine.take(event)
        for duty in duties:
            if duty.duty == "detector-out-of-service" and duty.detector:
                self._schedule(0, self._repair(duty.detector, REPAIR_MINUTES))
        return duties

    def _outage(self, outage: Outage) -> _Process:
        if outage.detector not in self._engine.state.out:
            self._emit("out-of-service", detector=outage.detector, cause=outage.cause)
            yield from self._repair(outage.detector, outage.minutes)

    def _repair(self, detector: str, minutes: float) -> _Process:
        yield minutes
        self._emit("in-service", detector=detector)

    def _journey(self, run: Run) -> _Process:
        route, km = Route(self._line, run.direction), None
        for detector in route.detectors():
            if km:
                yield route.run(km, detector.km) / 1000 / self._speed(run) * 60
            km = detector.km
            if detector.id not in self._engine.state.out:
                run = yield from self._pass(run, detector)

    def _speed(self, run: Run) -> float:
        cruising = CRUISING_SHARE * (self._line.max_speed or 1)
        train = self._engine.state.trains.get(run.number)
        if train and train.limit_70:
            return min(cruising, limit_70.SPEED)
        return min(cruising, self._line.speeds.caldo or cruising) if train and train.reduced_by else cruising

    def _pass(self, run: Run, detector: Detector) -> Generator[float, None, Run]:
        """Simulates a train passing a detector, and any inspection. Returns the run as it is afterwards."""
        names = {"detector": detector.id, "train": run.number, "direction": run.direction}
        duties = self._emit("transit", **names, axles=run.axles, **self._reading(run, detector.id))
        if run.mishaps.get(detector.id) == "missed-balise":
            yield 1
            self._emit("missed-balise", **names)
            yield WRITTEN_ORDER_MINUTES
        stop = next((duty for duty in duties if duty.duty == "stop-and-inspect"), None)
        if not stop:
            return run
        yield FULL_INSPECTION_MINUTES if stop.notify_as == "non selettivo" else SELECTIVE_INSPECTION_MINUTES
        if not (run.failing and detector.id in run.readings):
            braked = run.mishaps.get(detector.id) == "braked-axle"
            self._emit("inspection", train=run.number, irregularity=braked, continues=True)
            return run
        vehicle = self._hot_vehicle(run, detector.id)
        duties = self._emit("inspection", train=run.number, irregularity=True, continues=True, vehicles=[vehicle])
        if not any(duty.duty == "drop-vehicle" for duty in duties):
            return run
        yield SHUNTING_MINUTES
        return replace(run, axles=run.axles - AXLES_PER_VEHICLE, readings={}, failing=False)

    def _reading(self, run: Run, detector: str) -> dict[str, Any]:
        boxes = self._thresholds.healthy_boxes(run.axles, self._rng)
        if detector in run.readings:
            boxes[run.box] = round(run.readings[detector], 1)
        alarms = self._thresholds.alarms(boxes)
        match run.mishaps.get(detector):
            case "unreadable":
                return {"readable": False, "selective": False}
            case "link-lost":
                return {"selective": False, "alarms": [Alarm(kind=alarm.kind) for alarm in alarms]}
            case "braked-axle":
                alarms.append(Alarm(kind="asse frenato", axle=run.box[0]))
        return {"alarms": alarms}

    def _hot_vehicle(self, run: Run, detector: str) -> Vehicle:
        position, axle = divmod(run.box[0] - 1, AXLES_PER_VEHICLE)
        boxes = self._thresholds.healthy_boxes(AXLES_PER_VEHICLE, self._rng)
        boxes[axle + 1, run.box[1]] = round(KEPT_HEAT * run.readings[detector], 1)
        return Vehicle(number=str(position + 1), temperatures=tuple(boxes.values()))
