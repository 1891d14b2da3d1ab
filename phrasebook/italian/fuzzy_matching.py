"""Finds the formula word that a token may stand for, as a misspelling, an abbreviation or another verb form."""

from collections.abc import Set
from functools import lru_cache

from rapidfuzz import process
from rapidfuzz.distance import OSA

from phrasebook.italian import dictionary, verbs
from phrasebook.italian.phonetics import edit_distance, max_edit_distance, phonetic_key
from phrasebook.italian.tokens import Token
from phrasebook.italian.vocabulary import vocabulary

SHORTEST_ABBREVIATION = 3
_OPPOSING_PREFIXES = ("dis", "de", "in", "im", "ir", "il", "s", "a", "anti", "n", "no", "non")


def are_opposites(one: str, other: str) -> bool:
    prefixed = any(one == prefix + other or other == prefix + one for prefix in _OPPOSING_PREFIXES)
    return prefixed or other in vocabulary().rivals.get(one, ())


def is_misspelling(word: str, meant: str) -> bool:
    """Returns whether `word` may be a misspelling of `meant`.

    A real Italian word is never a misspelling, and any other counts only for the word that it is nearest to.
    """
    distance = min(edit_distance(key := phonetic_key(word), phonetic_key(meant)), edit_distance(word, meant))
    if distance > max_edit_distance(key) or are_opposites(word, meant):
        return False
    if found := dictionary.entry(word):
        return distance == 0 and not found.established
    if distance <= 1:
        return True
    kin = {meant, *dictionary.lemmas(meant)}
    return all(kin & {other, *dictionary.lemmas(other)} for other in dictionary.one_letter_away(word))


def is_same_order(said: Token, command: str) -> bool:
    """Returns whether `said` is a form of the command's verb that gives the same order.

    For «superate», «supero» does and «superò» does not.
    """
    verb = vocabulary().verbs_of_nouns.get(command) or verbs.infinitive_of(command)
    if not verb or are_opposites(said.word, command) or (said.text.endswith("ò") and said.word == f"{verb[:-3]}o"):
        return False
    if verbs.is_irregular_present(said.word) and verb in dictionary.lemmas(said.word):
        return True
    is_a_verb = verb in (*dictionary.lemmas(said.word), *dictionary.lemmas(command))  # «limite» only looks like one.
    return is_a_verb and said.word in verbs.present_forms(verb)


def surely_stands_for(token: Token, word: str) -> bool:
    """Returns whether a token that was read as `word`, though it is spelt otherwise, can stand for nothing else."""
    if word in token.verb_forms:
        return is_same_order(token, word)
    return word not in vocabulary().never_guessed and not any(are_opposites(word, other) for other in token.near_words)


def _is_abbreviation(word: str, dotted: bool) -> bool:
    """Returns whether the word looks abbreviated.

    Italian words end in a vowel, so a dot after a consonant is more than a full stop.
    """
    if (found := dictionary.entry(word)) is None or (dotted and (word[-1] not in "aeiou" or not found.lemmas)):
        return True
    return word[-1] not in "aeiou" and not found.established


class NearWords:
    def __init__(self, formula_words: Set[str]) -> None:
        lists = vocabulary()
        self._sounds = {word: phonetic_key(word) for word in sorted({*formula_words, *lists.rivals}) if word.isalpha()}
        self._commands: dict[str, list[str]] = {}
        self._by_form: dict[str, list[str]] = {}
        for word in sorted(formula_words):
            if verb := lists.verbs_of_nouns.get(word) or verbs.infinitive_of(word):
                self._commands.setdefault(verb, []).append(word)
                for form in verbs.present_forms(verb) - {word, *lists.rivals.get(word, ())}:
                    self._by_form.setdefault(form, []).append(word)
        self.misspelt = lru_cache(maxsize=50_000)(self._misspelt)

    def commands(self, token: Token) -> tuple[str, ...]:
        """Returns the verbs of the formulas that this token may be a form of."""
        if token.word not in self._by_form and not token.known and verbs.is_irregular_present(token.word):
            return tuple(word for verb in dictionary.lemmas(token.word) for word in self._commands.get(verb, ()))
        return tuple(self._by_form.get(token.word, ()))

    def _misspelt(self, word: str, dotted: bool) -> tuple[str, ...]:
        """Returns the formula words that an unknown word may be a misspelling or an abbreviation of."""
        key = phonetic_key(word)
        close = process.extract(key, self._sounds, scorer=OSA.distance, score_cutoff=max_edit_distance(key), limit=4)
        alike = process.extract(word, list(self._sounds), scorer=OSA.distance, score_cutoff=1, limit=4)
        found = [
            near for near in (*(one[2] for one in close), *(one[0] for one in alike)) if is_misspelling(word, near)
        ]
        longer = [near for near in self._sounds if near.startswith(word)] if len(word) >= SHORTEST_ABBREVIATION else []
        if longer and _is_abbreviation(word, dotted):
            found += longer
        return tuple(dict.fromkeys(found))
