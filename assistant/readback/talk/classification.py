"""Classifies the free talk before an order and after its readback. Talk passes only if it is surely harmless.

Listed courtesies are harmless. Another value for an item, or the announcement of another order, affects the order. The
talk model classifies all the rest.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from assistant.readback.attempt import Attempt
from assistant.readback.call import Speaker
from assistant.readback.continuation_or_restart import quotes_a_formula_in_talk
from assistant.readback.message import Message
from assistant.readback.report import Verdict
from assistant.readback.rule_findings import Breach, finding
from assistant.readback.talk.announced_order_check import Announcement
from assistant.readback.talk.changed_values import OrderValues
from assistant.readback.talk.classifier_protocol import Remark, TalkLabel, TalkModel
from assistant.readback.talk.driver_introduction_check import Introduction
from assistant.readback.talk.value_marking_and_splitting import OrderValueMarker, split_into_pieces
from assistant.readback.uncertain_words import is_mostly_intelligible
from phrasebook.italian.tokens import GAP, Token
from phrasebook.matching.talk_phrases import Position, figure_equal_to

LONGEST_TURN = 120
"""A turn of talk with more words than this is not read, and so is not sure. This bounds the time for one turn."""
MAX_QUOTED_CHARACTERS = 200

_BEFORE = (Position.OPENING, Position.SENDER, Position.RECEIVER, Position.RETRY, Position.LATER)
RULES = {TalkLabel.AFFECTS: "unsettled", TalkLabel.NOT_SURE: "unclear-talk", TalkLabel.NO_MODEL: "no-talk-model"}
_WORST_FIRST = (TalkLabel.AFFECTS, TalkLabel.NO_MODEL, TalkLabel.NOT_SURE, TalkLabel.HARMLESS)


class LabelledTurn(NamedTuple):
    message: Message
    label: TalkLabel


class TalkClassifier:
    """Classifies the talk around one attempt."""

    def __init__(self, attempt: Attempt, model: TalkModel) -> None:
        first = attempt.order or attempt.reply
        assert first
        self._attempt, self._model, self._reading, self._book = attempt, model, first.reading, first.book
        self._introduction = Introduction(self._reading, self._book)

    def labelled_turns(self) -> Iterator[LabelledTurn]:
        """Yields each turn that is more than listed courtesies, with its label."""
        earlier, later = self._attempt.talk_before, self._attempt.talk_after
        by_driver = [message for message in earlier if message.speaker == Speaker.DRIVER]
        contradicting = self._introduction.contradicted_in([message.tokens for message in by_driver])
        for previous, message in zip([None, *earlier], earlier, strict=False):
            is_contradicting = contradicting is not None and message is by_driver[contradicting]
            if is_contradicting or self._announces_another_order(message, message.tokens):
                yield LabelledTurn(message, TalkLabel.AFFECTS)
            elif not self._is_courtesy(message.tokens, _BEFORE) and any(t.word != GAP for t in message.tokens):
                yield LabelledTurn(message, self._ask_the_model(message, message.tokens, previous, before=True))
        asked = False
        for previous, message in zip([None, *later], later, strict=False):
            courtesy = self._is_courtesy(message.tokens, [Position.LATER])
            if courtesy and message.objects:  # «Ripeta.»
                yield LabelledTurn(message, TalkLabel.AFFECTS)
            elif not courtesy or asked:  # «Grazie» may be all the answer that «Posso partire?» gets.
                yield LabelledTurn(message, self._after_the_readback(message, previous))
            asked = not courtesy and message.asks

    def is_harmless_opening(self, message: Message, tokens: Sequence[Token], listed: bool) -> bool:
        """Returns whether the sentences that come before the formula, in the order or in the readback, are harmless."""
        before = message is self._attempt.order
        if before and self._announces_another_order(message, tokens):
            return False
        if listed:
            return True
        if message.speaker == Speaker.DRIVER and self._introduction.contradicted_in([tokens]) is not None:
            return False
        if not is_mostly_intelligible(message.words[: tokens[-1].last + 1]):
            return False
        by_driver = message.speaker == Speaker.DRIVER
        if not before and (
            any(t.is_significant for t in tokens) or self._order_values.is_changed_by(tokens, by_driver=by_driver)
        ):
            return False  # Between the order and its readback, no word that could give an order is left to the model.
        return self._ask_the_model(message, tokens, None, before) == TalkLabel.HARMLESS

    def _announces_another_order(self, message: Message, tokens: Sequence[Token]) -> bool:
        attempt = self._attempt
        if not attempt.from_sender(message) or not tokens or tokens[-1].last >= LONGEST_TURN:
            return False
        first = attempt.first_exchange
        if first is not None and message.first < first and not attempt.is_retry:
            return False  # It led up to the call's first order, and was compared with that.
        later = first is not None and message.first > first
        return self._announcement.is_contradicted_by(tokens, follows_an_exchange=later)

    def _is_courtesy(self, tokens: Sequence[Token], where: Sequence[Position]) -> bool:
        talk = self._book.talk
        return talk.is_made_of(tokens, where, {**talk.slots, "train": figure_equal_to(self._reading.value("train"))})

    def _after_the_readback(self, message: Message, previous: Message | None) -> TalkLabel:
        if len(message.words) > LONGEST_TURN:
            return TalkLabel.NOT_SURE
        by_driver, answers = message.speaker == Speaker.DRIVER, bool(previous and previous.asks_for_news)
        if self._order_values.is_changed_by(message.tokens, by_driver=by_driver, answers_a_question=answers):
            return TalkLabel.AFFECTS
        if self._attempt.from_sender(message) and quotes_a_formula_in_talk(message):
            return TalkLabel.AFFECTS  # It may be a new order, or a part of this one that is taken back.
        if not is_mostly_intelligible(message.words):
            return TalkLabel.NOT_SURE
        return self._ask_the_model(message, message.tokens, previous, before=False)

    def _ask_the_model(
        self, message: Message, tokens: Sequence[Token], previous: Message | None, before: bool
    ) -> TalkLabel:
        words = message.words if tokens is message.tokens else message.words[: tokens[-1].last + 1]
        if len(words) > LONGEST_TURN:
            return TalkLabel.NOT_SURE
        pieces = split_into_pieces(self._own.marked(words, tokens))
        context = split_into_pieces(self._own.marked(previous.words, previous.tokens))[-1] if previous else ""
        remarks = (
            Remark(piece, earlier, message.speaker == Speaker.DRIVER, before)
            for piece, earlier in zip(pieces, [context, *pieces], strict=False)
        )
        return min(map(self._model, remarks), key=_WORST_FIRST.index)

    @cached_property
    def _own(self) -> OrderValueMarker:
        return OrderValueMarker(self._reading, self._book.places)

    @cached_property
    def _announcement(self) -> Announcement:
        return Announcement(self._reading, self._book)

    @cached_property
    def _order_values(self) -> OrderValues:
        return OrderValues(self._reading, self._book)


def talk_breaches(turns: Sequence[LabelledTurn], attempt: Attempt) -> Iterator[Breach]:
    """Yields the findings about the talk. Talk never makes a good readback wrong: at worst it leaves it `uncertain`."""
    for label, rule in RULES.items():
        if found := [turn.message for turn in turns if turn.label == label]:
            yield finding(rule, words=_quoted(found)), Verdict.UNCERTAIN
    later = attempt.talk_after
    passed = [message for message, label in turns if label == TalkLabel.HARMLESS and message in later]
    if by_the_sender := list(filter(attempt.from_sender, passed)):
        yield finding("later-talk", words=_quoted(by_the_sender)), Verdict.COMPLETE


def _quoted(messages: Sequence[Message]) -> str:
    texts = (" ".join(word.text for word in message.words).rstrip(".") for message in messages)
    return " … ".join(text[:MAX_QUOTED_CHARACTERS] + "…" * (len(text) > MAX_QUOTED_CHARACTERS) for text in texts)
