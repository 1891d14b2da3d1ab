"""Finds the breaches of procedure in an order and its readback, each with the best verdict that it allows."""

from collections.abc import Iterator

from assistant.readback.attempt import Attempt
from assistant.readback.call import Speaker
from assistant.readback.compare import ADDED
from assistant.readback.form_signatures import RECEIPT
from assistant.readback.report import Item, Status, Verdict
from assistant.readback.rule_findings import Breach, finding
from assistant.readback.said_and_omitted_items import Party
from phrasebook.formulas.model import FORMULA, Clause
from phrasebook.italian.numbers import digits_of
from phrasebook.italian.phonetics import fold


def procedure_breaches(attempt: Attempt, order: Party, reply: Party, items: dict[str, Item]) -> Iterator[Breach]:
    procedure = attempt.procedure
    if conflicted := next(filter(_conflicts_with_code, (order, reply)), None):
        yield finding("code-formula-conflict", code=conflicted.reading.value("code")), Verdict.MISMATCH
    if several := _several_procedures(attempt, order) or _several_procedures(attempt, reply):
        yield finding("several-procedures", procedures=", ".join(several)), Verdict.MISMATCH
    elif ADDED in items and items[ADDED].status == Status.MATCH:
        yield finding("outside-formula", words=items[ADDED].sent), Verdict.COMPLETE
    if attempt.order and attempt.sender and attempt.sender not in procedure.started_by:
        allowed = " or ".join(procedure.started_by)
        yield finding("wrong-sender", procedure=procedure.id, allowed=allowed, sender=attempt.sender), Verdict.COMPLETE
    if other := _other_train(attempt, order):
        yield finding("other-train-answered", named=order.reading.value("train"), answered=other), Verdict.UNCERTAIN
    if attempt.resumed:
        yield finding("interrupted"), Verdict.INCOMPLETE
    if attempt.answered and not reply.garbled and reply.missing.keys() & RECEIPT.values():
        yield finding("not-transmitted"), Verdict.INCOMPLETE
    if "not-digit-by-digit" not in procedure.exempt_from and (_says_train_whole(order) or _says_train_whole(reply)):
        yield finding("not-digit-by-digit", coded=procedure.coded), Verdict.COMPLETE
    said = [order.reading.procedure.by_name.get(name) for name in order.reading.clauses]
    yield from _prescription_list_breaches(order, [clause.number for clause in said if clause and clause.number])
    yield from _form_guide_breaches(order, list(filter(None, said)))


def _conflicts_with_code(party: Party) -> bool:
    formula, code = party.said.get(FORMULA), party.said.get("code")
    if not formula or not code or not formula.sure or not code.sure:
        return False
    return code.value not in [p.id for p in party.reading.formulas] or party.changes_wording(formula)


def _several_procedures(attempt: Attempt, party: Party) -> list[str]:
    """Returns the procedures that one message names or says, if there are more than one."""
    sure = all(said.sure for said in party.reading.items.get("code", ()))
    named = party.reading.codes if sure else party.reading.codes[:1]
    if attempt.alongside:
        named = [attempt.alongside.id, attempt.procedure.id]
    formulas = [procedure.id for procedure in party.reading.formulas]
    return next((list(ids) for ids in map(dict.fromkeys, (named, formulas)) if len(ids) > 1), [])


def _other_train(attempt: Attempt, order: Party) -> str | None:
    """Returns the train that the transcript's label gives the driver, if it is not the one that the order names."""
    named = order.reading.value("train")
    turns = (turn for message in (attempt.order, attempt.reply) if message for turn in message.turns.values())
    labelled = (turn.train for turn in turns if turn.speaker == Speaker.DRIVER and turn.train)
    return next((train for train in labelled if named and train.lstrip("0") != named.lstrip("0")), None)


def _says_train_whole(party: Party) -> bool:
    """Returns whether the train was said as a whole number, and not digit by digit.

    Only number words in audio show this, since a recogniser may join digits that were said apart.
    """
    train = party.said.get("train")
    if not train or not party.message or party.message.words[0].start is None:
        return False
    spoken = [word for token in train.tokens for word in (party.message.words[token.first].said or token.text).split()]
    return any(not word[0].isdigit() and len(digits_of(fold(word)) or "") > 1 for word in spoken)


def _prescription_list_breaches(order: Party, dictated: list[str]) -> Iterator[Breach]:
    said = order.said.get("prescriptions")
    if not said or not said.value or not said.sure or order.garbled:
        return
    if (listed := set(said.value.split(", "))) != set(dictated):
        conflict = finding("list-text-conflict", listed=said.value, dictated=", ".join(dictated) or "-")
        yield conflict, Verdict.INCOMPLETE if set(dictated) < listed else Verdict.MISMATCH


def _form_guide_breaches(order: Party, said: list[Clause]) -> Iterator[Breach]:
    by_name = order.reading.procedure.by_name
    for clause in said:
        if clause.number and clause.together and order.reading.clauses.keys().isdisjoint(clause.together):
            others = " / ".join(_cited(by_name[name]) for name in clause.together)
            yield finding("prescription-needs-another", one=clause.number, other=others), Verdict.COMPLETE
        for other in said:
            if other.name in clause.instead_of:
                yield finding("prescriptions-exclusive", one=_cited(clause), other=_cited(other)), Verdict.COMPLETE


def _cited(clause: Clause) -> str:
    return clause.number or f"«{clause.label}»"
