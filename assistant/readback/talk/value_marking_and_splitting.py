"""Prepares free talk for the talk model: marks the order's own values in it, and splits long turns."""

import re
from collections.abc import Iterable, Sequence

from assistant.readback.repeated_words import units_of, units_read
from phrasebook.italian.tokens import Token, Word
from phrasebook.matching.parse_result import ItemMention, Reading
from phrasebook.values.names_and_free_text import Places, name_key

LONGEST_PIECE = 40
"""The most words in one piece. The model was trained on turns up to about this long, so longer ones are split."""

_PLACES = ("place", "point")
_NOT_ORDERED = ("date", "time", "serial", "code")
"""The kinds of item whose numbers say nothing about the movement. The 9 of «9 ottobre» does not make 9 its track."""
_CORE = re.compile(r"\w(?:.*\w)?")
_BRACKETS = str.maketrans("[]", "()")


def place_keys(items: Iterable[ItemMention], places: Places) -> set[str]:
    """Returns the phonetic key of every way to say the places that are among the items."""
    named = [said for said in items if said.type.kind in _PLACES and said.tokens]
    return {key for said in named for key in (name_key(said.tokens), *places.keys_of(said.value))}


def all_places(order: Reading, places: Places) -> set[str]:
    """Returns the keys of all the places of an order, including the sender's seat."""
    return place_keys((said for *_, said in order.items.values()), places) | places.keys_of(order.value("seat"))


def is_among(place: Sequence[Token], keys: set[str]) -> bool:
    """Returns whether the place matches the start of one of the keys. In talk, people shorten names freely."""
    return any(key.startswith(name_key(place)) for key in keys)


class OrderValueMarker:
    """Marks an order's numbers and places in free talk. The model does not see the order, only these marks."""

    def __init__(self, reading: Reading, places: Places) -> None:
        items = [said for *_, said in reading.items.values() if not said.clause.side]
        ignored = {id(token) for said in items if said.type.kind in _NOT_ORDERED for token in said.tokens}
        units = (unit for unit in units_read(reading) if id(reading.tokens[unit.tokens.start]) not in ignored)
        self._figures = {unit.word for unit in units if unit.word.isdigit()}
        self._figures |= {token.word for said in items if said.type.kind == "km" for token in said.tokens}
        self._codes = {code.lower() for code in reading.codes}
        self._places, self._longest = place_keys(items, places), places.longest

    def marked(self, words: Sequence[Word], tokens: Sequence[Token]) -> list[str]:
        """Returns the words as they were said, with the order's own values in square brackets."""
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
    """Splits a long turn into pieces, at the ends of sentences if it has any."""
    pieces, start = [], 0
    while len(words) - start > LONGEST_PIECE:
        ends = (end for end in range(start + LONGEST_PIECE, start, -1) if words[end - 1][-1] in ".!?")
        end = next(ends, start + LONGEST_PIECE)
        pieces.append(" ".join(words[start:end]))
        start = end
    return [*pieces, " ".join(words[start:])]
