"""Applies a trainer's correction of a transcript.

Words keep their times, and stay unsure until that mark is removed.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from enum import Enum, auto
from typing import NamedTuple

from assistant.desk.audit.call_details import Dossier
from assistant.desk.audit.rejudging import judge_again, presumed_turns
from assistant.desk.checking import Checker
from assistant.desk.intake.call_logging import CallRecorder
from assistant.desk.staff.call_participants import through_the_bot
from assistant.logbook.queries.exchanges import latest_version
from assistant.logbook.queries.people import Person
from assistant.logbook.store import Logbook
from assistant.readback.call import Speaker, Turn
from assistant.readback.report import Report
from phrasebook.italian.tokens import Word

DOUBT = "(?)"
"""The mark that follows a word that was not heard for certain."""
MAX_CORRECTION_WORDS = 20_000
_BLANK_LINE = re.compile(r"\n\s*\n")


class Draft(NamedTuple):
    """A turn as a trainer edits it. A blank line in the text starts a new turn by the other party."""

    speaker: Speaker | None
    text: str


class CorrectionRefusal(Enum):
    STALE = auto()
    UNCHANGED = auto()
    EMPTY = auto()
    TOO_LONG = auto()
    OTHER_LINE = auto()
    TURNS_FIXED = auto()
    """Each turn of a live call was a message of its own, so none can be split or dropped."""


def drafts_of(report: Report) -> list[Draft]:
    presumed = presumed_turns(report)
    return [
        Draft(None if index in presumed else turn.speaker, " ".join(w.text + DOUBT * (not w.sure) for w in turn.words))
        for index, turn in enumerate(report.call.turns)
    ]


def correct(
    logbook: Logbook, checker: Checker, dossier: Dossier, drafts: Sequence[Draft], trainer: Person
) -> CorrectionRefusal | None:
    """Judges the corrected transcript and logs it beside the original. If it cannot, it returns the reason."""
    call, known = dossier.report.call, dossier.circumstances
    if len(drafts) != len(call.turns):
        return CorrectionRefusal.STALE
    if checker.is_for_another_line(known.line):
        return CorrectionRefusal.OTHER_LINE
    if sum(len(draft.text.split()) for draft in drafts) > MAX_CORRECTION_WORDS:
        return CorrectionRefusal.TOO_LONG
    pieces = [list(_redrafted(turn, draft)) for turn, draft in zip(call.turns, drafts, strict=True)]
    turns = tuple(turn for piece in pieces for turn in piece)
    if not any(turn.words for turn in turns):
        return CorrectionRefusal.EMPTY
    if through_the_bot(known) and any(len(piece) != 1 for piece in pieces):
        return CorrectionRefusal.TURNS_FIXED
    corrected = replace(call, turns=turns)
    if drafts_of(Report(corrected, ())) == drafts_of(dossier.report):
        return CorrectionRefusal.UNCHANGED
    report = judge_again(checker, corrected, dossier.report, known)
    with logbook.transaction():
        if latest_version(logbook, dossier.call) != dossier.version:
            return CorrectionRefusal.STALE
        CallRecorder.using(logbook, checker).correct(dossier.call, report, trainer.id)
    return None


def _redrafted(turn: Turn, draft: Draft) -> Iterator[Turn]:
    text = re.sub(r"\s*" + re.escape(DOUBT), DOUBT, draft.text)
    parts = [part.split() for part in _BLANK_LINE.split(text) if part.strip()]
    typed = [Word(word.replace(DOUBT, "") or "?", sure=DOUBT not in word) for part in parts for word in part]
    words = iter(typed) if turn.start is None else _timed(typed, turn.words)
    speaker, channel = draft.speaker, turn.channel
    for part in parts or [[]] * (not turn.words):  # A voice note with no words keeps its place.
        yield Turn(speaker, tuple(next(words) for _ in part), channel)
        speaker, channel = speaker and (Speaker.DCO if speaker == Speaker.DRIVER else Speaker.DRIVER), None


def _timed(typed: list[Word], heard: Sequence[Word]) -> Iterator[Word]:
    """Gives times to typed words. New ones share the time of the words that they replace, or of the pause they fill."""
    matcher = SequenceMatcher(None, [word.text for word in heard], [word.text for word in typed])
    for tag, first, stop, new_first, new_stop in matcher.get_opcodes():
        new = typed[new_first:new_stop]
        if tag == "equal":
            for old, word in zip(heard[first:stop], new, strict=True):  # Whoever corrects it has listened.
                yield old._replace(sure=word.sure, rivals=(), confidence=None)
            continue
        if stop > first:
            start, end = heard[first].start, heard[stop - 1].end
        else:
            start = heard[first - 1].end if first else heard[0].start
            end = heard[first].start if first < len(heard) else start
        start = start or 0.0
        step = max((end or start) - start, 0) / max(len(new), 1)
        for number, word in enumerate(new):
            yield word._replace(start=round(start + number * step, 3), end=round(start + (number + 1) * step, 3))
