"""Handles `/procedura`: asks for a procedure and its items, then gives the exact sentence to say or send."""

import secrets
from copy import deepcopy
from dataclasses import replace

from assistant.conversation import incoming_message_queue
from assistant.conversation.calls import train_roster
from assistant.conversation.calls.dialogue_judging import states_a_procedure
from assistant.conversation.core import verdict_wording
from assistant.conversation.core.context import Context
from assistant.conversation.core.messages import Button, Incoming, RefusedError
from assistant.conversation.core.persistent_state import Draft
from assistant.conversation.core.personal_details_autofill import known_items, next_number, today_and_now
from assistant.conversation.core.prompts_file import prompts
from assistant.conversation.guidance import draft_answers, draft_menus, procedure_picker
from assistant.conversation.guidance.draft_answers import LEAVE
from assistant.conversation.guidance.draft_menus import Menu, Option
from assistant.conversation.guidance.next_draft_item import (
    POSITION,
    filled,
    next_question,
    parts_on_offer,
    parts_suffice,
)
from assistant.conversation.guidance.pagination import page_of, split_page
from assistant.logbook.queries.people import Person, Role
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Procedure

BACK, ADD = "indietro", "aggiungi"
MAX_STEPS_BACK = 30
STEP_BYTES = 4


def begin(ctx: Context, person: Person, words: str) -> None:
    offered = [procedure for procedure in ctx.checker.procedures if person.role in procedure.started_by]
    if not (procedure := procedure_picker.choose(ctx, person, procedure_picker.COMPOSE, words, offered)):
        ctx.memory.drafts.delete(person.id)
        return
    trains, train = train_roster.trains_in_service(ctx), ctx.user_state(person.id).train
    if person.role != Role.DRIVER and train not in trains:
        train = trains[0] if len(trains) == 1 else None
    values = known_items(ctx, person, procedure, None)
    if len(usual := prompts().stands.get(procedure.id, [])) == 1:
        values[POSITION] = usual[0]
    draft = Draft(procedure.id, None, values)
    if train:
        others = person.role != Role.DRIVER and len(trains) > 1 and "train" in procedure.items
        draft = Draft(
            procedure.id, train, values | known_items(ctx, person, procedure, train), before=draft if others else None
        )
    ctx.memory.user_states.put(person.id, replace(ctx.user_state(person.id), last_procedure=procedure.id))
    start(ctx, person, draft)


def start(ctx: Context, person: Person, draft: Draft) -> None:
    if ctx.memory.drills.get(person.id):
        raise RefusedError("Sei in esercitazione.", Button("Torna in servizio", "/esci"))
    procedure = ctx.procedure(draft.procedure)
    on_a_form = procedure.always_numbered or procedure.form == "required"
    if on_a_form and "number" in procedure.items and "number" not in draft.values:
        number = next_number(ctx, person.id)
        for stage in filter(None, (draft, draft.before)):
            stage.values["number"] = number
    _ask(ctx, person, draft)


def sentence(procedure: Procedure, draft: Draft) -> str:
    now = {"time": today_and_now()["time"]} if "number" in draft.values else {}
    return compose(procedure, filled(procedure, draft) | now)


def _menu(ctx: Context, draft: Draft) -> Menu | None:
    """Returns the next menu, or None once the sentence is complete."""
    procedure = ctx.procedure(draft.procedure)
    if question := next_question(procedure, draft):
        return draft_menus.of_question(ctx, procedure, draft, question)
    more = not draft.parts_settled and any(not clause.plain for clause in parts_on_offer(procedure, draft))
    return draft_menus.of_parts(procedure, draft) if more or not parts_suffice(procedure, draft) else None


def _ask(ctx: Context, person: Person, draft: Draft) -> None:
    draft.step = secrets.token_hex(STEP_BYTES)
    ctx.memory.drafts.put(person.id, draft)
    if menu := _menu(ctx, draft):
        _show(ctx, person, draft, menu)
        return
    procedure, train = ctx.procedure(draft.procedure), _train(draft)
    buttons = [
        Button(f"Invia al treno {train}" if train and person.role != Role.DRIVER else "Invia", f"/invia {draft.step}")
    ]
    if draft_menus.of_additions(procedure, draft).options:
        buttons.append(Button("Aggiungi un dato", f"/voce {draft.step} {ADD}"))
    ctx.tell(person.id, "Leggi questa frase in un vocale, oppure inviala così:")
    ctx.tell(person.id, sentence(procedure, draft), *buttons, Button("Indietro", f"/voce {draft.step} {BACK}"), LEAVE)


def _show(ctx: Context, person: Person, draft: Draft, menu: Menu, page: int = 0) -> None:
    command, numbered = f"/voce {draft.step}", list(enumerate([*menu.options, *menu.fixed]))
    shown, more = page_of(numbered[: len(menu.options)], page, command, beside=len(menu.fixed) + 1)
    options, fixed = (
        [Button(option.label, f"{command} {index}") for index, option in some]
        for some in (shown, numbered[len(menu.options) :])
    )
    title = (
        verdict_wording.subject(draft.procedure, train)
        if (train := _train(draft))
        else verdict_wording.name(draft.procedure)
    )
    lines = [title, menu.text, *(option.line for _, option in shown if option.line)]
    back = Button("Indietro", f"{command} {BACK}" if _menu(ctx, draft) else f"{command} {ADD} {BACK}")
    ctx.tell(person.id, "\n".join(lines), *options, *more, *fixed, back)


def _train(draft: Draft) -> str | None:
    return draft.train or draft.values.get("train")


def _current(ctx: Context, person: Person, step: str) -> Draft:
    draft = ctx.memory.drafts.get(person.id)
    if not draft or draft.step != step:
        raise RefusedError("Il pulsante è superato: usa l'ultimo, o ricomincia con /procedura.")
    return draft


def pick(ctx: Context, person: Person, words: str) -> None:
    step, _, choice = words.partition(" ")
    draft = _current(ctx, person, step)
    if draft.text:
        raise RefusedError("Scegli con uno dei pulsanti.")
    procedure = ctx.procedure(draft.procedure)
    menu, page = _menu(ctx, draft) or draft_menus.of_additions(procedure, draft), split_page(choice)[1]
    options = {str(index): option for index, option in enumerate([*menu.options, *menu.fixed])}
    if len(step) != 2 * STEP_BYTES:  # The buttons of release 0.1.0 numbered other options.
        _ask(ctx, person, draft)
    elif choice == BACK:
        _ask(ctx, person, draft.before) if draft.before else begin(ctx, person, procedure.group)
    elif choice == f"{ADD} {BACK}":
        _ask(ctx, person, draft)
    elif choice == ADD or page is not None:
        _show(ctx, person, draft, menu, page or 0)
    elif choice in options:
        _answer(ctx, person, draft, [options[choice]])
    elif choice.startswith("=") and (question := next_question(procedure, draft)):
        _answer(
            ctx, person, draft, [Option("", draft_menus.VALUE, draft_answers.read(ctx, draft, question, choice[1:]))]
        )
    else:
        raise RefusedError("Scegli con uno dei pulsanti.")


def _answer(ctx: Context, person: Person, draft: Draft, options: list[Option]) -> None:
    question, oldest = next_question(ctx.procedure(draft.procedure), draft), draft
    for _ in range(MAX_STEPS_BACK):
        oldest = oldest.before or oldest
    oldest.before = None
    draft = replace(deepcopy(replace(draft, before=None)), before=draft)
    for option in options:
        draft_answers.apply(draft, question, option)
    if question and question.name == "seat":
        ctx.memory.user_states.put(person.id, replace(ctx.user_state(person.id), seat=draft.values.get("seat")))
    _ask(ctx, person, draft)


def takes(ctx: Context, person: Person, message: Incoming) -> bool:
    """Treats a typed message as the answer to the draft's question, and returns whether it did.

    A voice note, or a text that is a whole order, discards the draft.
    """
    if not (draft := ctx.memory.drafts.get(person.id)):
        return False
    question = None if draft.text else next_question(ctx.procedure(draft.procedure), draft)
    free_text = question and question.item.kind == "text"
    if draft.text or not message.text or (not free_text and states_a_procedure(ctx.checker, message.text)):
        ctx.memory.drafts.delete(person.id)
        return False
    if question:
        value = draft_answers.read(ctx, draft, question, message.text)
        draft_answers.check_place(ctx, draft, question, value)
        _answer(ctx, person, draft, [Option("", draft_menus.VALUE, value)])
    elif _menu(ctx, draft) and (options := draft_answers.prescriptions(ctx, draft, message.text)):
        _answer(ctx, person, draft, [*options, Option("", draft_menus.DONE)])
    else:
        return False
    return True


def send(ctx: Context, person: Person, step: str) -> None:
    draft = _current(ctx, person, step)
    if not draft.text and _menu(ctx, draft):
        raise RefusedError("La frase non è finita.")
    if (train := _train(draft)) and train != ctx.user_state(person.id).train:
        if person.role == Role.DRIVER:
            raise RefusedError(f"Non inoltrato: la frase è per il treno {train}, e non sei in servizio su quello.")
        train_roster.connect(ctx, person, train)
    ctx.memory.drafts.delete(person.id)
    transmit(ctx, person, draft)


def transmit(ctx: Context, person: Person, draft: Draft) -> None:
    text = draft.text or sentence(ctx.procedure(draft.procedure), draft)
    incoming_message_queue.send(ctx, person, Incoming(draft.step, person.id, text))
