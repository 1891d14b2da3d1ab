"""Splits a line of a transcript into its timestamp, its speaker's label and its words."""

import re
from typing import NamedTuple

from assistant.transcripts.role_names import bare_role, role_of

MAX_OPENING_CHARACTERS = 160

_DATE = r"\d{1,4}[/.-]\d{1,2}[/.-]\d{1,4}"
_TIME = r"\d{1,2}[:.]\d\d(?:[:.]\d\d)?(?:[.,]\d{1,6})?(?: ?[AP]M\b|Z|\+\d\d:\d\d)?"
_MOMENT = rf"(?:{_DATE}[,T ]{{1,2}})?{_TIME}(?: ?(?:-->|[-–]) ?{_TIME})?"
_BRACKETED = rf"[\[(](?:ore )?{_MOMENT}[\])]"
TIMESTAMP = re.compile(rf"{_BRACKETED}|{_MOMENT}")

_LEAD = re.compile(rf"""[-–—•*_>#"“\s]*(?:\d{{1,4}}[.)]\s+)?(?:(?P<stamp>{TIMESTAMP.pattern})[-–—|:,\s]*)?[*_]*""")
_STAMP_AFTER = rf"[*_]*(?:[-–,\s]{{0,9}}(?P<stamp>{TIMESTAMP.pattern}))?[*_]*\s*"
_WITH_COLON = re.compile(rf"(?P<label>[\[(]?[^\W\d_][^:!?;]{{0,60}}?){_STAMP_AFTER}(?!(?<=\d):\d):[*_]*")
_WITHOUT_COLON = re.compile(rf"(?P<label>[\[<]?[^\W\d_][^:\t]{{0,60}}?){_STAMP_AFTER}(?:[\]>\t]|\s[-–—]\s|—)")
_ALONE = re.compile(rf"(?P<label>[^\W\d_][^:]{{0,60}}?){_STAMP_AFTER}")
_SAID_TIME = re.compile(r"\b(ore|ora|d?alle)\b", re.I)
_INLINE_STAMP = re.compile(rf"(?<![oO]re )(?:\[{_MOMENT}\]|^\s*{_BRACKETED})|^\s*\d\d:\d\d:\d\d(?:[.,]\d+)?\s")


class LabelledLine(NamedTuple):
    label: str
    words: str
    stamped: str
    """The timestamp, if any. It shows that this is a label, and not the words before a colon of the order."""


def split_label(line: str, after_gap: bool) -> LabelledLine | None:
    """Splits off what may be a speaker's label. A label on a line of its own needs a timestamp, or a gap above it."""
    head = line[:MAX_OPENING_CHARACTERS]
    lead = _LEAD.match(head)
    assert lead
    found = _WITHOUT_COLON.match(head, lead.end())
    colon = _WITH_COLON.match(head, lead.end())
    if not (found and bare_role(found["label"])) or (colon and role_of(colon["label"])):
        found = colon
    if not found and (alone := _ALONE.fullmatch(head, lead.end())):
        if alone["stamp"]:
            found = alone if role_of(alone["label"]) and not _SAID_TIME.search(alone["label"]) else None
        elif (after_gap or lead["stamp"]) and bare_role(alone["label"]) and head[-1] not in ".,":
            found = alone
    return found and LabelledLine(found["label"].strip(), line[found.end() :], lead["stamp"] or found["stamp"] or "")


def opens_with_role(line: str) -> bool:
    """Returns whether a role's label and some words share the line."""
    opening = split_label(line, after_gap=False)
    return bool(opening and opening.words.strip() and role_of(opening.label))


def without_timestamps(words: str) -> str:
    """Removes the timestamps from speech.

    A spoken time, as in "ore 10:32", stays: it has neither brackets nor seconds.
    """
    return (_INLINE_STAMP.sub(" ", words) if "[" in words or not words[:1].isalpha() else words).strip()
