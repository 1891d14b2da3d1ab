"""Defines `Message`: one or more turns of one speaker, which are parsed as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

from assistant.readback.call import Speaker, Turn
from assistant.readback.report import Span
from phrasebook.book import Book, Utterance
from phrasebook.formulas.model import FORMULA, Procedure
from phrasebook.italian.numbers import digits_of
from phrasebook.italian.phonetics import fold
from phrasebook.italian.token_normalisation import MAX_WORDS
from phrasebook.italian.tokens import GAP, Token, Word
from phrasebook.matching.parse_result import Reading
from phrasebook.matching.self_corrections import correction_markers

MAX_TURNS = 24
"""The most turns in one message. A message is parsed again at each new turn, so this bounds the time for a call."""

_FIRST, _LAST, _TEXT = map(attrgetter, ("first", "last", "text"))
_STANCES = ("accept", "reject", "lack", "deny", "repeat")
_OPENING_ITEMS = frozenset({"train", "code", FORMULA})


@dataclass(eq=False)
class Message:
    book: Book
    speaker: Speaker | None
    turns: dict[int, Turn]
    """The turns, by their index in the call."""
    expected: Procedure | None = None
    """The procedure that it answers, if it is taken as a reply."""

    @property
    def first(self) -> int:
        return min(self.turns)

    @cached_property
    def words(self) -> list[Word]:
        return [word for turn in self.turns.values() for word in turn.words]

    @cached_property
    def _utterance(self) -> Utterance:
        words: list[Word] = []
        for turn in self.turns.values():
            if words and digits_of(fold(words[-1].text)):  # A figure ends with its turn.
                words[-1] = words[-1]._replace(text=f"{words[-1].text}.")
            words += turn.words
        return self.book.utterance(tuple(words))

    @property
    def tokens(self) -> list[Token]:
        return self._utterance.tokens

    @property
    def reading(self) -> Reading:
        return self._utterance.read_as(self.expected)

    def read_as(self, expected: Procedure | None) -> Reading:
        return self._utterance.read_as(expected)

    @cached_property
    def small_talk(self) -> bool:
        return self.book.talk.is_small_talk(self.tokens)

    @property
    def states_a_procedure(self) -> bool:
        return not self.small_talk and self.reading.states_a_procedure

    @property
    def is_formula(self) -> bool:
        """Returns whether to parse it as at least part of a formula, rather than treat it as talk."""
        return not self.small_talk and not self.asks_to_repeat

    @property
    def is_significant(self) -> bool:
        """Returns whether it holds a word that could change an order. A time of day does not count."""
        words = ["", *self._canonical]
        return not self.small_talk and any(
            token.is_significant and before != "ore" for before, token in zip(words, self.tokens, strict=False)
        )

    @property
    def is_full(self) -> bool:
        """Returns whether it can take no more turns."""
        return len(self.turns) >= MAX_TURNS or len(self.words) > MAX_WORDS

    @property
    def has_gap(self) -> bool:
        """Returns whether some of it was not made out."""
        return any(token.word == GAP for token in self.tokens)

    @property
    def in_doubt(self) -> bool:
        """Returns whether some of it was not heard for certain."""
        return not all(token.sure for token in self.tokens)

    @property
    def corrects(self) -> bool:
        """Returns whether it takes something back and puts something in its place."""
        markers = correction_markers(self.tokens, self.book.lexicon)
        return any(one.sure and not all(token.is_skippable for token in self.tokens[one.run.stop :]) for one in markers)

    @property
    def asks_to_repeat(self) -> bool:
        return self.says("repeat") and not self.states_a_procedure and not self.is_signed_text

    @property
    def is_signed_text(self) -> bool:
        """Returns whether it reads free text back and gives a number. It need not name the form."""
        return bool(self.expected and self.reading.value("text") and self.reading.value("number"))

    @property
    def objects(self) -> bool:
        """Returns whether the speaker rejects or denies something, says that it is missing, or asks for a repeat."""
        return any(map(self.says, ("reject", "lack", "deny"))) or (self.says("repeat") and not self.says("accept"))

    @property
    def asks(self) -> bool:
        return "?" in self.words[-1].text or self.asks_for_news

    @property
    def asks_for_news(self) -> bool:
        """Returns whether it asks how many, when or where."""
        return not self.states_a_procedure and bool(self.book.talk.cues("asks", self.tokens))

    def says(self, cue: str) -> bool:
        """Returns whether it holds one of the vocabulary's phrases of that name."""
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

    def turn_by_turn(self) -> list["Message"]:
        if len(self.turns) == 1:
            return [self]
        return [Message(self.book, self.speaker, {index: turn}, self.expected) for index, turn in self.turns.items()]

    def seconds_since(self, earlier: "Message") -> float:
        """Returns the seconds between the end of `earlier` and this message, or zero if the call has no times."""
        now, then = self.turns[self.first], earlier.turns[max(earlier.turns)]
        began, ended = (now.clock, then.clock) if now.start is None else (now.start, then.end)
        return 0.0 if began is None or ended is None else began - ended

    def followed_by(self, other: "Message") -> "Message":
        return Message(self.book, self.speaker, self.turns | other.turns, self.expected)

    def restarts(self, earlier: "Message") -> bool:
        """Returns whether this begins again, rather than carrying on from where `earlier` stopped."""
        if not self.states_a_procedure or earlier.small_talk:
            return False
        given = {name for name, sayings in self.reading.items.items() if any(said.tokens for said in sayings)}
        return bool(_OPENING_ITEMS & given & earlier.reading.items.keys())

    def span(self, tokens: Sequence[Token]) -> Span | None:
        """Returns where the tokens were said. If they run over several turns, it returns the part in the last turn."""
        if not tokens:
            return None
        first, last = min(map(_FIRST, tokens)), max(map(_LAST, tokens))
        for index, turn in self.turns.items():
            if last < len(turn.words):
                words = turn.words[max(first, 0) : last + 1]
                text = " ".join(map(_TEXT, words)).rstrip(",.:;")
                return Span(text, index, max(first, 0), last, words[0].start, words[-1].end)
            first, last = first - len(turn.words), last - len(turn.words)
        return None
