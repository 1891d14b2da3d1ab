"""Prints an order beside its readback, with the words at fault between »marks«, and a table of those items."""

from difflib import SequenceMatcher
from itertools import groupby

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from assistant.cli.shared.common import printable
from assistant.readback.call import Call, Speaker
from assistant.readback.compare import ADDED
from assistant.readback.report import Exchange, Item, Role, Span, Status

LONG_ITEM_WORDS = 6
"""For an item with more words than this, such as a formula, only the words that differ are shown."""

_Place = tuple[int, int]
"""A word's turn, and its position there."""
_STYLES = {Role.VALUE: "bold", Role.REPAIR: "strike", Role.HARMLESS: "dim"}
_AT_FAULT = "at fault"
_ROLES = {Speaker.DCO: "DCO", Speaker.DM: "DM", Speaker.DRIVER: "driver"}


def show_sides(exchange: Exchange, call: Call) -> None:
    faults = [item for item in exchange.faults.values() if not _within_another(item, exchange)]
    places = [_at_fault(item, call) for item in faults]
    named = [at for item, at in zip(faults, places, strict=True) if item is not exchange.items.get(ADDED)]
    marked = {place for sent, heard in named for place in (*sent, *heard) if exchange.reply_turns}
    sides = Table(box=box.SQUARE, expand=True)
    for title, turns in (("Order", exchange.order_turns), ("Readback", exchange.reply_turns)):
        speaker = call.turns[turns[0]].speaker if turns else None
        sides.add_column(f"{title} ({_ROLES[speaker]})" if speaker else title, ratio=1, overflow="fold")
    sides.add_row(*(_message(turns, exchange, call, marked) for turns in _columns(exchange, call)))
    console = Console(highlight=False)
    console.print(Padding(sides, (0, 0, 0, 2)))
    # With no reply at all, list only what the order itself lacks.
    rows = [(item, at) for item, at in zip(faults, places, strict=True) if exchange.reply_turns or not item.sent]
    if rows:
        items = Table(box=None, padding=(0, 0, 0, 2))
        for title in ("Item", "Sent", "Read back", "Fault"):
            items.add_column(title, overflow="fold")
        for item, (sent, heard) in rows:
            values = _value(item.sent, item.sent_at, sent, call), _value(item.read_back, item.read_back_at, heard, call)
            unexplained = item is exchange.items.get(ADDED) and item.status == Status.UNCERTAIN
            fault = "unexplained" if unexplained else _fault(item)
            items.add_row(*(Text(printable(cell)) for cell in (item.label, *values, fault)))
        console.print(items)


def _places(span: Span | None) -> list[_Place]:
    return [(span.turn, index) for index in range(span.first, span.last + 1)] if span else []


def _within_another(item: Item, exchange: Exchange) -> bool:
    """Returns whether the item is inside a larger one left out. A missing row is one fault, not one for each slot."""
    own = set(_places(item.sent_at or item.read_back_at))
    whole = (other for other in exchange.faults.values() if not (other.sent and other.read_back))
    return bool(own) and any(own < set(_places(other.sent_at or other.read_back_at)) for other in whole)


def _word(place: _Place, call: Call) -> str:
    return call.turns[place[0]].words[place[1]].text


def _at_fault(item: Item, call: Call) -> tuple[list[_Place], list[_Place]]:
    sent, heard = _places(item.sent_at), _places(item.read_back_at)
    if max(len(sent), len(heard)) <= LONG_ITEM_WORDS:
        return sent, heard
    words = [[_word(place, call).casefold().strip(",.:;") for place in side] for side in (sent, heard)]
    changes = [c for c in SequenceMatcher(None, words[0], words[1], autojunk=False).get_opcodes() if c[0] != "equal"]
    if not changes:
        return sent, heard
    return [p for _, a, b, _, _ in changes for p in sent[a:b]], [p for *_, a, b in changes for p in heard[a:b]]


def _columns(exchange: Exchange, call: Call) -> tuple[list[int], list[int]]:
    """Returns the turns of the sender and of the receiver, with any between them that hold an unexplained word."""
    asides = exchange.unexplained_asides
    senders = [turn for turn in asides if call.turns[turn].speaker == exchange.sender]
    return sorted([*exchange.order_turns, *senders]), sorted({*exchange.reply_turns, *asides} - {*senders})


def _message(turns: list[int], exchange: Exchange, call: Call, marked: set[_Place]) -> Text:
    def look(place: _Place) -> str:
        role = exchange.role_of(*place) or Role.FORMULA
        return _AT_FAULT if place in marked else role

    places = [(turn, index) for turn in turns for index in range(len(call.turns[turn].words))]
    runs = []
    for kind, run in groupby(places, key=look):
        words = printable(" ".join(_word(place, call) for place in run))
        if kind == _AT_FAULT:
            runs.append(Text(f"»{words}«", "bold reverse"))
        elif kind == Role.UNEXPLAINED:
            runs.append(Text(f"¿{words}?", "bold yellow"))
        else:
            runs.append(Text(words, _STYLES.get(Role(kind), "")))
    return Text(" ").join(runs) if runs else Text("(nothing)", "italic")


def _value(value: str | None, span: Span | None, at_fault: list[_Place], call: Call) -> str:
    if value is None or len(value.split()) <= LONG_ITEM_WORDS:
        return value or "-"
    runs = groupby(_places(span), key=at_fault.__contains__)
    return " ".join(" ".join(_word(place, call) for place in run) if shown else "…" for shown, run in runs) or value


def _fault(item: Item) -> str:
    if item.status == Status.MISMATCH:
        fault = "differs" if item.sent else "added"
    elif item.status == Status.MISSING:
        fault = "cut short" if item.sent and item.read_back else "not read back" if item.sent else "not said"
    else:
        fault = "not sure"
    moments = [f"{span.start:.1f} s" for span in (item.sent_at, item.read_back_at) if span and span.start is not None]
    return f"{fault}, at {' and '.join(moments)}" if moments else fault
