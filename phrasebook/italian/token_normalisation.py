"""Turns typed or recognised words into normalised tokens. Formulas are tokenised alike, so the two can be compared."""

import re
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from functools import lru_cache

from phrasebook.italian.fuzzy_matching import NearWords
from phrasebook.italian.letters import BY_CODE_WORD, BY_NAME
from phrasebook.italian.numbers import LINKS, MONTHS
from phrasebook.italian.spelled_out import SpelledOutJoiner, with_roman_numerals
from phrasebook.italian.tokens import GAP, Token, Word, rewrite_tokens, tokenize
from phrasebook.italian.vocabulary import Phrase, Phrases, vocabulary
from phrasebook.italian.word_boundaries import BoundaryFixer

MAX_WORDS, MAX_FIGURES = 1200, 160
"""These limits are above what the longest form needs, and they bound the time that a message takes to parse. Anything
beyond them counts as unintelligible. A number costs far more time than a word, because so many slots could begin with
it.
"""

_ACRONYM = re.compile(r"\b[A-Z]{2,5}\b")


def _tokenize_text(text: str) -> list[Token]:
    return tokenize([Word(word) for word in text.split()])


def _truncate(tokens: list[Token], end: int) -> list[Token]:
    if end >= len(tokens):
        return tokens
    return [*tokens[:end], Token(GAP, GAP, tokens[end].first, tokens[-1].last, sure=False)]


class Lexicon:
    """The words that a phrasebook knows. `tokens` normalises a message against them."""

    def __init__(self, wordings: Iterable[str], code_prefixes: Iterable[str], small_talk: Set[str]) -> None:
        words = self._vocabulary = vocabulary()
        wordings = set(wordings)
        self.code_prefixes = frozenset(prefix.lower() for prefix in code_prefixes)
        capitals = {acronym.lower() for text in wordings for acronym in _ACRONYM.findall(text)}
        acronyms = self.code_prefixes | capitals | words.acronyms
        self._joiner = SpelledOutJoiner(acronyms, self.code_prefixes)
        self._synonyms: dict[Phrase, Phrase] = {
            tuple(token.word for token in self._joiner.joined(_tokenize_text(text))): tuple(canonical.split())
            for canonical, texts in words.synonyms.items()
            for text in texts
        }
        self._synonym_phrases = Phrases(self._synonyms)
        self.wording = lru_cache(maxsize=None)(self._wording)
        self.cues = {name: self._phrases(texts) for name, texts in words.cues.items()}
        self.corrections = {name: self._phrases(texts) for name, texts in words.corrections.items()}

        runs = [tuple(token.word for token in _tokenize_text(text)) for text in wordings]
        formula_words = {word for run in runs for word in run}
        listed = [*words.cues.values(), words.synonyms, *words.corrections.values(), *words.synonyms.values()]
        talk = small_talk | {word for texts in listed for text in texts for word in text.split()}
        significant = formula_words | words.decisive | acronyms | {*MONTHS, *LINKS, *words.synonyms, GAP}
        self._small_talk_only = talk - significant - {*BY_NAME, *words.units} | {
            text for text in words.chatter if " " not in text
        }
        self.formula_only_words = (
            formula_words
            - talk
            - words.stop_words
            - {*words.synonyms, *BY_NAME}
            - {word for word in formula_words if word.isdigit()}
        )
        """The words that only formulas have."""
        self._known = significant | talk | words.stop_words
        self._boundary_fixer = BoundaryFixer(
            [*runs, *((month,) for month in MONTHS)],
            self._known | {*BY_NAME, *BY_CODE_WORD, *self._joiner.run_together},
        )
        self._near_words = NearWords(formula_words)

    def _without_fillers(self, tokens: list[Token]) -> Iterator[Token]:
        """Drops the fillers. An unsure one may have been any short word, such as «mai», so it leaves a gap."""
        for token in tokens:
            if not self._vocabulary.is_filler(token.word):
                yield token
            elif not token.sure:
                yield replace(token, word=GAP)

    def tokens(self, words: Sequence[Word]) -> list[Token]:
        if len(words) > MAX_WORDS:
            words = [*words[:MAX_WORDS], Word(GAP, sure=False)]
        spoken = list(self._without_fillers(_truncate(tokenize(words), MAX_WORDS)))
        tokens = self._canonical(self._boundary_fixer.fix_boundaries(with_roman_numerals(spoken)))
        if len(figures := [index for index, token in enumerate(tokens) if token.number]) > MAX_FIGURES:
            tokens = _truncate(tokens, figures[MAX_FIGURES])
        for token in tokens:
            token.known = token.word in self._known or token.number or token.word.isupper()
            token.is_small_talk_word = token.word in self._small_talk_only
            token.verb_forms = self._near_words.commands(token)
            if not token.known:
                near = self._near_words.misspelt(token.word, token.punctuation[:1] == ".")
                token.near_words = tuple(self._synonyms.get((word,), (word,))[0] for word in near)
                if (
                    len(meant := set(token.near_words)) == 1
                    and meant <= self._vocabulary.stop_words
                    and not token.is_capitalised
                ):
                    token.word, token.near_words, token.known, token.is_stop_word = (
                        meant.pop(),
                        (),
                        True,
                        True,
                    )  # No clause has a node for a stop word, so it is corrected here.
        return tokens

    def _wording(self, text: str) -> tuple[Token, ...]:
        """Tokenises a run of a formula's own words."""
        return tuple(
            self._canonical([token for token in _tokenize_text(text) if not self._vocabulary.is_filler(token.word)])
        )

    def _phrases(self, texts: Iterable[str]) -> Phrases:
        return Phrases(tuple(token.word for token in self.wording(text)) for text in texts)

    def _canonical(self, tokens: list[Token]) -> list[Token]:
        tokens = self._joiner.joined(tokens)
        words = [token.word for token in tokens]

        def synonym(_: list[Token], index: int) -> tuple[int, Phrase] | None:
            phrase = self._synonym_phrases.at(words, index)
            if (
                phrase
                and words[index] in self._vocabulary.announce_time
                and "".join(words[index + 1 : index + 2]).isdigit()
            ):
                return 1, (*self._synonyms[phrase], "ore")
            return (len(phrase), self._synonyms[phrase]) if phrase else None

        tokens = rewrite_tokens(tokens, self._synonym_phrases.starts(words), synonym)
        for token in tokens:
            token.is_stop_word = token.word in self._vocabulary.stop_words
        return tokens
