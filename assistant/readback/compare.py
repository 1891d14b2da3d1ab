"""Sets an order and its readback side by side, item by item."""

from dataclasses import replace

from assistant.readback.agreement import NAMES, agreement
from assistant.readback.message import Message
from assistant.readback.report import Item, Status
from phrasebook.model import FORMULA, Procedure, Side
from phrasebook.reading import WORDING, Reading, Said, is_weighty
from phrasebook.tokens import Token
from phrasebook.vocabulary import vocabulary

ADDED = "added"
_UNREPORTED = ("profile", "receiver_profile")


class Party:
    """One side of an exchange, as the procedure of the order asks it to be."""

    def __init__(self, message: Message | None, procedure: Procedure, side: Side) -> None:
        self.message = message
        spoke = message is not None and not message.small_talk
        reading = message.reading if message and spoke else Reading(procedure, (), 0.0)
        self.reading = reading if reading.procedure is procedure else replace(reading, procedure=procedure)
        self.said = {name: said[-1] for name, said in reading.items.items() if said[-1].value is not None}
        self.wavering = {
            name
            for name, said in reading.items.items()
            if any(
                earlier.value and said[-1].value and agreement(earlier, said[-1]) != Status.MATCH for earlier in said
            )
        }
        self.missing = self.reading.missing(side)
        self.added = reading.added

    @property
    def garbled(self) -> bool:
        """Some words could not be made out, so what seems missing may have been said."""
        return any(not token.sure for token in self.added) or (
            len(self.missing) + sum(bool(said.lost) for said in self.said.values()) == 1
            and any(not token.known for token in self.added)
        )

    @property
    def absent(self) -> Status:
        return Status.UNCERTAIN if self.garbled else Status.MISSING

    def item(self, name: str) -> tuple[str | None, list[Token]]:
        if name not in self.said:
            return None, []
        said = self.said[name]
        span = self.message.span(said.tokens) if self.message and said.type.kind == WORDING else None
        return (span.words if span else said.value), list(said.tokens)


def compare(order: Party, reply: Party) -> dict[str, Item]:
    _separate_signatures(order, reply)
    names = dict.fromkeys([*order.said, *order.missing, *reply.said, *reply.missing])
    items = {name: _item(name, order, reply) for name in names if name not in _UNREPORTED}
    if added := _added(order, reply):
        items[ADDED] = added
    return items


def _item(name: str, order: Party, reply: Party) -> Item:
    (sent, sent_tokens), (heard, heard_tokens) = order.item(name), reply.item(name)
    said = order.said.get(name) or reply.said.get(name)
    return Item(
        said.label if said else order.missing.get(name) or reply.missing[name],
        sent,
        heard,
        _status(name, order, reply),
        order.message.span(sent_tokens) if order.message else None,
        reply.message.span(heard_tokens) if reply.message else None,
    )


def _status(name: str, order: Party, reply: Party) -> Status:
    sent, heard = order.said.get(name), reply.said.get(name)
    wavering = name in order.wavering | reply.wavering
    if sent and heard:
        status = _wording(sent, heard, order, reply) if sent.type.kind == WORDING else agreement(sent, heard)
        if (
            sent.clause.side
            and status != Status.MATCH
            and _named_by(heard, order if heard.clause.side == Side.REPLY else reply)
        ):
            status = Status.MATCH
        return Status.UNCERTAIN if wavering and status == Status.MATCH else status
    for party in (order, reply):
        if name in party.missing:
            return party.absent
    said = sent or heard
    assert said
    if said.clause.side or not said.type.must_echo:
        return Status.GIVEN if said.sure and not wavering else Status.UNCERTAIN
    if not said.sure:
        return Status.UNCERTAIN
    if sent:
        return reply.absent
    # Beside a part that the order lacks altogether, an item of the readback is no addition.
    beside_missing = any(other in order.missing for other, s in reply.said.items() if s.clause is said.clause)
    return order.absent if beside_missing or order.garbled else Status.MISMATCH


def _wording(sent: Said, heard: Said, order: Party, reply: Party) -> Status:
    if sent.clause is not heard.clause:
        return Status.MISMATCH if sent.sure and heard.sure else Status.UNCERTAIN
    for said, party in ((heard, reply), (sent, order)):
        if said.lost:
            return Status.MISMATCH if changes_wording(said, party) else party.absent
    return Status.MATCH if sent.sure and heard.sure else Status.UNCERTAIN


def changes_wording(said: Said, party: Party) -> bool:
    """Whether words of the formula gave way to others, or a negation alone fell out of it."""
    negation = len(said.lost) == 1 and said.lost[0] in vocabulary().negations and not party.garbled
    return bool(said.lost) and (negation or any(is_weighty(token) and token.sure for token in party.added))


def _named_by(said: Said, other: Party) -> bool:
    """A driver may name the dispatcher by seat or surname alone, and nothing shows which of the two it is."""
    names = {t.word for s in other.said.values() if s.clause.side and s.type.kind in NAMES and s.sure for t in s.tokens}
    return said.type.kind in NAMES and said.sure and all(token.word in names for token in said.tokens)


def _separate_signatures(order: Party, reply: Party) -> None:
    """Tells the receiver's own number and name from an echo of the sender's."""
    types = order.reading.procedure.types
    sender_profile = order.reading.value("profile")
    for name, sayings in reply.reading.items.items():
        own_name = sayings[0].type.own
        if not own_name or not sayings[0].clause.signature or name in _UNREPORTED:
            continue
        reply.said.pop(name, None)
        reply.wavering.discard(name)
        for said in sayings:
            profile = _profile_before(said, reply)
            same = name in order.said and agreement(order.said[name], said) == Status.MATCH
            if (profile == sender_profile) if profile and sender_profile else same:
                reply.said[name] = said
                continue
            if own_name in reply.said and name not in reply.said:
                reply.said[name] = reply.said[own_name]  # Of two, the first was meant as the echo.
            reply.said[own_name] = replace(said, label=types[own_name].label)
    numbered = order.reading.procedure.always_numbered or "number" in order.said
    for name in ("number", "surname") if any(c.signature for c in order.reading.procedure.clauses) else ():
        own_name = types[name].own or name
        reply.missing.pop(name, None)
        if numbered and own_name not in reply.said:
            reply.missing[own_name] = types[own_name].label


def _profile_before(said: Said, party: Party) -> str | None:
    for profile in party.reading.items.get("profile", ()):
        if profile.tokens and said.tokens and said.tokens[0].first - profile.tokens[-1].last == 1:
            return profile.value
    return None


def _added(order: Party, reply: Party) -> Item | None:
    names = {t.word for p in (order, reply) for s in p.said.values() if s.type.kind == "name" for t in s.tokens}
    sent, heard = ([token for token in party.added if token.word not in names] for party in (order, reply))
    if not sent and not heard:
        return None
    only_sent, only_heard = _beyond(sent, heard), _beyond(heard, sent)
    if any(is_weighty(token) and token.sure for token in only_heard) and not order.garbled:
        status = Status.MISMATCH
    elif any(is_weighty(token) and token.sure for token in only_sent):
        status = reply.absent
    else:
        same = [token.word for token in sent] == [token.word for token in heard]
        status = Status.MATCH if same and all(token.sure for token in (*sent, *heard)) else Status.UNCERTAIN
    return Item(
        "parole fuori formula",
        " ".join(token.text for token in sent) or None,
        " ".join(token.text for token in heard) or None,
        status,
        order.message.span(sent) if order.message else None,
        reply.message.span(heard) if reply.message else None,
    )


def _beyond(tokens: list[Token], others: list[Token]) -> list[Token]:
    words = {token.word for token in others}
    return [token for token in tokens if token.word not in words]


def conflicts_with_code(party: Party) -> bool:
    formula, code = party.said.get(FORMULA), party.said.get("code")
    if not formula or not code or not formula.sure or not code.sure:
        return False
    return code.value not in [p.id for p in party.reading.formulas] or changes_wording(formula, party)
