"""Brings an alarm to a dispatcher, and raises it again until one takes it up."""

from collections.abc import Iterable
from dataclasses import replace
from uuid import uuid4

from assistant.conversation.core import timing
from assistant.conversation.core.desk import DISPATCHERS, Desk
from assistant.conversation.core.limits import LONGEST_ALARM_PAUSE, MAX_BUTTONS, MAX_LISTED
from assistant.conversation.core.memory import AlarmCase, Alert
from assistant.conversation.core.messages import Button, RefusedError, Vital
from assistant.logbook import clock
from assistant.logbook.people import Person, everyone

MAX_DOUBLINGS = 16


def dispatchers(desk: Desk) -> list[Person]:
    return [one for one in everyone(desk.logbook) if one.role in DISPATCHERS and one.telegram is not None]


def on_watch(desk: Desk) -> list[Person]:
    holder = desk.holder()
    return [holder] if holder else dispatchers(desk)


def alert(desk: Desk, text: str, *buttons: Button, alarm: int | None = None) -> None:
    """With nobody holding the line, every dispatcher is told, and so is whoever takes it next."""
    send(desk, on_watch(desk), text, Vital(text, 0, (), alarm=alarm), *buttons)
    if not desk.holder():
        keep_for_next_holder(desk, text)


def send(desk: Desk, people: Iterable[Person], text: str, vital: Vital, *buttons: Button) -> None:
    ids = [person.id for person in people]
    for person in ids:
        desk.tell(person, text, *buttons, vital=replace(vital, to=person, tried=(*vital.tried, *ids)))


def keep_for_next_holder(desk: Desk, text: str) -> None:
    if text not in desk.memory.untold.values():
        desk.memory.untold.put(uuid4().hex, text)
    for key, _ in desk.memory.untold.items()[:-MAX_LISTED]:
        desk.memory.untold.delete(key)


def await_taking_up(desk: Desk, entry: int, text: str, train: str | None) -> None:
    desk.memory.alerts.put(entry, Alert(entry, text, train, clock.now(), clock.now() + desk.settings.waits.reminder))


def take_up_button(entry: int) -> Button:
    return Button("Prendo in carico", f"/preso {entry}")


def part_a_button(case: AlarmCase) -> Button:
    return Button(f"Parte A, treno {case.train}", f"/partea {case.entry}")


def buttons_of(desk: Desk, entry: int | None) -> list[Button]:
    if not entry or not (waiting := desk.memory.alerts.get(entry)):
        return []
    cases = [case for case in desk.memory.cases.values() if case.train == waiting.train and not case.part_a]
    return [*map(part_a_button, cases[-(MAX_BUTTONS - 1) :]), take_up_button(entry)]


def due(desk: Desk) -> list[Alert]:
    return [waiting for waiting in desk.memory.alerts.values() if waiting.due <= clock.now()]


def raise_again(desk: Desk, waiting: Alert) -> None:
    """To every dispatcher, each time after twice as long."""
    people, repeats = dispatchers(desk), waiting.repeats + 1
    pause = min(desk.settings.waits.reminder * 2 ** min(repeats, MAX_DOUBLINGS), LONGEST_ALARM_PAUSE)
    desk.memory.alerts.put(waiting.entry, replace(waiting, due=clock.now() + pause, repeats=repeats))
    desk.logbook.append("alarm-repeated", {"alarm": waiting.entry, "to": [person.id for person in people]})
    text = (
        f"⏰ Nessuno ha preso in carico questo allarme, segnalato {timing.said_when(waiting.raised)}:\n{waiting.text}"
    )
    send(desk, people, text, Vital(waiting.text, 0, (), alarm=waiting.entry), *buttons_of(desk, waiting.entry))


def take_up(desk: Desk, dispatcher: Person, entry: str) -> None:
    if not (waiting := desk.memory.alerts.get(entry)):
        raise RefusedError("Questo allarme è già stato preso in carico.")
    taken(desk, waiting.entry, dispatcher.id)
    owed = [case for case in desk.memory.cases.values() if case.entry == waiting.entry and not case.part_a]
    desk.tell(
        dispatcher.id, f"Preso in carico.{' Resta da trasmettere la parte A.' * bool(owed)}", *map(part_a_button, owed)
    )


def taken(desk: Desk, entry: int, dispatcher: int) -> None:
    """Acting on an alarm takes it up as well as the button does."""
    if not (waiting := desk.memory.alerts.get(entry)):
        return
    desk.memory.alerts.delete(entry)
    desk.logbook.append("alarm-taken", {"alarm": entry}, actor=dispatcher)
    subject = f" del treno {waiting.train}" if waiting.train else f" segnalato {timing.said_when(waiting.raised)}"
    for other in dispatchers(desk) if waiting.repeats else on_watch(desk):
        if other.id != dispatcher:
            desk.tell(other.id, f"{desk.name(dispatcher)} ha preso in carico l'allarme{subject}.")
