"""`/linea`: a dispatcher takes a line, and is told all that is open on it."""

from dataclasses import replace

from assistant.conversation.calls import alerts, lines, outages, queries, verdicts
from assistant.conversation.core import timing, wording
from assistant.conversation.core.desk import LINE, Desk
from assistant.conversation.core.limits import MAX_BUTTONS, MAX_LISTED, SHIFT
from assistant.conversation.core.messages import Button
from assistant.desk.alarms.restrictions import Restrictions, in_force
from assistant.logbook import clock
from assistant.logbook.queries.calls import LoggedExchange
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.queries.people import Person
from assistant.readback.call import Speaker
from assistant.readback.report import Verdict
from assistant.trackside.events import service_day


def choose(desk: Desk, dispatcher: Person, words: str) -> None:
    if not desk.has_several_lines:
        take(desk, dispatcher)
    elif words:
        for name in lines.named(desk, words):
            take(desk.on(name), dispatcher)
    else:
        offer(desk, dispatcher)


def offer(desk: Desk, dispatcher: Person) -> None:
    names = list(dict.fromkeys([*lines.listed_for(desk, dispatcher.id), *desk.lines.names]))
    held = [f"• {name}: {one.name if (one := desk.on(name).holder()) else 'nessun regolatore'}" for name in names]
    until = (
        [] if desk.post(dispatcher.id).chose_lines else ["Finché non scegli, ricevi gli allarmi di tutte le tue linee."]
    )
    every = Button("Tutte", f"/linea {lines.EVERY_LINE}")
    text = "\n".join(["Quale linea prendi? Puoi prenderne più di una.", *held, *until])
    desk.tell(dispatcher.id, text, *lines.buttons(names), every)


def take(desk: Desk, dispatcher: Person) -> None:
    """`desk` is that of the line."""
    previous = desk.holder()
    desk.memory.posts.put(dispatcher.id, replace(desk.post(dispatcher.id), chose_lines=True))
    if previous != dispatcher:
        desk.memory.holder.put(desk.holder_key, dispatcher.id)
        desk.logbook.append("duty-roster", {"takes": LINE, "line": desk.line}, actor=dispatcher.id)
        if previous:
            _release_trains(desk, previous.id)
            desk.tell(previous.id, f"La linea{_name(desk) * desk.has_several_lines} è passata a {dispatcher.name}.")
    buttons = [alerts.part_a_button(case) for case in alerts.cases_on(desk) if case.part_a is None]
    text = f"Sei il regolatore della linea{_name(desk)}: chiamate e allarmi arrivano a te."
    desk.tell(dispatcher.id, text, *buttons[-MAX_BUTTONS:])
    _brief(desk, dispatcher, previous)
    for text in outages.current(desk, desk.covers):
        desk.tell(dispatcher.id, text, stored=False)
    alerts.tell_what_was_kept(desk, dispatcher)
    if previous != dispatcher:
        queries.hand_over(desk, dispatcher)


def leave(desk: Desk, dispatcher: Person) -> None:
    """`desk` is that of the line."""
    if desk.holder() == dispatcher:
        desk.memory.holder.delete(desk.holder_key)
        _release_trains(desk, dispatcher.id)
        desk.logbook.append("duty-roster", {"leaves": LINE, "line": desk.line}, actor=dispatcher.id)


def _name(desk: Desk) -> str:
    return f" {desk.line}" if desk.line else ""


def _release_trains(desk: Desk, dispatcher: int) -> None:
    """Their drivers now reach the line's holder, once what is open is finished."""
    for number, train in desk.memory.trains.items():
        if train.dispatcher == dispatcher and desk.covers(train.line):
            desk.memory.trains.put(number, replace(train, dispatcher=None))


def _brief(desk: Desk, dispatcher: Person, previous: Person | None) -> None:
    talks = [talk for talk in desk.memory.talks.values() if talk.is_open and desk.covers(talk.line)]
    orders, cases, limits = _recent_orders(desk), alerts.cases_on(desk), in_force(desk.events.engine_at(clock.now()))
    others = [
        one for one in desk.memory.alerts.values() if desk.covers(one.line) and not desk.memory.cases.get(one.entry)
    ]
    sections = {
        "Procedure in corso": [f"{verdicts.subject_of(one)}, con {desk.name(one.parties.dispatcher)}" for one in talks],
        "Ultimi ordini completi": list(map(_order, orders)),
        "Allarmi aperti": [*map(alerts.what_is_owed, cases), *(one.text for one in others)],
        "Limitazioni di velocità": _speed_limits(limits),
        "RTB fuori servizio": list(limits.detectors_out),
    }
    if previous != dispatcher and (previous or any(sections.values())):
        body = {
            "line": desk.line,
            "from": previous and previous.id,
            "open": [talk.order or talk.notes[0].id for talk in talks],
            "orders": [order.call for order in orders],
            "alarms": [*(case.entry for case in cases), *(one.entry for one in others)],
        }
        desk.logbook.append("handover", body | limits.to_json(), actor=dispatcher.id)
    if parts := ["\n• ".join([f"{title}:", *rows]) for title, rows in sections.items() if rows]:
        own = [talk for talk in talks if talk.sender != talk.parties.driver]
        entries = [(verdicts.subject_of(talk), talk.notes[0].id) for talk in own]
        entries += [(wording.subject(one.exchange.procedure, one.filing.train or ""), one.call) for one in orders]
        buttons = [alerts.take_up_button(one.entry) for one in others]
        buttons += [verdicts.withdraw_button(entry, subject) for subject, entry in entries]
        desk.tell(dispatcher.id, "\n\n".join([f"Consegne della linea{_name(desk)}", *parts]), *buttons[:MAX_LISTED])


def _recent_orders(desk: Desk) -> list[LoggedExchange]:
    """Inteso is not told when an order has been carried out, so it lists those of the trains still in service."""
    since, found = clock.now() - SHIFT, []
    for number, train in desk.memory.trains.items():
        if desk.covers(train.line):
            wanted = Filter(desk.settings.practice, train=number, since=service_day(since))
            found += [one for one in find_exchanges(desk.logbook, wanted) if one.circumstances.at >= since]
    stands = (one for one in found if one.outcome == Verdict.COMPLETE and not one.withdrawn)
    orders = [one for one in stands if one.circumstances.dispatcher and desk.covers(one.circumstances.line)]
    given = [one for one in orders if one.exchange.sender != Speaker.DRIVER or verdicts.is_consent(desk, one.exchange)]
    return sorted(given, key=lambda one: one.call, reverse=True)


def _order(order: LoggedExchange) -> str:
    subject = wording.subject(order.exchange.procedure, order.filing.train or "")
    place, speed = order.exchange.sent("stop_place"), order.exchange.sent("speed")
    return ", ".join(
        filter(None, [subject, place, speed and f"{speed} km/h", timing.said_when(order.circumstances.at)])
    )


def _speed_limits(limits: Restrictions) -> list[str]:
    trains = [f"treno {train}: {f'{speed} km/h' if speed else 'velocità ridotta'}" for train, speed in limits.trains]
    return [*trains, *(f"da {start} a {end}: {speed} km/h" for start, end, speed in limits.stretches)]
