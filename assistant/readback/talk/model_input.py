"""Puts a piece of free talk into the form that the talk model reads."""

import re
from collections.abc import Iterable, Sequence

from assistant.readback.repeated_words import units_of, units_read
from phrasebook.italian.tokens import Token, Word
from phrasebook.matching.reading import ItemMention, Reading
from phrasebook.values.names import Places, name_key

LONGEST_PIECE = 40
"""Words. The model was trained on turns of about this length at most, so a longer one is read in pieces."""

_PLACES = ("place", "point")
_NOT_ORDERED = ("date", "time", "serial", "code")
"""Kinds of item whose figures say nothing of the movement: the 9 of «9 ottobre» does not make track 9 the order's."""
_CORE = re.compile(r"\w(?:.*\w)?")
_BRACKETS = str.maketrans("[]", "()")


def place_keys(items: Iterable[ItemMention], places: Places) -> set[str]:
    """The key of every way to say a place that is among the items."""
    named = [said for said in items if said.type.kind in _PLACES and said.tokens]
    return {key for said in named for key in (name_key(said.tokens), *places.keys_of(said.value))}


def all_places(order: Reading, places: Places) -> set[str]:
    """The same for a whole order, with the sender's seat."""
    return place_keys((said for *_, said in order.items.values()), places) | places.keys_of(order.value("seat"))


def is_among(place: Sequence[Token], keys: set[str]) -> bool:
    """In talk, people shorten a name as they please."""
    return any(key.startswith(name_key(place)) for key in keys)


class OrderValueMarker:
    """The order's numbers and places. The model does not see the order, only which words of the talk are these."""

    def __init__(self, reading: Reading, places: Places) -> None:
        items = [said for *_, said in reading.items.values() if not said.clause.side]
        ignored = {id(token) for said in items if said.type.kind in _NOT_ORDERED for token in said.tokens}
        units = (unit for unit in units_read(reading) if id(reading.tokens[unit.tokens.start]) not in ignored)
        self._figures = {unit.word for unit in units if unit.word.isdigit()}
        self._figures |= {token.word for said in items if said.type.kind == "km" for token in said.tokens}
        self._codes = {code.lower() for code in reading.codes}
        self._places, self._longest = place_keys(items, places), places.longest

    def marked(self, words: Sequence[Word], tokens: Sequence[Token]) -> list[str]:
        """The words as said, with the order's own in square brackets."""
        own = {at for index in self._own(tokens) for at in range(tokens[index].first, tokens[index].last + 1)}
        texts = (word.text.translate(_BRACKETS) for word in words)
        return [_CORE.sub(r"[\g<0>]", text) if at in own else text for at, text in enumerate(texts)]

    def _own(self, tokens: Sequence[Token]) -> set[int]:
        found: set[int] = set()
        for unit in units_of(tokens, range(len(tokens))):
            start = unit.tokens.start
            if start and tokens[start - 1].word + unit.word.zfill(2) in self._codes:
                found |= {start - 1, *unit.tokens}
            elif unit.word in self._figures:
                found.update(unit.tokens)
            for stop in range(start + 1, min(len(tokens), start + self._longest) + 1) if self._places else ():
                if not tokens[stop - 1].is_stop_word and name_key(tokens[start:stop]) in self._places:
                    found.update(range(start, stop))
        return found


def split_into_pieces(words: Sequence[str]) -> list[str]:
    """Cuts a long turn at the ends of sentences, where it has any."""
    pieces, start = [], 0
    while len(words) - start > LONGEST_PIECE:
        ends = (end for end in range(start + LONGEST_PIECE, start, -1) if words[end - 1][-1] in ".!?")
        end = next(ends, start + LONGEST_PIECE)
        pieces.append(" ".join(words[start:end]))
        start = end
    return [*pieces, " ".join(words[start:])]
