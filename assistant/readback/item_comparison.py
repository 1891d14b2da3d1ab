"""Decides whether two mentions of one item agree, by the rules for its kind: dates, lists, names or free text."""

from collections.abc import Sequence

from rapidfuzz.distance import Indel

from assistant.readback.report import Status
from phrasebook.italian import dictionary
from phrasebook.italian.fuzzy_matching import are_opposites, is_misspelling, is_same_order
from phrasebook.italian.phonetics import edit_distance, max_edit_distance, phonetic_key
from phrasebook.italian.tokens import Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.parse_result import ItemMention
from phrasebook.values.names_and_free_text import name_key, name_words

_NAMES = ("place", "seat", "point", "name")
_LISTS = ("numbers", "labels", "letters", "kms", "vehicles")
_FREE = ("words", "text")
_WORST_FIRST = (Status.MISMATCH, Status.MISSING, Status.UNCERTAIN, Status.MATCH)


def compare_mentions(sent: ItemMention, heard: ItemMention) -> Status:
    status = _compare(sent, heard)
    # In free text, doubt about one word does not hide a plain difference in another.
    certain = (sent.sure and heard.sure) or (sent.type.kind == "text" and status == Status.MISMATCH)
    return status if certain else Status.UNCERTAIN


def named_among(name: ItemMention, known: Sequence[ItemMention]) -> Status:
    """Returns a match if each word of `name` is in one of the `known` names."""
    sure = [said for said in known if said.sure]
    if not name.sure or not sure:
        return Status.UNCERTAIN
    keys = {phonetic_key(word) for said in sure for word in name_words(said.tokens)} | {
        name_key(s.tokens) for s in sure
    }
    best = ({_compare_names(key, phonetic_key(word)) for key in keys} for word in name_words(name.tokens))
    status = min((max(found, key=_WORST_FIRST.index) for found in best), key=_WORST_FIRST.index)
    return status if status == Status.MATCH or len(sure) == len(known) else Status.UNCERTAIN


def _compare(sent: ItemMention, heard: ItemMention) -> Status:
    assert sent.value is not None and heard.value is not None
    kind = sent.type.kind
    if sent.value == heard.value:
        return Status.MATCH
    if kind == "date":
        # The header asks for the day. A year counts only where both say one.
        same = sent.value.startswith(heard.value) or heard.value.startswith(sent.value)
        return Status.MATCH if same else Status.MISMATCH
    if kind in _FREE:
        return _compare_free_text(sent.tokens, heard.tokens)
    if kind in _LISTS and set(heard.value.split(", ")) < set(sent.value.split(", ")):
        return Status.MISSING
    if kind in _NAMES and not (sent.listed and heard.listed) and not any(t.number for t in sent.tokens + heard.tokens):
        return _compare_names(*(name_key(_without_place_cues(said.tokens)) for said in (sent, heard)))
    return Status.MISMATCH


def _without_place_cues(tokens: Sequence[Token]) -> list[Token]:
    return [token for token in tokens if token.word not in vocabulary().announce_place]


def _compare_names(sent: str, heard: str) -> Status:
    if sent == heard:
        return Status.MATCH
    close = edit_distance(sent, heard) <= max_edit_distance(max(sent, heard, key=len)) or sent in heard or heard in sent
    return Status.UNCERTAIN if close else Status.MISMATCH


def _compare_free_text(sent: Sequence[Token], heard: Sequence[Token]) -> Status:
    """Compares free text word for word.

    The result is uncertain only if the difference is in stop words, or between words that are much alike.
    """
    old, new = (
        [t for t in tokens if t.word not in vocabulary().articles and t.word != "numero"] for tokens in (sent, heard)
    )
    found = {Status.MATCH}
    blocks = Indel.opcodes([t.word for t in old], [t.word for t in new]).as_matching_blocks()
    old_at = new_at = 0
    for block in blocks:
        found.add(_difference(old[old_at : block.a], new[new_at : block.b]))
        old_at, new_at = block.a + block.size, block.b + block.size
        if any(
            _is_tied_to_next(a) != _is_tied_to_next(b)
            for a, b in zip(old[block.a : old_at], new[block.b : new_at], strict=True)
        ):
            found.add(Status.UNCERTAIN)
    return min(found, key=_WORST_FIRST.index)


def _is_tied_to_next(token: Token) -> bool:
    """Returns whether a figure is tied to the next, as in a range or a decimal: «2-5» is not «2, 5»."""
    return token.number and (
        "-" in token.punctuation or "–" in token.punctuation or (token.no_space_after and token.punctuation == ",")
    )


def _difference(lost: Sequence[Token], added: Sequence[Token]) -> Status:
    both = [*lost, *added]
    if not both or _are_one_word(lost, added):
        return Status.MATCH
    if not all(token.sure for token in both) or all(token.is_stop_word for token in both):
        return Status.UNCERTAIN
    if not lost and all(token.is_skippable for token in added):
        return Status.UNCERTAIN
    if not added:
        return Status.MISMATCH if len(lost) == 1 and lost[0].is_significant and not lost[0].number else Status.MISSING
    lost_sound, added_sound = (phonetic_key(*(token.word for token in run)) for run in (lost, added))
    alike = edit_distance(lost_sound, added_sound) <= max_edit_distance(lost_sound) and not are_opposites(
        lost[0].word, added[0].word
    )
    plain = not all(token.known for token in both) and not any(token.number or token.symbol for token in both)
    return Status.UNCERTAIN if alike and plain else Status.MISMATCH


def _are_one_word(lost: Sequence[Token], added: Sequence[Token]) -> bool:
    """Returns whether the runs differ only in their spaces, in a misspelling, or in the person of a verb."""
    if not lost or not added or any(token.number or token.symbol or not token.sure for token in (*lost, *added)):
        return False
    if len(lost) != len(added):
        same_sound = phonetic_key(*(token.word for token in lost)) == phonetic_key(*(token.word for token in added))
        return same_sound and not any(token.is_significant for token in (*lost, *added))
    return all(map(_stands_for, added, lost))


def _stands_for(new: Token, old: Token) -> bool:
    if is_same_order(new, old.word):
        return True
    if old.word in vocabulary().never_guessed or old.word.isupper() or not dictionary.lemmas(old.word):
        # Names are not in the dictionary, so a near miss may be another name.
        return (
            not old.is_significant
            and phonetic_key(new.word) == phonetic_key(old.word)
            and not dictionary.lemmas(new.word)
        )
    rivalled = any(is_misspelling(new.word, rival) for rival in vocabulary().rivals.get(old.word, ()))
    return not old.is_capitalised and not rivalled and is_misspelling(new.word, old.word)
