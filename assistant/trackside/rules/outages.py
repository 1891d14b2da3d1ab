"""Applies the rules for detectors that go out of service or come back (Disp. 48/2001 art. 5; Disp. 51/2005 art. 4)."""

from collections.abc import Collection
from itertools import pairwise

from assistant.trackside.events import Transit
from assistant.trackside.line import DIRECTIONS, Detector, Line, metres
from assistant.trackside.route import Route
from assistant.trackside.rules import limit_70
from assistant.trackside.state import RuleContext

SPEED = 150

_Gaps = dict[tuple[str, ...], dict[str, dict[str, str]]]
"""Each pair of neighbours out of service, with the ends of its slow stretch in each direction."""


def take_out(step: RuleContext, detector: str, *, call_maintenance: bool = True, fault: bool = True) -> None:
    if not _is_newest_event(step, detector):
        return
    if fault:
        step.state.faulty |= {detector}
    was_out, called = detector in step.state.out, step.state.out.get(detector, False)
    if call_maintenance and not called:
        step.require("call-maintenance", detector=detector, train=None, direction=None)
    before = _gaps(step)
    step.state.out[detector] = called or call_maintenance
    if was_out:
        return
    for direction in DIRECTIONS:
        step.state.passages.pop((detector, direction), None)
    for pair, stretches in _gaps(step).items():
        if pair not in before:
            facts = {"detector": detector, "detectors": list(pair), "stretches": stretches}
            step.require("limit-150", train=None, direction=None, speed=SPEED, **facts)
    _tell_trains_heading_for(step, detector)


def put_back(step: RuleContext, detector: str) -> None:
    if not _is_newest_event(step, detector):
        return
    before = _gaps(step)
    step.state.out.pop(detector, None)
    step.state.faulty -= {detector}
    step.state.released -= {detector}
    remaining = _gaps(step)
    for pair in before:
        if pair not in remaining:
            still_out = list(dict.fromkeys(other for gap in remaining for other in gap))
            step.require("lift-150", detectors=list(pair), still_out=still_out)


def detector_after(step: RuleContext, transit: Transit) -> str | None:
    passed = step.line.detector(transit.detector)
    following = Route(step.line, transit.direction).next_detector(passed.km) if passed else None
    return following.id if following else None


def _is_newest_event(step: RuleContext, detector: str) -> bool:
    """Returns whether this is the detector's newest event.

    One too late for the engine to reorder must not undo a newer one.
    """
    latest = step.state.changed[detector] = max(step.event.at, step.state.changed.get(detector, step.event.at))
    return latest == step.event.at


def _tell_trains_heading_for(step: RuleContext, detector: str) -> None:
    for number, train in list(step.state.trains.items()):
        stop = train.stops[-1] if train.stops else None
        if step.kind == "conventional" and stop and not stop.overdue and detector_after(step, stop.transit) == detector:
            facts = {"detector": stop.transit.detector, "direction": stop.transit.direction, "alarm": stop.transit.id}
            step.require("amend-notice", train=number, place=stop.place, next_detector=detector, **facts)
        limit_70.check_reach(step, number)


def _gaps(step: RuleContext) -> _Gaps:
    return slow_stretches(step.line, step.state.out)


def slow_stretches(line: Line, out: Collection[str]) -> _Gaps:
    gaps: _Gaps = {}
    for direction in DIRECTIONS:
        route = Route(line, direction)
        for first, second in pairwise(route.detectors()):
            if first.id in out and second.id in out and _needs_limit(line, first, second):
                pair = (first.id, second.id) if direction == "up" else (second.id, first.id)
                gaps.setdefault(pair, {})[direction] = _stretch(line, out, route, first)
    return gaps


def _needs_limit(line: Line, first: Detector, second: Detector) -> bool:
    if line.kind == "high-speed":
        return True
    low, high = sorted((metres(first.km), metres(second.km)))
    watched = any(place.staffed and place.km and low <= metres(place.km) <= high for place in line.places)
    return (line.max_speed or 0) > SPEED and not watched


def _stretch(line: Line, out: Collection[str], route: Route, first: Detector) -> dict[str, str]:
    working = route.next_detector(first.km, out)
    if line.kind == "high-speed":
        marker = first.marker.get(route.direction)
        start = f"km {marker}" if marker else route.stop_for(first)
        end = working.id if working else None
    else:
        start = route.place_before(first.km)
        end = route.place_after(working.km) if working else None
    return {"from": start or first.id, "to": end or route.terminus() or "…"}
