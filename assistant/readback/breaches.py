"""The breaches of procedure in one attempt, and the verdict that each allows at best."""

from collections.abc import Iterator

from assistant.readback.compare import ADDED, Party, conflicts_with_code
from assistant.readback.dialogue import Attempt
from assistant.readback.findings import finding
from assistant.readback.message import Message
from assistant.readback.report import Finding, Item, Status, Verdict
from phrasebook.reading import is_weighty
from phrasebook.vocabulary import vocabulary

Breach = tuple[Finding, Verdict]


def in_the_messages(attempt: Attempt, order: Party, reply: Party, items: dict[str, Item]) -> Iterator[Breach]:
    procedure = attempt.procedure
    if conflicted := next((party for party in (order, reply) if conflicts_with_code(party)), None):
        yield finding("code-formula-conflict", code=conflicted.reading.value("code")), Verdict.MISMATCH
    if several := _several(attempt, order) or _several(attempt, reply):
        yield finding("several-procedures", procedures=", ".join(several)), Verdict.MISMATCH
    elif ADDED in items and items[ADDED].status == Status.MATCH and any(map(is_weighty, order.added)):
        yield finding("outside-formula", words=items[ADDED].sent), Verdict.COMPLETE
    if attempt.order and attempt.sender and attempt.sender not in procedure.started_by:
        allowed = " or ".join(procedure.started_by)
        yield finding("wrong-sender", procedure=procedure.id, allowed=allowed, sender=attempt.sender), Verdict.COMPLETE
    if attempt.resumed:
        yield finding("interrupted"), Verdict.INCOMPLETE
    if attempt.answered and not reply.garbled and reply.missing.keys() & {"receiver_number", "receiver_name"}:
        yield finding("not-transmitted"), Verdict.INCOMPLETE
    if any(_said_whole(party) for party in (order, reply)):
        yield finding("not-digit-by-digit"), Verdict.COMPLETE
    yield from _in_the_form(order)


def _several(attempt: Attempt, party: Party) -> list[str]:
    codes = [said.value for said in party.reading.items.get("code", ()) if said.value and said.sure]
    named = [*([attempt.alongside.id] if attempt.alongside else []), *codes]
    formulas = [procedure.id for procedure in party.reading.formulas]
    return next((list(ids) for ids in map(dict.fromkeys, (named, formulas)) if len(ids) > 1), [])


def _said_whole(party: Party) -> bool:
    """Only number words in audio show this. A recogniser may write digits together that were said apart."""
    train = party.said.get("train")
    if not train or not party.message or party.message.words[0].start is None:
        return False
    return any(token.number and len(token.word) > 1 and not token.text[0].isdigit() for token in train.tokens)


def _in_the_form(order: Party) -> Iterator[Breach]:
    procedure = order.reading.procedure
    said = [procedure.by_name[name] for name in order.reading.clauses if name in procedure.by_name]
    listed = order.said.get("prescriptions")
    dictated = [clause.number for clause in said if clause.number]
    if listed and listed.value and listed.sure and not order.garbled and set(listed.value.split(", ")) != set(dictated):
        undictated = set(dictated) < set(listed.value.split(", "))
        conflict = finding("list-text-conflict", listed=listed.value, dictated=", ".join(dictated) or "-")
        yield conflict, Verdict.INCOMPLETE if undictated else Verdict.MISMATCH
    for clause in said:
        if clause.number and clause.together and not any(name in order.reading.clauses for name in clause.together):
            others = " / ".join(procedure.by_name[name].number or name for name in clause.together)
            yield finding("prescription-needs-another", one=clause.number, other=others), Verdict.COMPLETE
        for other in said:
            if other.name in clause.instead_of:
                one, another = (c.number or f"«{c.label}»" for c in (clause, other))
                yield finding("prescriptions-exclusive", one=one, other=another), Verdict.COMPLETE


def in_the_aftermath(attempt: Attempt, verdict: Verdict, items: dict[str, Item]) -> Iterator[Breach]:
    """`verdict` is what the two messages earn by themselves."""
    from_sender = [message for message in attempt.afterwards if attempt.from_sender(message)]
    from_receiver = [message for message in attempt.afterwards if not attempt.from_sender(message)]
    answers = [*([attempt.reply] if attempt.reply else []), *from_receiver]
    if attempt.procedure.refusable and any(_refuses(message) for message in answers):
        yield finding("nulla-osta-refused"), Verdict.MISMATCH
        return
    objected = any(message.says("reject") for message in from_sender)
    if verdict == Verdict.COMPLETE:
        doubted = any(m.corrects or _contradicts(m, attempt) for m in attempt.afterwards)
        if doubted or any(
            (message.says("reject") and not message.says("accept")) or _denies(message) for message in from_sender
        ):
            yield finding("unsettled"), Verdict.UNCERTAIN
        return
    misheard = any(item.sent and item.status in (Status.MISMATCH, Status.MISSING) for item in items.values())
    misheard |= any(item.status == Status.MISMATCH for item in items.values())
    if objected and any(message.weighty for message in from_receiver):
        yield finding("partial-repeat"), verdict
    elif misheard and not objected and not from_receiver[:1] == attempt.afterwards[:1] != []:
        if from_sender and from_sender[0].says("accept") and not from_sender[0].weighty:
            yield finding("error-not-caught", verdict=verdict), verdict


def _denies(message: Message) -> bool:
    """ "Non è corretto" holds a word of acceptance too."""
    return message.says("reject") and any(token.word in ("no", "non", "errore") for token in message.tokens)


def _refuses(message: Message) -> bool:
    words = [token.word for token in message.tokens if not token.light]
    negated = any(a in (*vocabulary().negations, "no") and b == "nulla" for a, b in zip(words, words[1:], strict=False))
    return message.says("refuse") or negated


def _contradicts(message: Message, attempt: Attempt) -> bool:
    """Whether later talk gives an item another value: "allora vado sul binario 2"."""
    assert attempt.reply
    agreed = [token for token in attempt.reply.reading.tokens if not token.light]
    later = [token for token in message.tokens if not token.light]
    values: dict[str, set[str]] = {}
    for before, token in zip(agreed, agreed[1:], strict=False):
        if not before.number and before.word not in ("treno", "ore"):
            values.setdefault(before.word, set()).add(token.word)
    return any(
        token.word not in values[before.word]
        and any(
            (token.number and old.isdigit()) or token.word in vocabulary().rivals.get(old, ())
            for old in values[before.word]
        )
        for before, token in zip(later, later[1:], strict=False)
        if before.word in values
    )
