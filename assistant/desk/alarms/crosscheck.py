"""Checks what was said against what the detector said, and against the duties that its alarm raised."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from assistant.desk.alarms.cases import LIMIT, MOVEMENT, NOTICE, RADIO_BLOCK, REPORT, Case, in_order
from assistant.desk.alarms.dictated_boxes import differences
from assistant.logbook import clock
from assistant.logbook.calls import LoggedExchange
from assistant.readback.report import Finding, Verdict

LIMIT_WITH_ORDER = timedelta(minutes=5)
"""How long after an order a limit still counts as given together with it."""

_ALARM_RULES = "Disp. 48/2001 art. 4.1"
_RADIO_BLOCK_RULES = "Disp. 51/2005 art. 3.8 A"


def of_alarm(case: Case) -> list[Finding]:
    """What is wrong with an alarm that no exchange can carry."""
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
    """`cases` are the train's alarms of that day, with every exchange already linked."""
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


def names_detector(notice: LoggedExchange, case: Case) -> bool:
    """False only where part A is known to name another detector."""
    if (km := notice.exchange.sent("km")) and case.alarm.km:
        return km == case.alarm.km
    return notice.filing.detector in (None, case.transit.detector)


def is_held(order: LoggedExchange, case: Case) -> bool:
    """Whether the inspection was open. For an order of unknown time, only if it was never closed."""
    if not case.duty("stop-and-inspect") or (order.timed and order.link.at < case.transit.at):
        return False
    ends = [end.at for end in (case.inspection, case.duty("waive-inspection")) if end]
    reports = case.completed(REPORT)
    if not order.timed:
        return not ends and not reports
    closed_by_report = any(not report.timed or in_order(report) < in_order(order) for report in reports)
    return not closed_by_report and not any(end <= order.link.at for end in ends)


def is_slowed(order: LoggedExchange, case: Case) -> bool:
    """Whether the train owed a reduced speed. For an order of unknown time, only if that was never lifted."""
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
    english, italian = (
        ("", "") if order.timed else (" The order's time is not known.", " L'ora dell'ordine non è nota.")
    )
    if order.tagged(MOVEMENT) and is_held(order, case) and not _is_led_to_check_point(order, case):
        yield Finding(
            "movement-before-inspection",
            "RCF 10.5; " + _article(case),
            f"The train was told to move with the inspection for alarm {_named(case)} still open.{english}",
            f"Movimento ordinato con la visita per l'allarme {_named(case)} ancora aperta.{italian}",
        )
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


def _is_led_to_check_point(order: LoggedExchange, case: Case) -> bool:
    """After a missed balise, a train in alarm is ordered on as far as the place of its inspection."""
    notified = any(not order.timed or in_order(notice) < in_order(order) for notice in case.tagged(NOTICE))
    return order.tagged(RADIO_BLOCK) and bool(case.duty("hold-at-check-point")) and not notified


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
