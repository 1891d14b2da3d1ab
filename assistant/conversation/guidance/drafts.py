"""`/procedura`: from group to code to items, and then the exact sentence to say or send."""

import re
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
from assistant.conversation.guidance import catalogue, menus
from assistant.conversation.guidance.menus import Menu, Option
from assistant.conversation.guidance.paging import page_of, split_page
from assistant.conversation.guidance.questions import (
    POSITION,
    Question,
    filled,
    next_question,
    parts_on_offer,
    parts_suffice,
    read_answer,
)
from assistant.logbook.people import Person, Role
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Procedure

BACK, ADD = "indietro", "aggiungi"
MAX_STEPS_BACK = 30
MAX_COMMAND_BYTES = 64
LEAVE = Button("Lascia stare", "/esci")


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
        raise RefusedError("Sei in esercizio.", Button("Torna in servizio", "/esci"))
    procedure = desk.procedure(draft.procedure)
    if procedure.always_numbered and "number" in procedure.items and "number" not in draft.values:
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
    draft.step = secrets.token_hex(3)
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
    if choice == BACK:
        _ask(desk, person, draft.before) if draft.before else begin(desk, person, procedure.group)
    elif choice == f"{ADD} {BACK}":
        _ask(desk, person, draft)
    elif choice == ADD or page is not None:
        _show(desk, person, draft, menu, page or 0)
    elif choice in options:
        _answer(desk, person, draft, [options[choice]])
    elif choice.startswith("=") and (question := next_question(procedure, draft)):
        _answer(desk, person, draft, [Option("", menus.VALUE, _read(desk, draft, question, choice[1:]))])
    else:
        raise RefusedError("Scegli con uno dei pulsanti.")


def _answer(desk: Desk, person: Person, draft: Draft, options: list[Option]) -> None:
    question, oldest = next_question(desk.procedure(draft.procedure), draft), draft
    for _ in range(MAX_STEPS_BACK):
        oldest = oldest.before or oldest
    oldest.before = None
    draft = replace(deepcopy(replace(draft, before=None)), before=draft)
    for option in options:
        _apply(draft, question, option)
    if question and question.name == "seat":
        desk.memory.posts.put(person.id, replace(desk.post(person.id), seat=draft.values.get("seat")))
    _ask(desk, person, draft)


def _apply(draft: Draft, question: Question | None, option: Option) -> None:
    match option.action:
        case menus.VALUE if question:
            draft.values[question.name] = option.value
        case menus.SKIP if question:
            draft.skipped.append(question.name)
        case menus.ELSEWHERE:
            draft.values = {
                k: value for k, value in draft.values.items() if k != POSITION and not k.startswith("stop_")
            }
        case menus.EXTRA:
            draft.wanted.append(option.value)
            draft.skipped = [name for name in draft.skipped if name != option.value]
        case menus.PART:
            draft.parts.append(option.value)
            draft.parts_settled |= option.value in prompts().last_parts
        case menus.OFFERED if draft.offer:
            draft.parts.append(draft.offer.part)
            draft.values |= draft.offer.values
            draft.parts_settled = True
        case menus.DONE:
            draft.parts_settled = True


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
        value = _read(desk, draft, question, message.text)
        _check_place(desk, draft, question, value)
        _answer(desk, person, draft, [Option("", menus.VALUE, value)])
    elif options := _prescriptions(desk, draft, message.text):
        _answer(desk, person, draft, [*options, Option("", menus.DONE)])
    else:
        return False
    return True


def _read(desk: Desk, draft: Draft, question: Question, text: str) -> str:
    if (value := read_answer(desk.checker.book, question.item, text)) is None:
        raise RefusedError(f"{_not_passed_on(draft)}, e non è una risposta valida per «{question.item.label}».", LEAVE)
    return value


def _check_place(desk: Desk, draft: Draft, question: Question, value: str) -> None:
    """Any word could be a place, «Fermati» too, so one that is not the line's must be confirmed."""
    names = desk.checker.book.places.names
    if question.item.kind == "place" and names and value not in names:
        keep = Button("È una località: usala", f"/voce {draft.step} ={value}")
        text = f"{_not_passed_on(draft)}, e {wording.quoted(value)} non è una località della linea."
        raise RefusedError(text, *[keep] * (len(keep.command.encode()) <= MAX_COMMAND_BYTES), LEAVE)


def _not_passed_on(draft: Draft) -> str:
    return f"Non inoltrato: stai compilando {wording.name(draft.procedure)}"


def _prescriptions(desk: Desk, draft: Draft, text: str) -> list[Option]:
    """Those that the text lists by number, if it is such a list."""
    procedure = desk.procedure(draft.procedure)
    chosen: list[str] = []
    numbers = re.split(r"[\s,;]+", re.sub(r"(?<=\w) e (?=\w)", " ", text.strip(" .")).upper())
    if not _menu(desk, draft) or not set(numbers) <= {clause.number for clause in procedure.clauses}:
        return []
    for number in dict.fromkeys(numbers):
        offered = parts_on_offer(procedure, replace(draft, parts=[*draft.parts, *chosen]))
        if not (clause := next((one for one in offered if one.number == number), None)):
            raise RefusedError(f"La prescrizione {number} c'è già, o è in alternativa a un'altra che hai scelto.")
        chosen.append(clause.name)
    return [Option("", menus.PART, name) for name in chosen]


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
