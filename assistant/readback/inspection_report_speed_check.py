"""Checks the speed in part B of form M40 RTB, which follows the inspection of a train's axle boxes."""

from collections.abc import Iterator, Sequence

from assistant.readback.report import Exchange, Finding, Status, Verdict
from assistant.readback.rule_findings import finding
from phrasebook.book import Book

NOTICE, REPORT = "alarm-notice", "inspection-report"
"""The phrasebook's tags for parts A and B."""
NON_SELECTIVE_SPEED = 70


def check_against_part_a(exchange: Exchange, earlier: Sequence[Exchange], book: Book) -> Iterator[Finding]:
    """Checks the speed in a part B against the alarm in its part A, if both are in the same call."""
    if REPORT not in book.procedures[exchange.procedure].tags:
        return
    notices = [
        notice
        for notice in earlier
        if NOTICE in book.procedures[notice.procedure].tags and exchange.sent("train") in (None, notice.sent("train"))
    ]
    if notices and is_non_selective(notices[-1]):
        yield from omitted_limit(exchange)


def is_non_selective(notice: Exchange) -> bool:
    return _sent_for_certain(notice, "non_selective")


def omitted_limit(report: Exchange) -> Iterator[Finding]:
    """Yields a finding if a part B lacks the 70 km/h limit. The caller knows that it follows a non-selective alarm."""
    if _sent_for_certain(report, "no_limit"):
        omitted = True
    elif speed := report.sent("speed"):
        omitted = _sent_for_certain(report, "speed") and speed.isdecimal() and int(speed) > NON_SELECTIVE_SPEED
    else:  # Where words were lost, the limit may have been among them.
        omitted = bool(report.order_turns) and report.verdict != Verdict.UNCERTAIN and not report.sent("limit")
    if omitted:
        yield finding("limit-70-omitted", speed=NON_SELECTIVE_SPEED)


def _sent_for_certain(exchange: Exchange, name: str) -> bool:
    return bool(exchange.sent(name)) and exchange.items[name].status != Status.UNCERTAIN
