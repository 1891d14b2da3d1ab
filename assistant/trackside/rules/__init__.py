"""Applies the RTB rules, as one pure function from a state and an event to the next state and its duties."""

from typing import assert_never

from assistant.trackside.duty import Duty
from assistant.trackside.events import (
    Event,
    InService,
    Inspection,
    LineExit,
    LinkReleased,
    MinorFault,
    MissedBalise,
    OutOfService,
    Transit,
)
from assistant.trackside.line import Line, LineKind
from assistant.trackside.rules import high_speed, inspections, outages, transits
from assistant.trackside.state import RuleContext, State


def apply(line: Line, before: State, event: Event) -> tuple[State, list[Duty]]:
    state = before.copy_for(event.at)
    step = RuleContext(line, state, event, line.kind or _kind_shown_by(event, state))
    _track_train_and_detector(step)
    match event:
        case Transit():
            transits.on_transit(step, event)
        case Inspection():
            inspections.on_inspection(step, event)
        case OutOfService():
            outages.take_out(step, event.detector, call_maintenance=not event.planned, fault=event.is_fault)
        case LinkReleased():
            state.released |= {event.detector}
        case InService():
            outages.put_back(step, event.detector)
        case MinorFault():
            step.require(f"{event.part}-fault")
        case MissedBalise():
            high_speed.on_missed_balise(step, event)
        case LineExit():
            high_speed.hand_over(step, event.train, event.place)
        case _:
            assert_never(event)
    return state, step.duties


def _track_train_and_detector(step: RuleContext) -> None:
    if (train := getattr(step.event, "train", None)) in step.state.trains:
        step.update(train, last_seen=step.event.at)
    detector = getattr(step.event, "detector", None)
    if detector and step.line.detectors and not step.line.detector(detector) and detector not in step.state.unknown:
        step.state.unknown |= {detector}
        step.require("unknown-detector")


def _kind_shown_by(event: Event, state: State) -> LineKind:
    """Guesses the kind of line when there is no line file.

    Only high-speed alarms select the high-speed rules, so a lone `relativo` stops the train.
    """
    train = state.trains.get(getattr(event, "train", ""))
    transits_seen = [event, train.reduced_by, *(stop.transit for stop in train.stops)] if train else [event]
    kinds = {alarm.kind for seen in transits_seen if isinstance(seen, Transit) for alarm in seen.alarms}
    return "high-speed" if kinds & {"caldo", "caldissimo"} else "conventional"
