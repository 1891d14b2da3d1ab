"""Applies the rules for high-speed lines: reduced speed, balises and leaving the line (Disp. 51/2005 art. 3.2, 3.8)."""

from assistant.trackside.events import MissedBalise, Transit
from assistant.trackside.line import Detector
from assistant.trackside.route import Route
from assistant.trackside.state import OwedInspection, RuleContext


def lift_reduction(step: RuleContext, transit: Transit, check_point: str | None) -> None:
    train = step.train(transit.train)
    if not train.reduced_by:
        return
    step.require("lift-reduction", alarm=train.reduced_by.id)
    if train.reduction_dictated:
        step.require("prescribe-lift", alarm=train.reduced_by.id, place=check_point)
    step.update(transit.train, reduced_by=None, reduction_dictated=False, handed_over=False)


def foresee_exit(step: RuleContext, transit: Transit) -> None:
    """Hands over a slowed train's alarm if no working detector lies ahead, since nothing on this line can lift it."""
    detector, route = step.line.detector(transit.detector), Route(step.line, transit.direction)
    if detector and step.train(transit.train).reduced_by and not route.next_detector(detector.km, step.state.out):
        hand_over(step, transit.train, route.terminus())


def hand_over(step: RuleContext, number: str, place: str | None) -> None:
    train = step.train(number)
    cause = train.stops[-1].transit if train.stops else train.reduced_by
    if step.kind == "high-speed" and cause and not train.handed_over:
        step.require("hand-over-alarm", place=place, alarm=cause.id)
        step.update(number, handed_over=True)


def on_missed_balise(step: RuleContext, missed: MissedBalise) -> None:
    """Raises the duties for a train that missed a balise.

    It goes on by written order, under which the system enforces no alarm, so the dispatcher must.
    """
    step.require("check-alarms")
    train, route = step.train(missed.train), Route(step.line, missed.direction)
    detector = step.line.detector(missed.detector)
    if train.stops:
        _hold_for_inspection(step, train.stops[-1], route, detector)
    if train.reduced_by:
        if not train.stops:
            following = route.next_detector(detector.km, step.state.out) if detector else None
            place = route.stop_for(following) if following else None
            step.require("hold-at-check-point", place=place, alarm=train.reduced_by.id)
        step.require("prescribe-limit", speed=step.line.speeds.caldo, alarm=train.reduced_by.id)
        step.update(missed.train, reduction_dictated=True)


def _hold_for_inspection(step: RuleContext, stop: OwedInspection, route: Route, detector: Detector | None) -> None:
    marker = detector.marker.get(route.direction) if detector and not stop.for_second_caldo else None
    if not (detector and marker):
        step.require(
            "hold-at-check-point", place=stop.place, place_km=step.line.km_of(stop.place), alarm=stop.transit.id
        )
        return
    # A marker has no signal to inhibit, so the train is held at the first place, slowly if that is beyond the marker.
    place = route.place_after(detector.km)
    step.require("hold-at-check-point", place=place, place_km=step.line.km_of(place), alarm=stop.transit.id)
    if route.run(marker, step.line.km_of(place) or marker) > 0:
        step.require("prescribe-caldissimo-limit", speed=step.line.speeds.caldissimo, alarm=stop.transit.id)
