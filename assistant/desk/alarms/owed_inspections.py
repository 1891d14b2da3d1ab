"""Decides whether a train still owes a hot-box inspection. The bot's warning and the finding both use it."""

import sys
from collections.abc import Sequence
from datetime import datetime

from assistant.desk.alarms.alarm_case_loading import NOTICE, REPORT, Case, in_order
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.readback.report import Verdict
from assistant.trackside.state import MAX_OVERNIGHT_PAUSE

Moment = tuple[datetime, int, int]
"""A position in the order of logged exchanges, as `in_order` gives it. None means that the time is not known."""


def moment_of(order: LoggedExchange) -> Moment | None:
    return in_order(order) if order.timed else None


def after_all_logged(now: datetime) -> Moment:
    return now, sys.maxsize, 0


def is_open(case: Case, moment: Moment | None) -> bool:
    """Returns whether the inspection was still owed then. For an unknown time, it was only if it was never closed."""
    if not case.duty("stop-and-inspect") or (moment and moment[0] < case.transit.at):
        return False
    ends = [end.at for end in (case.inspection, case.duty("waive-inspection")) if end]
    reports = case.completed(REPORT)
    if not moment:
        return not ends and not reports
    closed_by_report = any(not report.timed or in_order(report) < moment for report in reports)
    return not closed_by_report and not any(end <= moment[0] for end in ends)


def forbids_moving(case: Case, moment: Moment | None, *, by_radio_block: bool) -> bool:
    """Returns whether the alarm forbids an order to move.

    After a missed balise, a train in alarm may be ordered on as far as the place of its inspection.
    """
    notified = any(not moment or in_order(notice) < moment for notice in case.tagged(NOTICE))
    led_to_check_point = by_radio_block and case.duty("hold-at-check-point") and not notified
    return is_open(case, moment) and not led_to_check_point


def unanswered_part_a(forms: Sequence[LoggedExchange], moment: Moment | None) -> LoggedExchange | None:
    """Returns the part A of an alarm that no feed reported, if no part B had followed. `forms` has none withdrawn."""
    complete = [one for one in forms if one.outcome == Verdict.COMPLETE and one.link.alarm is None]
    notices = [one for one in complete if one.tagged(NOTICE) and not one.exchange.sent("detector_failed")]
    reports = [one for one in complete if one.tagged(REPORT)]
    if moment:
        notices = [one for one in notices if in_order(one) < moment and moment[0] - one.link.at <= MAX_OVERNIGHT_PAUSE]
        reports = [one for one in reports if not one.timed or in_order(one) < moment]
    notice = max(notices, key=in_order, default=None)
    answered = notice and any(not one.timed or in_order(one) > in_order(notice) for one in reports)
    return None if answered else notice
