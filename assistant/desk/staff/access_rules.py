"""Decides who may see and hear which calls (Disp. 01/2014 All. 2 §2.10). A viewer of None is the command line."""

from dataclasses import replace
from datetime import timedelta

from assistant.logbook import clock
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.logbook.queries.exchanges import Filter
from assistant.logbook.queries.people import Person, Role
from assistant.logbook.store import Logbook

ONE_LISTENING = timedelta(minutes=5)
"""A player fetches a recording in pieces. Those that follow within this time belong to the same listening."""


def sees_all(viewer: Person | None) -> bool:
    return viewer is None or viewer.role in (Role.TRAINER, Role.AUDITOR)


def may_review(viewer: Person) -> bool:
    return viewer.role == Role.TRAINER


def has_desk(viewer: Person) -> bool:
    return viewer.role != Role.DRIVER


def may_see(viewer: Person | None, known: Circumstances) -> bool:
    return viewer is None or sees_all(viewer) or viewer.id in (known.dispatcher, known.driver)


def may_see_record(viewer: Person, person: Person) -> bool:
    return sees_all(viewer) or viewer.id == person.id


def may_manage(viewer: Person, person: Person) -> bool:
    """A trainer may not manage another trainer or an auditor, since making them a code would give their access."""
    return may_review(viewer) and not sees_all(person)


def visible_to(viewer: Person | None, wanted: Filter) -> Filter:
    return wanted if viewer is None or sees_all(viewer) else replace(wanted, party=viewer.id)


def log_listening(logbook: Logbook, listener: Person, call: int, reason: str | None, *, from_start: bool) -> None:
    since = clock.stamp(clock.now() - ONE_LISTENING)
    if from_start or not any(
        entry.kind == "listening" and entry.actor == listener.id and entry.logged_at > since
        for entry in logbook.about(call)
    ):
        logbook.append("listening", {"call": call, "reason": reason}, actor=listener.id)
