"""Handles `/stato`, which shows what is open, and `/esci` and `/annulla`, which cancel it."""

from assistant.conversation.calls import (
    alarm_acknowledgement,
    inspection_owed_warning,
    line_assignment,
    order_still_valid_question,
    rtb_form,
    service_outage_notices,
    talk_after_readback,
    timeouts_and_interruptions,
    train_roster,
    verdict_announcements,
)
from assistant.conversation.core import verdict_wording
from assistant.conversation.core.context import DISPATCHERS, TITLES, Context
from assistant.conversation.core.limits import MAX_BUTTONS, MAX_LISTED
from assistant.conversation.core.messages import Button, RefusedError
from assistant.conversation.core.persistent_state import Dialogue, Parties, drill_queue
from assistant.logbook.queries.people import Person, Role


def show(ctx: Context, person: Person, _: str) -> None:
    train, dispatches = ctx.user_state(person.id).train, person.role in DISPATCHERS
    rows = [f"{person.name}, {TITLES[person.role]}."]
    buttons: list[Button] = []
    if dispatches or person.role == Role.DRIVER:
        on_train = f"In linea con il treno {train}." if dispatches else f"In servizio sul treno {train}."
        rows += [on_train if train else "Nessun treno.", *_holders(ctx, person)]
        dialogues = [
            dialogue
            for dialogue in ctx.memory.dialogues.values()
            if dialogue.is_open and _concerns(ctx, dialogue, person)
        ]
        rows += [_dialogue(ctx, dialogue, person) for dialogue in dialogues[:MAX_LISTED]] or [
            "Nessuna procedura aperta."
        ]
    for recheck in [one for one in ctx.memory.rechecks.values() if _is_a_party(one.parties, person)][:MAX_LISTED]:
        rows.append(f"• {recheck.subject}: {ctx.name(recheck.asked)} deve dire se vale ancora")
        buttons += order_still_valid_question.buttons_of(recheck) if recheck.asked == person.id else ()
    for case in (
        [one for one in ctx.memory.cases.values() if _hears(ctx, one.line, person)]
        if dispatches
        else rtb_form.cases_of(ctx, train)
    )[-MAX_LISTED:]:
        rows.append(f"• {alarm_acknowledgement.what_is_owed(case)}")
        if dispatches != bool(case.part_a):
            buttons.append(alarm_acknowledgement.part_a_button(case) if dispatches else rtb_form.PART_B)
    for waiting in ctx.memory.alerts.values()[-MAX_LISTED:] if dispatches else ():
        if not ctx.memory.cases.get(waiting.entry) and (waiting.repeats or _hears(ctx, waiting.line, person)):
            rows.append(f"• Da prendere in carico: {waiting.text}")
            buttons.append(alarm_acknowledgement.take_up_button(waiting.entry))
    rows += service_outage_notices.current(ctx, lambda line: _hears(ctx, line, person)) if dispatches else ()
    if ctx.memory.drills.get(person.id):
        rows.append("Sei in esercitazione: i tuoi messaggi non vanno a nessuno. Per tornare in servizio: /esci.")
    buttons += train_roster.call_buttons(ctx) if dispatches else ()
    ctx.tell(person.id, "\n".join(rows), *list(dict.fromkeys(buttons))[:MAX_BUTTONS])


def _holders(ctx: Context, person: Person) -> list[str]:
    contexts = [ctx.on(name) for name in line_assignment.held_by(ctx, person.id)] or [ctx]
    names = {one.line if ctx.has_several_lines else None: one.holder() for one in contexts}
    if ctx.has_several_lines and None in names:
        return ["Non hai scelto una linea: /linea."]
    return [
        f"Regolatore della linea{f' {line}' * bool(line)}: {one.name if one else 'nessuno'}."
        for line, one in names.items()
    ]


def _hears(ctx: Context, line: str | None, dispatcher: Person) -> bool:
    return not ctx.has_several_lines or dispatcher in alarm_acknowledgement.on_watch(ctx.on(line))


def _concerns(ctx: Context, dialogue: Dialogue, person: Person) -> bool:
    return ctx.on(dialogue.line).is_held_by(person.id) or _is_a_party(dialogue.parties, person)


def _is_a_party(parties: Parties, person: Person) -> bool:
    return person.id in (parties.driver, parties.dispatcher)


def _dialogue(ctx: Context, dialogue: Dialogue, reader: Person) -> str:
    receiver = dialogue.parties.other(dialogue.sender)
    owing = "devi ripetere" if receiver == reader.id else f"deve ripetere {ctx.name(receiver)}"
    state = dialogue.verdict.italian if dialogue.verdict else owing
    return f"• {verdict_wording.subject(dialogue.procedure or '', dialogue.parties.train)}: {state}"


def leave(ctx: Context, person: Person, _: str) -> None:
    """Ends a drill or a draft, and never a real procedure."""
    practising, drafting = ctx.memory.drills.get(person.id), ctx.memory.drafts.get(person.id)
    ctx.memory.drafts.delete(person.id)
    ctx.memory.queues.delete(drill_queue(person.id))
    train_roster.stop_practising(ctx, person.id)
    if practising:
        ctx.tell(person.id, "Esercitazione finita. Da ora i tuoi messaggi sono veri.")
    else:
        ctx.tell(
            person.id, "Va bene, non ho inviato nulla." if drafting else "Non hai esercitazioni né frasi in corso."
        )


def cancel(ctx: Context, person: Person, words: str) -> None:
    if not words and (ctx.memory.drills.get(person.id) or ctx.memory.drafts.get(person.id)):
        return leave(ctx, person, words)
    if not words and train_roster.drop_unrouted(ctx, person.id):
        return None
    train = train_roster.train_number(words) if words else ctx.user_state(person.id).train or ""
    dialogue = ctx.memory.dialogues.get(train)
    if inspection_owed_warning.drop(ctx, person.id, train) and not (dialogue and dialogue.is_open):
        return None
    if (
        dialogue
        and dialogue.is_settled
        and dialogue.call
        and dialogue.sender == person.id
        and not ctx.memory.queues.get(train)
    ):
        if words:  # An old button, which was about another procedure, sends the train's number.
            subject = verdict_announcements.subject_of(dialogue)
            text = f"{subject}: la ripetizione è già arrivata. Puoi ancora annullare l'ordine."
            raise RefusedError(text, verdict_announcements.withdraw_button(dialogue.call))
        return talk_after_readback.withdraw(ctx, person, str(dialogue.call))
    parties = [*(note.parties for note in ctx.memory.queues.get(train) or ()), dialogue.parties if dialogue else None]
    is_party = any(one and _is_a_party(one, person) for one in parties)
    if not is_party and dialogue and dialogue.is_open and words and ctx.on(dialogue.line).is_held_by(person.id):
        return talk_after_readback.withdraw(ctx, person, str(dialogue.notes[0].id))
    if not is_party or not timeouts_and_interruptions.interrupt(ctx, train, f"annullata da {person.name}"):
        raise RefusedError("Non hai nulla da annullare.")
    return None
