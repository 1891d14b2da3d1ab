"""Whether two sayings of an item agree."""

from collections.abc import Sequence

from rapidfuzz.distance import Indel

from assistant.readback.report import Status
from phrasebook.italian.sounds import slips, slips_allowed, sound
from phrasebook.italian.tokens import Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.reading import Said
from phrasebook.matching.unexplained_words import is_weighty
from phrasebook.values.names import name_key, name_words

_NAMES = ("place", "seat", "point", "name")
_LISTS = ("numbers", "labels", "letters", "kms", "vehicles")
_FREE = ("words", "text")
_WORST_FIRST = (Status.MISMATCH, Status.MISSING, Status.UNCERTAIN, Status.MATCH)


def agreement(sent: Said, heard: Said) -> Status:
    status = _compare(sent, heard)
    # In free text, doubt about one word does not hide a plain difference in another.
    certain = (sent.sure and heard.sure) or (sent.type.kind == "text" and status == Status.MISMATCH)
    return status if certain else Status.UNCERTAIN


def named_among(name: Said, known: Sequence[Said]) -> Status:
    """Whether each word of `name` is in one of the `known` names."""
    sure = [said for said in known if said.sure]
    if not name.sure or not sure:
        return Status.UNCERTAIN
    keys = {sound(word) for said in sure for word in name_words(said.tokens)} | {name_key(s.tokens) for s in sure}
    best = ({_names(key, sound(word)) for key in keys} for word in name_words(name.tokens))
    status = min((max(found, key=_WORST_FIRST.index) for found in best), key=_WORST_FIRST.index)
    return status if status == Status.MATCH or len(sure) == len(known) else Status.UNCERTAIN


def _compare(sent: Said, heard: Said) -> Status:
    assert sent.value is not None and heard.value is not None
    kind = sent.type.kind
    if sent.value == heard.value:
        return Status.MATCH
    if kind == "date":
        # The header asks for the day. A year counts only where both say one.
        same = sent.value.startswith(heard.value) or heard.value.startswith(sent.value)
        return Status.MATCH if same else Status.MISMATCH
    if kind in _FREE:
        return _free_text(sent.tokens, heard.tokens)
    if kind in _LISTS and set(heard.value.split(", ")) < set(sent.value.split(", ")):
        return Status.MISSING
    if kind in _NAMES and not (sent.listed and heard.listed) and not any(t.number for t in sent.tokens + heard.tokens):
        return _names(*(name_key(_without_announcers(said.tokens)) for said in (sent, heard)))
    return Status.MISMATCH


def _without_announcers(tokens: Sequence[Token]) -> list[Token]:
    return [token for token in tokens if token.word not in vocabulary().announce_place]


def _names(sent: str, heard: str) -> Status:
    if sent == heard:
        return Status.MATCH
    close = slips(sent, heard) <= slips_allowed(min(sent, heard, key=len)) or sent in heard or heard in sent
    return Status.UNCERTAIN if close else Status.MISMATCH


def _free_text(sent: Sequence[Token], heard: Sequence[Token]) -> Status:
    """Word for word. Only a difference in small words, or in the spelling of a plain one, is left in doubt."""
    old, new = ([t for t in tokens if t.word not in vocabulary().articles] for tokens in (sent, heard))
    found = {Status.MATCH}
    blocks = Indel.opcodes([t.word for t in old], [t.word for t in new]).as_matching_blocks()
    old_at = new_at = 0
    for block in blocks:
        found.add(_difference(old[old_at : block.a], new[new_at : block.b]))
        old_at, new_at = block.a + block.size, block.b + block.size
    return min(found, key=_WORST_FIRST.index)


def _difference(lost: Sequence[Token], added: Sequence[Token]) -> Status:
    lost_sound, added_sound = (sound(*(token.word for token in run)) for run in (lost, added))
    both = [*lost, *added]
    if lost_sound == added_sound and not any(map(is_weighty, both)):
        return Status.MATCH
    if not all(token.sure for token in both) or all(token.light for token in both):
        return Status.UNCERTAIN
    if not lost and all(token.idle for token in added):
        return Status.UNCERTAIN
    if not added:
        return Status.MISMATCH if len(lost) == 1 and is_weighty(lost[0]) and not lost[0].number else Status.MISSING
    slip = slips(lost_sound, added_sound) <= slips_allowed(lost_sound) and not all(token.known for token in both)
    return Status.UNCERTAIN if slip and not any(token.number for token in both) else Status.MISMATCH
