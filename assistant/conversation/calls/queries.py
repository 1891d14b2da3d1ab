"""Asks «Vale ancora?» when talk may affect a complete order. Only a person's answer withdraws it or upholds it."""

from dataclasses import replace

from assistant.conversation.core import wording
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.limits import SECOND_THOUGHTS
from assistant.conversation.core.memory import Note, Query, Talk
from assistant.conversation.core.messages import Button, RefusedError
from assistant.logbook import clock
from assistant.logbook.queries.people import Person

ASKED, UPHELD, LAPSED = "order-queried", "order-upheld", "query-unanswered"


def ask(desk: Desk, talk: Talk, note: Note) -> None:
    """A nulla osta is the dispatcher's to take back, though the driver sent the request."""
    assert talk.call and talk.procedure and note.turn
    parties, now = talk.parties, clock.now()
    asked = parties.dispatcher if desk.procedure(talk.procedure).refusable else talk.sender
    subject = wording.subject(talk.procedure, parties.train)
    due, waiting = now + desk.settings.waits.reminder, desk.memory.queries.get(talk.call)
    query = Query(talk.call, parties, asked, subject, note.id, note.sender, note.turn.text, now, due, talk.line)
    desk.memory.queries.put(talk.call, query)
    desk.logbook.append(ASKED, {"call": talk.call, "message": note.id, "text": query.words, "to": asked})
    _put_to_the_sender(desk, query)
    if not waiting:
        _tell_to_wait(desk, query)


def hand_over(desk: Desk, dispatcher: Person) -> None:
    """What a colleague was asked about this line is now for its new dispatcher to answer."""
    for query in desk.memory.queries.values():
        if desk.covers(query.line) and query.asked == query.parties.dispatcher != dispatcher.id:
            query.asked, query.parties = dispatcher.id, replace(query.parties, dispatcher=dispatcher.id)
            desk.memory.queries.put(query.call, query)
            _put_to_the_sender(desk, query)


def _put_to_the_sender(desk: Desk, query: Query, opening: str = "") -> None:
    said = f"Dopo la ripetizione {desk.name(query.speaker)} ha detto: {wording.quoted(query.words)}."
    text = f"{opening}Vale ancora? ❓ {query.subject}.\n{said}"
    desk.tell_party(query.parties, query.asked, text, *buttons_of(query), call=query.call)


def _tell_to_wait(desk: Desk, query: Query) -> None:
    text = f"In verifica ❓ {query.subject}: ho chiesto a {desk.name(query.asked)} se vale ancora. Attendi la risposta."
    desk.tell_party(query.parties, query.parties.other(query.asked), text, call=query.call)


def buttons_of(query: Query) -> list[Button]:
    """The yes names the words that it answers, so that it cannot uphold the order against later ones."""
    return [Button("Sì, vale ancora", f"/vale {query.note}"), Button("No, annulla", f"/ritira {query.call}")]


def uphold(desk: Desk, person: Person, note: str) -> None:
    query = next((one for one in desk.memory.queries.values() if str(one.note) == note), None)
    if not query or query.asked != person.id:
        raise RefusedError("Non c'è nulla che tu debba decidere: il pulsante è superato.")
    if desk.memory.lanes.get(query.parties.train):
        raise RefusedError("È arrivato un altro messaggio: attendi che lo verifichi.")
    desk.memory.queries.delete(query.call)
    desk.logbook.append(UPHELD, {"call": query.call, "message": query.note, "text": query.words}, actor=person.id)
    text = f"Vale ancora ✅ {query.subject}, così come è stata trasmessa. Lo conferma {person.name}."
    desk.tell_both(query.parties, text, query.call)


def due(desk: Desk) -> list[Query]:
    return [query for query in desk.memory.queries.values() if query.due <= clock.now()]


def remind(desk: Desk, query: Query) -> None:
    """Each time after twice as long. Silence is no answer, so in the end the parties are sent to the telephone."""
    now, end = clock.now(), query.since + SECOND_THOUGHTS
    if now < end:
        desk.memory.queries.put(query.call, replace(query, due=min(end, now + (now - query.since))))
        _put_to_the_sender(desk, query, "Promemoria ⏰ ")
        _tell_to_wait(desk, query)
        return
    desk.memory.queries.delete(query.call)
    desk.logbook.append(LAPSED, {"call": query.call, "message": query.note, "text": query.words})
    text = f"Nessuna risposta ⏰ {query.subject}: non so se vale ancora. Sentitevi al telefono di servizio."
    desk.tell_both(query.parties, text, query.call)
