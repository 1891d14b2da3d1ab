"""Compares an order with its readback item by item, and gives each item a status such as match or missing."""

from assistant.readback.form_signatures import separate_signatures
from assistant.readback.item_comparison import compare_mentions, named_among
from assistant.readback.replaced_words import extract_substitutions
from assistant.readback.report import Item, Span, Status
from assistant.readback.said_and_omitted_items import Party
from assistant.readback.uncertain_words import may_be_the_same
from assistant.readback.word_roles import Unexplained, WordRoles
from phrasebook.italian.tokens import Token, as_written
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.parse_result import WORDING, ItemMention
from phrasebook.matching.talk_phrases import Position

ADDED = "added"
_UNREPORTED = ("profile", "receiver_profile")
_PERSONAL = ("seat", "name")


def compare(order: Party, reply: Party, word_roles: WordRoles) -> dict[str, Item]:
    separate_signatures(order, reply)
    swaps = extract_substitutions(order, reply)
    names = dict.fromkeys([*order.said, *order.missing, *reply.said, *reply.missing])
    items = {name: _item(name, order, reply) for name in names if name not in _UNREPORTED}
    items |= swaps
    if added := _added(order, reply, word_roles):
        items[ADDED] = added
    return items


def _item(name: str, order: Party, reply: Party) -> Item:
    said = order.said.get(name) or reply.said.get(name)
    label = said.label if said else order.missing.get(name) or reply.missing[name]
    sent_at, heard_at = order.span(name), reply.span(name)
    status = _status(name, order, reply)
    if status in (Status.MATCH, Status.GIVEN) and (name in order.inconsistent or name in reply.inconsistent):
        status = Status.UNCERTAIN
    return Item(label, order.shown(name, sent_at), reply.shown(name, heard_at), status, sent_at, heard_at)


def _status(name: str, order: Party, reply: Party) -> Status:
    sent, heard = order.said.get(name), reply.said.get(name)
    if sent and heard:
        return _said_by_both(sent, heard, order, reply)
    lacking = [party.missing_status_of(name) for party in (order, reply) if name in party.missing]
    if lacking:
        return Status.MISSING if Status.MISSING in lacking else Status.UNCERTAIN
    said = sent or heard
    assert said
    if said.clause.side or not said.type.must_echo:
        # There is no list of surnames to check one against, so it is enough that one was said.
        return Status.GIVEN if said.sure or said.type.kind in _PERSONAL else Status.UNCERTAIN
    if not said.sure:
        return Status.UNCERTAIN
    if sent:
        return reply.missing_status
    # If the order lacks this whole clause, the readback's item is not an addition.
    beside_missing = any(other in order.missing for other, s in reply.said.items() if s.clause is said.clause)
    return order.missing_status if beside_missing or order.garbled else Status.MISMATCH


def _said_by_both(sent: ItemMention, heard: ItemMention, order: Party, reply: Party) -> Status:
    if sent.type.kind == WORDING:
        return _wording(sent, heard, order, reply)
    status = compare_mentions(sent, heard)
    if status == Status.MATCH:
        return status
    words = order.words_of(sent), reply.words_of(heard)
    if sent.type.kind == "text" and order.is_recorded and not (sent.sure and heard.sure):
        # With no formula to guide it, a recogniser that doubts one word also mishears those near it.
        return Status.UNCERTAIN
    by_ear = sent.type.kind in _PERSONAL and (order.heard_by_ear(sent) or reply.heard_by_ear(heard))
    if sent.type.kind in _PERSONAL and sent.clause.side and not sent.clause.signature:
        status = _dispatchers_name(sent, heard, order, reply)
        return Status.UNCERTAIN if by_ear and status != Status.MATCH else status
    cut_short = (
        party.beside_a_gap(part.tokens) and _may_be_a_fragment_of(part, whole)
        for party, part, whole in ((order, sent, heard), (reply, heard, sent))
    )
    return Status.UNCERTAIN if by_ear or any(cut_short) or may_be_the_same(*words) else status


def _may_be_a_fragment_of(part: ItemMention, whole: ItemMention) -> bool:
    """Returns whether `part` may be a fragment of `whole`. Beside a gap, a place's slot takes the nearest word."""
    return (whole.listed and not part.listed) or (part.value or "").removesuffix("+000") in (whole.value or "")


def _wording(sent: ItemMention, heard: ItemMention, order: Party, reply: Party) -> Status:
    sure = sent.sure and heard.sure
    if sent.clause is not heard.clause:
        return Status.MISMATCH if sure and not (order.garbled or reply.garbled) else Status.UNCERTAIN
    for said, party in ((heard, reply), (sent, order)):
        if said.lost:
            return Status.MISMATCH if party.changes_wording(said) else party.missing_status
    return Status.MATCH if sure else Status.UNCERTAIN


def _dispatchers_name(sent: ItemMention, heard: ItemMention, order: Party, reply: Party) -> Status:
    """Compares the driver's name for the dispatcher with the dispatcher's own.

    A driver may give the seat, the surname or both, and nothing shows which word is which.
    """
    driver_starts = order.reading.procedure.started_by[0] == "driver"
    named, dispatcher = (sent, reply) if driver_starts else (heard, order)
    return named_among(named, [s for s in dispatcher.said.values() if s.clause.side and s.type.kind in _PERSONAL])


def _added(order: Party, reply: Party, word_roles: WordRoles) -> Item | None:
    """Returns the item that holds the unexplained words. It is a match only if both parties said the same ones."""
    disputed = _struck_in_dispute(order, reply)
    sent = [*order.unexplained, *(run for run in word_roles.in_talk_between if run.where == Position.SENDER)]
    heard = [*reply.unexplained, *(run for run in word_roles.in_talk_between if run.where == Position.RECEIVER)]
    if reply.message and disputed:
        heard.append(Unexplained(reply.message, disputed, Position.INSIDE))
    if not sent and not heard:
        return None
    if _adds_an_order(_not_among(reply.added_orders, order.added), order, reply):
        status = Status.MISMATCH
    elif _not_among(order.added_orders, reply.added):
        status = reply.missing_status
    else:
        status = Status.MATCH if word_roles.said_by_both and not disputed else Status.UNCERTAIN
    return Item("parole fuori formula", _quoted(sent), _quoted(heard), status, _span(sent), _span(heard))


def _quoted(runs: list[Unexplained]) -> str | None:
    return " … ".join(as_written(run.tokens) for run in runs) or None


def _span(runs: list[Unexplained]) -> Span | None:
    """Returns where the first run was said. The words' roles show where the others are."""
    return runs[0].message.span(runs[0].tokens) if runs else None


def _adds_an_order(words: list[Token], order: Party, reply: Party) -> bool:
    """Returns whether the extra words add an order.

    If the reply is only talk, they must include a number, or a word that goes against the order.
    """
    significant = [] if order.garbled else words
    if reply.reading.states_a_procedure:
        return bool(significant)
    dictated = {token.word for token in order.reading.tokens}
    foreign = (token for token in significant if token.word not in dictated)
    return any(token.number or dictated.intersection(vocabulary().rivals.get(token.word, ())) for token in foreign)


def _struck_in_dispute(order: Party, reply: Party) -> list[Token]:
    """Returns the words that the receiver struck out, although the sender dictated them and did not strike them out."""
    dictated = {token.word for token in order.reading.tokens} | {said.value for said in order.said.values()}
    return [
        t for t in _not_among(reply.reading.struck, order.reading.struck) if t.is_significant and t.word in dictated
    ]


def _not_among(tokens: list[Token], others: list[Token]) -> list[Token]:
    words = {token.word for token in others}
    return [token for token in tokens if token.word not in words]
