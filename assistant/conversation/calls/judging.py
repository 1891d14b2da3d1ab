"""Hands the notes of a talk or a drill to the judge, and tells a copy from a readback."""

import re
from collections.abc import Sequence
from datetime import datetime

from assistant.conversation.core.memory import Note, Talk
from assistant.desk.checking import Checker
from assistant.desk.live_calls import Spoken, judge_messages, judge_on_train
from assistant.logbook.calls import Circumstances, Clip
from assistant.readback.call import Turn
from assistant.readback.report import Exchange, Report
from phrasebook.italian.tokens import Word
from phrasebook.matching.reading import Reading


def judge_notes(checker: Checker, source: str, notes: Sequence[Note]) -> Report:
    return judge_messages(checker, source, _spoken(notes))


def judge_talk(checker: Checker, source: str, talk: Talk) -> Report:
    """May set some of the talk's turns aside."""
    notes, train = _spoken(talk.notes), talk.parties.train
    report, talk.set_aside = judge_on_train(checker, source, notes, train, talk.verdict, talk.set_aside)
    return report


def _spoken(notes: Sequence[Note]) -> list[Spoken]:
    return [Spoken(n.turn or Turn(n.speaker, ()), n.damage, n.seconds, n.engine, n.model) for n in notes]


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
