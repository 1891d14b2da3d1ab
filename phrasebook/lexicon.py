"""Turns words as typed or heard into canonical tokens. Formulas pass through it too, so both sides agree."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from rapidfuzz import process
from rapidfuzz.distance import OSA

from phrasebook.letters import ALSO_WORDS, BY_CODE_WORD, BY_NAME, letter_of
from phrasebook.numbers import MONTHS, continues, digits_of
from phrasebook.regroup import Regrouper
from phrasebook.sound import slips_allowed, sound
from phrasebook.tokens import Token, cut, merged
from phrasebook.vocabulary import Phrase, Phrases, vocabulary
from phrasebook.word import Word

ACRONYM = re.compile(r"\b[A-Z]{2,5}\b")
_LONGEST_ACRONYM = 5
_OPPOSING_PREFIXES = ("dis", "de", "in", "im", "ir", "s", "a")

# Given tokens and a place in them: how many to replace, and with which words.
Rewrite = Callable[[list[Token], int], tuple[int, Phrase] | None]


def _typed(text: str) -> list[Token]:
    return cut([Word(word) for word in text.split()])


class Lexicon:
    def __init__(self, wordings: Iterable[str], code_prefixes: Iterable[str]) -> None:
        words = self._vocabulary = vocabulary()
        wordings = set(wordings)
        self.code_prefixes = frozenset(prefix.lower() for prefix in code_prefixes)
        capitals = {acronym.lower() for text in wordings for acronym in ACRONYM.findall(text)}
        self._acronyms = self.code_prefixes | capitals | words.acronyms
        self._synonyms: dict[Phrase, Phrase] = {
            tuple(token.word for token in self._spelled_out(_typed(text))): tuple(canonical.split())
            for canonical, texts in words.synonyms.items()
            for text in texts
        }
        # "M40a" ends in a letter that, said alone, is a word.
        self._synonyms |= {(*k[:-1], k[-1].lower()): v for k, v in self._synonyms.items() if len(k) > 2}
        self._synonym_phrases = Phrases(self._synonyms)
        self._chatter = self._phrases(words.chatter)
        self.cues = {name: self._phrases(texts) for name, texts in words.cues.items()}
        self.corrections = {name: self._phrases(texts) for name, texts in words.corrections.items()}

        runs = [tuple(token.word for token in _typed(text)) for text in wordings]
        self._formula_words = {word for run in runs for word in run} | words.decisive
        self._known = self._formula_words | words.light | self._acronyms | {*MONTHS, "piu", "barra", "virgola"}
        listed = [words.chatter, *words.corrections.values(), *words.synonyms.values(), words.synonyms]
        self._known |= {word for texts in listed for text in texts for word in text.split()}
        self._regrouper = Regrouper(runs, self._known | words.fillers | set(BY_NAME) | set(BY_CODE_WORD))
        self._sounds = {word: sound(word) for word in sorted(self._formula_words) if word.isalpha()}
        self._near = lru_cache(maxsize=50_000)(self._near_uncached)
        self.wording = lru_cache(maxsize=None)(self._wording)

    def tokens(self, words: Sequence[Word]) -> list[Token]:
        tokens = self._canonical(self._regrouper.regroup(cut(words)))
        for found in self._chatter.find([token.word for token in tokens]):
            for index in found:
                tokens[index].chatter = True
        for token in tokens:
            token.known = token.word in self._known or token.number or token.word.isupper()
            if not token.known:
                token.near = self._near(token.word)
        return tokens

    def _wording(self, text: str) -> tuple[Token, ...]:
        """The tokens of a formula's own words."""
        return tuple(self._canonical(_typed(text)))

    def _phrases(self, texts: Iterable[str]) -> Phrases:
        return Phrases(tuple(token.word for token in self._wording(text)) for text in texts)

    def _canonical(self, tokens: list[Token]) -> list[Token]:
        tokens = self._spelled_out(tokens)
        words = [token.word for token in tokens]

        def synonym(_: list[Token], index: int) -> tuple[int, Phrase] | None:
            phrase = self._synonym_phrases.at(words, index)
            return (len(phrase), self._synonyms[phrase]) if phrase else None

        tokens = _rewritten(tokens, synonym)
        for token in tokens:
            token.light = token.word in self._vocabulary.light
        return tokens

    def _spelled_out(self, tokens: list[Token]) -> list[Token]:
        """Joins spelled acronyms and number words, and marks letters."""
        tokens = [token for token in tokens if token.word not in self._vocabulary.fillers]
        tokens = _rewritten(tokens, self._acronym_or_number)
        kept: list[Token] = []
        for token in tokens:
            token.letter = letter_of(token.word)
            if token.letter and len(kept) > 1 and kept[-1].word == "come" and kept[-2].letter == token.letter:
                kept.pop()  # "di come Domodossola"
                kept[-1].word = token.letter.upper()
                continue
            if token.letter and self._is_letter(token, kept[-1] if kept else None):
                token.word = token.letter.upper()
            elif token.word == "d":
                token.word, token.letter = "di", None
            kept.append(token)
        return kept

    def _is_letter(self, token: Token, before: Token | None) -> bool:
        if before and before.word in self._vocabulary.letter_cues:
            return True
        if token.word not in ALSO_WORDS:
            return token.word in BY_NAME
        elided = any(quote in token.mark for quote in "'’")
        return len(token.word) == 1 and not elided and (token.word not in "aeiol" or token.mark[:1] in (")", ":"))

    def _acronym_or_number(self, tokens: list[Token], index: int) -> tuple[int, Phrase] | None:
        word = tokens[index].word
        for alphabet in (BY_NAME, BY_CODE_WORD):
            if word in alphabet:
                letters = ""
                for token in tokens[index : index + _LONGEST_ACRONYM]:
                    if token.word not in alphabet or ")" in token.mark:
                        break
                    letters += alphabet[token.word]
                for size in range(len(letters), 1, -1):
                    if letters[:size] in self._acronyms:
                        return size, (letters[:size],)
        return None if word.isdigit() or digits_of(word) is None else _number(tokens, index)

    def _near_uncached(self, word: str) -> tuple[str, ...]:
        key = sound(word)
        found = process.extract(key, self._sounds, scorer=OSA.distance, score_cutoff=slips_allowed(key), limit=4)
        return tuple(
            self._synonyms.get((near,), (near,))[0]
            for _, _, near in found
            if not any(word == prefix + near or near == prefix + word for prefix in _OPPOSING_PREFIXES)
        )


def _number(tokens: list[Token], index: int) -> tuple[int, Phrase]:
    """The number whose words begin here: "otto mila seicento quarantadue"."""
    digits, end = digits_of(tokens[index].word) or "", index + 1
    while end < len(tokens) and not tokens[end - 1].mark and not tokens[end].word.isdigit():
        word = tokens[end].word
        following = digits_of(word)
        if word == "mila" and len(digits) <= 3:
            digits += "000"
        elif following and continues(digits, following) and not _elides(digits, following):
            digits = str(int(digits) + int(following))
        else:
            break
        end += 1
    return end - index, (digits,)


def _elides(tens: str, unit: str) -> bool:
    """21 is "ventuno", so "venti uno" is two numbers."""
    return not tens.endswith("00") and unit in ("1", "8")


def _rewritten(tokens: list[Token], rewrite: Rewrite) -> list[Token]:
    result: list[Token] = []
    index = 0
    while index < len(tokens):
        if found := rewrite(tokens, index):
            size, words = found
            result += merged(tokens[index : index + size], *words)
            index += size
        else:
            result.append(tokens[index])
            index += 1
    return result
