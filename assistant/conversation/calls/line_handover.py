"""Handles `/linea`: a dispatcher takes over a line, and gets a summary of everything that is open on it."""

from dataclasses import replace

from assistant.conversation.calls import (
    alarm_acknowledgement,
    line_assignment,
    order_still_valid_question,
    service_outage_notices,
    verdict_announcements,
)
from assistant.conversation.core import message_timing, verdict_wording
from assistant.conversation.core.context import LINE, Context
from assistant.conversation.core.limits import MAX_BUTTONS, MAX_LISTED, SHIFT
from assistant.conversation.core.messages import Button
from assistant.desk.alarms.speed_limits_and_outages import Restrictions, in_force
from assistant.logbook import clock
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.queries.people import Person
from assistant.readback.call import Speaker
from assistant.readback.report import Verdict
from assistant.trackside.events import service_day


def choose(ctx: Context, dispatcher: Person, words: str) -> None:
    if not ctx.has_several_lines:
        take(ctx, dispatcher)
    elif words:
        for name in line_assignment.named(ctx, words):
            take(ctx.on(name), dispatcher)
    else:
        offer(ctx, dispatcher)


def offer(ctx: Context, dispatcher: Person) -> None:
    names = list(dict.fromkeys([*line_assignment.listed_for(ctx, dispatcher.id), *ctx.lines.names]))
    held = [f"• {name}: {one.name if (one := ctx.on(name).holder()) else 'nessun regolatore'}" for name in names]
    until = (
        []
        if ctx.user_state(dispatcher.id).chose_lines
        else ["Finché non scegli, ricevi gli allarmi di tutte le tue linee."]
    )
    every = Button("Tutte", f"/linea {line_assignment.EVERY_LINE}")
    text = "\n".join(["Quale linea prendi? Puoi prenderne più di una.", *held, *until])
    ctx.tell(dispatcher.id, text, *line_assignment.buttons(names), every)


def take(ctx: Context, dispatcher: Person) -> None:
    """Makes the dispatcher responsible for the line of `ctx`."""
    previous = ctx.holder()
    ctx.memory.user_states.put(dispatcher.id, replace(ctx.user_state(dispatcher.id), chose_lines=True))
    if previous != dispatcher:
        ctx.memory.holder.put(ctx.holder_key, dispatcher.id)
        ctx.logbook.append("duty-roster", {"takes": LINE, "line": ctx.line}, actor=dispatcher.id)
        if previous:
            _release_trains(ctx, previous.id)
            ctx.tell(previous.id, f"La linea{_name(ctx) * ctx.has_several_lines} è passata a {dispatcher.name}.")
    buttons = [
        alarm_acknowledgement.part_a_button(case) for case in alarm_acknowledgement.cases_on(ctx) if case.part_a is None
    ]
    text = f"Sei il regolatore della linea{_name(ctx)}: chiamate e allarmi arrivano a te."
    ctx.tell(dispatcher.id, text, *buttons[-MAX_BUTTONS:])
    _brief(ctx, dispatcher, previous)
    for text in service_outage_notices.current(ctx, ctx.covers):
        ctx.tell(dispatcher.id, text, stored=False)
    alarm_acknowledgement.tell_what_was_kept(ctx, dispatcher)
    if previous != dispatcher:
        order_still_valid_question.hand_over(ctx, dispatcher)


def leave(ctx: Context, dispatcher: Person) -> None:
    """Releases the line of `ctx`, if this dispatcher holds it."""
    if ctx.holder() == dispatcher:
        ctx.memory.holder.delete(ctx.holder_key)
        _release_trains(ctx, dispatcher.id)
        ctx.logbook.append("duty-roster", {"leaves": LINE, "line": ctx.line}, actor=dispatcher.id)


def _name(ctx: Context) -> str:
    return f" {ctx.line}" if ctx.line else ""


def _release_trains(ctx: Context, dispatcher: int) -> None:
    """Detaches the dispatcher's trains. Once their open dialogues end, the drivers reach the line's new holder."""
    for number, train in ctx.memory.trains.items():
        if train.dispatcher == dispatcher and ctx.covers(train.line):
            ctx.memory.trains.put(number, replace(train, dispatcher=None))


def _brief(ctx: Context, dispatcher: Person, previous: Person | None) -> None:
    dialogues = [
        dialogue for dialogue in ctx.memory.dialogues.values() if dialogue.is_open and ctx.covers(dialogue.line)
    ]
    orders, cases, limits = (
        _recent_orders(ctx),
        alarm_acknowledgement.cases_on(ctx),
        in_force(ctx.events.engine_at(clock.now())),
    )
    others = [one for one in ctx.memory.alerts.values() if ctx.covers(one.line) and not ctx.memory.cases.get(one.entry)]
    sections = {
        "Procedure in corso": [
            f"{verdict_announcements.subject_of(one)}, con {ctx.name(one.parties.dispatcher)}" for one in dialogues
        ],
        "Ultimi ordini completi": list(map(_order, orders)),
        "Allarmi aperti": [*map(alarm_acknowledgement.what_is_owed, cases), *(one.text for one in others)],
        "Limitazioni di velocità": _speed_limits(limits),
        "RTB fuori servizio": list(limits.detectors_out),
    }
    if previous != dispatcher and (previous or any(sections.values())):
        body = {
            "line": ctx.line,
            "from": previous and previous.id,
            "open": [dialogue.order or dialogue.notes[0].id for dialogue in dialogues],
            "orders": [order.call for order in orders],
            "alarms": [*(case.entry for case in cases), *(one.entry for one in others)],
        }
        ctx.logbook.append("handover", body | limits.to_json(), actor=dispatcher.id)
    if parts := ["\n• ".join([f"{title}:", *rows]) for title, rows in sections.items() if rows]:
        own = [dialogue for dialogue in dialogues if dialogue.sender != dialogue.parties.driver]
        entries = [(verdict_announcements.subject_of(dialogue), dialogue.notes[0].id) for dialogue in own]
        entries += [
            (verdict_wording.subject(one.exchange.procedure, one.filing.train or ""), one.call) for one in orders
        ]
        buttons = [alarm_acknowledgement.take_up_button(one.entry) for one in others]
        buttons += [verdict_announcements.withdraw_button(entry, subject) for subject, entry in entries]
        ctx.tell(dispatcher.id, "\n\n".join([f"Consegne della linea{_name(ctx)}", *parts]), *buttons[:MAX_LISTED])


def _recent_orders(ctx: Context) -> list[LoggedExchange]:
    """Returns the recent complete orders of the trains still in service.

    Inteso is not told when an order has been carried out, so it cannot list only the outstanding ones.
    """
    since, found = clock.now() - SHIFT, []
    for number, train in ctx.memory.trains.items():
        if ctx.covers(train.line):
            wanted = Filter(ctx.settings.practice, train=number, since=service_day(since))
            found += [one for one in find_exchanges(ctx.logbook, wanted) if one.circumstances.at >= since]
    stands = (one for one in found if one.outcome == Verdict.COMPLETE and not one.withdrawn)
    orders = [one for one in stands if one.circumstances.dispatcher and ctx.covers(one.circumstances.line)]
    given = [
        one
        for one in orders
        if one.exchange.sender != Speaker.DRIVER or verdict_announcements.is_consent(ctx, one.exchange)
    ]
    return sorted(given, key=lambda one: one.call, reverse=True)


def _order(order: LoggedExchange) -> str:
    subject = verdict_wording.subject(order.exchange.procedure, order.filing.train or "")
    place, speed = order.exchange.sent("stop_place"), order.exchange.sent("speed")
    return ", ".join(
        filter(None, [subject, place, speed and f"{speed} km/h", message_timing.said_when(order.circumstances.at)])
    )


def _speed_limits(limits: Restrictions) -> list[str]:
    trains = [f"treno {train}: {f'{speed} km/h' if speed else 'velocità ridotta'}" for train, speed in limits.trains]
    return [*trains, *(f"da {start} a {end}: {speed} km/h" for start, end, speed in limits.stretches)]
