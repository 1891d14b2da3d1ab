"""`/procedura`: from group to code to items, and then the exact sentence to say or send."""

import secrets
from collections.abc import Sequence

from assistant.conversation import inbox
from assistant.conversation.calls import roster
from assistant.conversation.calls.judging import states_a_procedure
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.memory import Draft
from assistant.conversation.core.messages import Button, Incoming, RefusedError
from assistant.conversation.core.own_items import known_items, next_number, today_and_now
from assistant.conversation.guidance import catalogue
from assistant.conversation.guidance.questions import (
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
from phrasebook.formulas.sampling import PLACES
from phrasebook.values.kinds import KINDS

MAX_SUGGESTIONS = 60
SMALL_NUMBERS = [str(number) for number in range(1, 9)]
SKIP, DONE = "salta", "fatto"
LEAVE = Button("Lascia stare", "/esci")


def begin(desk: Desk, person: Person, words: str) -> None:
    offered = [procedure for procedure in desk.checker.procedures if person.role in procedure.started_by]
    if procedure := catalogue.choose(desk, person, "/procedura", words, offered):
        train = desk.post(person.id).train
        start(desk, person, Draft(procedure.id, train, known_items(desk, person, procedure, train)))


def start(desk: Desk, person: Person, draft: Draft) -> None:
    if desk.memory.drills.get(person.id):
        raise RefusedError("Sei in esercizio.", Button("Torna in servizio", "/esci"))
    procedure = desk.procedure(draft.procedure)
    if procedure.always_numbered and "number" in procedure.items and "number" not in draft.values:
        draft.values["number"] = next_number(desk, person.id)
    _ask(desk, person, draft)


def sentence(procedure: Procedure, draft: Draft) -> str:
    now = {"time": today_and_now()["time"]} if "number" in draft.values else {}
    return compose(procedure, filled(procedure, draft) | now)


def _ask(desk: Desk, person: Person, draft: Draft) -> None:
    procedure = desk.procedure(draft.procedure)
    draft.step = secrets.token_hex(3)
    if question := next_question(procedure, draft):
        options = _suggestions(desk, question)
        how = "" if question.item.choices else f" Scrivi{' o scegli' if options else ''}{_example(desk, question)}."
        text, buttons = f"{procedure.id} · {question.label}?{how}", _buttons(draft, options)
        buttons += [Button("Salta", f"/voce {draft.step} {SKIP}")] * question.skippable + [LEAVE]
    elif not draft.parts_settled and (parts := parts_on_offer(procedure, draft)):
        labels = [catalogue.clause_text(procedure, clause) for clause in parts]
        cut = [label for label in labels if catalogue.short(label) != label]
        text, buttons = "\n".join([f"{procedure.id} · che cosa aggiungi?", *cut]), _buttons(draft, labels)
        buttons += [Button("Fatto", f"/voce {draft.step} {DONE}")] * parts_suffice(procedure, draft) + [LEAVE]
    else:
        draft.parts_settled = True
        desk.tell(person.id, "Leggi questa frase in un vocale, oppure inviala così:")
        text, buttons = sentence(procedure, draft), [Button("Invia", f"/invia {draft.step}"), LEAVE]
    desk.memory.drafts.put(person.id, draft)
    desk.tell(person.id, text, *buttons)


def _buttons(draft: Draft, labels: Sequence[str]) -> list[Button]:
    return [Button(catalogue.short(label), f"/voce {draft.step} {index}") for index, label in enumerate(labels)]


def _suggestions(desk: Desk, question: Question) -> list[str]:
    item = question.item
    if item.kind in ("place", "point", "seat"):
        return list(desk.checker.book.places.names[:MAX_SUGGESTIONS])
    return list(item.choices or item.examples or (SMALL_NUMBERS if item.kind == "number" else ()))


def _example(desk: Desk, question: Question) -> str:
    kind = KINDS[question.item.kind]
    return "" if kind.loose or question.item.kind == "number" else f", nella forma {kind.sample(desk.random, PLACES)}"


def _current(desk: Desk, person: Person, step: str) -> Draft:
    draft = desk.memory.drafts.get(person.id)
    if not draft or draft.step != step:
        raise RefusedError("Il pulsante è superato: usa l'ultimo, o ricomincia con /procedura.")
    return draft


def pick(desk: Desk, person: Person, words: str) -> None:
    step, _, choice = words.partition(" ")
    draft = _current(desk, person, step)
    procedure = desk.procedure(draft.procedure)
    if question := next_question(procedure, draft):
        if choice == SKIP and question.skippable:
            draft.skipped.append(question.name)
        else:
            _fill(desk, person, draft, question, _picked(_suggestions(desk, question), choice))
    elif choice == DONE and parts_suffice(procedure, draft):
        draft.parts_settled = True
    else:
        draft.parts.append(_picked([clause.name for clause in parts_on_offer(procedure, draft)], choice))
    _ask(desk, person, draft)


def _picked(options: Sequence[str], choice: str) -> str:
    if picked := {str(index): option for index, option in enumerate(options)}.get(choice):
        return picked
    raise RefusedError("Scegli con uno dei pulsanti.")


def _fill(desk: Desk, person: Person, draft: Draft, question: Question, value: str) -> None:
    draft.values[question.name] = value
    if question.name == "seat":
        post = desk.post(person.id)
        post.seat = value
        desk.memory.posts.put(person.id, post)


def takes(desk: Desk, person: Person, message: Incoming) -> bool:
    """Takes a typed message as the answer to an open question. A voice note or a whole message ends the draft."""
    if not (draft := desk.memory.drafts.get(person.id)):
        return False
    question = next_question(desk.procedure(draft.procedure), draft)
    if not message.text or states_a_procedure(desk.checker, message.text):
        desk.memory.drafts.delete(person.id)
        return False
    if not question:
        return False
    if (value := read_answer(desk.checker.book, question.item, message.text)) is None:
        raise RefusedError(
            f"Non inoltrato: stai compilando {draft.procedure}, e non vale come {question.label}.", LEAVE
        )
    _fill(desk, person, draft, question, value)
    _ask(desk, person, draft)
    return True


def send(desk: Desk, person: Person, step: str) -> None:
    draft = _current(desk, person, step)
    procedure = desk.procedure(draft.procedure)
    if not draft.parts_settled or next_question(procedure, draft):
        raise RefusedError("La frase non è finita.")
    if draft.train and draft.train != desk.post(person.id).train:
        if person.role == Role.DRIVER:
            raise RefusedError(f"Non inoltrato: la frase è per il treno {draft.train}, che hai lasciato.")
        roster.connect(desk, person, draft.train)
    desk.memory.drafts.delete(person.id)
    transmit(desk, person, draft)


def transmit(desk: Desk, person: Person, draft: Draft) -> None:
    inbox.send(desk, person, Incoming(draft.step, person.id, sentence(desk.procedure(draft.procedure), draft)))
