"""One side of an exchange, as the procedure of the order asks it to be."""

from dataclasses import replace
from functools import cached_property

from assistant.readback.agreement import agreement
from assistant.readback.message import Message
from assistant.readback.report import Span, Status
from phrasebook.formulas.model import Procedure, Side
from phrasebook.italian.tokens import GAP, Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.reading import WORDING, Reading, Said
from phrasebook.matching.unexplained_words import is_weighty


class Party:
    def __init__(self, message: Message | None, procedure: Procedure, side: Side) -> None:
        self.message = message
        spoke = message and not message.small_talk and not message.asks_to_repeat
        reading = message.reading if message and spoke else Reading(procedure, (), 0.0)
        self.reading = reading if reading.procedure is procedure else replace(reading, procedure=procedure)
        self.said = {name: said[-1] for name, said in reading.items.items() if said[-1].value is not None}
        self.wavering = {name for name, said in reading.items.items() if _wavers(said)}
        """Items given twice over with different values, and no word of correction."""
        self.missing = self.reading.missing(side)
        self.added = reading.added

    @cached_property
    def garbled(self) -> bool:
        """Some words could not be made out, so what seems missing may have been said."""
        if (self.message and self.message.has_gap) or not all(token.sure for token in self.added):
            return True
        gaps = len(self.missing) + sum(bool(said.lost) for said in self.said.values())
        return gaps == 1 and not all(token.known for token in self.added)

    @property
    def absent(self) -> Status:
        """The status of an item that this party did not say."""
        return Status.UNCERTAIN if self.garbled else Status.MISSING

    def span(self, name: str) -> Span | None:
        return self.message.span(self.said[name].tokens) if self.message and name in self.said else None

    def shown(self, name: str, span: Span | None) -> str | None:
        """An item's value; of a clause's wording, the words as said."""
        if name not in self.said:
            return None
        return span.words if span and self.said[name].type.kind == WORDING else self.said[name].value

    def is_sure_addition(self, token: Token) -> bool:
        """Whether a stray word could change the order. A figure beside a gap may be the rest of an item."""
        return is_weighty(token) and token.sure and not (token.number and self.beside_a_gap((token,)))

    def beside_a_gap(self, tokens: tuple[Token, ...]) -> bool:
        if not tokens or not self.garbled:
            return False
        neighbours = [self.word_before(tokens[0]), self.word_after(tokens[-1])]
        return GAP in neighbours

    def word_before(self, token: Token) -> str | None:
        """The nearest that is not light, as is `word_after`."""
        return next((t.word for t in reversed(self.reading.tokens) if t.last < token.first and not t.light), None)

    def word_after(self, token: Token) -> str | None:
        return next((t.word for t in self.reading.tokens if t.first > token.last and not t.light), None)

    def changes_wording(self, said: Said) -> bool:
        """Whether words of the formula gave way to others, or a negation alone fell out of it."""
        negation = len(said.lost) == 1 and said.lost[0] in vocabulary().negations and not self.garbled
        replaced = self.reading.states_a_procedure and any(map(self.is_sure_addition, self.added))
        return bool(said.lost) and (negation or replaced)


def _wavers(sayings: list[Said]) -> bool:
    *earlier, last = sayings
    if last.clause.signature and last.type.kind == "name":  # A sender may open with seat and surname too.
        return False
    given = (said for said in earlier if said.value is not None and last.value is not None)
    return any(said.lost or agreement(said, last) != Status.MATCH for said in given)
