"""Assigns each fault of an exchange to the sender or the receiver.

A wrong readback is the receiver's fault. A bad order, or letting an error pass, is the sender's. Only the stored JSON
is read, so a change here needs a migration that derives the calls again.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

Json = Mapping[str, Any]


class CallSide(StrEnum):
    """The two sides of a call. Stored data and URLs call this `post`."""

    DISPATCHER = "dispatcher"
    DRIVER = "driver"

    @property
    def other(self) -> "CallSide":
        return CallSide.DRIVER if self == CallSide.DISPATCHER else CallSide.DISPATCHER


class Stage(StrEnum):
    VERDICT = "verdict"
    """The fault made the last attempt fail. It is dropped if a person finds that attempt complete."""
    FIXED = "fixed"
    """The fault counts whatever the outcome: it is from an earlier attempt, or does not affect the verdict."""
    LINK = "link"
    """The fault was found by comparing with the detector's data."""


class AttributedFault(NamedTuple):
    post: CallSide
    kind: str
    """One of: `mismatch` or `missing`, for an item; `unanswered`; `bare`, for a reply that repeats nothing; `finding`;
    or `ruled`, for a fault that only a reviewer saw.
    """
    what: str
    """The item's label, or the finding's rule."""
    stage: Stage


FAILED = ("mismatch", "incomplete", "unanswered")

_OF_THE_SENDER = {
    *("error-not-caught", "list-text-conflict", "wrong-train", "outside-formula", "not-for-this-line", "wrong-sender"),
    *("prescription-needs-another", "prescriptions-exclusive", "wrong-reference", "wrong-detector", "wrong-limit"),
    *("differs-from-detector", "next-detector-not-notified", "movement-before-inspection", "limit-not-prescribed"),
    *("wrong-stopping-point", "place-not-on-line", "wrong-date", "not-on-a-form", "limit-70-omitted"),
    "beyond-check-point",
}
_OF_THE_RECEIVER = {"partial-repeat", "not-transmitted", "other-train-answered"}
# Either message may raise these. If the two agree, the readback only followed the order.
_OF_EITHER = {"code-formula-conflict", "several-procedures"}
WITH_THE_VERDICT = {"error-not-caught", "list-text-conflict", "wrong-train", *_OF_THE_RECEIVER, *_OF_EITHER}
_TEN_OR_MORE = re.compile("dieci|dici|vent|trent|ant|cent|mil", re.IGNORECASE)
_DISPATCHERS_OWN = ("office", "seat", "surname", "consent")
"""In a coded procedure the dispatcher says these items, whoever began the exchange."""


def sender_of(exchange: Json, turns: Sequence[Json]) -> CallSide | None:
    """Returns the sender's side, or None if the order is not on record or both parties are dispatchers."""
    if not exchange["order_turns"]:
        return None
    if exchange["sender"] == "driver":
        return CallSide.DRIVER
    receivers = {turns[turn]["speaker"] for turn in exchange["reply_turns"]}
    return None if receivers and receivers <= {"dco", "dm"} else CallSide.DISPATCHER


def charges(exchange: Json, turns: Sequence[Json]) -> Iterator[AttributedFault]:
    for attempt in (*exchange["attempts"], exchange):
        if sender := sender_of(attempt, turns):
            yield from _of_attempt(attempt, turns, sender, Stage.VERDICT if attempt is exchange else Stage.FIXED)


def link_charges(findings: Iterable[Json], sender: CallSide) -> Iterator[AttributedFault]:
    return (
        AttributedFault(sender, "finding", one["rule"], Stage.LINK) for one in findings if one["rule"] in _OF_THE_SENDER
    )


def _of_attempt(attempt: Json, turns: Sequence[Json], sender: CallSide, stage: Stage) -> Iterator[AttributedFault]:
    items = attempt["items"]
    faulty = {name: item for name, item in items.items() if item["status"] in ("mismatch", "missing")}
    if attempt["verdict"] == "unanswered":
        yield AttributedFault(sender.other, "unanswered", "", stage)
    elif attempt["verdict"] in FAILED:
        repeats_nothing = not any(item["read_back"] for name, item in items.items() if name != "added")
        for name, item in faulty.items():
            own = name in _DISPATCHERS_OWN and "code" in items and item["status"] == "missing"
            post = CallSide.DISPATCHER if own else sender if _is_the_orders(name, item) else sender.other
            if repeats_nothing and post != sender:  # A bare «inteso» is one fault, not one for each item.
                yield AttributedFault(post, "bare", "", stage)
            else:
                yield AttributedFault(post, item["status"], item["label"], stage)
    departs = any(item["status"] == "mismatch" and not _is_the_orders(name, item) for name, item in faulty.items())
    for rule in (finding["rule"] for finding in attempt["findings"]):
        when = stage if rule in WITH_THE_VERDICT else Stage.FIXED
        if rule in _OF_THE_SENDER or (rule in _OF_EITHER and not departs):
            yield AttributedFault(sender, "finding", rule, when)
        elif rule in _OF_THE_RECEIVER:
            yield AttributedFault(sender.other, "finding", rule, when)
        elif rule == "invalid-number":
            numbers = ((sender, "number", "sent"), (sender.other, "receiver_number", "read_back"))
            yield from (
                AttributedFault(post, "finding", rule, when)
                for post, name, side in numbers
                if name in items and (items[name][side] or "").endswith("/00")
            )
        elif rule == "not-digit-by-digit" and (train := items.get("train")):
            sides = ((sender, train["sent_at"]), (sender.other, train["read_back_at"]))
            yield from (
                AttributedFault(post, "finding", rule, when)
                for post, span in sides
                if span and _said_whole(span, turns)
            )


def _is_the_orders(name: str, item: Json) -> bool:
    """Returns whether the fault was already in the order. Nobody can repeat what was not said."""
    sent, read_back = (_words(item[side] or "") for side in ("sent", "read_back"))
    if name.startswith("receiver_"):
        return False
    return sent == read_back or (item["status"] == "missing" and len(sent) < len(read_back))


def _words(text: str) -> list[str]:
    return [word.strip(".,:;") for word in text.casefold().split()]


def _said_whole(span: Json, turns: Sequence[Json]) -> bool:
    """Returns whether a number was said whole, not digit by digit. A recognised number keeps its words in `said`."""
    heard = turns[span["turn"]].get("words", [])[span["first"] : span["last"] + 1]
    return bool(_TEN_OR_MORE.search(" ".join([span["words"], *(word.get("said") or "" for word in heard)])))
