"""Asks «Vale ancora?» ("Does it still stand?") when later talk may affect a complete order.

Only a person's answer withdraws the order or upholds it.
"""

from dataclasses import replace

from assistant.conversation.core import verdict_wording
from assistant.conversation.core.context import Context
from assistant.conversation.core.limits import LATER_TALK_WINDOW
from assistant.conversation.core.messages import Button, RefusedError
from assistant.conversation.core.persistent_state import Dialogue, Note, OrderRecheck
from assistant.logbook import clock
from assistant.logbook.queries.people import Person

ASKED, UPHELD, LAPSED = "order-queried", "order-upheld", "query-unanswered"


def ask(ctx: Context, dialogue: Dialogue, note: Note) -> None:
    """Asks the order's sender whether it still stands.

    For a nulla osta it asks the dispatcher, who gave the consent.
    """
    assert dialogue.call and dialogue.procedure and note.turn
    parties, now = dialogue.parties, clock.now()
    asked = parties.dispatcher if ctx.procedure(dialogue.procedure).refusable else dialogue.sender
    subject = verdict_wording.subject(dialogue.procedure, parties.train)
    due, waiting = now + ctx.settings.waits.reminder, ctx.memory.rechecks.get(dialogue.call)
    recheck = OrderRecheck(
        dialogue.call, parties, asked, subject, note.id, note.sender, note.turn.text, now, due, dialogue.line
    )
    ctx.memory.rechecks.put(dialogue.call, recheck)
    ctx.logbook.append(ASKED, {"call": dialogue.call, "message": note.id, "text": recheck.words, "to": asked})
    _send_question(ctx, recheck)
    if not waiting:
        _tell_to_wait(ctx, recheck)


def hand_over(ctx: Context, dispatcher: Person) -> None:
    """Passes the line's unanswered questions from the previous dispatcher to the new one."""
    for recheck in ctx.memory.rechecks.values():
        if ctx.covers(recheck.line) and recheck.asked == recheck.parties.dispatcher != dispatcher.id:
            recheck.asked, recheck.parties = dispatcher.id, replace(recheck.parties, dispatcher=dispatcher.id)
            ctx.memory.rechecks.put(recheck.call, recheck)
            _send_question(ctx, recheck)


def _send_question(ctx: Context, recheck: OrderRecheck, opening: str = "") -> None:
    said = f"Dopo la ripetizione {ctx.name(recheck.speaker)} ha detto: {verdict_wording.quoted(recheck.words)}."
    text = f"{opening}Vale ancora? ❓ {recheck.subject}.\n{said}"
    ctx.tell_party(recheck.parties, recheck.asked, text, *buttons_of(recheck), call=recheck.call)


def _tell_to_wait(ctx: Context, recheck: OrderRecheck) -> None:
    text = (
        f"In verifica ❓ {recheck.subject}: ho chiesto a {ctx.name(recheck.asked)} se vale ancora. Attendi la risposta."
    )
    ctx.tell_party(recheck.parties, recheck.parties.other(recheck.asked), text, call=recheck.call)


def buttons_of(recheck: OrderRecheck) -> list[Button]:
    """Returns the yes and no buttons. The yes carries the doubted message's id, so it cannot answer for a later one."""
    return [Button("Sì, vale ancora", f"/vale {recheck.note}"), Button("No, annulla", f"/ritira {recheck.call}")]


def uphold(ctx: Context, person: Person, note: str) -> None:
    recheck = next((one for one in ctx.memory.rechecks.values() if str(one.note) == note), None)
    if not recheck or recheck.asked != person.id:
        raise RefusedError("Non c'è nulla che tu debba decidere: il pulsante è superato.")
    if ctx.memory.queues.get(recheck.parties.train):
        raise RefusedError("È arrivato un altro messaggio: attendi che lo verifichi.")
    ctx.memory.rechecks.delete(recheck.call)
    ctx.logbook.append(UPHELD, {"call": recheck.call, "message": recheck.note, "text": recheck.words}, actor=person.id)
    text = f"Vale ancora ✅ {recheck.subject}, così come è stata trasmessa. Lo conferma {person.name}."
    ctx.tell_both(recheck.parties, text, recheck.call)


def due(ctx: Context) -> list[OrderRecheck]:
    return [recheck for recheck in ctx.memory.rechecks.values() if recheck.due <= clock.now()]


def remind(ctx: Context, recheck: OrderRecheck) -> None:
    """Repeats the question, doubling the wait each time. If nobody ever answers, it tells both parties to telephone."""
    now, end = clock.now(), recheck.since + LATER_TALK_WINDOW
    if now < end:
        ctx.memory.rechecks.put(recheck.call, replace(recheck, due=min(end, now + (now - recheck.since))))
        _send_question(ctx, recheck, "Promemoria ⏰ ")
        _tell_to_wait(ctx, recheck)
        return
    ctx.memory.rechecks.delete(recheck.call)
    ctx.logbook.append(LAPSED, {"call": recheck.call, "message": recheck.note, "text": recheck.words})
    text = f"Nessuna risposta ⏰ {recheck.subject}: non so se vale ancora. Sentitevi al telefono di servizio."
    ctx.tell_both(recheck.parties, text, recheck.call)
