"""Hides the judgement of a sealed call, one drawn for a sample, from trainers until it has been reviewed.

While `Logbook.withholds` is true, every query passes such a call through this module, and `filters.where` never matches
it on a condition that depends on its judgement. Its verdict reads as `uncertain`, so a page that ignores `withheld`
still reveals nothing.
"""

from dataclasses import replace

from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.store import Logbook
from assistant.logbook.tables.blind_review_hidden_findings import REVEALING_RULES
from assistant.readback.report import Exchange, Item, Report, Status, Verdict
from phrasebook.italian.tokens import Word


def is_withheld(logbook: Logbook, call: int) -> bool:
    return logbook.withholds and bool(logbook.row("SELECT 1 FROM exchanges WHERE call = ? AND sealed", (call,)))


def words_only(report: Report) -> Report:
    """Strips a report down to what was said, hiding even which words the recogniser doubted."""
    turns = tuple(
        replace(turn, words=tuple(Word(word.text, word.start, word.end) for word in turn.words))
        for turn in report.call.turns
    )
    return Report(replace(report.call, turns=turns, damage=None), tuple(map(_unjudged, report.exchanges)))


def withhold(logged: LoggedExchange) -> LoggedExchange:
    return replace(
        logged,
        report=words_only(logged.report),
        link=replace(logged.link, findings=()),
        confirmation=None,
        review=None,
        review_entry=None,
        corrected=False,
        withdrawn=False,
        withheld=True,
    )


def without_revealing_findings(logged: LoggedExchange) -> LoggedExchange:
    findings = tuple(found for found in logged.link.findings if found.rule not in REVEALING_RULES)
    return replace(logged, link=replace(logged.link, findings=findings))


def _unjudged(exchange: Exchange) -> Exchange:
    """Removes the judgement.

    It keeps what registers need: the order's values, and the receiver's number, name and time.
    """
    items = {
        name: Item(item.label, item.sent, item.read_back if name.startswith("receiver_") else None, Status.GIVEN)
        for name, item in exchange.items.items()
        if item.sent or name.startswith("receiver_")
    }
    return Exchange(exchange.procedure, Verdict.UNCERTAIN, exchange.sender, items, exchange.order_turns, ())
