"""Sends an alarm to the dispatcher, and repeats it until a dispatcher acknowledges it («Prendo in carico»)."""

from collections.abc import Iterable
from dataclasses import replace
from uuid import uuid4

from assistant.conversation.calls.line_assignment import dispatchers, undecided
from assistant.conversation.core import message_timing
from assistant.conversation.core.context import Context
from assistant.conversation.core.limits import LONGEST_ALARM_PAUSE, MAX_BUTTONS, MAX_LISTED
from assistant.conversation.core.messages import Button, Escalation, RefusedError
from assistant.conversation.core.persistent_state import AlarmCase, Alert
from assistant.logbook import clock
from assistant.logbook.queries.people import Person

MAX_DOUBLINGS = 16


def on_watch(ctx: Context) -> list[Person]:
    holder = ctx.holder()
    return [holder, *undecided(ctx)] if holder else dispatchers(ctx)


def with_line(ctx: Context, text: str) -> str:
    return f"{text}\nLinea {ctx.line}" if ctx.has_several_lines and ctx.line else text


def alert(ctx: Context, text: str, *buttons: Button, alarm: int | None = None) -> None:
    """Alerts the line's dispatcher. If the line has none, all dispatchers are told, and so is whoever takes it next."""
    text = with_line(ctx, text)
    send(ctx, on_watch(ctx), text, Escalation(text, 0, (), alarm=alarm, line=ctx.line), *buttons)
    if not ctx.holder():
        keep_for_next_holder(ctx, text)


def send(ctx: Context, people: Iterable[Person], text: str, vital: Escalation, *buttons: Button) -> None:
    ids = [person.id for person in people]
    for person in ids:
        ctx.tell(person, text, *buttons, vital=replace(vital, to=person, tried=(*vital.tried, *ids)))


def keep_for_next_holder(ctx: Context, text: str) -> None:
    if text not in _kept(ctx).values():
        ctx.memory.untold.put(f"{uuid4().hex} {ctx.line or ''}", text)
    for key in list(_kept(ctx))[:-MAX_LISTED]:
        ctx.memory.untold.delete(key)


def tell_what_was_kept(ctx: Context, dispatcher: Person) -> None:
    for key, text in _kept(ctx).items():
        ctx.memory.untold.delete(key)
        ctx.tell(dispatcher.id, f"Segnalato prima che tu prendessi la linea:\n{text}")


def _kept(ctx: Context) -> dict[str, str]:
    return {key: text for key, text in ctx.memory.untold.items() if ctx.covers(key.partition(" ")[2])}


def cases_on(ctx: Context) -> list[AlarmCase]:
    return [case for case in ctx.memory.cases.values() if ctx.covers(case.line)]


def what_is_owed(case: AlarmCase) -> str:
    return f"Allarme {case.detector}, treno {case.train}: manca la parte {'B' if case.part_a else 'A'}"


def await_taking_up(ctx: Context, entry: int, text: str, train: str | None) -> None:
    now = clock.now()
    waiting = Alert(entry, with_line(ctx, text), train, now, now + ctx.settings.waits.reminder, line=ctx.line)
    ctx.memory.alerts.put(entry, waiting)


def take_up_button(entry: int) -> Button:
    return Button("Prendo in carico", f"/preso {entry}")


def part_a_button(case: AlarmCase) -> Button:
    return Button(f"Parte A, treno {case.train}", f"/partea {case.entry}")


def buttons_of(ctx: Context, entry: int | None) -> list[Button]:
    if not entry or not (waiting := ctx.memory.alerts.get(entry)):
        return []
    cases = [case for case in ctx.memory.cases.values() if case.train == waiting.train and not case.part_a]
    return [*map(part_a_button, cases[-(MAX_BUTTONS - 1) :]), take_up_button(entry)]


def due(ctx: Context) -> list[Alert]:
    return [waiting for waiting in ctx.memory.alerts.values() if waiting.due <= clock.now()]


def raise_again(ctx: Context, waiting: Alert) -> None:
    """Repeats an unacknowledged alarm to every dispatcher, and doubles the wait before the next repeat."""
    people, repeats = dispatchers(ctx), waiting.repeats + 1
    pause = min(ctx.settings.waits.reminder * 2 ** min(repeats, MAX_DOUBLINGS), LONGEST_ALARM_PAUSE)
    ctx.memory.alerts.put(waiting.entry, replace(waiting, due=clock.now() + pause, repeats=repeats))
    ctx.logbook.append("alarm-repeated", {"alarm": waiting.entry, "to": [person.id for person in people]})
    raised = message_timing.said_when(waiting.raised)
    text = f"⏰ Nessuno ha preso in carico questo allarme, segnalato {raised}:\n{waiting.text}"
    vital = Escalation(waiting.text, 0, (), alarm=waiting.entry, line=waiting.line)
    send(ctx, people, text, vital, *buttons_of(ctx, waiting.entry))


def take_up(ctx: Context, dispatcher: Person, entry: str) -> None:
    if not (waiting := ctx.memory.alerts.get(entry)):
        raise RefusedError("Questo allarme è già stato preso in carico.")
    taken(ctx, waiting.entry, dispatcher.id)
    owed = [case for case in ctx.memory.cases.values() if case.entry == waiting.entry and not case.part_a]
    ctx.tell(
        dispatcher.id, f"Preso in carico.{' Resta da trasmettere la parte A.' * bool(owed)}", *map(part_a_button, owed)
    )


def taken(ctx: Context, entry: int, dispatcher: int) -> None:
    """Marks an alarm as acknowledged. Acting on an alarm acknowledges it, just as pressing the button does."""
    if not (waiting := ctx.memory.alerts.get(entry)):
        return
    ctx.memory.alerts.delete(entry)
    ctx.logbook.append("alarm-taken", {"alarm": entry}, actor=dispatcher)
    subject = (
        f" del treno {waiting.train}" if waiting.train else f" segnalato {message_timing.said_when(waiting.raised)}"
    )
    for other in dispatchers(ctx) if waiting.repeats else on_watch(ctx.on(waiting.line)):
        if other.id != dispatcher:
            ctx.tell(other.id, f"{ctx.name(dispatcher)} ha preso in carico l'allarme{subject}.")
