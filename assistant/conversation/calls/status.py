"""`/stato`, and the two ways to drop what is open."""

from assistant.conversation.calls import (
    alerts,
    endings,
    held_orders,
    later_talk,
    lines,
    outages,
    queries,
    roster,
    rtb_form,
    verdicts,
)
from assistant.conversation.core import wording
from assistant.conversation.core.desk import DISPATCHERS, TITLES, Desk
from assistant.conversation.core.limits import MAX_BUTTONS, MAX_LISTED
from assistant.conversation.core.memory import Parties, Talk, drill_lane
from assistant.conversation.core.messages import Button, RefusedError
from assistant.logbook.queries.people import Person, Role


def show(desk: Desk, person: Person, _: str) -> None:
    train, dispatches = desk.post(person.id).train, person.role in DISPATCHERS
    rows = [f"{person.name}, {TITLES[person.role]}."]
    buttons: list[Button] = []
    if dispatches or person.role == Role.DRIVER:
        on_train = f"In linea con il treno {train}." if dispatches else f"In servizio sul treno {train}."
        rows += [on_train if train else "Nessun treno.", *_holders(desk, person)]
        talks = [talk for talk in desk.memory.talks.values() if talk.is_open and _concerns(desk, talk, person)]
        rows += [_talk(desk, talk, person) for talk in talks[:MAX_LISTED]] or ["Nessuna procedura aperta."]
    for query in [one for one in desk.memory.queries.values() if _is_a_party(one.parties, person)][:MAX_LISTED]:
        rows.append(f"• {query.subject}: {desk.name(query.asked)} deve dire se vale ancora")
        buttons += queries.buttons_of(query) if query.asked == person.id else ()
    for case in (
        [one for one in desk.memory.cases.values() if _hears(desk, one.line, person)]
        if dispatches
        else rtb_form.cases_of(desk, train)
    )[-MAX_LISTED:]:
        rows.append(f"• {alerts.what_is_owed(case)}")
        if dispatches != bool(case.part_a):
            buttons.append(alerts.part_a_button(case) if dispatches else rtb_form.PART_B)
    for waiting in desk.memory.alerts.values()[-MAX_LISTED:] if dispatches else ():
        if not desk.memory.cases.get(waiting.entry) and (waiting.repeats or _hears(desk, waiting.line, person)):
            rows.append(f"• Da prendere in carico: {waiting.text}")
            buttons.append(alerts.take_up_button(waiting.entry))
    rows += outages.current(desk, lambda line: _hears(desk, line, person)) if dispatches else ()
    if desk.memory.drills.get(person.id):
        rows.append("Sei in esercitazione: i tuoi messaggi non vanno a nessuno. Per tornare in servizio: /esci.")
    buttons += roster.call_buttons(desk) if dispatches else ()
    desk.tell(person.id, "\n".join(rows), *list(dict.fromkeys(buttons))[:MAX_BUTTONS])


def _holders(desk: Desk, person: Person) -> list[str]:
    desks = [desk.on(name) for name in lines.held_by(desk, person.id)] or [desk]
    names = {one.line if desk.has_several_lines else None: one.holder() for one in desks}
    if desk.has_several_lines and None in names:
        return ["Non hai scelto una linea: /linea."]
    return [
        f"Regolatore della linea{f' {line}' * bool(line)}: {one.name if one else 'nessuno'}."
        for line, one in names.items()
    ]


def _hears(desk: Desk, line: str | None, dispatcher: Person) -> bool:
    return not desk.has_several_lines or dispatcher in alerts.on_watch(desk.on(line))


def _concerns(desk: Desk, talk: Talk, person: Person) -> bool:
    return desk.on(talk.line).is_held_by(person.id) or _is_a_party(talk.parties, person)


def _is_a_party(parties: Parties, person: Person) -> bool:
    return person.id in (parties.driver, parties.dispatcher)


def _talk(desk: Desk, talk: Talk, reader: Person) -> str:
    receiver = talk.parties.other(talk.sender)
    owing = "devi ripetere" if receiver == reader.id else f"deve ripetere {desk.name(receiver)}"
    state = talk.verdict.italian if talk.verdict else owing
    return f"• {wording.subject(talk.procedure or '', talk.parties.train)}: {state}"


def leave(desk: Desk, person: Person, _: str) -> None:
    """Ends a drill or a draft, and never a real procedure."""
    practising, drafting = desk.memory.drills.get(person.id), desk.memory.drafts.get(person.id)
    desk.memory.drafts.delete(person.id)
    desk.memory.lanes.delete(drill_lane(person.id))
    roster.stop_practising(desk, person.id)
    if practising:
        desk.tell(person.id, "Esercitazione finita. Da ora i tuoi messaggi sono veri.")
    else:
        desk.tell(
            person.id, "Va bene, non ho inviato nulla." if drafting else "Non hai esercitazioni né frasi in corso."
        )


def cancel(desk: Desk, person: Person, words: str) -> None:
    if not words and (desk.memory.drills.get(person.id) or desk.memory.drafts.get(person.id)):
        return leave(desk, person, words)
    if not words and roster.drop_unrouted(desk, person.id):
        return None
    train = roster.train_number(words) if words else desk.post(person.id).train or ""
    talk = desk.memory.talks.get(train)
    if held_orders.drop(desk, person.id, train) and not (talk and talk.is_open):
        return None
    if talk and talk.is_settled and talk.call and talk.sender == person.id and not desk.memory.lanes.get(train):
        if words:  # An old button, which was about another procedure, sends the train's number.
            text = f"{verdicts.subject_of(talk)}: la ripetizione è già arrivata. Puoi ancora annullare l'ordine."
            raise RefusedError(text, verdicts.withdraw_button(talk.call))
        return later_talk.withdraw(desk, person, str(talk.call))
    parties = [*(note.parties for note in desk.memory.lanes.get(train) or ()), talk.parties if talk else None]
    is_party = any(one and _is_a_party(one, person) for one in parties)
    if not is_party and talk and talk.is_open and words and desk.on(talk.line).is_held_by(person.id):
        return later_talk.withdraw(desk, person, str(talk.notes[0].id))
    if not is_party or not endings.interrupt(desk, train, f"annullata da {person.name}"):
        raise RefusedError("Non hai nulla da annullare.")
    return None
