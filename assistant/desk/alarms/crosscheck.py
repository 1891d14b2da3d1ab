"""Checks what was said against the detector's data, and against the duties that its alarm raised."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta

from assistant.desk.alarms import owed_inspections
from assistant.desk.alarms.alarm_case_loading import LIMIT, MOVEMENT, NOTICE, RADIO_BLOCK, REPORT, Case, in_order
from assistant.desk.alarms.axle_box_crosscheck import differences
from assistant.desk.alarms.owed_inspections import moment_of
from assistant.logbook import clock
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.readback.inspection_report_speed_check import is_non_selective, omitted_limit
from assistant.readback.report import Finding, Status, Verdict
from assistant.trackside.line import run_between
from assistant.trackside.state import MAX_OVERNIGHT_PAUSE

LIMIT_WITH_ORDER = timedelta(minutes=5)
"""How long after an order a limit still counts as given together with it."""
STATION_REACH_METRES = 2000
"""A line file gives a station one km, and its last signal may stand this far beyond it."""

_KM = re.compile(r"\d+\+\d{3}")
_ALARM_RULES = "Disp. 48/2001 art. 4.1"
_RADIO_BLOCK_RULES = "Disp. 51/2005 art. 3.8 A"


def of_alarm(case: Case) -> list[Finding]:
    """Returns the findings that belong to the alarm itself and to no exchange, such as a missing part A."""
    if not case.needs_inspection or case.completed(NOTICE) or any(other.tagged(NOTICE) for other in case.perhaps):
        return []
    return [
        Finding(
            "alarm-not-notified",
            _article(case),
            f"No complete part A notified alarm {_named(case)} to train {case.transit.train}.",
            f"Nessuna parte A completa ha notificato l'allarme {_named(case)} al treno {case.transit.train}.",
        )
    ]


def of_exchange(logged: LoggedExchange, cases: Sequence[Case]) -> Iterator[Finding]:
    """Yields the findings on one exchange.

    `cases` are the train's alarms of that day, with every exchange already linked.
    """
    if rivals := ", ".join(_named(case) for case in cases if case.alarm.entry in logged.link.candidates):
        yield Finding(
            "ambiguous-alarm",
            "RCF 4.15",
            f"More than one alarm fits, so none is linked: {rivals}.",
            f"Più allarmi sono compatibili, quindi nessuno è collegato: {rivals}.",
        )
    elif logged.tagged(NOTICE) and cases and logged.link.alarm is None and not logged.exchange.sent("detector_failed"):
        km, alarms = logged.exchange.sent("km"), ", ".join(map(_named, cases))
        yield Finding(
            "wrong-detector",
            _article(cases[0]),
            f"Part A names the detector at km {km}, which gave this train no alarm. The feed has {alarms}.",
            f"La parte A indica l'RTB al km {km}, che non ha dato allarmi a questo treno. Risulta {alarms}.",
        )
    for case in cases:
        if logged.tagged(NOTICE) and logged.link.alarm == case.alarm.entry:
            yield from _of_notice(logged, case)
        yield from _of_order(logged, case)


def of_part_b(logged: LoggedExchange, cases: Sequence[Case], notices: Sequence[LoggedExchange]) -> Iterator[Finding]:
    """Checks a part B for an omitted speed limit.

    `notices` are the train's parts A that were not withdrawn. They give the kind of alarm when there is no feed.
    """
    if not logged.tagged(REPORT):
        return
    if case := next((case for case in cases if case.alarm.entry == logged.link.alarm), None):
        notices = [notice for notice in notices if notice.link.alarm == case.alarm.entry]
    earlier = [notice for notice in notices if _leads_to(notice, logged)]
    notified = bool(earlier) and is_non_selective(max(earlier, key=in_order).exchange)
    if notified or (case and not case.transit.located):
        yield from (found for found in omitted_limit(logged.exchange) if found not in logged.exchange.findings)


def of_order_without_feed(order: LoggedExchange, forms: Sequence[LoggedExchange]) -> Iterator[Finding]:
    """Checks an order to move against an alarm that no feed reported.

    `forms` are the train's parts A and B that were not withdrawn.
    """
    if not order.tagged(MOVEMENT):
        return
    near = [one for one in forms if (one.timed and order.timed) or one.link.day == order.link.day]
    if notice := owed_inspections.unanswered_part_a(near, moment_of(order)):
        km = notice.exchange.sent("km")
        yield _moved_too_soon(order, _ALARM_RULES, f"the alarm at km {km}", f"l'allarme al km {km}")


def _leads_to(notice: LoggedExchange, report: LoggedExchange) -> bool:
    if not (notice.timed and report.timed):
        return notice.link.day == report.link.day
    return in_order(notice) < in_order(report) and report.link.at - notice.link.at <= MAX_OVERNIGHT_PAUSE


def names_detector(notice: LoggedExchange, case: Case) -> bool:
    """Returns False only if part A is known to name another detector."""
    if (km := notice.exchange.sent("km")) and case.alarm.km:
        return km == case.alarm.km
    return notice.filing.detector in (None, case.transit.detector)


def is_held(order: LoggedExchange, case: Case) -> bool:
    return owed_inspections.is_open(case, moment_of(order))


def is_slowed(order: LoggedExchange, case: Case) -> bool:
    """Returns whether the train had to run at reduced speed.

    For an order of unknown time, only a limit never lifted counts.
    """
    if not case.duty("reduce-speed"):
        return bool(case.duty("prescribe-limit")) and is_held(order, case)
    lift = case.duty("lift-reduction")
    if not order.timed:
        return lift is None
    return case.transit.at <= order.link.at and (lift is None or order.link.at < lift.at)


def _of_notice(notice: LoggedExchange, case: Case) -> Iterator[Finding]:
    for english, italian in differences(notice.exchange, case):
        yield Finding("differs-from-detector", _article(case), english, italian)
    notices = case.tagged(NOTICE)
    if notice.id != notices[-1].id or not case.needs_inspection:
        return
    out = case.duty("notify-next-detector-out", "amend-notice")
    if out and not any(each.exchange.sent("next_detector_out") for each in notices):
        detector = out.details["next_detector"]
        yield Finding(
            "next-detector-not-notified",
            out.article,
            f"Part A does not say that the next detector, {detector}, is out of service.",
            f"La parte A non dice che il successivo RTB, {detector}, è fuori servizio.",
        )
    if not case.completed(REPORT):
        yield Finding(
            "no-part-b",
            "Disp. 48/2001 art. 4.3",
            "No complete part B gives the outcome of the inspection.",
            "Nessuna parte B completa comunica l'esito della visita.",
        )


def _of_order(order: LoggedExchange, case: Case) -> Iterator[Finding]:
    english, italian = _time_caveat(order)
    by_radio_block = order.tagged(RADIO_BLOCK)
    if order.tagged(MOVEMENT) and owed_inspections.forbids_moving(
        case, moment_of(order), by_radio_block=by_radio_block
    ):
        yield _moved_too_soon(order, _article(case), f"alarm {_named(case)}", f"l'allarme {_named(case)}")
    if order.tagged(RADIO_BLOCK) and is_held(order, case):
        yield from _beyond_check_point(order, case)
    if order.tagged(RADIO_BLOCK) and is_slowed(order, case) and not _has_limit(order, case):
        yield Finding(
            "limit-not-prescribed",
            _RADIO_BLOCK_RULES,
            f"The order to a train in alarm {_named(case)} came without «Inserite limitazione».{english}",
            f"L'ordine al treno in allarme {_named(case)} è stato dato senza «Inserite limitazione».{italian}",
        )
    due, speed = case.duty("reduce-speed", "prescribe-limit"), order.exchange.sent("speed")
    if (
        order.tagged(LIMIT)
        and order.link.alarm == case.alarm.entry
        and due
        and due.speed
        and speed not in (None, str(due.speed))
    ):
        yield Finding(
            "wrong-limit",
            _RADIO_BLOCK_RULES,
            f"The limit dictated is {speed} km/h; the line sets {due.speed} km/h.",
            f"La limitazione dettata è {speed} km/h; per la linea è {due.speed} km/h.",
        )


def _moved_too_soon(order: LoggedExchange, article: str, alarm: str, alarm_in_italian: str) -> Finding:
    english, italian = _time_caveat(order)
    return Finding(
        "movement-before-inspection",
        f"RCF 10.5; {article}",
        f"The train was told to move with the inspection for {alarm} still open.{english}",
        f"Movimento ordinato con la visita per {alarm_in_italian} ancora aperta.{italian}",
    )


def _time_caveat(order: LoggedExchange) -> tuple[str, str]:
    return ("", "") if order.timed else (" The order's time is not known.", " L'ora dell'ordine non è nota.")


def _beyond_check_point(order: LoggedExchange, case: Case) -> Iterator[Finding]:
    hold = case.duty("hold-at-check-point")
    if not hold or not (bound := hold.details.get("place_km")):
        return
    for name, item in order.exchange.items.items():
        # The km at which the authority ends is `km` in a coded procedure, and `pD_km` or the like on the form.
        is_end = name.split("_")[-1] == "km" and not name.startswith("stop_") and item.status != Status.UNCERTAIN
        km = item.sent or ""
        if is_end and _KM.fullmatch(km) and run_between(str(bound), km, case.transit.direction) > STATION_REACH_METRES:
            yield Finding(
                "beyond-check-point",
                _RADIO_BLOCK_RULES,
                f"The order runs to km {km}, past {hold.place}, where alarm {_named(case)} must stop the train.",
                f"L'ordine arriva al km {km}, oltre {hold.place}, dove l'allarme {_named(case)} impone l'arresto.",
            )


def _has_limit(order: LoggedExchange, case: Case) -> bool:
    limits = [logged for logged in (*case.exchanges, *case.perhaps) if logged.tagged(LIMIT)]
    return bool(order.exchange.sent("alarm_limit")) or any(
        limit.outcome == Verdict.COMPLETE
        and (not (limit.timed and order.timed) or limit.link.at <= order.link.at + LIMIT_WITH_ORDER)
        for limit in limits
    )


def _article(case: Case) -> str:
    stop = case.duty("stop-and-inspect")
    return stop.article if stop else _ALARM_RULES


def _named(case: Case) -> str:
    return f"{case.transit.id} ({case.transit.detector}, {clock.local(case.transit.at):%H:%M})"
