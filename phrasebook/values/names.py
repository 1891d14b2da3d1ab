"""Reads names and free text, and matches places by sound against those of the line."""

from collections.abc import Iterable, Iterator

from phrasebook.italian.lexicon import Lexicon
from phrasebook.italian.sounds import slips, slips_allowed, sound
from phrasebook.italian.tokens import Pause, Token, as_written
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.values.numeric import Tokens, Value, km, serial

LONGEST_NAME = 5
LONGEST_WORDS = 12
LONGEST_TEXT = 250
ANNOUNCED = 0.05
"""The cost of a "stazione di" that the formula does not have."""
UNLISTED = 0.15
"""The cost of a place that the line does not have, so that listed ones are preferred."""
PER_FREE_WORD = 0.4
"""Less than a stray word, and more than a formula's own."""


def name_words(tokens: Iterable[Token]) -> list[str]:
    """San, Santa and S. are one word."""
    return ["s" if token.word in vocabulary().saints else token.word.lower() for token in tokens if not token.light]


def name_key(tokens: Iterable[Token]) -> str:
    return sound(*name_words(tokens))


class Places:
    def __init__(self, names: Iterable[str], lexicon: Lexicon) -> None:
        self.names = tuple(dict.fromkeys(names))
        self._by_key = {name_key(lexicon.wording(name)): name for name in self.names}
        self._initials = {key[:1] for key in self._by_key}

    def read(self, tokens: Tokens, start: int, splits: bool = False) -> Iterator[Value]:
        """Where `splits`, another name may follow with no pause, as a surname follows a seat."""
        if not _may_open_a_name(tokens[start]):
            return
        if (after := _past(tokens, start, vocabulary().announce_place)) > start:
            yield from (value._replace(cost=value.cost + ANNOUNCED) for value in self.read(tokens, after, splits))
        free = {value.end: value for value in name(tokens, start)}
        if not free and name_key(tokens[start : start + 1])[:1] not in self._initials:
            return
        listed_end = 0
        for end in range(min(len(tokens), start + LONGEST_NAME), start, -1):
            if tokens[end - 1].light or any(_ends_a_name(token) == Pause.STOP for token in tokens[start + 1 : end - 1]):
                continue
            key = name_key(tokens[start:end])
            if key in self._by_key:
                listed_end = listed_end or end
                yield Value(end, self._by_key[key], -0.01 * (end - start), listed=True)
            elif start and name_key(tokens[start - 1 : end]) in self._by_key:
                continue  # The tail of a listed name is not a place of its own.
            elif end in free and end > listed_end and (splits or end + 1 not in free or tokens[end].known):
                yield self._nearest(key, free[end])

    def read_point(self, tokens: Tokens, start: int) -> Iterator[Value]:
        """A place, or a chainage."""
        after = _past(tokens, start, vocabulary().announce_km)
        if after > start and tokens[after].number:
            yield from (value._replace(text=f"km {value.text}") for value in km(tokens, after))
        else:
            yield from self.read(tokens, start)

    def _nearest(self, key: str, heard: Value) -> Value:
        distances = sorted((slips(key, listed), listed) for listed in self._by_key)
        plausible = [listed for distance, listed in distances if distance <= slips_allowed(min(key, listed, key=len))]
        if not plausible:
            # Part of a listed name may be short for it, or another place.
            partial = any(len(key) > 3 and key in listed for listed in self._by_key)
            return heard._replace(cost=heard.cost + UNLISTED, sure=not partial)
        rivalled = len(distances) > 1 and distances[1][0] <= distances[0][0] + 1
        return Value(heard.end, self._by_key[plausible[0]], heard.cost + UNLISTED / 2, not rivalled)


def _past(tokens: Tokens, start: int, announcers: frozenset[str]) -> int:
    """Where the value begins, after words like "stazione di"."""
    index = start
    if tokens[start].word in announcers:
        last = min(len(tokens) - 1, start + LONGEST_NAME)
        while index < last and (tokens[index].word in announcers or _is_a_link(tokens[index])):
            index += 1
        if tokens[index].word in announcers:
            return start
    return index


def _is_a_link(token: Token) -> bool:
    return token.light and not token.capital


def _may_open_a_name(token: Token) -> bool:
    if token.light:
        return token.capital
    return not token.number and (not token.word.isupper() or token.word in vocabulary().saints)


def _ends_a_name(token: Token) -> Pause:
    """The stop after an initial does not."""
    return token.pause if len(token.text) > 1 else Pause.NONE


def name(tokens: Tokens, start: int) -> Iterator[Value]:
    cost = 0.0
    capitals, lists = tokens[start].capital, vocabulary()
    for index in range(start, min(len(tokens), start + LONGEST_NAME)):
        token = tokens[index]
        if token.light:
            if token.word not in lists.particles or not (index > start or token.capital):
                return
            cost += -0.01 if token.capital else 0.1
        elif token.word in lists.open_names or token.word in lists.saints:
            pass
        elif _may_be_a_name(token, capitals):
            cost += 0.5 if token.known else 0.35 if token.near and not token.capital else 0.0
            yield Value(index + 1, as_written(tokens[start : index + 1]), cost)
        else:
            return
        if _ends_a_name(token):
            return


def _may_be_a_name(token: Token, capitals: bool) -> bool:
    if token.number or (capitals and not token.text[0].isupper()):
        return False
    return not token.known or token.capital or token.word in vocabulary().also_names


def words(tokens: Tokens, start: int) -> Iterator[Value]:
    """A few free words inside a formula."""
    if not tokens[start].light:
        for value in _free_runs(tokens, start, LONGEST_WORDS):
            if not tokens[value.end - 1].light:
                yield value
            if tokens[value.end - 1].pause == Pause.STOP:
                return


def text(tokens: Tokens, start: int) -> Iterator[Value]:
    """Free text, of whole sentences: a figure at its end must not pass for the dispatch's time or number."""
    for value in _free_runs(tokens, start, LONGEST_TEXT):
        end = value.end
        if end == len(tokens) or tokens[end - 1].pause == Pause.STOP or _opens_a_signature(tokens, end):
            yield value


def _opens_a_signature(tokens: Tokens, start: int) -> bool:
    if tokens[start].word == "numero" and start + 1 < len(tokens):
        return any(value.cost == 0 for value in serial(tokens, start + 1))
    return tokens[start].word in vocabulary().announce_signature


def _free_runs(tokens: Tokens, start: int, longest: int) -> Iterator[Value]:
    written, cost = "", 0.0
    for end, token in enumerate(tokens[start : start + longest], start + 1):
        cost += -0.01 if token.light else PER_FREE_WORD / 2 if token.number else PER_FREE_WORD
        yield Value(end, written + token.text, cost)
        written += token.text + token.space
