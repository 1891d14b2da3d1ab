"""Applies the rules for the outcome of a train's inspection (Disp. 48/2001 art. 4.1 and 4.5)."""

from statistics import fmean

from assistant.trackside.events import Inspection, Vehicle
from assistant.trackside.rules import false_alarms, limit_70
from assistant.trackside.state import RuleContext

MAX_BOX_CELSIUS = 70
MAX_EXCESS_CELSIUS = 15


def on_inspection(step: RuleContext, inspection: Inspection) -> None:
    train = step.train(inspection.train)
    place = train.stops[-1].place if train.stops else None
    unfit = [facts for vehicle in inspection.vehicles or () if (facts := _reason_to_drop(vehicle))]
    for facts in unfit:
        step.require("drop-vehicle", place=place, **facts)
    if train.stops and (inspection.further_check or any(not stop.transit.located for stop in train.stops)):
        step.update(inspection.train, limit_on_restart=train.stops[-1])
    step.update(inspection.train, stops=(), unfit=not inspection.continues)
    if inspection.continues and (stop := step.train(inspection.train).limit_on_restart):
        step.update(inspection.train, limit_on_restart=None)
        limit_70.impose(step, stop)
    if not inspection.irregularity and not unfit:
        for inspected in train.stops:
            false_alarms.note_nothing_found(step, inspected.transit)


def _reason_to_drop(vehicle: Vehicle) -> dict[str, object] | None:
    *others, hottest = sorted(vehicle.temperatures)
    mean = fmean(others) if others else None
    if hottest > MAX_BOX_CELSIUS or (mean is not None and round(hottest - mean, 6) >= MAX_EXCESS_CELSIUS):
        return {"vehicle": vehicle.number, "temperature": hottest, "mean": mean and round(mean, 1)}
    return None
