"""After a complete readback the verdict stands. Talk is passed on and logged, and only a person withdraws the order."""

from assistant.conversation.calls import endings, queries, rtb_form, verdicts
from assistant.conversation.core import timing, wording
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.memory import Note, Parties, Talk
from assistant.conversation.core.messages import RefusedError
from assistant.desk.alarms.cases import WITHDRAWAL
from assistant.desk.alarms.linking import relink
from assistant.desk.intake.call_logging import exchanges_of
from assistant.logbook.queries.calls import LoggedExchange
from assistant.logbook.queries.people import Person
from assistant.readback.report import Exchange, Verdict

_MAX_ENTRY_DIGITS = 18


def take(desk: Desk, talk: Talk, note: Note, exchange: Exchange | None) -> bool:
    """`exchange` is as the judge reads it with this note. Returns whether the order is queried because of it."""
    assert talk.call and note.turn
    desk.logbook.append(
        "later-talk", {"call": talk.call, "message": note.id, "text": note.turn.text}, actor=note.sender
    )
    # Once the wait is over, a driver speaks of what followed and not of the order.
    if note.sender not in (talk.sender, talk.parties.dispatcher) and timing.is_overdue(desk, talk, note):
        return False
    doubted = not exchange or _casts_doubt(exchange, len(talk.notes) + len(talk.later))
    if doubted:
        queries.ask(desk, talk, note)
    talk.later = [] if doubted else [note]
    desk.memory.talks.put(talk.parties.train, talk)
    return doubted


def _casts_doubt(exchange: Exchange, turn: int) -> bool:
    """The judge sorts talk only beside a readback that it finds good, so it vouches for none after any other."""
    if turn in exchange.reply_turns:  # It was read back anew.
        return exchange.verdict != Verdict.COMPLETE
    sorted_by_the_judge = exchange.verdict in (Verdict.COMPLETE, Verdict.UNCERTAIN) and turn not in exchange.roles
    return not sorted_by_the_judge or turn in exchange.doubted_talk


def withdraw(desk: Desk, person: Person, entry: str) -> None:
    """`entry` is the order's message or its call. With none, it is the last order of the person's train."""
    talk = _talk_of(desk, entry) if entry else desk.memory.talks.get(desk.post(person.id).train or "")
    if talk and talk.is_open and _may_break_off(desk.on(talk.line), talk, person.id):
        endings.break_off(desk, talk, f"l'ha annullata {person.name}")
        body = {"call": talk.call, "position": 1, "message": None, "text": None}
        desk.logbook.append(WITHDRAWAL, body | _whose(talk.parties, person.id), actor=person.id)
        _tell_colleague(desk, talk.parties, person.id, verdicts.subject_of(talk))
        return
    call = talk.call if talk else int(entry) if entry.isdecimal() and len(entry) <= _MAX_ENTRY_DIGITS else None
    for logged in exchanges_of(desk.logbook, call)[-1:] if call else ():
        known = logged.circumstances
        if known.train and known.dispatcher and known.driver and logged.outcome == Verdict.COMPLETE:
            parties = Parties(known.train, known.dispatcher, known.driver)
            withdrawn = any(one.kind == WITHDRAWAL for one in desk.logbook.about(logged.call))
            if not withdrawn and verdicts.may_withdraw(desk.on(known.line), parties, logged.exchange, person.id):
                _withdraw(desk, logged, parties, person.id)
                return
    raise RefusedError("Non c'è nulla che tu possa annullare. Se è già conclusa, premi «Annulla» sotto il suo esito.")


def _may_break_off(desk: Desk, talk: Talk, person: int) -> bool:
    return person == talk.sender or (talk.sender == talk.parties.dispatcher and desk.is_held_by(person))


def _whose(parties: Parties, person: int) -> dict[str, int]:
    return {} if person in (parties.driver, parties.dispatcher) else {"colleague": parties.dispatcher}


def _tell_colleague(desk: Desk, parties: Parties, person: int, subject: str) -> None:
    """They were no party to the call, so nothing else tells them that it is done."""
    if _whose(parties, person):
        desk.tell(person, f"Non vale più ⛔ {subject}, di {desk.name(parties.dispatcher)}. Ho avvisato entrambi.")


def _talk_of(desk: Desk, entry: str) -> Talk | None:
    talks = desk.memory.talks.values()
    return next((talk for talk in talks if entry in map(str, (talk.call, *(note.id for note in talk.notes)))), None)


def _withdraw(desk: Desk, logged: LoggedExchange, parties: Parties, person: int) -> None:
    query = desk.memory.queries.get(logged.call)
    desk.memory.queries.delete(logged.call)
    body = {
        "call": logged.call,
        "position": logged.position,
        "message": query and query.note,
        "text": query and query.words,
    }
    desk.logbook.append(WITHDRAWAL, body | _whose(parties, person), actor=person)
    if not logged.circumstances.drill:
        relink(desk.logbook, parties.train, [logged.link.day])
    if (talk := desk.memory.talks.get(parties.train)) and talk.call == logged.call:
        desk.memory.talks.delete(parties.train)
    subject = wording.subject(logged.exchange.procedure, parties.train)
    why = f"L'ha annullata {desk.name(person)}."
    text = f"Non vale più ⛔ {subject}.\n{why}\nNon eseguire. Se serve ancora, va ritrasmessa per intero."
    desk.tell_both(parties, text, logged.call)
    _tell_colleague(desk, parties, person, subject)
    if (train := desk.manned(parties.train)) and train.driver != parties.driver:
        desk.tell(train.driver, text)
    rtb_form.on_withdrawn(desk, parties, logged)
