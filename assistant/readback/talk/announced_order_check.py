"""Checks that the order which the sender gives is the one that their talk before it announced."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from assistant.readback.repeated_words import SHORTEST_TRAIN, units_of
from assistant.readback.talk.changed_values import OrderValues, figures_in, places_in
from assistant.readback.talk.statement_splitting import Statement, StatementKind, statements_in
from assistant.readback.talk.value_marking_and_splitting import all_places, is_among
from phrasebook.book import Book
from phrasebook.formulas.model import HEADING
from phrasebook.italian.tokens import Token
from phrasebook.matching.parse_result import Reading
from phrasebook.matching.talk_phrases import OrderTable

Tokens = Sequence[Token]


class Announcement:
    def __init__(self, order: Reading, book: Book) -> None:
        self._order, self._book, self._order_values = order, book, OrderValues(order, book)

    def is_contradicted_by(self, tokens: Tokens, *, follows_an_exchange: bool) -> bool:
        """Returns whether the talk contradicts the order.

        Talk that follows an earlier exchange may well be about that one, so there only an announcement counts.
        """
        if not follows_an_exchange and self._calls_another_train(tokens):
            return True
        statements = statements_in(tokens, self._book.talk)
        return any(
            self._differs(one)
            for one in statements
            if one.kind == StatementKind.ANNOUNCEMENT or not follows_an_exchange
        )

    def _differs(self, statement: Statement) -> bool:
        kind, tokens = statement
        if kind == StatementKind.SET_ASIDE or self._order_values.is_of_another_train(tokens):
            return False
        if self._names_another_procedure(tokens) or self._names_another_kind(tokens, OrderTable.NAMED):
            return True
        if kind == StatementKind.ANNOUNCEMENT and (
            self._names_another_kind(tokens, OrderTable.ANNOUNCED) or self._names_another_place(tokens)
        ):
            return True
        # Another track or place may be described, since its state is often the reason for the order.
        elsewhere = kind != StatementKind.DESCRIPTION and self._order_values.gives_another_location(tokens)
        return elsewhere or self._order_values.gives_another_manner(tokens)

    def _names_another_procedure(self, tokens: Tokens) -> bool:
        """Returns whether the talk names another code, or a form although the order is coded and needs none."""
        procedure, codes_in = self._order.procedure, self._book.codes_in
        if (codes := set(codes_in(tokens))) and codes - {procedure.id, *codes_in(self._ordered)}:
            return True
        forms = ({token.word for token in tokens} & self._forms) - {token.word for token in self._ordered}
        return procedure.coded and bool(forms)

    @cached_property
    def _ordered(self) -> Tokens:
        """Returns the tokens that the formula used.

        The rest of the order's message may be the very talk being compared.
        """
        return [token for token, use in zip(self._order.tokens, self._order.uses, strict=True) if use]

    @cached_property
    def _forms(self) -> set[str]:
        return {name.lower() for name, procedure in self._book.procedures.items() if HEADING in procedure.by_name}

    def _names_another_kind(self, tokens: Tokens, table: OrderTable) -> bool:
        talk, procedure = self._book.talk, self._order.procedure
        if not (named := talk.kinds_of_order(table, tokens)):
            return False
        ours = (self._ordered, *map(self._book.lexicon.wording, (procedure.title, procedure.nota)))
        return bool(named.difference(*(talk.kinds_of_order(table, text) for text in ours)))

    def _names_another_place(self, tokens: Tokens) -> bool:
        """Returns whether the talk names a place of the line that the order does not have.

        A place after «verso» is skipped, since a direction is compared only with the order's own direction.
        """
        ours = all_places(self._order, self._book.places)
        return any(
            listed and tokens[start - 1].word != "verso" and not is_among(tokens[start:end], ours)
            for start, end, listed in places_in(tokens, self._book)
        )

    def _calls_another_train(self, tokens: Tokens) -> bool:
        called = list(self._trains_called(tokens))
        return bool(called and self._order_values.train) and self._order_values.train not in called

    def _trains_called(self, tokens: Tokens) -> Iterator[str]:
        """Yields the trains that the sender addresses, as in «Treno 5590, buongiorno» or «È il 5590?»."""
        cued = {cue.stop for cue in self._book.talk.cues("calls_a_train", tokens)}
        for word, span, _ in figures_in(tokens, units_of(tokens, range(len(tokens)))):
            start = span.start - (span.start > 0 and tokens[span.start - 1].word == "treno")
            led_up_to = start in cued or span.start in cued or (start - 1 in cued and tokens[start - 1].is_stop_word)
            opens = next((at for at in range(start, 0, -1) if tokens[at - 1].pause), 0)
            alone = all(token.word in ("e", "il", "l") for token in tokens[opens:start])
            alone = alone and (
                span.stop == len(tokens) or bool(tokens[span.stop - 1].pause) or tokens[0].word == "treno"
            )
            if word == self._order_values.train or (len(word) >= SHORTEST_TRAIN and (led_up_to or alone)):
                yield word
