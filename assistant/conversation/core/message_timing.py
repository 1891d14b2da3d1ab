"""Works out when a message was sent by our clock, and whether it came too early or too late for its order."""

from datetime import datetime, timedelta

from assistant.conversation.core.context import Context
from assistant.conversation.core.limits import MAX_CLOCK_ERROR, SKEW
from assistant.conversation.core.messages import Incoming, Outcome
from assistant.conversation.core.persistent_state import Dialogue, Note
from assistant.logbook import clock

_ONLY = "telegram"
_JITTER = timedelta(seconds=5)


def compare_clocks(ctx: Context, outcome: Outcome) -> None:
    """Measures the offset of Telegram's clock from ours, using the timestamp that Telegram gives each reply."""
    if (
        outcome.stamped
        and abs(skew := outcome.stamped - outcome.at) <= MAX_CLOCK_ERROR
        and abs(skew - _skew(ctx)) > _JITTER
    ):
        ctx.memory.skew.put(_ONLY, skew)


def _skew(ctx: Context) -> timedelta:
    return ctx.memory.skew.get(_ONLY) or timedelta()


def note_in_touch(ctx: Context) -> None:
    ctx.memory.in_touch.put(_ONLY, clock.now())


def sent_at(ctx: Context, message: Incoming) -> datetime:
    """Returns when a message was sent.

    A button press has no time, so it gets the last time that nothing was waiting.
    """
    now = clock.now()
    if message.pressed:
        return ctx.memory.in_touch.get(_ONLY) or now
    return min(now, message.sent_at - _skew(ctx)) if message.sent_at else now


def age(note: Note) -> timedelta:
    return clock.now() - note.sent_at if note.sent_at else timedelta()


def is_stale(ctx: Context, waited: timedelta) -> bool:
    """Returns whether an order of this age would already have timed out."""
    return waited > ctx.settings.waits.unanswered + SKEW


def is_early(ctx: Context, dialogue: Dialogue, note: Note) -> bool:
    """Returns whether the note was sent before the order was delivered."""
    arrived = ctx.memory.arrivals.get(dialogue.order) if dialogue.order else None
    arrived = arrived or (None if dialogue.order else dialogue.began)  # Release 0.1.0 kept no arrivals.
    return bool(arrived and note.sent_at and note.sent_at < min(arrived, clock.now()) - SKEW)


def is_overdue(ctx: Context, dialogue: Dialogue, note: Note) -> bool:
    """Returns whether the note was sent after every wait had run out.

    A note that was delayed at Telegram may follow a verdict that had not been announced yet.
    """
    if not note.sent_at:
        return False
    arrived = ctx.memory.arrivals.get(dialogue.order) if dialogue.order else None
    answered = dialogue.notes[-1].sent_at if dialogue.verdict else None
    starts = [min(start, clock.now()) for start in (dialogue.moved, arrived, answered, dialogue.began) if start]
    waits = [note.sent_at - start for start in starts if note.sent_at >= start - SKEW]
    return bool(waits) and is_stale(ctx, min(waits))


def said_when(moment: datetime) -> str:
    local = clock.local(moment)
    return f"{'' if local.date() == clock.local(clock.now()).date() else f'il {local:%d/%m} '}alle {local:%H:%M}"
