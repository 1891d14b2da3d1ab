"""Brings an alarm to a dispatcher, and raises it again until one takes it up."""

from collections.abc import Iterable
from dataclasses import replace
from uuid import uuid4

from assistant.conversation.calls.lines import dispatchers, undecided
from assistant.conversation.core import timing
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.limits import LONGEST_ALARM_PAUSE, MAX_BUTTONS, MAX_LISTED
from assistant.conversation.core.memory import AlarmCase, Alert
from assistant.conversation.core.messages import Button, RefusedError, Vital
from assistant.logbook import clock
from assistant.logbook.queries.people import Person

MAX_DOUBLINGS = 16


def on_watch(desk: Desk) -> list[Person]:
    holder = desk.holder()
    return [holder, *undecided(desk)] if holder else dispatchers(desk)


def with_line(desk: Desk, text: str) -> str:
    return f"{text}\nLinea {desk.line}" if desk.has_several_lines and desk.line else text


def alert(desk: Desk, text: str, *buttons: Button, alarm: int | None = None) -> None:
    """With nobody holding the line, every dispatcher is told, and so is whoever takes it next."""
    text = with_line(desk, text)
    send(desk, on_watch(desk), text, Vital(text, 0, (), alarm=alarm, line=desk.line), *buttons)
    if not desk.holder():
        keep_for_next_holder(desk, text)


def send(desk: Desk, people: Iterable[Person], text: str, vital: Vital, *buttons: Button) -> None:
    ids = [person.id for person in people]
    for person in ids:
        desk.tell(person, text, *buttons, vital=replace(vital, to=person, tried=(*vital.tried, *ids)))


def keep_for_next_holder(desk: Desk, text: str) -> None:
    if text not in _kept(desk).values():
        desk.memory.untold.put(f"{uuid4().hex} {desk.line or ''}", text)
    for key in list(_kept(desk))[:-MAX_LISTED]:
        desk.memory.untold.delete(key)


def tell_what_was_kept(desk: Desk, dispatcher: Person) -> None:
    for key, text in _kept(desk).items():
        desk.memory.untold.delete(key)
        desk.tell(dispatcher.id, f"Segnalato prima che tu prendessi la linea:\n{text}")


def _kept(desk: Desk) -> dict[str, str]:
    return {key: text for key, text in desk.memory.untold.items() if desk.covers(key.partition(" ")[2])}


def cases_on(desk: Desk) -> list[AlarmCase]:
    return [case for case in desk.memory.cases.values() if desk.covers(case.line)]


def what_is_owed(case: AlarmCase) -> str:
    return f"Allarme {case.detector}, treno {case.train}: manca la parte {'B' if case.part_a else 'A'}"


def await_taking_up(desk: Desk, entry: int, text: str, train: str | None) -> None:
    now = clock.now()
    waiting = Alert(entry, with_line(desk, text), train, now, now + desk.settings.waits.reminder, line=desk.line)
    desk.memory.alerts.put(entry, waiting)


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
    vital = Vital(waiting.text, 0, (), alarm=waiting.entry, line=waiting.line)
    send(desk, people, text, vital, *buttons_of(desk, waiting.entry))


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
    for other in dispatchers(desk) if waiting.repeats else on_watch(desk.on(waiting.line)):
        if other.id != dispatcher:
            desk.tell(other.id, f"{desk.name(dispatcher)} ha preso in carico l'allarme{subject}.")
