"""Separates the receiver's own number, name and time from their repetition of the sender's."""

from dataclasses import replace

from assistant.readback.item_comparison import compare_mentions
from assistant.readback.report import Status
from assistant.readback.said_and_omitted_items import Party
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.parse_result import ItemMention

RECEIPT = {"number": "receiver_number", "surname": "receiver_name"}
"""The items that each party gives for itself, with the names under which the receiver's are reported."""


def separate_signatures(order: Party, reply: Party) -> None:
    procedure = order.reading.procedure
    if not any(clause.signature for clause in procedure.clauses):
        return
    if "receiver_time" in order.said and "time" not in order.said:  # The sender said "mio numero …, ore …".
        order.said["time"] = replace(order.said.pop("receiver_time"), label=procedure.types["time"].label)
        order.missing.pop("time", None)
    numbered = procedure.always_numbered or "number" in order.said
    for name, own_name in RECEIPT.items():
        reply.said.pop(name, None)
        reply.missing.pop(name, None)
        reply.inconsistent.discard(name)
        echoes, own = _echoes_and_own(name, order, reply)
        if echoes:
            reply.said[name] = echoes[-1]
        if own:
            reply.said[own_name] = replace(own, label=procedure.types[own_name].label)
        elif numbered:
            reply.missing[own_name] = procedure.types[own_name].label
    if _gives_own_time(order, reply):
        reply.said["receiver_time"] = replace(reply.said.pop("time"), label=procedure.types["receiver_time"].label)


def _echoes_and_own(name: str, order: Party, reply: Party) -> tuple[list[ItemMention], ItemMention | None]:
    """Returns the receiver's repetitions of the sender's value, with any wrong one last, and their own value."""
    sent = order.said.get(name)
    sayings = [said for said in reply.reading.items.get(name, ()) if said.value is not None]
    own = next((said for said in reversed(sayings) if not _is_echo(said, sent, order, reply)), None)
    echoes = [said for said in sayings if said is not own and not (own and said.value == own.value != _value(sent))]
    return sorted(echoes, key=lambda said: said.value != _value(sent)), own


def _value(said: ItemMention | None) -> str | None:
    return said.value if said else None


def _is_echo(said: ItemMention, sent: ItemMention | None, order: Party, reply: Party) -> bool:
    cue, roles = reply.word_before(said.tokens[0]), vocabulary().roles
    if cue in vocabulary().announce_echo:
        return True
    if sent is None:
        return False
    senders_role = order.word_before(sent.tokens[0])
    if cue in roles and senders_role in roles and said.type.kind == "name":
        return cue == senders_role
    return said.value == sent.value or compare_mentions(sent, said) == Status.MATCH


def _gives_own_time(order: Party, reply: Party) -> bool:
    """Returns whether the receiver's time is their own time of receipt.

    It is if their closing repeats neither the sender's number nor the date.
    """
    heard = reply.said.get("time")
    if not heard or not heard.clause.signature or reply.said.keys() & {"number", "date", "receiver_time"}:
        return False
    text_ends = [said.tokens[-1].last for said in reply.said.values() if said.tokens and not said.clause.side]
    return heard.value != order.reading.value("time") and heard.tokens[0].first > max(text_ends, default=-1)
