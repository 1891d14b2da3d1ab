"""After a complete readback the verdict stands. Talk is passed on and logged, and the order can only be withdrawn."""

from assistant.conversation.calls import endings, rtb_form, verdicts
from assistant.conversation.calls.judging import states_a_procedure
from assistant.conversation.core import timing, wording
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.memory import Note, Parties, Talk
from assistant.conversation.core.messages import RefusedError
from assistant.desk.alarms.cases import WITHDRAWAL
from assistant.desk.alarms.linking import relink
from assistant.desk.intake.call_logging import exchanges_of
from assistant.logbook.calls import LoggedExchange
from assistant.logbook.people import Person
from assistant.readback.report import Exchange, Verdict

TURNS_KEPT = 3
UNSETTLED = "unsettled"
_MAX_ENTRY_DIGITS = 18


def take(desk: Desk, talk: Talk, note: Note, exchange: Exchange | None) -> bool:
    """`exchange` is as the judge reads it with this note. Returns whether the order still holds."""
    assert talk.call and note.turn
    # Once the wait is over, a driver speaks of what followed and not of the order.
    bears_on_it = note.sender in (talk.sender, talk.parties.dispatcher) or not timing.is_overdue(desk, talk, note)
    if bears_on_it and exchange and _undoes(desk, talk, note, exchange):
        _withdraw(desk, exchanges_of(desk.logbook, talk.call)[-1], talk.parties, note.sender, note)
        return False
    desk.logbook.append(
        "later-talk", {"call": talk.call, "message": note.id, "text": note.turn.text}, actor=note.sender
    )
    if bears_on_it:
        talk.later = [*talk.later, note][-TURNS_KEPT:]
        desk.memory.talks.put(talk.parties.train, talk)
    return True


def _undoes(desk: Desk, talk: Talk, note: Note, exchange: Exchange) -> bool:
    assert note.turn
    if any(finding.rule == UNSETTLED for finding in exchange.findings) and UNSETTLED not in talk.findings:
        return True
    return exchange.verdict == Verdict.MISMATCH and states_a_procedure(desk.checker, note.turn.text)  # Read back anew.


def withdraw(desk: Desk, person: Person, entry: str) -> None:
    """`entry` is the order's message or its call. With none, it is the last order of the person's train."""
    talk = _talk_of(desk, entry) if entry else desk.memory.talks.get(desk.post(person.id).train or "")
    if talk and talk.is_open and talk.sender == person.id:
        endings.break_off(desk, talk, f"l'ha ritirata {person.name}")
        desk.logbook.append(
            WITHDRAWAL, {"call": talk.call, "position": 1, "message": None, "text": None}, actor=person.id
        )
        return
    call = talk.call if talk else int(entry) if entry.isdecimal() and len(entry) <= _MAX_ENTRY_DIGITS else None
    for logged in exchanges_of(desk.logbook, call)[-1:] if call else ():
        known = logged.circumstances
        if known.train and known.dispatcher and known.driver and logged.outcome == Verdict.COMPLETE:
            parties = Parties(known.train, known.dispatcher, known.driver)
            withdrawn = any(one.kind == WITHDRAWAL for one in desk.logbook.about(logged.call))
            if not withdrawn and verdicts.may_withdraw(desk, parties, logged.exchange, person.id):
                _withdraw(desk, logged, parties, person.id, None)
                return
    raise RefusedError("Non c'è nulla che tu possa ritirare. Se è già conclusa, premi «Ritira» sotto il suo esito.")


def _talk_of(desk: Desk, entry: str) -> Talk | None:
    talks = desk.memory.talks.values()
    return next((talk for talk in talks if entry in map(str, (talk.call, *(note.id for note in talk.notes)))), None)


def _withdraw(desk: Desk, logged: LoggedExchange, parties: Parties, person: int, note: Note | None) -> None:
    words = note.turn.text if note and note.turn else None
    body = {"call": logged.call, "position": logged.position, "message": note and note.id, "text": words}
    desk.logbook.append(WITHDRAWAL, body, actor=person)
    if not logged.circumstances.drill:
        relink(desk.logbook, parties.train, [logged.link.day])
    if (talk := desk.memory.talks.get(parties.train)) and talk.call == logged.call:
        desk.memory.talks.delete(parties.train)
    subject = wording.subject(logged.exchange.procedure, parties.train)
    if words:
        why = f"Dopo la ripetizione {desk.name(person)} ha detto: {wording.quoted(words)}."
    else:
        why = f"L'ha ritirata {desk.name(person)}."
    text = f"Non vale più ⛔ {subject}.\n{why}\nNon eseguire. Se serve ancora, va ritrasmessa per intero."
    desk.tell_both(parties, text, logged.call)
    if (train := desk.manned(parties.train)) and train.driver != parties.driver:
        desk.tell(train.driver, text)
    rtb_form.on_withdrawn(desk, parties, logged)
