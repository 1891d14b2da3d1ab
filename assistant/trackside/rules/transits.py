"""Applies the rules for a train that passes a detector (Disp. 48/2001 art. 4.1, 5.3; Disp. 51/2005 art. 3.1 to 3.4)."""

from dataclasses import replace

from assistant.trackside.duty import as_own_reading
from assistant.trackside.events import Transit
from assistant.trackside.route import Route
from assistant.trackside.rules import false_alarms, high_speed, limit_70, outages
from assistant.trackside.rules.inspections import MAX_BOX_CELSIUS
from assistant.trackside.state import OwedInspection, RuleContext

_RELATIVE = {"relativo", "differenziale"}
_ONLY_SLOW_A_TRAIN = _RELATIVE | {"caldo"}


def on_transit(step: RuleContext, transit: Transit) -> None:
    working = transit.detector not in step.state.out
    clears = working and not transit.in_alarm and transit.detector not in step.state.unknown
    if unfit := step.train(transit.train).unfit:
        step.require("stop-unfit-train", place=_stop_place(step, transit))
        step.duties[-1] = as_own_reading(step.duties[-1])
    _review_stops(step, transit, clears)
    limit_70.check_distance(step, transit)
    if working:
        false_alarms.note_passage(step, transit)
    if clears and not unfit:
        high_speed.lift_reduction(step, transit, _stop_place(step, transit))
        limit_70.lift(step, transit)
    elif transit.in_alarm and working:
        _on_alarm(step, transit)
    elif transit.in_alarm:
        _on_alarm_while_out(step, transit)
    high_speed.foresee_exit(step, transit)


def _on_alarm_while_out(step: RuleContext, transit: Transit) -> None:
    """Handles an alarm from a detector that is out of service.

    The rules waive one case and are silent on the others, so in those the alarm counts like any other.
    """
    if _is_waived(step, transit):
        step.require("waive-inspection", place=_stop_place(step, transit), alarms=_alarms(transit))
        return
    first = len(step.duties)
    _on_alarm(step, transit)
    step.duties[first:] = map(as_own_reading, step.duties[first:])
    if step.kind == "high-speed":
        step.require("query-alarm", place=_stop_place(step, transit), alarms=_alarms(transit))


def _is_waived(step: RuleContext, transit: Transit) -> bool:
    """Returns whether art. 5.3 b waives the inspection.

    It does for a train that is held only because a faulty detector is still linked to its signal.
    """
    return (
        step.kind == "conventional"
        and transit.detector in step.state.faulty - step.state.released
        and not step.train(transit.train).is_restricted
        and not any((alarm.temperature or 0) > MAX_BOX_CELSIUS for alarm in transit.alarms)
    )


def _on_alarm(step: RuleContext, transit: Transit) -> None:
    kinds = {alarm.kind for alarm in transit.alarms}
    if transit.readable is False:
        _stop(step, transit, "unreadable-train", "non selettivo")
        if transit.detector not in step.state.out:
            step.require("unreadable-detector", train=None)
            outages.take_out(step, transit.detector)
    elif step.kind == "conventional":
        _stop(step, transit, "stop-and-inspect", "relativo" if kinds <= _RELATIVE else "assoluto")
    elif not kinds or not kinds <= _ONLY_SLOW_A_TRAIN:
        _stop(step, transit, "stop-and-inspect", "caldissimo", marker=_marker(step, transit))
    elif step.train(transit.train).reduced_by:
        _stop(step, transit, "second-caldo", "caldissimo")
    else:
        step.update(transit.train, reduced_by=transit)
        marker = _marker(step, transit)
        place = None if marker else _stop_place(step, transit)
        step.require("reduce-speed", place=place, marker=marker, speed=step.line.speeds.caldo, alarms=_alarms(transit))


def _stop(step: RuleContext, transit: Transit, rule: str, notify_as: str, marker: str | None = None) -> None:
    place = None if marker else _stop_place(step, transit)
    stop = OwedInspection(transit, place, for_second_caldo=rule == "second-caldo")
    step.update(transit.train, stops=(*step.train(transit.train).stops, stop))
    notify_as = notify_as if transit.located else "non selettivo"
    step.require(rule, place=place, marker=marker, notify_as=notify_as, alarms=_alarms(transit))
    following = outages.detector_after(step, transit)
    if step.kind == "conventional" and following in step.state.out:
        step.require("notify-next-detector-out", place=place, next_detector=following)


def _review_stops(step: RuleContext, transit: Transit, clears: bool) -> None:
    """Updates the inspections that a train still owes when it reaches another detector."""
    owed = []
    for stop in step.train(transit.train).stops:
        may_be_waived = step.line.appendix and stop.for_second_caldo
        if may_be_waived and clears and not stop.overdue:
            step.require("waived-by-clean-pass", alarm=stop.transit.id)
        elif stop.overdue or (may_be_waived and transit.detector in step.state.out):
            owed.append(stop)
        else:
            step.require("inspection-overdue", alarm=stop.transit.id)
            owed.append(replace(stop, overdue=True))
    step.update(transit.train, stops=tuple(owed))


def _stop_place(step: RuleContext, transit: Transit) -> str | None:
    detector = step.line.detector(transit.detector)
    return Route(step.line, transit.direction).stop_for(detector) if detector else None


def _marker(step: RuleContext, transit: Transit) -> str | None:
    detector = step.line.detector(transit.detector)
    return detector.marker.get(transit.direction) if detector else None


def _alarms(transit: Transit) -> list[dict[str, object]]:
    return [alarm.to_json() for alarm in transit.alarms]
