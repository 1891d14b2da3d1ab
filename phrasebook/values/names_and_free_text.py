"""Parses names and free text, and matches a place by sound against the places of the line."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

from phrasebook.italian import dictionary
from phrasebook.italian.phonetics import fold, phonetic_key
from phrasebook.italian.token_normalisation import Lexicon
from phrasebook.italian.tokens import Pause, Token, as_written
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.values.numeric import Tokens, Value, km, serial

LONGEST_NAME = 5
STABLE_PREFIX_LENGTH = 6
"""If a word is this long, the word after it cannot change the first three sounds of their phonetic key."""
LONGEST_WORDS = 12
LONGEST_TEXT = 250
EXTRA_PLACE_CUE_COST = 0.05
"""The cost of a "stazione di" that the formula does not have."""
UNLISTED_PLACE_COST = 0.15
"""The cost of a place that the line does not have, so that listed ones are preferred."""
COMMONEST_NAME, COMMONEST_UNLISTED_NAME = 5.2, 4.4
"""The highest Zipf frequencies that a name may have. Surnames such as Costa and Romano are everyday words too, but none
is commoner than the first limit.
"""
FREE_WORD_COST = 0.4
"""The cost of a word of free text. It is below that of an extra word, and above that of a formula's own word."""

_BETWEEN_WORDS = re.compile(r"[\s\-–]+")


def name_words(tokens: Iterable[Token]) -> list[str]:
    return [_as_in_a_name(token.word) for token in tokens if not token.is_stop_word]


def _as_in_a_name(word: str) -> str:
    """Normalises a word of a name, so that San, Santa and S. are the same."""
    return "s" if word in vocabulary().saints else word.lower()


def name_key(tokens: Iterable[Token]) -> str:
    return phonetic_key(*name_words(tokens))


def _short_forms(names: Sequence[str], lexicon: Lexicon) -> dict[str, str]:
    """Returns the usual short forms of the places, such as «Pineto» for Pineto-Atri.

    A station is called by its first words if no other station's name begins with them.
    """
    sounds = [name_key(lexicon.wording(name)) for name in names]
    found = {}
    for name in names:
        for short in (name[: gap.start()] for gap in _BETWEEN_WORDS.finditer(name)):
            tokens = lexicon.wording(short)
            whole = (
                tokens
                and not tokens[-1].known
                and tokens[-1].is_capitalised
                and tokens[-1].word not in vocabulary().saints
            )
            if whole and sum(key.startswith(name_key(tokens)) for key in sounds) == 1:
                found[short] = name
    return found


class Places:
    def __init__(self, names: Iterable[str], lexicon: Lexicon, aliases: Mapping[str, str] | None = None) -> None:
        """Indexes the line's places. `aliases` maps each other name to the place that it stands for."""
        self.names = tuple(dict.fromkeys(names))
        self.spellings = {**_short_forms(self.names, lexicon), **(aliases or {}), **{name: name for name in self.names}}
        """Each way to say a place, with that place."""
        self._by_key = {name_key(lexicon.wording(text)): text for text in self.spellings}
        self._words = {text: name_words(lexicon.wording(text)) for text in self.spellings}
        self._all_words = {text: {token.word for token in lexicon.wording(text)} for text in self.spellings}
        self.longest = max([LONGEST_NAME, *(len(lexicon.wording(text)) for text in self.spellings)])
        self._as_written = {name: re.findall(r"\w+", fold(name)) for name in self.names}
        self._initials = {key[:size] for key in self._by_key for size in range(4)}
        self._begins_like_a_place = lru_cache(maxsize=50_000)(self._begins_like_a_place_uncached)
        self._opens_a_name = lru_cache(maxsize=None)(self._opens_a_name_uncached)

    def read(self, tokens: Tokens, start: int, splits: bool = False) -> Iterator[Value]:
        """Yields every way to read a place at `start`.

        If `splits`, another name may follow with no pause, as a surname follows a dispatcher's seat.
        """
        if not _may_open_a_name(first := tokens[start]):
            return
        if first.known and not first.is_capitalised and not self._opens_a_name(first.word):
            return
        if (after := _skip_cue_words(tokens, start, vocabulary().announce_place)) > start:
            yield from (
                value._replace(cost=value.cost + EXTRA_PLACE_CUE_COST) for value in self.read(tokens, after, splits)
            )
        free = {value.end: value for value in name(tokens, start)}
        like_a_place = self._begins_like_a_place("" if first.is_stop_word else first.word)
        if not free and not like_a_place:
            return
        may_be_listed = self.names and (like_a_place or len(tokens[start].word) < STABLE_PREFIX_LENGTH)
        listed_end = 0
        for end in range(_furthest_end(tokens, start, self.longest), start, -1):
            if tokens[end - 1].is_stop_word:
                continue
            key = name_key(tokens[start:end]) if may_be_listed else ""
            if (
                may_be_listed
                and key in self._by_key
                and self._holds_no_other_word(tokens[start:end], self._by_key[key])
            ):
                if not listed_end or self._by_key[key] in self.names:  # A short form must not split the whole name.
                    yield Value(end, self._listed(tokens[start:end], key), -0.01 * (end - start), listed=True)
                listed_end = listed_end or end
            elif end > start + 1 and (short_for := self._short_for(tokens[start:end])):
                listed_end = listed_end or end
                yield Value(end, short_for, listed=True)
            elif end in free and end > listed_end and (splits or end + 1 not in free or tokens[end].known):
                is_a_tail = start and name_key(tokens[start - 1 : end]) in self._by_key
                if not is_a_tail:  # The end of a listed name is not a place of its own.
                    yield self._unlisted(tokens[start:end], free[end])

    def includes(self, tokens: Tokens) -> bool:
        return name_key(tokens) in self._by_key

    def keys_of(self, place: str | None) -> set[str]:
        return {key for key, text in self._by_key.items() if self.spellings[text] == place}

    def _begins_like_a_place_uncached(self, word: str) -> bool:
        return phonetic_key(_as_in_a_name(word))[:3] in self._initials

    def _opens_a_name_uncached(self, word: str) -> bool:
        """Returns whether a name may begin with this formula word in lower case, which is what most tokens are."""
        lists = vocabulary()
        named = any(word in words for words in (lists.announce_place, lists.also_names, lists.open_names, lists.saints))
        return named or self._begins_like_a_place(word)

    def read_point(self, tokens: Tokens, start: int) -> Iterator[Value]:
        """Yields every way to read a place or a chainage at `start`."""
        after = _skip_cue_words(tokens, start, vocabulary().announce_km)
        if after > start and tokens[after].number:
            yield from (value._replace(text=f"km {value.text}") for value in km(tokens, after))
        else:
            yield from self.read(tokens, start)

    def _holds_no_other_word(self, said: Tokens, name: str) -> bool:
        """Returns whether the tokens hold no word beyond the name's own.

        A word of few sounds, such as «ha», can hide in a phonetic key.
        """
        own = {*self._all_words[name], *vocabulary().articles, *vocabulary().free_links, *vocabulary().saints}
        return all(token.word in own or not (token.is_stop_word or len(token.word) <= 2) for token in said)

    def _listed(self, said: Tokens, key: str) -> str:
        """Returns the place of the line that has this key. If two places sound alike, the spelling decides."""
        spelt = name_words(said)
        return self.spellings[next((text for text, words in self._words.items() if words == spelt), self._by_key[key])]

    def _short_for(self, said: Tokens) -> str | None:
        """Returns the one place that an abbreviation such as «Nocera Inf.» or «Vallo d. Lucania» stands for."""
        if not any(map(_is_abbreviation, said[1:])):
            return None
        found = [name for name, words in self._as_written.items() if _abbreviates(said, words)]
        return found[0] if len(found) == 1 else None

    def _unlisted(self, said: Tokens, heard: Value) -> Value:
        """Returns the value for a place that is not on the line.

        It stays as it was written, because a name that is one letter from a place of the line may be another station.
        """
        key = name_key(said)
        part_of = {self.spellings[text] for listed, text in self._by_key.items() if len(key) > 3 and key in listed}
        return heard._replace(cost=heard.cost + UNLISTED_PLACE_COST, sure=len(part_of) < 2)


def _furthest_end(tokens: Tokens, start: int, longest: int) -> int:
    """Returns the last index at which a name may end. A name does not run past a full stop."""
    stop = min(len(tokens), start + longest)
    return next(
        (at + 1 for at in range(start + 1, stop) if tokens[at].punctuation and _ends_a_name(tokens[at]) == Pause.STOP),
        stop,
    )


def _is_abbreviation(token: Token) -> bool:
    """Returns whether the token has a dot, or ends in a consonant, which whole Italian words do not."""
    return "." in token.punctuation or (len(token.word) > 2 and not token.known and token.word[-1] not in "aeiou")


def _abbreviates(said: Tokens, words: list[str]) -> bool:
    """Returns whether `said` abbreviates the name `words`.

    The first word must be whole, and no word may be left out.
    """
    if len(said) != len(words) or fold(said[0].text) != words[0]:
        return False
    pairs = ((fold(token.text), word, _is_abbreviation(token)) for token, word in zip(said, words, strict=True))
    return all(short == word or (dotted and word.startswith(short)) for short, word, dotted in pairs)


def could_be_a_name(tokens: Tokens, index: int, needed: bool) -> bool:
    """Returns whether a word that nobody repeats may pass for part of a name.

    `needed` means that a name must be here.
    """
    token = tokens[index]
    if token.number or token.symbol or token.word in vocabulary().negations:
        return False
    capital = token.is_capitalised and index > 0 and not tokens[index - 1].ends_a_sentence
    found = dictionary.entry(fold(token.text)) or dictionary.entry(token.word)  # A synonym may have replaced it.
    if (capital and needed) or token.word in vocabulary().name_words or not found:
        return True
    names_have_capitals = any(other.is_capitalised and not other.known for other in tokens[1:])
    if capital or (needed and not names_have_capitals):
        return found.zipf < COMMONEST_NAME or not found.lemmas or token.word in vocabulary().also_names
    if names_have_capitals and not needed and not token.is_capitalised:
        return False
    return not found.lemmas and found.zipf < COMMONEST_UNLISTED_NAME


def _skip_cue_words(tokens: Tokens, start: int, announcers: frozenset[str]) -> int:
    """Returns the index at which the value begins, after words such as "stazione di"."""
    index = start
    if tokens[start].word in announcers:
        last = min(len(tokens) - 1, start + LONGEST_NAME)
        while index < last and (tokens[index].word in announcers or _is_linking_word(tokens[index])):
            index += 1
        if tokens[index].word in announcers:
            return start
    return index


def _is_linking_word(token: Token) -> bool:
    return token.is_stop_word and not token.is_capitalised


def _may_open_a_name(token: Token) -> bool:
    if token.is_stop_word:
        return token.is_capitalised
    return not token.number and (not token.word.isupper() or token.word in vocabulary().saints)


def _ends_a_name(token: Token) -> Pause:
    """Returns the pause after the token, which ends a name. The dot after an initial is not a pause."""
    return token.pause if len(token.text) > 1 else Pause.NONE


def name(tokens: Tokens, start: int) -> Iterator[Value]:
    cost = 0.0
    capitals, lists = tokens[start].is_capitalised, vocabulary()
    for index in range(start, min(len(tokens), start + LONGEST_NAME)):
        token = tokens[index]
        if token.is_stop_word:
            if token.word not in lists.particles or not (index > start or token.is_capitalised):
                return
            cost += -0.01 if token.is_capitalised else 0.1
        elif token.word in lists.saints or _opens_a_surname(token, index == start):
            pass
        elif _may_be_a_name(token, capitals):
            cost += (
                0.5
                if token.known
                else 0.35
                if (token.near_words or token.verb_forms) and not token.is_capitalised
                else 0.0
            )
            yield Value(index + 1, as_written(tokens[start : index + 1]), cost)
        else:
            return
        if _ends_a_name(token):
            return


def _opens_a_surname(token: Token, first: bool) -> bool:
    """Returns whether the token is a surname's prefix.

    «Dal» and «Dalla» are formula words too, so they need their capital or must come first.
    """
    return token.word in vocabulary().open_names and (token.is_capitalised or not token.known or first)


def _may_be_a_name(token: Token, capitals: bool) -> bool:
    if token.number or token.symbol or (capitals and not token.text[0].isupper()):
        return False
    return not token.known or token.is_capitalised or token.word in vocabulary().also_names


def words(tokens: Tokens, start: int) -> Iterator[Value]:
    """Yields every way to read a few free words inside a formula."""
    if not tokens[start].is_stop_word:
        stop = min(len(tokens), start + LONGEST_WORDS)
        stop = next((end for end in range(start + 1, stop) if tokens[end - 1].pause == Pause.STOP), stop)
        yield from _free_runs(
            tokens, start, [end for end in range(start + 1, stop + 1) if not tokens[end - 1].is_stop_word]
        )


def text(tokens: Tokens, start: int) -> Iterator[Value]:
    """Yields every way to read free text.

    It takes whole sentences, so that a number at its end cannot pass for the dispatch's time or number.
    """
    signs, last = vocabulary().announce_signature, len(tokens)
    ends = [
        end
        for end in range(start + 1, min(last, start + LONGEST_TEXT) + 1)
        if end == last
        or (tokens[end - 1].punctuation and tokens[end - 1].pause == Pause.STOP)
        or tokens[end].word in signs
        or (tokens[end].word == "numero" and end + 1 < last and any(v.cost == 0 for v in serial(tokens, end + 1)))
    ]
    runs = _free_runs(tokens, start, ends)
    before = next((token for token in reversed(tokens[:start]) if not token.is_stop_word or token.pause), None)
    if before and before.is_small_talk_word and not before.pause and any(token.pause for token in tokens[:-1]):
        # An everyday word that opens the sentence belongs to the text, however cheap it would be to skip.
        return (run._replace(cost=run.cost + LONGEST_NAME * FREE_WORD_COST) for run in runs)
    return runs


def _free_runs(tokens: Tokens, start: int, ends: list[int]) -> Iterator[Value]:
    written, cost = "", 0.0
    for end in ends:
        run = tokens[start:end]
        cost += sum(
            [-0.01 if token.is_stop_word else FREE_WORD_COST / 2 if token.number else FREE_WORD_COST for token in run]
        )
        written += as_written(run)
        yield Value(end, written, cost)
        written, start = written + run[-1].space, end
