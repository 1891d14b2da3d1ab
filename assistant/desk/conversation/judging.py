"""Judges the notes of a live call. Beyond `inteso check`, it knows the train called and the verdicts already given."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime

from assistant.desk.checking import Checker
from assistant.desk.conversation.memory import Note, Talk
from assistant.logbook.calls import Circumstances, Clip
from assistant.readback.call import Call, Turn
from assistant.readback.findings import finding
from assistant.readback.report import Exchange, Finding, Report, Status, Verdict
from phrasebook.reading import Reading
from phrasebook.word import Word

WRONG_TRAIN = "wrong-train"
_GIVEN_BY_THE_DESK = "no-advance-notice"
_PRECEDENCE = list(Verdict)


def judge_notes(checker: Checker, source: str, notes: Sequence[Note], set_aside: Collection[int] = ()) -> Report:
    turns = tuple(note.turn or Turn(note.speaker, ()) for note in notes)
    counted = tuple(replace(turn, words=()) if index in set_aside else turn for index, turn in enumerate(turns))
    call = Call(source, counted)
    if heard := [note for note in notes if note.seconds is not None]:
        seconds = sum(note.seconds or 0 for note in heard)
        call = replace(call, seconds=seconds, engine=heard[-1].engine, model=heard[-1].model)
    report = checker.judge(call)
    if report.exchanges:
        # A damaged note casts no doubt on a whole new attempt.
        last = report.exchanges[-1]
        bearing = [*last.order_turns, *range(min(last.reply_turns, default=len(notes)), len(notes))]
        if damage := next((notes[index].damage for index in bearing if notes[index].damage), None):
            report = checker.judge(replace(call, damage=damage))
    findings = tuple(found for found in report.findings if found.rule != _GIVEN_BY_THE_DESK)
    return replace(report, call=replace(report.call, turns=turns), findings=findings)


def judge_talk(checker: Checker, source: str, talk: Talk) -> Report:
    """May set some of the talk's turns aside."""
    report = judge_notes(checker, source, talk.notes, talk.set_aside)
    if talk.verdict and report.exchanges and _is_patched(patched := report.exchanges[-1]):
        # Its verdict named the right values, so neither message can be mended a piece at a time.
        set_aside = [*talk.set_aside, *patched.reply_turns[:-1]]
        alone = judge_notes(checker, source, talk.notes, set_aside)
        whole = [exchange for exchange in alone.exchanges[-1:] if not _is_patched(exchange)]
        if whole and whole[0].verdict in (Verdict.COMPLETE, Verdict.UNCERTAIN):
            report, talk.set_aside = alone, set_aside
        elif _PRECEDENCE.index(patched.verdict) > _PRECEDENCE.index(talk.verdict):
            held = _with(patched, finding("partial-repeat"), talk.verdict)
            report = replace(report, exchanges=(*report.exchanges[:-1], held))
    return replace(report, exchanges=tuple(_on_train(exchange, talk.parties.train) for exchange in report.exchanges))


def _is_patched(exchange: Exchange) -> bool:
    """Whether the readback came in pieces, or the order was added to after it."""
    order, reply = exchange.order_turns, exchange.reply_turns
    return len(reply) > 1 or bool(order and reply and order[-1] > reply[-1])


def _on_train(exchange: Exchange, train: str) -> Exchange:
    item = exchange.items.get("train")
    if not item or not item.sent or item.sent.lstrip("0") == train:
        return exchange
    wrong = finding(WRONG_TRAIN, named=item.sent, called=train)
    proven = exchange.reply_turns and item.status != Status.UNCERTAIN
    return _with(exchange, wrong, Verdict.MISMATCH if proven else exchange.verdict)


def _with(exchange: Exchange, breach: Finding, verdict: Verdict) -> Exchange:
    return replace(exchange, verdict=verdict, findings=tuple(dict.fromkeys([*exchange.findings, breach])))


def read_order(checker: Checker, notes: Sequence[Note], exchange: Exchange) -> Reading:
    words = [word for index in exchange.order_turns if (turn := notes[index].turn) for word in turn.words]
    return checker.book.read(words)


def states_a_procedure(checker: Checker, text: str) -> bool:
    return checker.book.read([Word(word) for word in text.split()]).states_a_procedure


def is_copy(note: Note, others: Sequence[Note]) -> bool:
    """Whether the note is forwarded, or is the very recording or text of one of the other party's."""
    return note.forwarded or any(
        note.clip == other.clip if note.recording else _bare(note.text) == _bare(other.text)
        for other in others
        if other.sender != note.sender
    )


def _bare(text: str) -> list[str]:
    return re.findall(r"\w+", text.casefold())


def circumstances(at: datetime, notes: Sequence[Note]) -> Circumstances:
    return Circumstances(at, audio=tuple(Clip(note.clip, (index,)) for index, note in enumerate(notes) if note.clip))
