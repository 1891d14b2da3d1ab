"""Adds a message to its train's dialogue, as an order, a readback or free talk, or rejects it."""

from dataclasses import replace

from assistant.conversation.calls import (
    inspection_owed_warning,
    line_assignment,
    rtb_form,
    talk_after_readback,
    timeouts_and_interruptions,
    verdict_announcements,
)
from assistant.conversation.calls.dialogue_judging import is_copy, read_order, states_a_procedure
from assistant.conversation.calls.relaying import acknowledge, refuse, relay
from assistant.conversation.core import message_timing, verdict_wording
from assistant.conversation.core.context import Context
from assistant.conversation.core.limits import MAX_TURNS
from assistant.conversation.core.messages import Button
from assistant.conversation.core.persistent_state import Dialogue, Note, Parties
from assistant.conversation.core.personal_details_autofill import receipt
from assistant.desk.chat_call_judging import WRONG_TRAIN
from assistant.logbook import clock
from assistant.readback.report import Exchange, Report, Verdict
from phrasebook.formulas.model import Side

LEAD_IN_TURNS = 3
"""How many of the turns before an order are kept with it."""
COURTESY_WORDS = 3
COPY = "È una copia, non una ripetizione. Ripeti tu, senza le parole con cui chi trasmette si presenta o firma."


def take(ctx: Context, note: Note, parties: Parties) -> None:
    before = _current(ctx, note, parties)
    if note.turn is None:
        return _refuse_unrecognised(ctx, note, parties, before)
    is_answer = before and before.is_open and note.sender != before.sender
    note.line = line_assignment.of_call(ctx, parties.train, parties.dispatcher, () if is_answer else note.turn.words)
    if before and before.procedure and note.sender != before.sender:
        if _copies_order(ctx, note, before):
            return refuse(ctx, note, parties, COPY)
        if before.is_open and message_timing.is_early(ctx, before, note):
            return _handle_early_reply(ctx, note, before)
    dialogue, report = _judge_with_note(ctx, note, parties, before)
    if before and before.procedure and _starts_another(before, report):
        if before.is_open and not before.verdict and not _replaces(before, report):
            return _second_procedure(ctx, note, before, dialogue, report)
        dialogue, report = _judge_with_note(ctx, note, parties, None)
    elif before and before.is_settled:
        relay(ctx, note, parties)
        if not talk_after_readback.take(ctx, before, note, next(iter(report.exchanges), None)):
            acknowledge(ctx, note)
        return None
    return _admit(ctx, before, dialogue, report)


def _admit(ctx: Context, before: Dialogue | None, dialogue: Dialogue, report: Report) -> None:
    ctx, note, parties = ctx.on(dialogue.line), dialogue.notes[-1], dialogue.parties
    orders = [exchange for exchange in report.exchanges if len(dialogue.notes) - 1 in exchange.order_turns]
    if orders and note.sent_at and not note.relayed and message_timing.is_stale(ctx, message_timing.age(note)):
        if before and before.is_open:  # It may have changed the order.
            timeouts_and_interruptions.break_off(ctx, before, "un messaggio è arrivato troppo tardi")
        when = message_timing.said_when(note.sent_at)
        return refuse(ctx, note, parties, f"L'hai inviato {when}, e mi arriva solo ora. Se serve ancora, ritrasmetti.")
    if any(_needs_adjacent_track(ctx, parties, order) for order in orders):
        text = f"{rtb_form.ADJACENT_TRACK_FIRST}. Il regolatore lo conferma, poi ritrasmette."
        if note.relayed and before:
            timeouts_and_interruptions.break_off(ctx, before, "manca la conferma sul binario attiguo")
        return refuse(ctx, note, parties, text, rtb_form.adjacent_track_button(parties.train))
    said_in = [one for one in report.exchanges if len(dialogue.notes) - 1 in (*one.order_turns, *one.reply_turns)]
    if any(inspection_owed_warning.hold(ctx, dialogue, exchange) for exchange in said_in):
        return None
    if before and len(dialogue.notes) == 1:
        timeouts_and_interruptions.break_off(ctx, before, "è sostituita da quella che segue")
    relay(ctx, note, parties)
    return _respond(ctx, dialogue, report)


def _current(ctx: Context, note: Note, parties: Parties) -> Dialogue | None:
    dialogue = ctx.memory.dialogues.get(parties.train)
    if dialogue and dialogue.is_open and message_timing.is_overdue(ctx, dialogue, note):
        timeouts_and_interruptions.give_up(ctx, dialogue)
        return None
    if dialogue and (dialogue.parties != parties or (len(dialogue.notes) >= MAX_TURNS and not dialogue.is_settled)):
        timeouts_and_interruptions.break_off(
            ctx, dialogue, "troppi messaggi" if dialogue.parties == parties else "è cambiato l'interlocutore"
        )
        return None
    return dialogue


def _copies_order(ctx: Context, note: Note, dialogue: Dialogue) -> bool:
    """Returns whether the note copies the order. Short texts are ignored, since both parties may type «grazie»."""
    assert dialogue.procedure
    orders = [other for other in dialogue.notes if other.recording or len(other.text.split()) > COURTESY_WORDS]
    return is_copy(ctx.on(dialogue.line).checker, note, orders, ctx.procedure(dialogue.procedure))


def _handle_early_reply(ctx: Context, note: Note, dialogue: Dialogue) -> None:
    """Handles a message that was sent before the order arrived, and so cannot be its readback."""
    assert note.turn and dialogue.procedure
    if states_a_procedure(ctx.checker, note.turn.text):
        why = (
            f"È partito prima che arrivasse {verdict_wording.name(dialogue.procedure)}, quindi non ne è la ripetizione."
        )
        refuse(ctx, note, dialogue.parties, f"{why} Va ripetuto ora.")
    else:
        relay(ctx, note, dialogue.parties)
        acknowledge(ctx, note)


def _judge_with_note(ctx: Context, note: Note, parties: Parties, before: Dialogue | None) -> tuple[Dialogue, Report]:
    now = clock.now()
    dialogue = (
        replace(before, notes=[*before.notes, *before.later, note]) if before else Dialogue(parties, now, now, [note])
    )
    dialogue.line = dialogue.line if dialogue.procedure else note.line
    return dialogue, verdict_announcements.judge(ctx, dialogue)


def _starts_another(before: Dialogue, report: Report) -> bool:
    """Returns whether the last note starts a new exchange. After a complete one, even the same order does."""
    if len(report.exchanges) > 1:
        return True
    return not before.is_open and any(not exchange.reply_turns for exchange in report.exchanges)


def _replaces(before: Dialogue, report: Report) -> bool:
    """Returns whether the sender is repeating the order to correct the train's number."""
    first, last = report.exchanges[0], report.exchanges[-1]
    return WRONG_TRAIN in before.findings and (first.procedure, first.sender) == (last.procedure, last.sender)


def _needs_adjacent_track(ctx: Context, parties: Parties, order: Exchange) -> bool:
    authorises = order.sent(rtb_form.BETWEEN_TRACKS) == rtb_form.AUTHORISED
    return authorises and not rtb_form.adjacent_track_is_stopped(ctx, parties.train, parties.dispatcher)


def _refuse_unrecognised(ctx: Context, note: Note, parties: Parties, dialogue: Dialogue | None) -> None:
    if note.too_long:
        why = verdict_wording.TOO_LONG
    elif note.clip:
        why = "Non riesco a riconoscere le parole del vocale: va rimandato, o scritto."
    else:
        why = (
            f"Non ho potuto scaricare e registrare il vocale: va rimandato. Se succede ancora: {verdict_wording.PAPER}"
        )
    refuse(ctx, note, parties, why)
    if dialogue and dialogue.is_open and dialogue.sender == note.sender:  # It may have changed the order.
        timeouts_and_interruptions.break_off(ctx, dialogue, "un messaggio del trasmittente non è stato verificato")


def _second_procedure(ctx: Context, note: Note, before: Dialogue, dialogue: Dialogue, report: Report) -> None:
    parties, rule = dialogue.parties, "Una sola procedura alla volta (§2.6)"
    if not note.relayed:
        name = verdict_wording.name(before.procedure or "")
        text = f"{rule}: {name} attende ancora la ripetizione."
        refuse(ctx, note, parties, text, Button(f"Annulla {name}", f"/annulla {parties.train}"))
        return
    verdict_announcements.log(ctx, dialogue, report)
    ctx.memory.dialogues.delete(parties.train)
    names = " e ".join(verdict_wording.name(exchange.procedure) for exchange in report.exchanges)
    ctx.tell_both(parties, f"Non valgono ⛔ {names}, treno {parties.train}. {rule}: ricominciate con una, per intero.")


def _respond(ctx: Context, dialogue: Dialogue, report: Report) -> None:
    index, note, parties = len(dialogue.notes) - 1, dialogue.notes[-1], dialogue.parties
    if not report.exchanges:
        dialogue.notes, dialogue.moved = dialogue.notes[-LEAD_IN_TURNS:], clock.now()
        ctx.memory.dialogues.put(parties.train, dialogue)
        courtesy = not note.turn or len(note.turn.words) <= COURTESY_WORDS
        return acknowledge(ctx, note, "" if courtesy else "Non è una procedura che riconosco: nessuna verifica.")
    exchange = report.exchanges[-1]
    if dialogue.procedure is None:
        dialogue.began = note.sent_at or clock.now()
    dialogue.procedure, dialogue.sender = exchange.procedure, parties.of(exchange.sender)
    rules = verdict_announcements.rules_broken(exchange)
    changed = (exchange.verdict, rules) != (dialogue.verdict, dialogue.findings)
    said_in_it = index in (*exchange.order_turns, *exchange.reply_turns)
    if exchange.reply_turns and (said_in_it or (changed and not _overruled(dialogue, exchange))):
        return verdict_announcements.announce(ctx, dialogue, report)
    if index in exchange.order_turns:
        dialogue.verdict, dialogue.findings, dialogue.moved, dialogue.reminded = None, rules, clock.now(), False
        dialogue.order = note.id
        ctx.memory.held.delete(parties.train)  # An order that was held back is no longer the latest.
        rtb_form.on_order(ctx, parties, exchange.procedure)
        _note_order(ctx, parties, exchange)
        _ask_for_readback(ctx, dialogue, exchange)
    else:
        acknowledge(ctx, note, f"{verdict_wording.name(exchange.procedure)} resta in sospeso.")
    return ctx.memory.dialogues.put(parties.train, dialogue)


def _note_order(ctx: Context, parties: Parties, order: Exchange) -> None:
    ctx.note_place(parties.train, order.sent("stop_place"))
    line_assignment.put_train_on(ctx, parties.train, ctx.line)
    user_state = ctx.user_state(parties.dispatcher)
    if user_state.called_at and user_state.train == parties.train:
        ctx.memory.user_states.put(parties.dispatcher, replace(user_state, called_at=None))


def _overruled(dialogue: Dialogue, exchange: Exchange) -> bool:
    """Returns whether the sender has already rejected this uncertain readback. Only a new readback changes that."""
    return dialogue.verdict == Verdict.MISMATCH and exchange.verdict == Verdict.UNCERTAIN


def _ask_for_readback(ctx: Context, dialogue: Dialogue, exchange: Exchange) -> None:
    reading, train = read_order(ctx.checker, dialogue.notes, exchange), dialogue.parties.train
    said = [sayings[-1] for sayings in reading.items.values()]
    missing = [*reading.missing(Side.ORDER).values(), *(f"parte di {item.label}" for item in said if item.lost)]
    unsure = [item.label for item in said if not item.sure]
    if dialogue.notes[-1].damage:
        unsure.append("il vocale è troncato")
    echo = verdict_wording.understood(reading, exchange, train, missing, unsure, again=WRONG_TRAIN in dialogue.findings)
    ctx.tell(dialogue.sender, echo, verdict_announcements.withdraw_button(dialogue.notes[-1].id))
    if not (receiver := ctx.person(dialogue.parties.other(dialogue.sender))):
        return
    if WRONG_TRAIN in dialogue.findings:
        ctx.tell(
            receiver.id,
            f"⛔ Il messaggio nomina il treno {exchange.sent('train')}, non il treno {train}. Non eseguire.",
        )
    elif number := exchange.sent("number"):
        closing = receipt(ctx, receiver, number)
        ctx.tell(receiver.id, f"Ripeti tutto il testo, senza data e firma, e chiudi con: «{closing}».")
    elif reading.procedure.refusable:
        ctx.tell(receiver.id, f"Richiesta {exchange.procedure}: se dai il nulla osta, dillo e ripeti tutto.")
