"""Tracks who drives which train, and routes each person's messages to the other party."""

import re
from dataclasses import replace

from assistant.conversation.calls import line_assignment, line_handover, rtb_form, timeouts_and_interruptions
from assistant.conversation.calls.relaying import CALL_COMMAND
from assistant.conversation.core.context import TITLES, Context
from assistant.conversation.core.limits import MAX_BUTTONS, MAX_LISTED
from assistant.conversation.core.messages import Button, RefusedError
from assistant.conversation.core.persistent_state import Parties, Train, unrouted_queue
from assistant.logbook import clock
from assistant.logbook.queries.people import Person, Role

WHICH_LINE = "Su quale linea sei?"
_TRAIN = re.compile(r"(?:treno|n[°.]?)? ?0*([1-9][0-9]{0,5}) ?(bis|ter|quater)?")


def train_number(words: str) -> str:
    if not (match := _TRAIN.fullmatch(words.casefold())):
        raise RefusedError("Serve il numero del treno, in cifre: per esempio 8642.")
    return " ".join(filter(None, match.groups()))


def trains_in_service(ctx: Context) -> list[str]:
    """Returns the trains that have a driver signed on, the most recent first."""
    return [number for number, train in reversed(ctx.memory.trains.items()) if ctx.person(train.driver)]


def call_buttons(ctx: Context) -> list[Button]:
    return [Button(f"Treno {number}", f"{CALL_COMMAND} {number}") for number in trains_in_service(ctx)[:MAX_BUTTONS]]


def sign_on(ctx: Context, driver: Person, words: str) -> None:
    number = train_number(words)
    train = ctx.memory.trains.get(number)
    if not train or train.driver != driver.id:
        _leave_train(ctx, driver.id)
        if train:
            _hand_over(ctx, number, train, driver)
        line = (train and train.line) or _likely_line(ctx, number, driver)
        ctx.memory.trains.put(number, Train(driver.id, train.dispatcher if train else None, line=line))
        _set_train(ctx, driver.id, number)
        ctx.logbook.append("duty-roster", {"takes": number}, actor=driver.id)
    stop_practising(ctx, driver.id)
    ctx.tell(driver.id, f"Sei in servizio sul treno {number}. I tuoi messaggi vanno al regolatore della linea.")
    if ctx.has_several_lines and (train := ctx.staffed_train(number)):
        question = f"Risulti sulla linea {train.line}. Per cambiarla: /linea." if train.line else WHICH_LINE
        ctx.tell(driver.id, question, *line_assignment.buttons(() if train.line else ctx.lines.names))
    if any(case.part_a for case in rtb_form.cases_of(ctx, number)):
        ctx.tell(driver.id, "Questo treno ha un allarme RTB aperto: manca la parte B.", rtb_form.PART_B)


def _likely_line(ctx: Context, number: str, driver: Person) -> str | None:
    if not ctx.has_several_lines:
        return None
    listed, alarmed = line_assignment.listed_for(ctx, driver.id), [case.line for case in rtb_form.cases_of(ctx, number)]
    return alarmed[-1] if alarmed else listed[0] if len(listed) == 1 else None


def _hand_over(ctx: Context, number: str, train: Train, driver: Person) -> None:
    timeouts_and_interruptions.interrupt(ctx, number, "è cambiato l'agente di condotta")
    _set_train(ctx, train.driver, None)
    ctx.tell(train.driver, f"Il treno {number} è passato a {driver.name}: non sei più in servizio.")
    if dispatcher := _dispatcher_of(ctx, number, train):
        ctx.tell(dispatcher.id, f"Treno {number}: {driver.name} subentra a {ctx.name(train.driver)}.")


def _leave_train(ctx: Context, driver: int) -> None:
    number = ctx.user_state(driver).train
    if number and (train := ctx.memory.trains.get(number)):
        timeouts_and_interruptions.interrupt(ctx, number, "l'agente di condotta ha lasciato il treno")
        ctx.memory.trains.delete(number)
        _set_train(ctx, driver, None)
        ctx.logbook.append("duty-roster", {"leaves": number}, actor=driver)
        if train.dispatcher and ctx.user_state(train.dispatcher).train == number:
            ctx.tell(train.dispatcher, f"{ctx.name(driver)} ha lasciato il treno {number}.")


def _set_train(ctx: Context, person: int, train: str | None, *, called: bool = False) -> None:
    user_state = ctx.user_state(person)
    user_state.train, user_state.called_at = train, clock.now() if called else None
    ctx.memory.user_states.put(person, user_state)


def stop_practising(ctx: Context, person: int) -> None:
    ctx.memory.drills.delete(person)


def choose_line(ctx: Context, driver: Person, words: str) -> None:
    if not (number := ctx.user_state(driver.id).train):
        raise RefusedError("Prendi prima servizio: /treno NUMERO.")
    if not ctx.has_several_lines:
        raise RefusedError("C'è una sola linea: non serve sceglierla.")
    if not words or len(names := line_assignment.named(ctx, words)) != 1:
        raise RefusedError(WHICH_LINE, *line_assignment.buttons(ctx.lines.names))
    line_assignment.put_train_on(ctx, number, names[0])
    ctx.tell(driver.id, f"Treno {number}, linea {names[0]}: i tuoi messaggi vanno al suo regolatore.")


def sign_off(ctx: Context, person: Person, words: str) -> None:
    if person.role == Role.DRIVER:
        _leave_train(ctx, person.id)
    elif words and ctx.has_several_lines:
        for name in line_assignment.named(ctx, words):
            line_handover.leave(ctx.on(name), person)
        ctx.tell(person.id, f"Le tue linee: {', '.join(line_assignment.held_by(ctx, person.id)) or 'nessuna'}.")
        return
    else:
        for number, _train in ctx.memory.trains.items():
            if _busy_with(ctx, number) == person.id:
                timeouts_and_interruptions.interrupt(ctx, number, "il regolatore ha lasciato il servizio")
        _hang_up(ctx, person.id)
        for line in ctx.lines.names or [""]:
            line_handover.leave(ctx.on(line), person)
        ctx.memory.user_states.put(person.id, replace(ctx.user_state(person.id), chose_lines=True))
    ctx.memory.drafts.delete(person.id)
    ctx.tell(person.id, "Sei fuori servizio.")


def call(ctx: Context, dispatcher: Person, words: str) -> None:
    if not words:
        trains = trains_in_service(ctx)
        others = f" In servizio anche: {', '.join(trains[MAX_BUTTONS:MAX_LISTED])}." if trains[MAX_BUTTONS:] else ""
        ctx.tell(
            dispatcher.id, f"Quale treno?{others}" if trains else "Nessun treno è in servizio.", *call_buttons(ctx)
        )
        return
    number = train_number(words)
    # Disconnect first: even if connecting fails, the next order is not meant for the previous train.
    _hang_up(ctx, dispatcher.id)
    try:
        connect(ctx, dispatcher, number)
    except RefusedError as refusal:
        ctx.tell(dispatcher.id, f"{refusal.text} Non sei in linea con nessun treno.", *refusal.buttons)
        return
    ctx.tell(dispatcher.id, f"In linea con il treno {number} ({ctx.name(parties_of(ctx, dispatcher).driver)}).")


def _hang_up(ctx: Context, dispatcher: int) -> None:
    _set_train(ctx, dispatcher, None)
    drop_unrouted(ctx, dispatcher)


def drop_unrouted(ctx: Context, dispatcher: int) -> bool:
    """Discards the dispatcher's voice notes that have no train yet. Returns whether there were any."""
    if waiting := ctx.memory.queues.get(unrouted_queue(dispatcher)):
        ctx.memory.queues.delete(unrouted_queue(dispatcher))
        ctx.tell(dispatcher, "Non inoltrato ⛔ il vocale che stavo ascoltando, né ciò che lo seguiva.")
    return bool(waiting)


def is_engaged(ctx: Context, dispatcher: int) -> bool:
    """Returns whether the dispatcher has just been connected to their train, or owes it a readback.

    If so, another train's number in their message is taken for a mistake.
    """
    user_state = ctx.user_state(dispatcher)
    if not user_state.train or not ctx.staffed_train(user_state.train):
        return False
    dialogue = ctx.memory.dialogues.get(user_state.train)
    owing = dialogue and dialogue.is_open and dialogue.sender != dialogue.parties.dispatcher == dispatcher
    return bool(owing or (user_state.called_at and clock.now() - user_state.called_at < ctx.settings.waits.reminder))


def connect_to_named_train(ctx: Context, dispatcher: Person, named: str | None) -> bool:
    """Connects the dispatcher to the train that their message names. Returns False if the number may be a mistake."""
    if not named or named == ctx.user_state(dispatcher.id).train or not ctx.staffed_train(named):
        return True
    if is_engaged(ctx, dispatcher.id) and _busy_with(ctx, named) != dispatcher.id:
        return False
    connect(ctx, dispatcher, named)
    return True


def connect(ctx: Context, dispatcher: Person, number: str) -> None:
    train = _reachable(ctx, dispatcher, number)
    if not ctx.has_several_lines and ctx.holder() is None:
        line_handover.take(ctx, dispatcher)
    dialogue = ctx.memory.dialogues.get(number)
    if ctx.user_state(dispatcher.id).train != number and not (dialogue and dialogue.is_open):
        caller = f"{TITLES[dispatcher.role]} {dispatcher.name}"
        ctx.tell(train.driver, f"Treno {number}, ti chiama il {caller}. Segue comunicazione verbale registrata.")
    train.dispatcher = dispatcher.id
    ctx.memory.trains.put(number, train)
    _set_train(ctx, dispatcher.id, number, called=not (dialogue and dialogue.is_open))
    stop_practising(ctx, dispatcher.id)


def _reachable(ctx: Context, dispatcher: Person, number: str) -> Train:
    if not (train := ctx.staffed_train(number)):
        raise RefusedError(f"Nessuno è in servizio sul treno {number}.", *call_buttons(ctx))
    if (other := ctx.person(_busy_with(ctx, number))) and other != dispatcher:
        raise RefusedError(f"Il treno {number} ha una procedura aperta con {other.name} (§2.6).")
    return train


def _busy_with(ctx: Context, number: str) -> int | None:
    if (dialogue := ctx.memory.dialogues.get(number)) and dialogue.is_open:
        return dialogue.parties.dispatcher
    return next((note.parties.dispatcher for note in ctx.memory.queues.get(number) or () if note.parties), None)


def _dispatcher_of(ctx: Context, number: str, train: Train) -> Person | None:
    connected = train.dispatcher if train.dispatcher and ctx.user_state(train.dispatcher).train == number else None
    holder = ctx.on(train.line).holder()
    if ctx.has_several_lines and connected and holder and not _is_talking(ctx, connected, number):
        connected = None  # Another line's dispatcher keeps a train only while they talk.
    return ctx.person(_busy_with(ctx, number)) or ctx.person(connected) or _for_the_line(ctx.on(train.line))


def _is_talking(ctx: Context, dispatcher: int, number: str) -> bool:
    dialogue = ctx.memory.dialogues.get(number)
    moments = (
        ctx.user_state(dispatcher).called_at,
        dialogue.moved if dialogue and dialogue.parties.dispatcher == dispatcher else None,
    )
    return any(at and clock.now() - at < ctx.settings.waits.unanswered for at in moments)


def _for_the_line(ctx: Context) -> Person | None:
    if ctx.line or not ctx.has_several_lines:
        return ctx.holder() or next(iter(line_assignment.undecided(ctx)), None)
    # An unknown line matters only if there is more than one dispatcher to choose from.
    people = {*filter(None, map(ctx.person, ctx.memory.holder.values()))} or {*line_assignment.undecided(ctx)[:1]}
    return people.pop() if len(people) == 1 else None


def parties_of(ctx: Context, person: Person) -> Parties:
    number = ctx.user_state(person.id).train
    if person.role != Role.DRIVER:
        if not number:
            raise RefusedError(
                "Non inoltrato. A quale treno? Scegli qui, o con /chiama NUMERO, e rimandalo.", *call_buttons(ctx)
            )
        return Parties(number, person.id, _reachable(ctx, person, number).driver)
    if not number or not (train := ctx.staffed_train(number)):
        raise RefusedError("Non inoltrato. Prendi prima servizio: /treno NUMERO.")
    if not (dispatcher := _dispatcher_of(ctx, number, train)):
        if ctx.has_several_lines and not ctx.on(train.line).line:
            raise RefusedError(
                f"Non inoltrato. {WHICH_LINE} Scegli, e rimandalo.", *line_assignment.buttons(ctx.lines.names)
            )
        raise RefusedError("Non inoltrato: nessun regolatore è in servizio sulla linea. Usa il telefono di servizio.")
    return Parties(number, dispatcher.id, person.id)


def pick_up(ctx: Context, parties: Parties) -> None:
    """Connects a free dispatcher to the train that calls.

    A busy one must choose, or an order could go to the wrong train.
    """
    if ctx.user_state(parties.dispatcher).train is None:
        _set_train(ctx, parties.dispatcher, parties.train, called=True)
        ctx.tell(parties.dispatcher, f"Ti chiama il treno {parties.train}: sei in linea.")
