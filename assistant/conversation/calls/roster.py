"""Who drives which train, and whom each person's messages reach."""

import re
from dataclasses import replace

from assistant.conversation.calls import endings, handover, lines, rtb_form
from assistant.conversation.calls.relaying import CALL_COMMAND
from assistant.conversation.core.desk import TITLES, Desk
from assistant.conversation.core.limits import MAX_BUTTONS, MAX_LISTED
from assistant.conversation.core.memory import Parties, Train, unrouted_lane
from assistant.conversation.core.messages import Button, RefusedError
from assistant.logbook import clock
from assistant.logbook.queries.people import Person, Role

WHICH_LINE = "Su quale linea sei?"
_TRAIN = re.compile(r"(?:treno|n[°.]?)? ?0*([1-9][0-9]{0,5}) ?(bis|ter|quater)?")


def train_number(words: str) -> str:
    if not (match := _TRAIN.fullmatch(words.casefold())):
        raise RefusedError("Serve il numero del treno, in cifre: per esempio 8642.")
    return " ".join(filter(None, match.groups()))


def trains_in_service(desk: Desk) -> list[str]:
    """The last to sign on comes first."""
    return [number for number, train in reversed(desk.memory.trains.items()) if desk.person(train.driver)]


def call_buttons(desk: Desk) -> list[Button]:
    return [Button(f"Treno {number}", f"{CALL_COMMAND} {number}") for number in trains_in_service(desk)[:MAX_BUTTONS]]


def sign_on(desk: Desk, driver: Person, words: str) -> None:
    number = train_number(words)
    train = desk.memory.trains.get(number)
    if not train or train.driver != driver.id:
        _leave_train(desk, driver.id)
        if train:
            _hand_over(desk, number, train, driver)
        line = (train and train.line) or _likely_line(desk, number, driver)
        desk.memory.trains.put(number, Train(driver.id, train.dispatcher if train else None, line=line))
        _put_on(desk, driver.id, number)
        desk.logbook.append("duty-roster", {"takes": number}, actor=driver.id)
    stop_practising(desk, driver.id)
    desk.tell(driver.id, f"Sei in servizio sul treno {number}. I tuoi messaggi vanno al regolatore della linea.")
    if desk.has_several_lines and (train := desk.manned(number)):
        question = f"Risulti sulla linea {train.line}. Per cambiarla: /linea." if train.line else WHICH_LINE
        desk.tell(driver.id, question, *lines.buttons(() if train.line else desk.lines.names))
    if any(case.part_a for case in rtb_form.cases_of(desk, number)):
        desk.tell(driver.id, "Questo treno ha un allarme RTB aperto: manca la parte B.", rtb_form.PART_B)


def _likely_line(desk: Desk, number: str, driver: Person) -> str | None:
    if not desk.has_several_lines:
        return None
    listed, alarmed = lines.listed_for(desk, driver.id), [case.line for case in rtb_form.cases_of(desk, number)]
    return alarmed[-1] if alarmed else listed[0] if len(listed) == 1 else None


def _hand_over(desk: Desk, number: str, train: Train, driver: Person) -> None:
    endings.interrupt(desk, number, "è cambiato l'agente di condotta")
    _put_on(desk, train.driver, None)
    desk.tell(train.driver, f"Il treno {number} è passato a {driver.name}: non sei più in servizio.")
    if dispatcher := _dispatcher_of(desk, number, train):
        desk.tell(dispatcher.id, f"Treno {number}: {driver.name} subentra a {desk.name(train.driver)}.")


def _leave_train(desk: Desk, driver: int) -> None:
    number = desk.post(driver).train
    if number and (train := desk.memory.trains.get(number)):
        endings.interrupt(desk, number, "l'agente di condotta ha lasciato il treno")
        desk.memory.trains.delete(number)
        _put_on(desk, driver, None)
        desk.logbook.append("duty-roster", {"leaves": number}, actor=driver)
        if train.dispatcher and desk.post(train.dispatcher).train == number:
            desk.tell(train.dispatcher, f"{desk.name(driver)} ha lasciato il treno {number}.")


def _put_on(desk: Desk, person: int, train: str | None, *, called: bool = False) -> None:
    post = desk.post(person)
    post.train, post.called_at = train, clock.now() if called else None
    desk.memory.posts.put(person, post)


def stop_practising(desk: Desk, person: int) -> None:
    desk.memory.drills.delete(person)


def choose_line(desk: Desk, driver: Person, words: str) -> None:
    if not (number := desk.post(driver.id).train):
        raise RefusedError("Prendi prima servizio: /treno NUMERO.")
    if not desk.has_several_lines:
        raise RefusedError("C'è una sola linea: non serve sceglierla.")
    if not words or len(names := lines.named(desk, words)) != 1:
        raise RefusedError(WHICH_LINE, *lines.buttons(desk.lines.names))
    lines.put_train_on(desk, number, names[0])
    desk.tell(driver.id, f"Treno {number}, linea {names[0]}: i tuoi messaggi vanno al suo regolatore.")


def sign_off(desk: Desk, person: Person, words: str) -> None:
    if person.role == Role.DRIVER:
        _leave_train(desk, person.id)
    elif words and desk.has_several_lines:
        for name in lines.named(desk, words):
            handover.leave(desk.on(name), person)
        desk.tell(person.id, f"Le tue linee: {', '.join(lines.held_by(desk, person.id)) or 'nessuna'}.")
        return
    else:
        for number, _train in desk.memory.trains.items():
            if _busy_with(desk, number) == person.id:
                endings.interrupt(desk, number, "il regolatore ha lasciato il servizio")
        _hang_up(desk, person.id)
        for line in desk.lines.names or [""]:
            handover.leave(desk.on(line), person)
        desk.memory.posts.put(person.id, replace(desk.post(person.id), chose_lines=True))
    desk.memory.drafts.delete(person.id)
    desk.tell(person.id, "Sei fuori servizio.")


def call(desk: Desk, dispatcher: Person, words: str) -> None:
    if not words:
        trains = trains_in_service(desk)
        others = f" In servizio anche: {', '.join(trains[MAX_BUTTONS:MAX_LISTED])}." if trains[MAX_BUTTONS:] else ""
        desk.tell(
            dispatcher.id, f"Quale treno?{others}" if trains else "Nessun treno è in servizio.", *call_buttons(desk)
        )
        return
    number = train_number(words)
    # Whatever follows, the next order is not meant for the last train called.
    _hang_up(desk, dispatcher.id)
    try:
        connect(desk, dispatcher, number)
    except RefusedError as refusal:
        desk.tell(dispatcher.id, f"{refusal.text} Non sei in linea con nessun treno.", *refusal.buttons)
        return
    desk.tell(dispatcher.id, f"In linea con il treno {number} ({desk.name(parties_of(desk, dispatcher).driver)}).")


def _hang_up(desk: Desk, dispatcher: int) -> None:
    _put_on(desk, dispatcher, None)
    drop_unrouted(desk, dispatcher)


def drop_unrouted(desk: Desk, dispatcher: int) -> bool:
    """Says whether a voice note was still waiting to learn its train."""
    if waiting := desk.memory.lanes.get(unrouted_lane(dispatcher)):
        desk.memory.lanes.delete(unrouted_lane(dispatcher))
        desk.tell(dispatcher, "Non inoltrato ⛔ il vocale che stavo ascoltando, né ciò che lo seguiva.")
    return bool(waiting)


def is_engaged(desk: Desk, dispatcher: int) -> bool:
    """Whether they have just been connected to their train, or owe it a readback. Another number is then a slip."""
    post = desk.post(dispatcher)
    if not post.train or not desk.manned(post.train):
        return False
    talk = desk.memory.talks.get(post.train)
    owing = talk and talk.is_open and talk.sender != talk.parties.dispatcher == dispatcher
    return bool(owing or (post.called_at and clock.now() - post.called_at < desk.settings.waits.reminder))


def turn_to(desk: Desk, dispatcher: Person, named: str | None) -> bool:
    """Connects them to the signed-on train that their message names. False if the number may be a slip."""
    if not named or named == desk.post(dispatcher.id).train or not desk.manned(named):
        return True
    if is_engaged(desk, dispatcher.id) and _busy_with(desk, named) != dispatcher.id:
        return False
    connect(desk, dispatcher, named)
    return True


def connect(desk: Desk, dispatcher: Person, number: str) -> None:
    train = _reachable(desk, dispatcher, number)
    if not desk.has_several_lines and desk.holder() is None:
        handover.take(desk, dispatcher)
    talk = desk.memory.talks.get(number)
    if desk.post(dispatcher.id).train != number and not (talk and talk.is_open):
        caller = f"{TITLES[dispatcher.role]} {dispatcher.name}"
        desk.tell(train.driver, f"Treno {number}, ti chiama il {caller}. Segue comunicazione verbale registrata.")
    train.dispatcher = dispatcher.id
    desk.memory.trains.put(number, train)
    _put_on(desk, dispatcher.id, number, called=not (talk and talk.is_open))
    stop_practising(desk, dispatcher.id)


def _reachable(desk: Desk, dispatcher: Person, number: str) -> Train:
    if not (train := desk.manned(number)):
        raise RefusedError(f"Nessuno è in servizio sul treno {number}.", *call_buttons(desk))
    if (other := desk.person(_busy_with(desk, number))) and other != dispatcher:
        raise RefusedError(f"Il treno {number} ha una procedura aperta con {other.name} (§2.6).")
    return train


def _busy_with(desk: Desk, number: str) -> int | None:
    if (talk := desk.memory.talks.get(number)) and talk.is_open:
        return talk.parties.dispatcher
    return next((note.parties.dispatcher for note in desk.memory.lanes.get(number) or () if note.parties), None)


def _dispatcher_of(desk: Desk, number: str, train: Train) -> Person | None:
    connected = train.dispatcher if train.dispatcher and desk.post(train.dispatcher).train == number else None
    holder = desk.on(train.line).holder()
    if desk.has_several_lines and connected and holder and not _is_talking(desk, connected, number):
        connected = None  # Another line's dispatcher keeps a train only while they talk.
    return desk.person(_busy_with(desk, number)) or desk.person(connected) or _for_the_line(desk.on(train.line))


def _is_talking(desk: Desk, dispatcher: int, number: str) -> bool:
    talk = desk.memory.talks.get(number)
    moments = (desk.post(dispatcher).called_at, talk.moved if talk and talk.parties.dispatcher == dispatcher else None)
    return any(at and clock.now() - at < desk.settings.waits.unanswered for at in moments)


def _for_the_line(desk: Desk) -> Person | None:
    if desk.line or not desk.has_several_lines:
        return desk.holder() or next(iter(lines.undecided(desk)), None)
    # Where the line is not known, it matters only if there is a choice of dispatchers.
    people = {*filter(None, map(desk.person, desk.memory.holder.values()))} or {*lines.undecided(desk)[:1]}
    return people.pop() if len(people) == 1 else None


def parties_of(desk: Desk, person: Person) -> Parties:
    number = desk.post(person.id).train
    if person.role != Role.DRIVER:
        if not number:
            raise RefusedError(
                "Non inoltrato. A quale treno? Scegli qui, o con /chiama NUMERO, e rimandalo.", *call_buttons(desk)
            )
        return Parties(number, person.id, _reachable(desk, person, number).driver)
    if not number or not (train := desk.manned(number)):
        raise RefusedError("Non inoltrato. Prendi prima servizio: /treno NUMERO.")
    if not (dispatcher := _dispatcher_of(desk, number, train)):
        if desk.has_several_lines and not desk.on(train.line).line:
            raise RefusedError(f"Non inoltrato. {WHICH_LINE} Scegli, e rimandalo.", *lines.buttons(desk.lines.names))
        raise RefusedError("Non inoltrato: nessun regolatore è in servizio sulla linea. Usa il telefono di servizio.")
    return Parties(number, dispatcher.id, person.id)


def pick_up(desk: Desk, parties: Parties) -> None:
    """A free dispatcher is connected to the train that calls. A busy one chooses, or an order could go astray."""
    if desk.post(parties.dispatcher).train is None:
        _put_on(desk, parties.dispatcher, parties.train, called=True)
        desk.tell(parties.dispatcher, f"Ti chiama il treno {parties.train}: sei in linea.")
