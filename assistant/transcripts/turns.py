"""Turns the utterances that any format gives into a call's turns: it assigns the speakers, and enforces size limits."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import groupby

from assistant.readback.call import Speaker, Turn
from assistant.readback.speaker_identification import UnattributedTurn
from assistant.transcripts.role_names import role_of
from phrasebook.user_input import InputError

MAX_TURN_CHARACTERS = 5_000
"""The longest form, with every prescription dictated, takes about 2,300."""
MAX_CALL_CHARACTERS = 200_000
MAX_TURNS = 2_000
MAX_LINES = 50_000
EARLIEST_HOUR = 5
NO_SPEAKER = ""
"""The label of words that the file gives to no speaker."""

_TRAIN = re.compile(r"\btr(?:eno|\.)? ?(?:n\W{0,2})?(\d{1,6})\b|\b(\d{3,6})\b", re.I)
_TIME = re.compile(r"(?<![\d/.:-])(\d{1,2})[:.](\d\d)(?:[:.](\d\d))?(?![\d/-])")
_PLAIN = str.maketrans("‘’‚ʼ´`\xa0\u202f\f\v\r\x85\u2028\u2029", "'" * 6 + " " * 2 + "\n" * 6)
_STRAIGHT = str.maketrans("“”„", '"' * 3)
"""This is applied last, since a straight double quote means something in CSV and JSON."""
_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]{0,20}m|[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff\ud800-\udfff]"
)


@dataclass(slots=True)
class Utterance:
    where: str
    """Its place in the file, such as "line 3", for error messages."""
    label: str
    parts: list[str]
    stamp: str = ""
    """When it was said, as the file writes it."""
    echo: bool = False
    """True if it may be an echo of the other speaker."""


class SpeakerNaming(Enum):
    """How a format names its speakers."""

    ROLES_OR_NAMES = auto()
    """Every label is a role, or the labels are two personal names."""
    PROFILES = auto()
    """The labels are two account names, of which none, one or both hold a role."""


def tidy(text: str) -> str:
    """Normalises apostrophes, spaces and line ends, and removes invisible characters."""
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", _translated(text.replace("\r\n", "\n"), _PLAIN)))


def _translated(text: str, table: dict[int, int]) -> str:
    """Does what `str.translate` does, which is slow once a text has an accent in it."""
    for old, new in table.items():
        text = text.replace(chr(old), chr(new))
    return text


def merge_consecutive(utterances: Iterable[Utterance]) -> Iterator[Utterance]:
    """Joins consecutive pieces of one speaker, for formats that cut speech at fixed times."""
    for _, run in groupby(utterances, key=lambda utterance: utterance.label.casefold()):
        first, *others = run
        parts = [part for one in (first, *others) for part in one.parts]
        yield replace(first, parts=parts, echo=any(one.echo for one in (first, *others)))


def to_turns(utterances: Iterable[Utterance], naming: SpeakerNaming) -> tuple[Turn, ...]:
    """Builds the call's turns.

    A speaker whose label shows no role gets a channel, and the role is worked out later from the words, as in audio.
    """
    spoken = _within_limits(utterances)
    if not any(text for _, text in spoken):
        raise InputError("no turn found: write each as “DCO: words” or “ADC: words”")
    labelled = [one for one, _ in spoken if one.label != NO_SPEAKER]
    roles = {one.label.casefold(): role_of(one.label) for one in labelled}
    channels = {} if all(roles.values()) else {name: channel for channel, name in enumerate(roles)}
    if channels and naming == SpeakerNaming.ROLES_OR_NAMES and (any(roles.values()) or len(roles) == 1):
        unknown = next(one for one in labelled if not roles[one.label.casefold()])
        raise InputError(f"{unknown.where}: unknown speaker “{unknown.label[:40]}”: write DCO, DM or ADC")
    if third := next((one for one in labelled if channels.get(one.label.casefold()) == 2), None):
        raise InputError(f"{third.where}: “{third.label[:40]}” is a third speaker, and a call has two")
    named = ((one, one.label.casefold(), text) for one, text in spoken if text)
    return tuple(_turn(one, roles.get(name), channels.get(name), text) for one, name, text in named)


def _turn(said: Utterance, role: Speaker | None, channel: int | None, text: str) -> Turn:
    train = _TRAIN.search(said.label) if role == Speaker.DRIVER else None
    turn = (Turn if role else UnattributedTurn).typed(role, text)
    if said.echo:
        turn = replace(turn, words=tuple(word._replace(sure=False, doubt="echo") for word in turn.words))
    return replace(turn, channel=channel, train=train[1] or train[2] if train else None, clock=_seconds(said.stamp))


def _seconds(stamp: str) -> float | None:
    """Converts a timestamp to seconds.

    Two fields are hours and minutes, unless the first is so low that they may be minutes and seconds into a recording.
    """
    if not (found := _TIME.search(stamp)):
        return None
    first, second, third = (int(field or 0) for field in found.groups())
    return first * 3600 + second * 60 + third if found[3] or first >= EARLIEST_HOUR else first * 60 + second


def _within_limits(utterances: Iterable[Utterance]) -> list[tuple[Utterance, str]]:
    spoken: list[tuple[Utterance, str]] = []
    total = 0
    for utterance in utterances:
        text = " ".join(_translated(" ".join(utterance.parts), _STRAIGHT).split())
        total += len(text)
        spoken.append((utterance, text))
        if len(text) > MAX_TURN_CHARACTERS:
            raise InputError(f"{utterance.where}: the turn is over the limit of {MAX_TURN_CHARACTERS:,} characters")
        if total > MAX_CALL_CHARACTERS or len(spoken) > MAX_TURNS:
            limit = f"{MAX_TURNS:,} turns" if len(spoken) > MAX_TURNS else f"{MAX_CALL_CHARACTERS:,} characters"
            raise InputError(f"{utterance.where}: the call is over the limit of {limit}; split it")
    return spoken
