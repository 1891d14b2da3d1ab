"""`/procedura`: from group to code to items, and then the exact sentence to say or send."""

import secrets
from copy import deepcopy
from dataclasses import replace

from assistant.conversation import inbox
from assistant.conversation.calls import roster
from assistant.conversation.calls.judging import states_a_procedure
from assistant.conversation.core import wording
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.memory import Draft
from assistant.conversation.core.messages import Button, Incoming, RefusedError
from assistant.conversation.core.own_items import known_items, next_number, today_and_now
from assistant.conversation.core.prompts import prompts
from assistant.conversation.guidance import answers, catalogue, menus
from assistant.conversation.guidance.answers import LEAVE
from assistant.conversation.guidance.menus import Menu, Option
from assistant.conversation.guidance.paging import page_of, split_page
from assistant.conversation.guidance.questions import (
    POSITION,
    filled,
    next_question,
    parts_on_offer,
    parts_suffice,
)
from assistant.logbook.queries.people import Person, Role
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Procedure

BACK, ADD = "indietro", "aggiungi"
MAX_STEPS_BACK = 30
STEP_BYTES = 4


def begin(desk: Desk, person: Person, words: str) -> None:
    offered = [procedure for procedure in desk.checker.procedures if person.role in procedure.started_by]
    if not (procedure := catalogue.choose(desk, person, catalogue.COMPOSE, words, offered)):
        desk.memory.drafts.delete(person.id)
        return
    trains, train = roster.trains_in_service(desk), desk.post(person.id).train
    if person.role != Role.DRIVER and train not in trains:
        train = trains[0] if len(trains) == 1 else None
    values = known_items(desk, person, procedure, None)
    if len(usual := prompts().stands.get(procedure.id, [])) == 1:
        values[POSITION] = usual[0]
    draft = Draft(procedure.id, None, values)
    if train:
        others = person.role != Role.DRIVER and len(trains) > 1 and "train" in procedure.items
        draft = Draft(
            procedure.id, train, values | known_items(desk, person, procedure, train), before=draft if others else None
        )
    desk.memory.posts.put(person.id, replace(desk.post(person.id), last_procedure=procedure.id))
    start(desk, person, draft)


def start(desk: Desk, person: Person, draft: Draft) -> None:
    if desk.memory.drills.get(person.id):
        raise RefusedError("Sei in esercitazione.", Button("Torna in servizio", "/esci"))
    procedure = desk.procedure(draft.procedure)
    on_a_form = procedure.always_numbered or procedure.form == "required"
    if on_a_form and "number" in procedure.items and "number" not in draft.values:
        number = next_number(desk, person.id)
        for stage in filter(None, (draft, draft.before)):
            stage.values["number"] = number
    _ask(desk, person, draft)


def sentence(procedure: Procedure, draft: Draft) -> str:
    now = {"time": today_and_now()["time"]} if "number" in draft.values else {}
    return compose(procedure, filled(procedure, draft) | now)


def _menu(desk: Desk, draft: Draft) -> Menu | None:
    """None once the sentence is whole."""
    procedure = desk.procedure(draft.procedure)
    if question := next_question(procedure, draft):
        return menus.of_question(desk, procedure, draft, question)
    more = not draft.parts_settled and any(not clause.plain for clause in parts_on_offer(procedure, draft))
    return menus.of_parts(procedure, draft) if more or not parts_suffice(procedure, draft) else None


def _ask(desk: Desk, person: Person, draft: Draft) -> None:
    draft.step = secrets.token_hex(STEP_BYTES)
    desk.memory.drafts.put(person.id, draft)
    if menu := _menu(desk, draft):
        _show(desk, person, draft, menu)
        return
    procedure, train = desk.procedure(draft.procedure), _train(draft)
    buttons = [
        Button(f"Invia al treno {train}" if train and person.role != Role.DRIVER else "Invia", f"/invia {draft.step}")
    ]
    if menus.of_additions(procedure, draft).options:
        buttons.append(Button("Aggiungi un dato", f"/voce {draft.step} {ADD}"))
    desk.tell(person.id, "Leggi questa frase in un vocale, oppure inviala così:")
    desk.tell(person.id, sentence(procedure, draft), *buttons, Button("Indietro", f"/voce {draft.step} {BACK}"), LEAVE)


def _show(desk: Desk, person: Person, draft: Draft, menu: Menu, page: int = 0) -> None:
    command, numbered = f"/voce {draft.step}", list(enumerate([*menu.options, *menu.fixed]))
    shown, more = page_of(numbered[: len(menu.options)], page, command, beside=len(menu.fixed) + 1)
    options, fixed = (
        [Button(option.label, f"{command} {index}") for index, option in some]
        for some in (shown, numbered[len(menu.options) :])
    )
    title = wording.subject(draft.procedure, train) if (train := _train(draft)) else wording.name(draft.procedure)
    lines = [title, menu.text, *(option.line for _, option in shown if option.line)]
    back = Button("Indietro", f"{command} {BACK}" if _menu(desk, draft) else f"{command} {ADD} {BACK}")
    desk.tell(person.id, "\n".join(lines), *options, *more, *fixed, back)


def _train(draft: Draft) -> str | None:
    return draft.train or draft.values.get("train")


def _current(desk: Desk, person: Person, step: str) -> Draft:
    draft = desk.memory.drafts.get(person.id)
    if not draft or draft.step != step:
        raise RefusedError("Il pulsante è superato: usa l'ultimo, o ricomincia con /procedura.")
    return draft


def pick(desk: Desk, person: Person, words: str) -> None:
    step, _, choice = words.partition(" ")
    draft = _current(desk, person, step)
    if draft.text:
        raise RefusedError("Scegli con uno dei pulsanti.")
    procedure = desk.procedure(draft.procedure)
    menu, page = _menu(desk, draft) or menus.of_additions(procedure, draft), split_page(choice)[1]
    options = {str(index): option for index, option in enumerate([*menu.options, *menu.fixed])}
    if len(step) != 2 * STEP_BYTES:  # The buttons of release 0.1.0 numbered other options.
        _ask(desk, person, draft)
    elif choice == BACK:
        _ask(desk, person, draft.before) if draft.before else begin(desk, person, procedure.group)
    elif choice == f"{ADD} {BACK}":
        _ask(desk, person, draft)
    elif choice == ADD or page is not None:
        _show(desk, person, draft, menu, page or 0)
    elif choice in options:
        _answer(desk, person, draft, [options[choice]])
    elif choice.startswith("=") and (question := next_question(procedure, draft)):
        _answer(desk, person, draft, [Option("", menus.VALUE, answers.read(desk, draft, question, choice[1:]))])
    else:
        raise RefusedError("Scegli con uno dei pulsanti.")


def _answer(desk: Desk, person: Person, draft: Draft, options: list[Option]) -> None:
    question, oldest = next_question(desk.procedure(draft.procedure), draft), draft
    for _ in range(MAX_STEPS_BACK):
        oldest = oldest.before or oldest
    oldest.before = None
    draft = replace(deepcopy(replace(draft, before=None)), before=draft)
    for option in options:
        answers.apply(draft, question, option)
    if question and question.name == "seat":
        desk.memory.posts.put(person.id, replace(desk.post(person.id), seat=draft.values.get("seat")))
    _ask(desk, person, draft)


def takes(desk: Desk, person: Person, message: Incoming) -> bool:
    """Takes a typed message as the answer to an open question. A voice note or a whole message ends the draft."""
    if not (draft := desk.memory.drafts.get(person.id)):
        return False
    question = None if draft.text else next_question(desk.procedure(draft.procedure), draft)
    free_text = question and question.item.kind == "text"
    if draft.text or not message.text or (not free_text and states_a_procedure(desk.checker, message.text)):
        desk.memory.drafts.delete(person.id)
        return False
    if question:
        value = answers.read(desk, draft, question, message.text)
        answers.check_place(desk, draft, question, value)
        _answer(desk, person, draft, [Option("", menus.VALUE, value)])
    elif _menu(desk, draft) and (options := answers.prescriptions(desk, draft, message.text)):
        _answer(desk, person, draft, [*options, Option("", menus.DONE)])
    else:
        return False
    return True


def send(desk: Desk, person: Person, step: str) -> None:
    draft = _current(desk, person, step)
    if not draft.text and _menu(desk, draft):
        raise RefusedError("La frase non è finita.")
    if (train := _train(draft)) and train != desk.post(person.id).train:
        if person.role == Role.DRIVER:
            raise RefusedError(f"Non inoltrato: la frase è per il treno {train}, e non sei in servizio su quello.")
        roster.connect(desk, person, train)
    desk.memory.drafts.delete(person.id)
    transmit(desk, person, draft)


def transmit(desk: Desk, person: Person, draft: Draft) -> None:
    text = draft.text or sentence(desk.procedure(draft.procedure), draft)
    inbox.send(desk, person, Incoming(draft.step, person.id, text))
