"""Finds extra words that only repeat others: a stammer, a value said twice, or a quotation of the order."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from assistant.readback.attempt import Attempt
from assistant.readback.message import Message
from phrasebook.formulas.model import Side
from phrasebook.italian.numbers import ORDINALS
from phrasebook.italian.tokens import Pause, Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.parse_result import Reading, TokenUse
from phrasebook.matching.phrase_finder import SlotMatchers
from phrasebook.matching.talk_phrases import figure_equal_to

NEGATION_REACH = 3
"""A quotation that begins within so many words of a negation, and leaves it out, says the opposite."""
LONGEST_QUOTE = 4
SHORTEST_TRAIN = 3
"""A number with this many digits is not mistaken for any other item."""


class Unit(NamedTuple):
    """A word that is not a stop word, or a whole number however its digits were grouped."""

    word: str
    tokens: range
    is_value: bool = False


def units_of(tokens: Sequence[Token], among: Sequence[int], uses: Sequence[TokenUse | None] = ()) -> list[Unit]:
    units: list[Unit] = []
    for index in among:
        token, use = tokens[index], uses[index] if uses else None
        if token.is_stop_word:
            continue
        carries_on = units and units[-1].tokens.stop == index and tokens[index - 1].pause != Pause.STOP
        if carries_on and token.number and tokens[index - 1].number:
            last = units.pop()
            units.append(last._replace(word=last.word + token.word, tokens=range(last.tokens.start, index + 1)))
        else:
            word = str(ORDINALS.get(token.word, token.word))
            units.append(Unit(word, range(index, index + 1), bool(use and use.is_value)))
    return units


def units_read(reading: Reading) -> list[Unit]:
    return units_of(reading.tokens, [index for index, use in enumerate(reading.uses) if use], reading.uses)


class Repetitions:
    """Finds the repeated words in the messages and the talk of one attempt."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        first = attempt.order or attempt.reply
        assert first
        self._first = first

    @cached_property
    def slots(self) -> SlotMatchers:
        train = figure_equal_to(self._first.reading.value("train"))
        return {**self._first.book.talk.slots, "train": train, "wrong": self._wrong_value, "verb": _verb}

    @cached_property
    def names_said_by_both(self) -> set[str]:
        readings = [message.reading for message in (self._attempt.order, self._attempt.reply) if message]
        names = [
            {t.word for sayings in one.items.values() for said in sayings if said.clause.side for t in said.tokens}
            for one in readings
        ]
        return set.intersection(*names) if len(names) == 2 else set()

    def follows_trouble(self, message: Message) -> bool:
        """Returns whether the receiver has spoken or is speaking.

        Only then is there anything to ask about or to correct.
        """
        attempt = self._attempt
        replies = [said for said in (*attempt.replaced, *attempt.talk) if not attempt.from_sender(said)]
        return not attempt.from_sender(message) or any(said.first < message.first for said in replies)

    def denies_the_order(self, message: Message) -> bool:
        """Returns whether the sender says no or admits a mistake, although the receiver has got nothing wrong."""
        attempt = self._attempt
        if not attempt.from_sender(message) or message.first < max(self._first.turns) or message.says("repeat"):
            return False
        if not (message.objects or message.says("regret")):
            return False
        given = set(_words(units_of(message.tokens, range(len(message.tokens)))))
        restates = any(unit.is_value and unit.word in given for unit in self._order)
        earlier = [said for said in (*attempt.replaced, *attempt.talk) if said.first < message.first]
        return not restates and not any(self._is_mistaken(said) for said in earlier if not attempt.from_sender(said))

    def _is_mistaken(self, message: Message) -> bool:
        if message not in self._attempt.replaced:
            said = set(_words(units_of(message.tokens, range(len(message.tokens)))))
            return any(map(self._is_a_guess, said - set(_words(self._order))))
        heard, sent = message.reading, self._first.reading
        due = [name for name, (*_, said) in sent.items.items() if not said.clause.side and said.type.must_echo]
        differs = heard.procedure is not sent.procedure or any(heard.value(name) != sent.value(name) for name in due)
        unsigned = sent.value("number") and not (heard.value("number") and heard.value("surname"))
        return bool(differs or unsigned or heard.words_lost or heard.added or heard.missing(Side.REPLY))

    def in_message(
        self, reading: Reading, uses: Sequence[TokenUse | None], run: range, quotes_the_order: bool
    ) -> Iterator[range]:
        own = units_of(reading.tokens, [index for index, use in enumerate(uses) if use], uses)
        said = units_of(reading.tokens, run)
        words = _words(said)
        before, after = (
            _words([u for u in own if u.tokens.start < run.start]),
            [u for u in own if u.tokens.start > run.start],
        )
        stammers = words in (before[-len(words) :], _words(after[: len(words)]))
        if stammers or (words == [reading.value("train")] and len(words[0]) >= SHORTEST_TRAIN):
            yield range(said[0].tokens.start, said[-1].tokens.stop)
            return
        for piece, source in _shared_runs(said, own):
            named_value = len(piece) > 1 and source[-1].is_value and not piece[0].word.isdigit()
            if named_value or (quotes_the_order and (len(piece) > 1 or self._was_at_fault(piece[0].word))):
                yield _with_leading_stop_words(piece, reading.tokens, source, reading.tokens)

    def in_talk_turn(self, message: Message, unclaimed: Sequence[bool]) -> Iterator[range]:
        said = [self._without_doubling(unit) for unit in units_of(message.tokens, range(len(message.tokens)))]
        asked = self.follows_trouble(message)
        if not message.says("withdraw"):
            for piece, source in _shared_runs(said, self._order):
                at, own = piece[0].tokens.start, source[0].tokens.start
                linked = at and own and message.tokens[at - 1].word == self._first.reading.tokens[own - 1].word == "a"
                has_value = any(unit.is_value for unit in source)
                if (len(piece) > 1 and (has_value or asked)) or (
                    asked and (linked or self._identifies_an_item(source[0], message))
                ):
                    yield _with_leading_stop_words(piece, message.tokens, source, self._first.reading.tokens)
        if self._is_corrected(message):
            guessed = [unit for unit in said if unclaimed[unit.tokens.start]]
            yield from (unit.tokens for unit in guessed if self._is_a_guess(unit.word))

    @cached_property
    def _order(self) -> list[Unit]:
        return units_read(self._first.reading)

    @cached_property
    def _mistakes(self) -> list[list[str]]:
        """Returns the words that the receiver said earlier, in replaced readbacks or in questions."""
        attempt = self._attempt
        earlier = [*attempt.replaced, *(said for said in attempt.talk if not attempt.from_sender(said))]
        return [_words(units_of(said.tokens, range(len(said.tokens)))) for said in earlier]

    def _without_doubling(self, unit: Unit) -> Unit:
        """Reduces a number that was said twice in different ways, such as «quaranta, quattro zero», to one."""
        half = unit.word[: len(unit.word) // 2]
        doubled = unit.word == 2 * half and len(unit.tokens) > 1 and unit.word not in _words(self._order)
        return unit._replace(word=half) if doubled else unit

    def _identifies_an_item(self, unit: Unit, message: Message) -> bool:
        """Returns whether it is clear which item a lone value gives. A bare «3» may be the track or the day."""
        if not unit.is_value or not self._attempt.from_sender(message):
            return not self._attempt.from_sender(message) or unit.word != "fermo"
        if not unit.word.isdigit() and (unit.word in vocabulary().rivals or self._is_the_only_name(unit)):
            return True
        around = [said for said in self._attempt.talk if 0 <= message.first - said.first <= 1]
        asked = {token.word for said in around for token in said.tokens}
        offered = [
            self._without_doubling(u).word
            for said in around[:-1]
            for u in units_of(said.tokens, range(len(said.tokens)))
        ]
        names = {
            other.word
            for at, same in enumerate(self._order)
            if same.word == unit.word
            for other in self._order[max(0, at - 2) : at]
        }
        return (
            bool(names & asked)
            or unit.word in offered
            or (len(unit.word) >= SHORTEST_TRAIN and unit.word.isdigit())
            or self._was_at_fault(unit.word)
        )

    def _is_the_only_name(self, unit: Unit) -> bool:
        items = [said for *_, said in self._first.reading.items.values() if not said.clause.side]
        places = {said.tokens[0].word for said in items if said.type.kind in ("place", "point") and said.tokens}
        return places == {unit.word}

    def _was_at_fault(self, word: str) -> bool:
        """Returns whether the last readback had something else in place of this word."""
        if not self._attempt.replaced:
            return not self._attempt.talk and any(unit.word == word and unit.is_value for unit in self._order)
        heard = self._attempt.replaced[-1].reading
        wrong = (said for name, (*_, said) in self._first.reading.items.items() if heard.value(name) != said.value)
        return any(word in _words(units_of(said.tokens, range(len(said.tokens)))) for said in wrong)

    def _is_corrected(self, message: Message) -> bool:
        """Returns whether the receiver's guess at a value is answered by a no, or is one of two that it offers."""
        attempt = self._attempt
        answer = next((said for said in attempt.talk if said.first == message.first + 1), None)
        if attempt.from_sender(message) or not answer or not attempt.from_sender(answer):
            return False
        return answer.objects or any(token.word == "o" for token in message.tokens)

    def _is_a_guess(self, word: str) -> bool:
        return word.isdigit() or word == "o" or word in vocabulary().rivals or word in _words(self._order)

    def _wrong_value(self, tokens: Sequence[Token], start: int) -> Iterator[int]:
        """Matches a quotation of what the receiver said that ends in a value that the order does not have."""
        said = units_of(tokens, range(start, len(tokens)))[:LONGEST_QUOTE]
        right = {unit.word for unit in self._order}
        for size, unit in enumerate(said, 1):
            quoted = _words(said[:size])
            foreign = unit.word not in right or (size > 1 and not _holds(_words(self._order), quoted))
            is_value = unit.word.isdigit() or unit.word in vocabulary().rivals or not tokens[unit.tokens.start].known
            told = any(_holds(words, quoted) for words in self._mistakes) or not self._mistakes
            if (
                foreign
                and is_value
                and told
                and (self._mistakes or unit.word.isdigit() or tokens[unit.tokens.start].is_significant)
            ):
                yield unit.tokens.stop


def _shared_runs(said: list[Unit], source: list[Unit]) -> Iterator[tuple[list[Unit], list[Unit]]]:
    """Yields, from each word of `said`, the longest run that `source` has too, with the matching run of `source`."""
    negations = vocabulary().negations
    for start in range(len(said)):
        best: list[Unit] = []
        for at in range(len(source)):
            size = 0
            while start + size < len(said) and at + size < len(source):
                if said[start + size].word != source[at + size].word:
                    break
                size += 1
            denied = source[at].word not in negations and not negations.isdisjoint(
                _words(source[max(0, at - NEGATION_REACH) : at])
            )
            if size > len(best) and (not denied or (source[at].is_value and source[at].word.isdigit())):
                best = source[at : at + size]
        if best:
            yield said[start : start + len(best)], best


def _with_leading_stop_words(
    piece: list[Unit], tokens: Sequence[Token], source: list[Unit], order: Sequence[Token]
) -> range:
    """Extends a quotation back over stop words that the order has there too, such as the «sul» of «sul binario 3»."""
    start, own = piece[0].tokens.start, source[0].tokens.start
    links = {token.word for token in order[max(0, own - LONGEST_QUOTE) : own] if token.is_stop_word}
    while start and tokens[start - 1].word in links:
        start -= 1
    return range(start, piece[-1].tokens.stop)


def _words(units: Sequence[Unit]) -> list[str]:
    return [unit.word for unit in units]


def _holds(words: list[str], run: list[str]) -> bool:
    return any(words[at : at + len(run)] == run for at in range(len(words)))


def _verb(tokens: Sequence[Token], start: int) -> list[int]:
    """Matches one of a formula's verbs, said in another person."""
    return [start + 1] if tokens[start].verb_forms else []
