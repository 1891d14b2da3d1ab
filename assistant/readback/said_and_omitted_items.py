"""Defines `Party`: what one side of an exchange said and left out, measured against the order's procedure."""

from dataclasses import replace
from functools import cached_property

from assistant.readback.item_comparison import compare_mentions
from assistant.readback.message import Message
from assistant.readback.report import Span, Status
from assistant.readback.word_roles import Unexplained
from phrasebook.formulas.model import Procedure, Side
from phrasebook.italian.fuzzy_matching import are_opposites
from phrasebook.italian.tokens import GAP, Token, Word
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.parse_result import WORDING, ItemMention, Reading
from phrasebook.matching.talk_phrases import Position


class Party:
    def __init__(
        self, message: Message | None, procedure: Procedure, side: Side, unexplained: list[Unexplained]
    ) -> None:
        self.message = message
        reading = message.reading if message and message.is_formula else Reading(procedure, (), 0.0)
        self.reading = reading if reading.procedure is procedure else replace(reading, procedure=procedure)
        self.said = {name: said[-1] for name, said in reading.items.items() if said[-1].value is not None}
        self.inconsistent = {name for name, said in reading.items.items() if _is_inconsistent(said)}
        """The items that were given twice with different values, and no word of correction."""
        self.missing = self.reading.missing(side)
        self.unexplained = unexplained

    @cached_property
    def garbled(self) -> bool:
        """Returns whether some words could not be made out, so that what seems missing may have been said."""
        if (self.message and self.message.has_gap) or not all(token.sure for token in self.added):
            return True
        gaps = len(self.missing) + sum(bool(said.lost) for said in self.said.values())
        within = (token for run in self.unexplained if run.where != Position.OPENING for token in run.tokens)
        return (
            gaps == 1
            and any(not token.known or token.is_small_talk_word for token in within)
            and not self.has_opposite_word
        )

    @cached_property
    def has_opposite_word(self) -> bool:
        """Returns whether a word of the formula was replaced by its opposite."""
        lost = [word for said in self.said.values() for word in said.lost]
        return any(token.sure and are_opposites(token.word, word) for token in self.added for word in lost)

    @property
    def missing_status(self) -> Status:
        """Returns the status of an item that this party did not say."""
        return Status.UNCERTAIN if self.garbled else Status.MISSING

    def missing_status_of(self, name: str) -> Status:
        """Returns the status of one missing item.

        A missing seat is uncertain if a name was spelt by sound, because that name may have absorbed it.
        """
        item = self.reading.procedure.types.get(name)
        swallowed = item and item.kind == "seat" and any(map(self.heard_by_ear, self.said.values()))
        return Status.UNCERTAIN if swallowed else self.missing_status

    def mark_explained(self, run: Unexplained) -> None:
        """Removes these words from the unexplained ones, because an item now reports them."""
        self.unexplained = [other for other in self.unexplained if other is not run]

    @property
    def added(self) -> list[Token]:
        return [token for run in self.unexplained for token in run.tokens]

    def span(self, name: str) -> Span | None:
        return self.message.span(self.said[name].tokens) if self.message and name in self.said else None

    def shown(self, name: str, span: Span | None) -> str | None:
        """Returns the text to report for an item: its value or, for a clause's wording, the words as they were said."""
        if name not in self.said:
            return None
        return span.words if span and self.said[name].type.kind == WORDING else self.said[name].value

    def is_sure_addition(self, token: Token) -> bool:
        """Returns whether an extra word could change the order.

        A number beside a gap does not count, since it may be the rest of an item.
        """
        return token.is_significant and token.sure and not (token.number and self.beside_a_gap((token,)))

    @cached_property
    def added_orders(self) -> list[Token]:
        """Returns the unexplained words that give or change an order.

        At the start and end of a message, many significant words are only talk, and are left out.
        """
        found = []
        for run in self.unexplained:
            sure = [token for token in run.tokens if self.is_sure_addition(token)]
            sure = [
                token
                for token in sure
                if not token.word.isupper() or token.punctuation[:1] not in ("/", ".") or self._follows_a_figure(token)
            ]
            if run.where == Position.CLOSING:
                sure = [token for token in sure if not _is_everyday(token, run.tokens)]
            if run.where == Position.INSIDE:
                sure += [token for token in run.tokens if token.sure and token.word in vocabulary().qualifiers]
            found += [] if run.where == Position.OPENING and self.reading.states_a_procedure else sure
        return found

    def _follows_a_figure(self, token: Token) -> bool:
        """Returns whether a number comes before the token.

        Anywhere else, a letter with a dot is likely an abbreviation.
        """
        return (self.word_before(token) or "").isdigit()

    def beside_a_gap(self, tokens: tuple[Token, ...]) -> bool:
        """Returns whether the tokens are next to a gap or to an unsure extra word. Either may be the rest of them."""
        if not tokens or not self.garbled:
            return False
        before = self._token_before(tokens[0])
        after = next((t for t in self.reading.tokens if t.first > tokens[-1].last and not t.is_stop_word), None)
        return any(t and (t.word == GAP or (not t.sure and t in self.added)) for t in (before, after))

    @property
    def is_recorded(self) -> bool:
        return bool(self.message and self.message.words[0].start is not None)

    def heard_by_ear(self, said: ItemMention) -> bool:
        return any(word.by_ear for word in self.words_of(said))

    def words_of(self, said: ItemMention) -> list[Word]:
        places = dict.fromkeys(index for token in said.tokens for index in range(token.first, token.last + 1))
        return [self.message.words[index] for index in places] if self.message else []

    def word_before(self, token: Token) -> str | None:
        return before.word if (before := self._token_before(token)) else None

    def _token_before(self, token: Token) -> Token | None:
        """Returns the nearest earlier token that is not a stop word."""
        return next((t for t in reversed(self.reading.tokens) if t.last < token.first and not t.is_stop_word), None)

    def changes_wording(self, said: ItemMention) -> bool:
        """Returns whether words of the formula were replaced by others, or only a negation was left out of it."""
        negation = len(said.lost) == 1 and said.lost[0] in vocabulary().negations and not self.garbled
        replaced = self.reading.states_a_procedure and (self.has_opposite_word or bool(self.added_orders))
        return bool(said.lost) and (negation or replaced)


def _is_everyday(token: Token, run: list[Token]) -> bool:
    lists, words = vocabulary(), [other.word for other in run if not other.is_stop_word]
    if token.number:
        return not lists.units.isdisjoint(words)
    return len(words) > 1 and token.word in lists.everyday | lists.negations - {"senza"}


def _is_inconsistent(sayings: list[ItemMention]) -> bool:
    *earlier, last = sayings
    if last.clause.signature and last.type.kind == "name":  # A sender may open with seat and surname too.
        return False
    given = (said for said in earlier if said.value is not None and last.value is not None)
    return any(said.lost or compare_mentions(said, last) != Status.MATCH for said in given)
