"""From what a file says to the turns of a call: who spoke, and within which limits."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

from assistant.readback.call import Turn
from assistant.transcripts.roles import role_of
from phrasebook.errors import InputError

MAX_TURN_CHARACTERS = 5_000
"""The longest form, with every prescription dictated, takes about 2,300."""
MAX_CALL_CHARACTERS = 200_000
MAX_TURNS = 2_000
MAX_LINES = 50_000

_PLAIN = str.maketrans("‘’‚ʼ´`\xa0\u202f\f\v\r\x85\u2028\u2029", "'" * 6 + " " * 2 + "\n" * 6)
_STRAIGHT = str.maketrans("“”„", '"' * 3)
"""Applied last, since a straight double quote means something in CSV and JSON."""
_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]{0,20}m|[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff\ud800-\udfff]"
)


@dataclass(slots=True)
class Utterance:
    where: str
    """As "line 3", for messages."""
    label: str
    parts: list[str]


class Cast(Enum):
    """How a format names its speakers."""

    ROLES = auto()
    ROLES_OR_NAMES = auto()
    """Roles throughout, or two personal names."""
    PROFILES = auto()
    """Two account names, of which none, one or both hold a role."""


def tidy(text: str) -> str:
    """Straight apostrophes, plain spaces and line ends, and nothing invisible."""
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text.replace("\r\n", "\n").translate(_PLAIN)))


def to_turns(utterances: Iterable[Utterance], cast: Cast) -> tuple[Turn, ...]:
    spoken = _within_limits(utterances)
    if not any(text for _, text in spoken):
        raise InputError("no turn found: write each as “DCO: words” or “ADC: words”")
    roles = {utterance.label.casefold(): role_of(utterance.label) for utterance, _ in spoken}
    if all(roles.values()):
        return tuple(Turn.typed(roles[one.label.casefold()], text) for one, text in spoken if text)
    names = list(roles)
    by_name = cast == Cast.PROFILES or (cast == Cast.ROLES_OR_NAMES and not any(roles.values()))
    if by_name and len(names) == 2:
        channels = ((names.index(one.label.casefold()), text) for one, text in spoken if text)
        return tuple(replace(Turn.typed(None, text), channel=channel) for channel, text in channels)
    if by_name and len(names) > 2:
        third = next(one for one, _ in spoken if one.label.casefold() == names[2])
        raise InputError(f"{third.where}: “{third.label[:40]}” is a third speaker, and a call has two")
    unknown = next(one for one, _ in spoken if not roles[one.label.casefold()])
    raise InputError(f"{unknown.where}: unknown speaker “{unknown.label[:40]}”: write DCO, DM or ADC")


def _within_limits(utterances: Iterable[Utterance]) -> list[tuple[Utterance, str]]:
    spoken: list[tuple[Utterance, str]] = []
    total = 0
    for utterance in utterances:
        text = " ".join(" ".join(utterance.parts).translate(_STRAIGHT).split())
        total += len(text)
        spoken.append((utterance, text))
        if len(text) > MAX_TURN_CHARACTERS:
            raise InputError(f"{utterance.where}: the turn is over the limit of {MAX_TURN_CHARACTERS:,} characters")
        if total > MAX_CALL_CHARACTERS or len(spoken) > MAX_TURNS:
            limit = f"{MAX_TURNS:,} turns" if len(spoken) > MAX_TURNS else f"{MAX_CALL_CHARACTERS:,} characters"
            raise InputError(f"{utterance.where}: the call is over the limit of {limit}; split it")
    return spoken
