"""Records which calls each trainer has opened. Having seen the verdict, they cannot review that call blind."""

from collections.abc import Iterable

from assistant.desk.staff.access_rules import may_review
from assistant.logbook.queries.blind_review import is_withheld
from assistant.logbook.queries.people import Person
from assistant.logbook.store import Logbook
from assistant.logbook.working_state import State

_SPACE = "opened-calls"


def note_opened(logbook: Logbook, viewer: Person, calls: Iterable[int]) -> None:
    if not may_review(viewer):
        return
    opened = State(logbook, _SPACE)
    if new := [call for call in calls if not opened.get(_key(viewer.id, call)) and not is_withheld(logbook, call)]:
        with logbook.transaction():
            for call in new:
                opened.put(_key(viewer.id, call), True)


def had_opened(logbook: Logbook, trainer: int, call: int, sample: int) -> bool:
    """Returns whether the trainer has opened the call.

    Uploading, hearing or working on it before the draw counts too.
    """
    if State(logbook, _SPACE).get(_key(trainer, call)):
        return True
    earlier = (entry for entry in (logbook.entry(call), *logbook.about(call)) if entry.seq < sample)
    # An assignment does not count, since calls are also assigned in bulk from a person's record.
    return any(entry.actor == trainer and entry.kind != "assignment" for entry in earlier)


def _key(trainer: int, call: int) -> str:
    return f"{trainer}:{call}"
