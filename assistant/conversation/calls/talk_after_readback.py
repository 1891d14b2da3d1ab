"""Handles messages that follow a complete readback.

They are relayed and logged. The verdict does not change, and only a person can withdraw the order.
"""

from assistant.conversation.calls import (
    order_still_valid_question,
    rtb_form,
    timeouts_and_interruptions,
    verdict_announcements,
)
from assistant.conversation.core import message_timing, verdict_wording
from assistant.conversation.core.context import Context
from assistant.conversation.core.messages import RefusedError
from assistant.conversation.core.persistent_state import Dialogue, Note, Parties
from assistant.desk.alarms.alarm_case_loading import WITHDRAWAL
from assistant.desk.alarms.linking import relink
from assistant.desk.intake.call_logging import exchanges_of
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.people import Person
from assistant.readback.report import Exchange, Verdict

_MAX_ENTRY_DIGITS = 18


def take(ctx: Context, dialogue: Dialogue, note: Note, exchange: Exchange | None) -> bool:
    """Logs a message that follows a complete readback. Returns whether it led to asking if the order still stands.

    `exchange` is the exchange as the judge reads it with this note added.
    """
    assert dialogue.call and note.turn
    ctx.logbook.append(
        "later-talk", {"call": dialogue.call, "message": note.id, "text": note.turn.text}, actor=note.sender
    )
    # After the timeout, a driver is talking about later events and not about the order.
    if note.sender not in (dialogue.sender, dialogue.parties.dispatcher) and message_timing.is_overdue(
        ctx, dialogue, note
    ):
        return False
    doubted = not exchange or _casts_doubt(exchange, len(dialogue.notes) + len(dialogue.later))
    if doubted:
        order_still_valid_question.ask(ctx, dialogue, note)
    dialogue.later = [] if doubted else [note]
    ctx.memory.dialogues.put(dialogue.parties.train, dialogue)
    return doubted


def _casts_doubt(exchange: Exchange, turn: int) -> bool:
    """Returns whether this turn may affect the order.

    The judge classifies free talk only next to a readback that it accepts. Any other talk counts as doubtful.
    """
    if turn in exchange.reply_turns:  # It was read back anew.
        return exchange.verdict != Verdict.COMPLETE
    sorted_by_the_judge = exchange.verdict in (Verdict.COMPLETE, Verdict.UNCERTAIN) and turn not in exchange.roles
    return not sorted_by_the_judge or turn in exchange.doubted_talk


def withdraw(ctx: Context, person: Person, entry: str) -> None:
    """Withdraws an order.

    `entry` is its message or its call; if empty, it means the last order of the person's train.
    """
    dialogue = _dialogue_of(ctx, entry) if entry else ctx.memory.dialogues.get(ctx.user_state(person.id).train or "")
    if dialogue and dialogue.is_open and _may_break_off(ctx.on(dialogue.line), dialogue, person.id):
        timeouts_and_interruptions.break_off(ctx, dialogue, f"l'ha annullata {person.name}")
        body = {"call": dialogue.call, "position": 1, "message": None, "text": None}
        ctx.logbook.append(WITHDRAWAL, body | _whose(dialogue.parties, person.id), actor=person.id)
        _tell_colleague(ctx, dialogue.parties, person.id, verdict_announcements.subject_of(dialogue))
        return
    call = dialogue.call if dialogue else int(entry) if entry.isdecimal() and len(entry) <= _MAX_ENTRY_DIGITS else None
    for logged in exchanges_of(ctx.logbook, call)[-1:] if call else ():
        known = logged.circumstances
        if known.train and known.dispatcher and known.driver and logged.outcome == Verdict.COMPLETE:
            parties = Parties(known.train, known.dispatcher, known.driver)
            withdrawn = any(one.kind == WITHDRAWAL for one in ctx.logbook.about(logged.call))
            if not withdrawn and verdict_announcements.may_withdraw(
                ctx.on(known.line), parties, logged.exchange, person.id
            ):
                _withdraw(ctx, logged, parties, person.id)
                return
    raise RefusedError("Non c'è nulla che tu possa annullare. Se è già conclusa, premi «Annulla» sotto il suo esito.")


def _may_break_off(ctx: Context, dialogue: Dialogue, person: int) -> bool:
    return person == dialogue.sender or (dialogue.sender == dialogue.parties.dispatcher and ctx.is_held_by(person))


def _whose(parties: Parties, person: int) -> dict[str, int]:
    return {} if person in (parties.driver, parties.dispatcher) else {"colleague": parties.dispatcher}


def _tell_colleague(ctx: Context, parties: Parties, person: int, subject: str) -> None:
    """Confirms the withdrawal of a colleague's order. The person was not on the call, so nothing else tells them."""
    if _whose(parties, person):
        ctx.tell(person, f"Non vale più ⛔ {subject}, di {ctx.name(parties.dispatcher)}. Ho avvisato entrambi.")


def _dialogue_of(ctx: Context, entry: str) -> Dialogue | None:
    dialogues = ctx.memory.dialogues.values()
    return next(
        (
            dialogue
            for dialogue in dialogues
            if entry in map(str, (dialogue.call, *(note.id for note in dialogue.notes)))
        ),
        None,
    )


def _withdraw(ctx: Context, logged: LoggedExchange, parties: Parties, person: int) -> None:
    recheck = ctx.memory.rechecks.get(logged.call)
    ctx.memory.rechecks.delete(logged.call)
    body = {
        "call": logged.call,
        "position": logged.position,
        "message": recheck and recheck.note,
        "text": recheck and recheck.words,
    }
    ctx.logbook.append(WITHDRAWAL, body | _whose(parties, person), actor=person)
    if not logged.circumstances.drill:
        relink(ctx.logbook, parties.train, [logged.link.day])
    if (dialogue := ctx.memory.dialogues.get(parties.train)) and dialogue.call == logged.call:
        ctx.memory.dialogues.delete(parties.train)
    subject = verdict_wording.subject(logged.exchange.procedure, parties.train)
    why = f"L'ha annullata {ctx.name(person)}."
    text = f"Non vale più ⛔ {subject}.\n{why}\nNon eseguire. Se serve ancora, va ritrasmessa per intero."
    ctx.tell_both(parties, text, logged.call)
    _tell_colleague(ctx, parties, person, subject)
    if (train := ctx.staffed_train(parties.train)) and train.driver != parties.driver:
        ctx.tell(train.driver, text)
    rtb_form.on_withdrawn(ctx, parties, logged)
