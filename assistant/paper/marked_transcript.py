"""Prepares a call's words for a page: times them on one track, marks their items, and aligns order with readback."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from itertools import pairwise

from assistant.readback.call import Speaker
from assistant.readback.report import Exchange, Item, Report, Role, Span, Status

SENTENCE_WORDS, ROW_WORDS, MAX_ROW_WORDS = 3, 6, 16
"""The words that an aligned row needs before it may end at a full stop, at another pause or an item, and anywhere."""
MAX_EXACT_WORDS = 1000
"""Beyond so many words, common ones are not used to align the two sides, since matching them all would take too long.
"""
_PUNCTUATION = '.,:;!?«»"“”'

WordPosition = tuple[int, int]
"""The index of a turn, and of a word in it."""
TimeSpan = tuple[float, float]


@dataclass(frozen=True, slots=True)
class MarkedWord:
    place: WordPosition
    text: str
    time: TimeSpan | None
    sure: bool
    item: Item | None = None
    """The narrowest item that the word is part of."""
    fault: Item | None = None
    """The item that fails to match because of this very word."""
    role: Role | None = None

    @property
    def plain(self) -> str:
        return self.text.strip(_PUNCTUATION).casefold()


@dataclass(frozen=True, slots=True)
class MarkedTurn:
    speaker: Speaker | None
    words: list[MarkedWord]

    @property
    def time(self) -> TimeSpan | None:
        return _time_span(self.words)


@dataclass(slots=True)
class Row:
    order: list[MarkedWord] = field(default_factory=list)
    reply: list[MarkedWord] = field(default_factory=list)

    @property
    def status(self) -> Status | None:
        found = {word.fault.status for word in (*self.order, *self.reply) if word.fault}
        return next((status for status in Status if status in found), None)


class MarkedTranscript:
    def __init__(self, report: Report, offsets: Sequence[float | None]) -> None:
        """Marks a report's words.

        `offsets` says where each turn's clock starts on the track, or None if it has no audio.
        """
        attempts = [attempt for exchange in report.exchanges for attempt in (*exchange.attempts, exchange)]
        self._turns = [
            MarkedTurn(
                turn.speaker,
                [
                    MarkedWord((index, number), word.text, _shifted(word.start, word.end, offset), word.sure)
                    for number, word in enumerate(turn.words)
                ],
            )
            for index, (turn, offset) in enumerate(zip(report.call.turns, offsets, strict=True))
        ]
        words = [word for attempt in attempts for row in self.rows(attempt) for word in (*row.order, *row.reply)]
        marked = {word.place: word for word in sorted(words, key=lambda word: bool(word.fault))}
        roles = {(turn, at): role for one in attempts for turn, own in one.roles.items() for at, role in enumerate(own)}
        self.turns = [
            replace(turn, words=[marked.get(w.place) or replace(w, role=roles.get(w.place)) for w in turn.words])
            for turn in self._turns
        ]

    def time_of(self, span: Span | None) -> TimeSpan | None:
        return _time_span(self._turns[span.turn].words[span.first : span.last + 1]) if span else None

    def time_of_turns(self, turns: Sequence[int]) -> TimeSpan | None:
        return _time_span(self._words(turns))

    def turns_of(self, exchange: Exchange) -> range:
        """Returns the turns from the exchange's first attempt to its last, with whatever was said between."""
        own = [turn for one in (*exchange.attempts, exchange) for turn in (*one.order_turns, *one.reply_turns)]
        return range(min(own, default=0), max(own, default=-1) + 1)

    def rows(self, exchange: Exchange) -> list[Row]:
        order, reply = self._words(exchange.order_turns), self._words(exchange.reply_turns)
        matcher = SequenceMatcher(
            None, [w.plain for w in order], [w.plain for w in reply], len(reply) > MAX_EXACT_WORDS
        )
        pairs = [(a + step, b + step) for a, b, size in matcher.get_matching_blocks() for step in range(size)]
        echoed = {word.place for a, b in pairs for word in (order[a], reply[b])}
        marked = _marked(
            {w.place: replace(w, role=exchange.role_of(*w.place)) for w in (*order, *reply)}, exchange, echoed
        )
        return list(_split_into_rows([marked[w.place] for w in order], [marked[w.place] for w in reply], pairs))

    def _words(self, turns: Sequence[int]) -> list[MarkedWord]:
        return [word for turn in turns for word in self._turns[turn].words]


def _marked(
    words: dict[WordPosition, MarkedWord], exchange: Exchange, echoed: set[WordPosition]
) -> dict[WordPosition, MarkedWord]:
    places = {name: [place for place in _places(item) if place in words] for name, item in exchange.items.items()}
    widest_first = sorted(exchange.items.items(), key=lambda named: -len(places[named[0]]))
    for name, item in widest_first:
        words |= {place: replace(words[place], item=item) for place in places[name]}
    for name, item in widest_first:
        if name not in exchange.faults:
            continue
        # In a long formula, point at the words that differ or are in doubt, not at all of it.
        own = [place for place in places[name] if words[place].item is item]
        doubted = [place for place in own if not words[place].sure] if item.status == Status.UNCERTAIN else []
        unechoed = [place for place in own if place not in echoed] if item.sent_at and item.read_back_at else []
        explained = any(words[place].item in exchange.faults.values() for place in places[name] if place not in own)
        culprits = doubted or unechoed or ([] if explained and item.sent_at and item.read_back_at else own)
        words |= {place: replace(words[place], fault=item) for place in culprits}
    return words


def _places(item: Item) -> Iterator[WordPosition]:
    for span in filter(None, (item.sent_at, item.read_back_at)):
        yield from ((span.turn, word) for word in range(span.first, span.last + 1))


def _split_into_rows(order: list[MarkedWord], reply: list[MarkedWord], pairs: list[tuple[int, int]]) -> Iterator[Row]:
    """Splits the order and the readback into rows.

    It splits only at words that both said, so that the sides stay level.
    """
    first = other = 0
    for (a, b), (next_a, next_b) in pairwise([*pairs, (len(order), len(reply))]):
        between_digits = order[a].plain.isdigit() and not _item_ends(order, a)
        pause = (order[a].text.endswith(tuple(_PUNCTUATION)) and not between_digits) or _item_ends(order, a)
        enough = SENTENCE_WORDS if order[a].text.endswith(".") else ROW_WORDS if pause else MAX_ROW_WORDS
        if a + 1 - first >= enough:
            # What only one of them said next closes this row, unless it is a fault, which opens its own.
            at_fault = any(word.fault for word in (*order[a + 1 : next_a], *reply[b + 1 : next_b]))
            stop, other_stop = (a + 1, b + 1) if at_fault else (next_a, next_b)
            yield Row(order[first:stop], reply[other:other_stop])
            first, other = stop, other_stop
    if order[first:] or reply[other:]:
        yield Row(order[first:], reply[other:])


def _item_ends(words: list[MarkedWord], index: int) -> bool:
    return bool(words[index].item) and not any(word.item for word in words[index + 1 : index + 2])


def _shifted(start: float | None, end: float | None, offset: float | None) -> TimeSpan | None:
    return None if start is None or end is None or offset is None else (offset + start, offset + end)


def _time_span(words: Sequence[MarkedWord]) -> TimeSpan | None:
    times = [word.time for word in words if word.time]
    return (min(start for start, _ in times), max(end for _, end in times)) if times else None
