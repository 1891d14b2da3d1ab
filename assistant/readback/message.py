"""A message: one or more turns of one speaker, read as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from assistant.readback.call import Speaker, Turn
from assistant.readback.report import Span
from phrasebook.book import Book
from phrasebook.model import Procedure
from phrasebook.reading import Reading, is_weighty
from phrasebook.repairs import corrections
from phrasebook.tokens import Token
from phrasebook.word import Word


@dataclass(frozen=True)
class Message:
    book: Book
    speaker: Speaker | None
    turns: dict[int, Turn]
    """By their place in the call."""
    expected: Procedure | None = None

    @cached_property
    def words(self) -> list[Word]:
        return [word for turn in self.turns.values() for word in turn.words]

    @cached_property
    def tokens(self) -> list[Token]:
        return self.book.lexicon.tokens(self.words)

    @cached_property
    def reading(self) -> Reading:
        return self.book.read_tokens(self.tokens, self.expected)

    @cached_property
    def small_talk(self) -> bool:
        return all(token.light or token.chatter for token in self.tokens)

    @property
    def states_a_procedure(self) -> bool:
        return not self.small_talk and self.reading.states_a_procedure

    @property
    def weighty(self) -> bool:
        return any(is_weighty(token) for token in self.tokens)

    @property
    def corrects(self) -> bool:
        """Whether it takes something back and puts something in its place."""
        return any(
            sure and any(not token.light and not token.chatter for token in self.tokens[marker.stop :])
            for marker, sure in corrections(self.tokens, self.book.lexicon)
        )

    def says(self, cue: str) -> bool:
        return any(self.book.lexicon.cues[cue].find([token.word for token in self.tokens]))

    def followed_by(self, other: "Message") -> "Message":
        return Message(self.book, self.speaker, self.turns | other.turns, self.expected)

    def restarts(self, earlier: "Message") -> bool:
        """Whether this begins again, rather than carrying on from where `earlier` stopped."""
        if not self.states_a_procedure or earlier.small_talk:
            return False
        again = self.reading.items.keys() & earlier.reading.items.keys()
        return bool(again & {"train", "code", "formula"})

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
