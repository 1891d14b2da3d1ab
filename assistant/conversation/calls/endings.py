"""Ends a talk that runs out of time, or is broken off."""

from datetime import datetime

from assistant.conversation.calls.verdicts import START_AGAIN, judge, log, subject_of
from assistant.conversation.core import wording
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.limits import SECOND_THOUGHTS
from assistant.conversation.core.memory import Talk
from assistant.logbook import clock
from assistant.readback.report import Report


def close(desk: Desk, talk: Talk) -> Report | None:
    """Forgets a talk. An order that still awaits its readback is logged as it stands."""
    desk.memory.talks.delete(talk.parties.train)
    if not talk.is_open or talk.verdict:
        return None
    report = judge(desk, talk)
    log(desk, talk, report)
    return report if report.exchanges else None


def break_off(desk: Desk, talk: Talk, reason: str) -> None:
    close(desk, talk)
    if talk.is_open:
        desk.logbook.append("interruption", {"call": talk.call, "reason": reason})
        text = f"Interrotta ⛔ {subject_of(talk)}: {reason}.\nNon eseguire. Se serve ancora, {START_AGAIN.lower()}"
        desk.tell_both(talk.parties, text, talk.call)


def interrupt(desk: Desk, train: str, reason: str) -> bool:
    """Ends whatever is open or still being recognised on a train, and says whether anything was."""
    waiting, talk = desk.memory.lanes.get(train), desk.memory.talks.get(train)
    desk.memory.lanes.delete(train)
    if talk:
        break_off(desk, talk, reason)
    was_open = bool(talk and talk.is_open)
    if waiting and waiting[0].parties and not was_open:
        text = f"Interrotta ⛔ la chiamata del treno {train}: {reason}.\nGli ultimi messaggi non valgono. {START_AGAIN}"
        desk.tell_both(waiting[0].parties, text)
    return was_open or bool(waiting)


def due(desk: Desk) -> list[Talk]:
    """A note that is still being recognised may be the answer, so its talk waits."""
    now, waits = clock.now(), desk.settings.waits

    def is_due(talk: Talk) -> bool:
        if talk.is_settled:
            return now - talk.moved >= SECOND_THOUGHTS
        wait = waits.reminder if talk.is_open and not talk.reminded else waits.unanswered
        return now - talk.moved >= wait and now - _waiting_since(desk, talk) >= wait

    return [one for one in desk.memory.talks.values() if is_due(one) and not desk.memory.lanes.get(one.parties.train)]


def _waiting_since(desk: Desk, talk: Talk) -> datetime:
    """The receiver's time runs only once the order has arrived."""
    return max(talk.moved, (desk.memory.arrivals.get(talk.order) if talk.order else None) or talk.moved)


def chase(desk: Desk, talk: Talk, *, may_give_up: bool = True) -> None:
    left = _waiting_since(desk, talk) + desk.settings.waits.unanswered - clock.now()
    if not talk.is_open or left.total_seconds() <= 0:
        if may_give_up:
            give_up(desk, talk)
        return
    talk.reminded = True
    desk.memory.talks.put(talk.parties.train, talk)
    for person in (talk.parties.driver, talk.parties.dispatcher):
        desk.tell(
            person, f"Promemoria ⏰ {subject_of(talk)}: attendo la ripetizione, ancora per {wording.duration(left)}."
        )


def give_up(desk: Desk, talk: Talk) -> None:
    parties = talk.parties
    if report := close(desk, talk):
        why, advice = wording.damage(report), f"Nessuna ripetizione. {START_AGAIN}"
        desk.tell_both(parties, wording.verdict(report.exchanges[-1], f"treno {parties.train}", why, advice), talk.call)
    elif talk.is_open and talk.verdict:
        text = f"{talk.verdict.italian.capitalize()} ⏰ {subject_of(talk)}: tempo scaduto. {START_AGAIN}"
        desk.tell_both(parties, text, talk.call)
