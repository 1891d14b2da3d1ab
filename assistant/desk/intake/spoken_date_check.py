"""Compares the date that a message gives with the day of its call, where that is known apart from the words."""

from dataclasses import replace
from datetime import date, datetime, timedelta

from assistant.logbook.queries.call_data_classes import Circumstances, TimeFrom
from assistant.readback.call import Call
from assistant.readback.report import Exchange, Item, Report, Status
from assistant.readback.rule_findings import finding
from assistant.trackside.events import service_day

WRONG_DATE = "wrong-date"
AROUND_MIDNIGHT = timedelta(hours=1)
"""A form may be filled in before midnight and sent after it, and a call may run on into the next day."""


def with_date_check(report: Report, known: Circumstances) -> Report:
    """Returns the report with its `wrong-date` findings recomputed. No verdict changes.

    Only a given time is compared: a file's time may be just when it was copied, and a drill's date may be made up.
    """
    at = known.at if known.time_from == TimeFrom.GIVEN and not known.drill else None
    return replace(report, exchanges=tuple(_held(exchange, report.call, at) for exchange in report.exchanges))


def _held(exchange: Exchange, call: Call, at: datetime | None) -> Exchange:
    findings = [found for found in exchange.findings if found.rule != WRONG_DATE]
    item, coded = exchange.items.get("date"), "code" in exchange.items
    # Outside a coded header and a dispatch's closing, a date may be that of anything.
    if at and item and item.sent and (coded or exchange.sent("number")) and _was_heard(item, call):
        days = {service_day(at - AROUND_MIDNIGHT), service_day(at + AROUND_MIDNIGHT)}
        if coded:  # The header gives the day on which the train set out.
            days.add(service_day(at) - timedelta(days=1))
        if not any(_names(item.sent, day) for day in days):
            findings.append(finding(WRONG_DATE, coded=coded, said=item.sent, day=f"{service_day(at):%d/%m/%Y}"))
    return replace(exchange, findings=tuple(findings))


def _was_heard(item: Item, call: Call) -> bool:
    span = item.sent_at
    words = call.turns[span.turn].words[span.first : span.last + 1] if span else ()
    return item.status != Status.UNCERTAIN and all(word.sure for word in words)


def _names(said: str, day: date) -> bool:
    return said in (f"{day:%d/%m}", f"{day:%d/%m/%Y}")
