"""Whether two sayings of an item agree."""

from collections.abc import Sequence

from rapidfuzz.distance import Indel

from assistant.readback.report import Status
from phrasebook.names import name_key
from phrasebook.reading import Said, is_weighty
from phrasebook.sound import slips, slips_allowed, sound
from phrasebook.tokens import Token

NAMES = ("place", "seat", "point", "name")
_IGNORED_IN_FREE_TEXT = frozenset({"il", "lo", "la", "l", "i", "gli", "le", "un", "una", "numero"})


def agreement(sent: Said, heard: Said) -> Status:
    status = _compare(sent, heard)
    return status if sent.sure and heard.sure else Status.UNCERTAIN if not _sure_of_a_fault(sent, heard) else status


def _sure_of_a_fault(sent: Said, heard: Said) -> bool:
    """In free text, doubt about one word does not hide a plain difference in another."""
    return sent.type.kind == "text" and _free_text(sent.tokens, heard.tokens) == Status.MISMATCH


def _compare(sent: Said, heard: Said) -> Status:
    assert sent.value is not None and heard.value is not None
    kind = sent.type.kind
    if sent.value == heard.value:
        return Status.MATCH
    if kind == "date":
        # The header asks for the day. A year counts only where both say one.
        same = sent.value.startswith(heard.value) or heard.value.startswith(sent.value)
        return Status.MATCH if same else Status.MISMATCH
    if kind in ("words", "text"):
        return _free_text(sent.tokens, heard.tokens)
    if kind in NAMES and not any(token.number for token in (*sent.tokens, *heard.tokens)):
        return _names(name_key(sent.tokens), name_key(heard.tokens))
    return Status.MISMATCH


def _names(sent: str, heard: str) -> Status:
    if sent == heard:
        return Status.MATCH
    close = slips(sent, heard) <= slips_allowed(min(sent, heard, key=len)) or sent in heard or heard in sent
    return Status.UNCERTAIN if close else Status.MISMATCH


def _free_text(sent: Sequence[Token], heard: Sequence[Token]) -> Status:
    """Word for word. Only a difference in small words, or in the spelling of a plain one, is left in doubt."""
    old, new = ([t for t in tokens if t.word not in _IGNORED_IN_FREE_TEXT] for tokens in (sent, heard))
    found = {Status.MATCH}
    blocks = Indel.opcodes([t.word for t in old], [t.word for t in new]).as_matching_blocks()
    old_at = new_at = 0
    for block in blocks:
        found.add(_difference(old[old_at : block.a], new[new_at : block.b]))
        old_at, new_at = block.a + block.size, block.b + block.size
    return next(
        status for status in (Status.MISMATCH, Status.MISSING, Status.UNCERTAIN, Status.MATCH) if status in found
    )


def _difference(lost: Sequence[Token], added: Sequence[Token]) -> Status:
    lost_sound, added_sound = (sound(*(token.word for token in run)) for run in (lost, added))
    if lost_sound == added_sound:
        return Status.MATCH
    both = [*lost, *added]
    if not all(token.sure for token in both) or all(token.light for token in both):
        return Status.UNCERTAIN
    if not lost and all(token.light or token.chatter for token in added):
        return Status.UNCERTAIN
    if not added:
        return Status.MISMATCH if len(lost) == 1 and is_weighty(lost[0]) and not lost[0].number else Status.MISSING
    slip = slips(lost_sound, added_sound) <= slips_allowed(lost_sound) and not all(token.known for token in both)
    return Status.UNCERTAIN if slip and not any(token.number for token in both) else Status.MISMATCH
