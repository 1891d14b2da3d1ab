"""What follows when a reply has arrived, or cannot."""

from dataclasses import replace

from assistant.conversation.calls import alerts, endings, lines
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.messages import Failure, Outcome, Relay, Reply, Vital

ALLOW_VOICE_NOTES = "In Telegram apri Impostazioni › Privacy e sicurezza › Messaggi vocali, e consentili a questo bot."


def settle(desk: Desk, outcome: Outcome) -> None:
    reply, failure = outcome.reply, outcome.failure
    desk.memory.outbox.delete(reply.key)
    if failure == Failure.UNCONFIRMED:
        _unconfirmed(desk, reply)
    if failure in (None, Failure.UNCONFIRMED):
        if reply.relay:
            desk.memory.arrivals.put(reply.relay.note, outcome.at)
        return
    if failure == Failure.NO_VOICE_NOTES:
        desk.answer(reply.account, f"⚠️ Le tue impostazioni di privacy hanno rifiutato un vocale. {ALLOW_VOICE_NOTES}")
    if reply.relay:
        _message_lost(desk, reply.relay, failure)
    elif reply.vital:
        _pass_to_another(desk, reply.vital, failure)


def _unconfirmed(desk: Desk, reply: Reply) -> None:
    """It most likely arrived. If not, an order goes unanswered and an alarm is raised again."""
    if relay := reply.relay:
        desk.logbook.append("unconfirmed", {"message": relay.note})
        text = f"⚠️ Non ho la conferma che il tuo messaggio (treno {relay.train}) sia arrivato."
        desk.tell(relay.sender, text)
    elif vital := reply.vital:
        desk.logbook.append("unconfirmed", {"to": vital.to, "text": vital.text})


def _message_lost(desk: Desk, relay: Relay, failure: Failure) -> None:
    if failure == Failure.NO_VOICE_NOTES:
        advice = (
            "Chi lo riceve rifiuta i vocali nelle impostazioni di privacy: scrivilo, o usa il telefono di servizio."
        )
    else:
        advice = "Usa il telefono di servizio."
    desk.tell(relay.sender, f"Non consegnato ⛔ il tuo messaggio (treno {relay.train}) non è arrivato. {advice}")
    desk.logbook.append("undelivered", {"message": relay.note, "cause": failure})
    talk = desk.memory.talks.get(relay.train)
    in_hand = [*(talk.notes if talk and not talk.is_settled else ()), *(desk.memory.lanes.get(relay.train) or ())]
    if any(note.id == relay.note for note in in_hand):
        endings.interrupt(desk, relay.train, "un messaggio non è stato consegnato")


def _pass_to_another(desk: Desk, vital: Vital, failure: Failure) -> None:
    about = {name: value for name in ("call", "alarm", "train") if (value := getattr(vital, name))}
    desk.logbook.append("undelivered", about | {"to": vital.to, "text": vital.text, "cause": failure})
    if other := desk.person(vital.other):
        people = [other]
    else:
        people = [one for one in lines.dispatchers(desk) if one.id not in vital.tried]
    task = "Riferiscilo con il telefono di servizio" if vital.train else "Provvedi tu"
    missed = desk.name(vital.tried[0] if vital.train else vital.to)
    text = f"Non consegnato ⛔ a {missed} non è arrivato questo avviso. {task}:\n{vital.text}"
    alerts.send(desk, people, text, replace(vital, other=None), *alerts.buttons_of(desk, vital.alarm))
    if not people and not vital.train:
        alerts.keep_for_next_holder(desk.on(vital.line), vital.text)
