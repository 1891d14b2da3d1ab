"""A message: one or more turns of one speaker, read as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from assistant.readback.call import Speaker, Turn
from assistant.readback.report import Span
from phrasebook.book import Book
from phrasebook.formulas.model import FORMULA, Procedure
from phrasebook.italian.lexicon import MAX_WORDS
from phrasebook.italian.numbers import digits_of
from phrasebook.italian.sounds import fold
from phrasebook.italian.tokens import GAP, Token, Word
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.reading import Reading
from phrasebook.matching.repairs import corrections
from phrasebook.matching.unexplained_words import is_weighty

MAX_TURNS = 24
"""Of one message. It is read afresh with each, so this bounds the time that a call can take."""

_STANCES = ("accept", "reject", "deny", "repeat")
_OPENING_ITEMS = frozenset({"train", "code", FORMULA})


@dataclass(eq=False)
class Message:
    book: Book
    speaker: Speaker | None
    turns: dict[int, Turn]
    """By their place in the call."""
    expected: Procedure | None = None
    """The procedure that it answers, if it is taken as a reply."""
    _readings: dict[Procedure | None, Reading] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def words(self) -> list[Word]:
        return [word for turn in self.turns.values() for word in turn.words]

    @cached_property
    def tokens(self) -> list[Token]:
        words: list[Word] = []
        for turn in self.turns.values():
            if words and digits_of(fold(words[-1].text)):  # A figure ends with its turn.
                words[-1] = words[-1]._replace(text=f"{words[-1].text}.")
            words += turn.words
        return self.book.lexicon.tokens(words)

    @property
    def reading(self) -> Reading:
        return self.read_as(self.expected)

    def read_as(self, expected: Procedure | None) -> Reading:
        if expected not in self._readings:
            self._readings[expected] = self.book.read_tokens(self.tokens, expected)
        return self._readings[expected]

    @cached_property
    def small_talk(self) -> bool:
        return all(token.idle for token in self.tokens)

    @property
    def states_a_procedure(self) -> bool:
        return not self.small_talk and self.reading.states_a_procedure

    @property
    def weighty(self) -> bool:
        """Whether it holds a word that could change an order. A time of day is only talk."""
        words = ["", *self._canonical]
        return any(is_weighty(token) and before != "ore" for before, token in zip(words, self.tokens, strict=False))

    @property
    def gives_a_value(self) -> bool:
        """Whether it is weighty by more than a negation."""
        return any(is_weighty(token) and token.word not in vocabulary().negations for token in self.tokens)

    @property
    def full(self) -> bool:
        """Whether it can take no more turns."""
        return len(self.turns) >= MAX_TURNS or len(self.words) > MAX_WORDS

    @property
    def has_gap(self) -> bool:
        """Whether some of it was not made out."""
        return any(token.word == GAP for token in self.tokens)

    @property
    def corrects(self) -> bool:
        """Whether it takes something back and puts something in its place."""
        return any(
            sure and not all(token.idle for token in self.tokens[marker.stop :])
            for marker, sure in corrections(self.tokens, self.book.lexicon)
        )

    @property
    def asks_to_repeat(self) -> bool:
        return self.says("repeat") and not self.small_talk and not self.states_a_procedure

    @property
    def objects(self) -> bool:
        return self.says("reject") or self.says("deny") or (self.says("repeat") and not self.says("accept"))

    def says(self, cue: str) -> bool:
        """Whether it holds one of the vocabulary's phrases of that name."""
        return cue in self._stances if cue in _STANCES else any(self.book.lexicon.cues[cue].find(self._canonical))

    @cached_property
    def _canonical(self) -> list[str]:
        return [token.word for token in self.tokens]

    @cached_property
    def _stances(self) -> set[str]:
        found = [(run, cue) for cue in _STANCES for run in self.book.lexicon.cues[cue].find(self._canonical)]
        stances, covered = set(), 0
        for run, cue in sorted(found, key=lambda pair: (pair[0].start, -len(pair[0]))):
            if run.stop > covered:
                stances.add(cue)
                covered = run.stop
        return stances

    def followed_by(self, other: "Message") -> "Message":
        return Message(self.book, self.speaker, self.turns | other.turns, self.expected)

    def restarts(self, earlier: "Message") -> bool:
        """Whether this begins again, rather than carrying on from where `earlier` stopped."""
        if not self.states_a_procedure or earlier.small_talk:
            return False
        return bool(_OPENING_ITEMS & self.reading.items.keys() & earlier.reading.items.keys())

    def span(self, tokens: Sequence[Token]) -> Span | None:
        """Where the tokens were said. Of an item that runs over several turns, the part in the last."""
        if not tokens:
            return None
        first, last = min(token.first for token in tokens), max(token.last for token in tokens)
        for index, turn in self.turns.items():
            if last < len(turn.words):
                words = turn.words[max(first, 0) : last + 1]
                text = " ".join(word.text for word in words).rstrip(",.:;")
                return Span(text, index, max(first, 0), last, words[0].start, words[-1].end)
            first, last = first - len(turn.words), last - len(turn.words)
        return None
