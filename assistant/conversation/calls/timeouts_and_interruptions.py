"""Ends a dialogue that times out or is interrupted, and reminds the parties before the timeout."""

from datetime import datetime

from assistant.conversation.calls.verdict_announcements import START_AGAIN, judge, log, subject_of
from assistant.conversation.core import verdict_wording
from assistant.conversation.core.context import Context
from assistant.conversation.core.limits import LATER_TALK_WINDOW
from assistant.conversation.core.persistent_state import Dialogue
from assistant.logbook import clock
from assistant.readback.report import Report


def close(ctx: Context, dialogue: Dialogue) -> Report | None:
    """Removes a dialogue from memory. An order that still awaits its readback is logged as it stands."""
    ctx.memory.dialogues.delete(dialogue.parties.train)
    if not dialogue.is_open or dialogue.verdict:
        return None
    report = judge(ctx, dialogue)
    log(ctx, dialogue, report)
    return report if report.exchanges else None


def break_off(ctx: Context, dialogue: Dialogue, reason: str) -> None:
    close(ctx, dialogue)
    if dialogue.is_open:
        ctx.logbook.append("interruption", {"call": dialogue.call, "reason": reason})
        text = f"Interrotta ⛔ {subject_of(dialogue)}: {reason}.\nNon eseguire. Se serve ancora, {START_AGAIN.lower()}"
        ctx.tell_both(dialogue.parties, text, dialogue.call)


def interrupt(ctx: Context, train: str, reason: str) -> bool:
    """Cancels a train's open dialogue and its queued messages. Returns whether there was anything to cancel."""
    waiting, dialogue = ctx.memory.queues.get(train), ctx.memory.dialogues.get(train)
    ctx.memory.queues.delete(train)
    if dialogue:
        break_off(ctx, dialogue, reason)
    was_open = bool(dialogue and dialogue.is_open)
    if waiting and waiting[0].parties and not was_open:
        text = f"Interrotta ⛔ la chiamata del treno {train}: {reason}.\nGli ultimi messaggi non valgono. {START_AGAIN}"
        ctx.tell_both(waiting[0].parties, text)
    return was_open or bool(waiting)


def due(ctx: Context) -> list[Dialogue]:
    """Returns the dialogues that need a reminder or have timed out.

    A dialogue with a voice note still in recognition is left out, since that note may be the readback.
    """
    now, waits = clock.now(), ctx.settings.waits

    def is_due(dialogue: Dialogue) -> bool:
        if dialogue.is_settled:
            return now - dialogue.moved >= LATER_TALK_WINDOW
        wait = waits.reminder if dialogue.is_open and not dialogue.reminded else waits.unanswered
        return now - dialogue.moved >= wait and now - _waiting_since(ctx, dialogue) >= wait

    return [
        one for one in ctx.memory.dialogues.values() if is_due(one) and not ctx.memory.queues.get(one.parties.train)
    ]


def _waiting_since(ctx: Context, dialogue: Dialogue) -> datetime:
    """Returns when the wait for the readback began. It does not begin until the order has been delivered."""
    return max(dialogue.moved, (ctx.memory.arrivals.get(dialogue.order) if dialogue.order else None) or dialogue.moved)


def remind_or_give_up(ctx: Context, dialogue: Dialogue, *, may_give_up: bool = True) -> None:
    left = _waiting_since(ctx, dialogue) + ctx.settings.waits.unanswered - clock.now()
    if not dialogue.is_open or left.total_seconds() <= 0:
        if may_give_up:
            give_up(ctx, dialogue)
        return
    dialogue.reminded = True
    ctx.memory.dialogues.put(dialogue.parties.train, dialogue)
    for person in (dialogue.parties.driver, dialogue.parties.dispatcher):
        ctx.tell(
            person,
            f"Promemoria ⏰ {subject_of(dialogue)}: attendo la ripetizione,"
            f" ancora per {verdict_wording.duration(left)}.",
        )


def give_up(ctx: Context, dialogue: Dialogue) -> None:
    parties = dialogue.parties
    if report := close(ctx, dialogue):
        why, advice = verdict_wording.damage(report), f"Nessuna ripetizione. {START_AGAIN}"
        ctx.tell_both(
            parties, verdict_wording.verdict(report.exchanges[-1], f"treno {parties.train}", why, advice), dialogue.call
        )
    elif dialogue.is_open and dialogue.verdict:
        text = f"{dialogue.verdict.italian.capitalize()} ⏰ {subject_of(dialogue)}: tempo scaduto. {START_AGAIN}"
        ctx.tell_both(parties, text, dialogue.call)
