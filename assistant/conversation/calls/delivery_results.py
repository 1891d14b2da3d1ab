"""Handles the result of sending a reply: records that it arrived, or tells someone that it did not."""

from dataclasses import replace

from assistant.conversation.calls import alarm_acknowledgement, line_assignment, timeouts_and_interruptions
from assistant.conversation.core.context import Context
from assistant.conversation.core.messages import Escalation, Failure, Outcome, Relay, Reply

ALLOW_VOICE_NOTES = "In Telegram apri Impostazioni › Privacy e sicurezza › Messaggi vocali, e consentili a questo bot."


def settle(ctx: Context, outcome: Outcome) -> None:
    reply, failure = outcome.reply, outcome.failure
    ctx.memory.outbox.delete(reply.key)
    if failure == Failure.UNCONFIRMED:
        _unconfirmed(ctx, reply)
    if failure in (None, Failure.UNCONFIRMED):
        if reply.relay:
            ctx.memory.arrivals.put(reply.relay.note, outcome.at)
        return
    if failure == Failure.NO_VOICE_NOTES:
        ctx.answer(reply.account, f"⚠️ Le tue impostazioni di privacy hanno rifiutato un vocale. {ALLOW_VOICE_NOTES}")
    if reply.relay:
        _message_lost(ctx, reply.relay, failure)
    elif reply.vital:
        _pass_to_another(ctx, reply.vital, failure)


def _unconfirmed(ctx: Context, reply: Reply) -> None:
    """Logs a reply whose delivery Telegram did not confirm.

    It most likely arrived. If it did not, an order will time out unanswered, and an alarm will be repeated.
    """
    if relay := reply.relay:
        ctx.logbook.append("unconfirmed", {"message": relay.note})
        text = f"⚠️ Non ho la conferma che il tuo messaggio (treno {relay.train}) sia arrivato."
        ctx.tell(relay.sender, text)
    elif vital := reply.vital:
        ctx.logbook.append("unconfirmed", {"to": vital.to, "text": vital.text})


def _message_lost(ctx: Context, relay: Relay, failure: Failure) -> None:
    if failure == Failure.NO_VOICE_NOTES:
        advice = (
            "Chi lo riceve rifiuta i vocali nelle impostazioni di privacy: scrivilo, o usa il telefono di servizio."
        )
    else:
        advice = "Usa il telefono di servizio."
    ctx.tell(relay.sender, f"Non consegnato ⛔ il tuo messaggio (treno {relay.train}) non è arrivato. {advice}")
    ctx.logbook.append("undelivered", {"message": relay.note, "cause": failure})
    dialogue = ctx.memory.dialogues.get(relay.train)
    pending = [
        *(dialogue.notes if dialogue and not dialogue.is_settled else ()),
        *(ctx.memory.queues.get(relay.train) or ()),
    ]
    if any(note.id == relay.note for note in pending):
        timeouts_and_interruptions.interrupt(ctx, relay.train, "un messaggio non è stato consegnato")


def _pass_to_another(ctx: Context, vital: Escalation, failure: Failure) -> None:
    about = {name: value for name in ("call", "alarm", "train") if (value := getattr(vital, name))}
    ctx.logbook.append("undelivered", about | {"to": vital.to, "text": vital.text, "cause": failure})
    if other := ctx.person(vital.other):
        people = [other]
    else:
        people = [one for one in line_assignment.dispatchers(ctx) if one.id not in vital.tried]
    task = "Riferiscilo con il telefono di servizio" if vital.train else "Provvedi tu"
    missed = ctx.name(vital.tried[0] if vital.train else vital.to)
    text = f"Non consegnato ⛔ a {missed} non è arrivato questo avviso. {task}:\n{vital.text}"
    alarm_acknowledgement.send(
        ctx, people, text, replace(vital, other=None), *alarm_acknowledgement.buttons_of(ctx, vital.alarm)
    )
    if not people and not vital.train:
        alarm_acknowledgement.keep_for_next_holder(ctx.on(vital.line), vital.text)
