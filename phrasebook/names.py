"""Reads names and free text, and matches places by sound against those of the line."""

from collections.abc import Iterable, Iterator

from phrasebook.figures import Tokens, Value, km
from phrasebook.lexicon import Lexicon
from phrasebook.sound import slips, slips_allowed, sound
from phrasebook.tokens import Pause, Token, as_written
from phrasebook.vocabulary import vocabulary

LONGEST_NAME = 5
LONGEST_WORDS = 12
UNLISTED = 0.15
"""The cost of a place that the line does not have, so that listed ones are preferred."""
PER_FREE_WORD = 0.4
"""Less than a stray word, and more than a formula's own."""

_OPENS_A_SIGNATURE = ("data", "mio")


def name_key(tokens: Iterable[Token]) -> str:
    return sound(*(token.word.lower() for token in tokens if not token.light))


class Places:
    def __init__(self, names: Iterable[str], lexicon: Lexicon) -> None:
        self.names = tuple(dict.fromkeys(names))
        self._by_key = {name_key(lexicon.wording(name)): name for name in self.names}

    def read(self, tokens: Tokens, start: int, splits: bool = False) -> Iterator[Value]:
        """Where `splits`, another name may follow with no pause, as a surname follows a seat."""
        if tokens[start].light and not tokens[start].capital:
            return
        free = {value.end: value for value in name(tokens, start)}
        listed_end = 0
        for end in range(min(len(tokens), start + LONGEST_NAME), start, -1):
            if tokens[end - 1].light or any(token.pause == Pause.STOP for token in tokens[start + 1 : end - 1]):
                continue
            key = name_key(tokens[start:end])
            if key in self._by_key:
                listed_end = listed_end or end
                yield Value(end, self._by_key[key], -0.01 * (end - start))
            elif end in free and end > listed_end and (splits or end + 1 not in free or tokens[end].known):
                yield self._nearest(key, free[end])

    def read_point(self, tokens: Tokens, start: int) -> Iterator[Value]:
        """A place, or a chainage."""
        after = start
        while after < len(tokens) - 1 and tokens[after].word in ("cippo", "km", "stazione", "di"):
            after += 1
        if after > start and tokens[after].number:
            yield from (value._replace(text=f"km {value.text}") for value in km(tokens, after))
        else:
            yield from self.read(tokens, after if tokens[start].word == "stazione" else start)

    def _nearest(self, key: str, heard: Value) -> Value:
        distances = sorted((slips(key, listed), listed) for listed in self._by_key)
        plausible = [listed for distance, listed in distances if distance <= slips_allowed(min(key, listed, key=len))]
        if not plausible:
            # Part of a listed name may be short for it, or another place.
            partial = any(len(key) > 3 and key in listed for listed in self._by_key)
            return heard._replace(cost=heard.cost + UNLISTED, sure=not partial)
        rivalled = len(distances) > 1 and distances[1][0] <= distances[0][0] + 1
        return Value(heard.end, self._by_key[plausible[0]], heard.cost + UNLISTED / 2, not rivalled)


def name(tokens: Tokens, start: int) -> Iterator[Value]:
    cost = 0.0
    capitals = tokens[start].capital
    for index in range(start, min(len(tokens), start + LONGEST_NAME)):
        token = tokens[index]
        if token.light:
            if token.word not in vocabulary().particles or not (index > start or token.capital):
                return
            cost += -0.01 if token.capital else 0.1
        elif token.number or (token.known and not token.capital) or (capitals and not token.text[0].isupper()):
            return
        else:
            cost += 0.5 if token.known else 0.35 if token.near and not token.capital else 0.0
            yield Value(index + 1, as_written(tokens[start : index + 1]), cost)
        if token.pause and len(token.text) > 1:
            return


def words(tokens: Tokens, start: int) -> Iterator[Value]:
    """A few free words inside a formula."""
    for index in range(start, start if tokens[start].light else min(len(tokens), start + LONGEST_WORDS)):
        if not tokens[index].light:
            yield _free_text(tokens, start, index + 1)
        if tokens[index].pause == Pause.STOP:
            return


def text(tokens: Tokens, start: int) -> Iterator[Value]:
    """Free text, of whole sentences: a figure at its end must not pass for the dispatch's time or number."""
    for end in range(start + 1, len(tokens) + 1):
        if end == len(tokens) or tokens[end - 1].pause == Pause.STOP or tokens[end].word in _OPENS_A_SIGNATURE:
            yield _free_text(tokens, start, end)


def _free_text(tokens: Tokens, start: int, end: int) -> Value:
    cost = sum(-0.01 if token.light else PER_FREE_WORD for token in tokens[start:end])
    return Value(end, as_written(tokens[start:end]), cost)
