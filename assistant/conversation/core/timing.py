"""When a message was sent, by our clock, and whether that was in time for its order."""

from datetime import datetime, timedelta

from assistant.conversation.core.desk import Desk
from assistant.conversation.core.limits import MAX_CLOCK_ERROR, SKEW
from assistant.conversation.core.memory import Note, Talk
from assistant.conversation.core.messages import Incoming, Outcome
from assistant.logbook import clock

_ONLY = "telegram"
_JITTER = timedelta(seconds=5)


def compare_clocks(desk: Desk, outcome: Outcome) -> None:
    """Telegram stamps each reply, which shows how far its clock is from ours."""
    if (
        outcome.stamped
        and abs(skew := outcome.stamped - outcome.at) <= MAX_CLOCK_ERROR
        and abs(skew - _skew(desk)) > _JITTER
    ):
        desk.memory.skew.put(_ONLY, skew)


def _skew(desk: Desk) -> timedelta:
    return desk.memory.skew.get(_ONLY) or timedelta()


def note_in_touch(desk: Desk) -> None:
    desk.memory.in_touch.put(_ONLY, clock.now())


def sent_at(desk: Desk, message: Incoming) -> datetime:
    """A button may have been pressed at any time since nothing was last waiting."""
    now = clock.now()
    if message.pressed:
        return desk.memory.in_touch.get(_ONLY) or now
    return min(now, message.sent_at - _skew(desk)) if message.sent_at else now


def age(note: Note) -> timedelta:
    return clock.now() - note.sent_at if note.sent_at else timedelta()


def is_stale(desk: Desk, waited: timedelta) -> bool:
    """Whether an order that old would already have been given up."""
    return waited > desk.settings.waits.unanswered + SKEW


def is_early(desk: Desk, talk: Talk, note: Note) -> bool:
    """Whether it was sent before the order arrived."""
    arrived = desk.memory.arrivals.get(talk.order) if talk.order else None
    arrived = arrived or (None if talk.order else talk.began)  # Release 0.1.0 kept no arrivals.
    return bool(arrived and note.sent_at and note.sent_at < min(arrived, clock.now()) - SKEW)


def is_overdue(desk: Desk, talk: Talk, note: Note) -> bool:
    """Whether it was sent when no wait was running. One that waited at Telegram may follow a verdict not yet told."""
    if not note.sent_at:
        return False
    arrived = desk.memory.arrivals.get(talk.order) if talk.order else None
    answered = talk.notes[-1].sent_at if talk.verdict else None
    starts = [min(start, clock.now()) for start in (talk.moved, arrived, answered, talk.began) if start]
    waits = [note.sent_at - start for start in starts if note.sent_at >= start - SKEW]
    return bool(waits) and is_stale(desk, min(waits))


def said_when(moment: datetime) -> str:
    local = clock.local(moment)
    return f"{'' if local.date() == clock.local(clock.now()).date() else f'il {local:%d/%m} '}alle {local:%H:%M}"
