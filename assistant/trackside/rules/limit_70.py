"""Tracks the 70 km/h limit after an inspection, and its 80 km bound (Disp. 48/2001 art. 4.1; M40 RTB, note 5)."""

from dataclasses import replace

from assistant.trackside.events import Transit
from assistant.trackside.line import Detector
from assistant.trackside.route import Route
from assistant.trackside.state import Limit70, OwedInspection, RuleContext

SPEED = 70
MAX_METRES = 80_000


def impose(step: RuleContext, stop: OwedInspection) -> None:
    transit = stop.transit
    detector = step.line.detector(transit.detector)
    stood_at = step.line.km_of(stop.place) or (detector and detector.marker.get(transit.direction, detector.km))
    earlier = step.train(transit.train).limit_70
    # Another look by the driver is no technical check, so the 80 km still count from the first.
    limit = replace(earlier, transit=transit) if earlier else Limit70(transit, stood_at or None)
    step.update(transit.train, limit_70=limit)
    following = _next_working(step, limit)
    step.require(
        "limit-70",
        speed=SPEED,
        place=stop.place,
        alarm=transit.id,
        detector=transit.detector,
        direction=transit.direction,
        next_detector=following.id if following else None,
    )
    check_reach(step, transit.train)


def lift(step: RuleContext, transit: Transit) -> None:
    if limit := step.train(transit.train).limit_70:
        step.require("lift-70", alarm=limit.transit.id)
        step.update(transit.train, limit_70=None)


def check_reach(step: RuleContext, number: str) -> None:
    """Asks for a technical check when no working detector lies within the bound."""
    limit = step.train(number).limit_70
    if not (limit and limit.from_km) or limit.check_arranged:
        return
    route, following = Route(step.line, limit.transit.direction), _next_working(step, limit)
    if not following or route.run(limit.from_km, following.km) > MAX_METRES:
        place = route.last_place_within(limit.from_km, MAX_METRES)
        step.require("arrange-technical-check", train=number, place=place, alarm=limit.transit.id)
        step.update(number, limit_70=replace(limit, check_arranged=True))


def check_distance(step: RuleContext, transit: Transit) -> None:
    limit, detector = step.train(transit.train).limit_70, step.line.detector(transit.detector)
    if not (limit and limit.from_km and detector) or limit.overrun:
        return
    distance = Route(step.line, transit.direction).run(limit.from_km, detector.km)
    if distance > MAX_METRES:
        step.require("beyond-80-km", distance_km=distance / 1000, alarm=limit.transit.id)
        step.update(transit.train, limit_70=replace(limit, overrun=True))


def _next_working(step: RuleContext, limit: Limit70) -> Detector | None:
    passed = step.line.detector(limit.transit.detector)
    return Route(step.line, limit.transit.direction).next_detector(passed.km, step.state.out) if passed else None
