"""The reading that best accounts for some sounds, and the rivals that come close to it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Indel

from assistant.speech.grammar import compiler, trellis
from assistant.speech.grammar.graph import LEAVING, Border
from assistant.speech.grammar.keeping import kept
from assistant.speech.grammar.network import Network, packed
from assistant.speech.grammar.ordinary_words import hesitation, ordinary_terms, spelling_of
from assistant.speech.grammar.sounds import MOST_COST, PAUSE, Sounds
from assistant.speech.grammar.terms import BY_EAR, SHORTEST_NAME, Term, Vocabulary
from phrasebook.book import Book
from phrasebook.formulas.model import Procedure

CLOSE = 8.0
"""In nats. A rival further behind than this is not heard of again."""

_LINKS_A_FRAME = 8_000
_FRAME_SECONDS = 0.02
_SAME_AGAIN = 3
_KNOWN_SOUND = 0.015
"""Each sound of a known name counts for as much as a pause of so many seconds."""


class Step(NamedTuple):
    """A word of a reading."""

    term: Term
    start: float
    end: float
    mark: str = ""
    """The formula's punctuation before it."""
    border: Border = Border.NOTHING
    follows: bool = False
    """The grammar leads to it from the word before."""
    unfinished: bool = False
    """Its clause cannot end here."""


class Rival(NamedTuple):
    """Other words in place of `steps[first:last]` of the best reading."""

    first: int
    last: int
    steps: Sequence[Step]
    behind: float
    moved: float = 0.0
    """How much of that is the decoder's doing, and not the ear's."""


class Search:
    def __init__(self, book: Book, on_line: Sequence[Procedure]) -> None:
        def build() -> Network:
            words = Vocabulary(book, on_line)
            return packed(compiler.build(book, on_line, words), ordinary_terms(words))

        self._network = kept("network", (book.digest, *book.places.names, *(one.id for one in on_line)), build)

    def read(self, sounds: Sounds, lead_in: Sounds | None = None) -> tuple[list[Step], list[Rival]]:
        """`lead_in` came just before, and shows where in a formula these sounds begin. Its words are left out."""
        if lead_in is None or not len(sounds.seconds):
            return self._read(sounds)
        steps, rivals = self._read(Sounds.joined([lead_in, sounds]))

        def own(reading: Sequence[Step]) -> list[Step]:
            return [step for step in reading if step.start >= sounds.seconds[0]]

        led = len(steps) - len(own(steps))
        moved = (Rival(max(0, one.first - led), max(0, one.last - led), own(one.steps), one.behind) for one in rivals)
        return own(steps), [rival for rival in moved if rival.last or rival.steps]

    def _read(self, sounds: Sounds) -> tuple[list[Step], list[Rival]]:
        tables, links, last = self._network.tables, _LINKS_A_FRAME * (len(sounds.costs) + 2), -1
        costs = np.minimum(sounds.costs, MOST_COST)
        while last < 0:
            room, links = trellis.room_for(tables, links), 2 * links
            last = trellis.spread(tables, room, costs)
        (_, best), *others = trellis.readings(tables, room, last, CLOSE)
        steps = self._steps(best, sounds)
        return steps, [rival for behind, path in others for rival in self._rivals(best, path, behind, sounds)]

    def _rivals(self, best: trellis.Ints, path: trellis.Ints, behind: float, sounds: Sounds) -> Iterator[Rival]:
        """One for each place where the path differs, so that no doubt falls on the words in between."""
        ours, theirs = (self._network.sounds[one[:, trellis.TERM]].tolist() for one in (best, path))
        first = begin = 0
        for same in Indel.opcodes(ours, theirs).as_matching_blocks():
            if same.size >= _SAME_AGAIN or same.a + same.size == len(ours) or not same.a + same.b:
                if (first, begin) != (same.a, same.b):
                    yield Rival(first, same.a, self._steps(path[begin : same.b], sounds), behind)
                first, begin = same.a + same.size, same.b + same.size

    def _steps(self, path: trellis.Ints, sounds: Sounds) -> list[Step]:
        network = self._network
        steps = [
            Step(
                network.terms[term],
                float(sounds.seconds[first]),
                float(sounds.seconds[last]) + _FRAME_SECONDS,
                network.ways[entry].mark,
                max(network.ways[entry].border, network.borders[term]),
                follows=entry > 0,
                unfinished=self._is_unfinished(entry, term),
            )
            for entry, term, first, last in path.tolist()
        ]
        return with_names_heard([_without_its_pauses(step, sounds) for step in steps], sounds)

    def _is_unfinished(self, entry: int, term: int) -> bool:
        tables = self._network.tables
        point = tables.ending_point[term] if tables.ending_point[term] >= 0 else tables.arc_to[tables.entry_arc[entry]]
        return bool(tables.leaving_cost[point] >= LEAVING)


def _without_its_pauses(step: Step, sounds: Sounds) -> Step:
    if PAUSE not in step.term.sounds:
        return step
    term = step.term._replace(sounds=step.term.sounds.strip(PAUSE))
    _, times = sounds.between(step.start, step.end).fit(term.sounds)
    return step._replace(term=term, start=times[0], end=times[-1] + 2 * _FRAME_SECONDS)


def with_names_heard(steps: list[Step], sounds: Sounds) -> list[Step]:
    """A name fits any sounds, so the search cannot tell where one ends and the next begins: mostly, at a pause."""
    for index, (one, other) in enumerate(pairwise(steps)):
        if one.term.kind not in BY_EAR or other.term.kind not in BY_EAR:
            continue
        both = sounds.between(one.start, other.end)
        if len(times := both.seconds[both.peaks]) >= 2 * SHORTEST_NAME:
            cut = _between_names(both.likeliest, times.tolist())
            steps[index] = steps[index]._replace(end=min(float(times[cut]), float(times[cut - 1]) + 3 * _FRAME_SECONDS))
            steps[index + 1] = other._replace(start=float(times[cut]))
    onsets = sounds.seconds[sounds.peaks] if any(step.term.kind in BY_EAR for step in steps) else sounds.seconds[:0]
    for index, step in enumerate(steps):
        if step.term.kind in BY_EAR and len(own := onsets[(step.start <= onsets) & (onsets < step.end)]):
            start = float(own[0])  # Before it, the last word's last sound was going on.
            heard = sounds.between(start, step.end).likeliest
            steps[index] = step._replace(term=hesitation(heard) or step.term._replace(sounds=heard), start=start)
    return steps


def _between_names(phones: str, times: Sequence[float]) -> int:
    def likelihood(cut: int) -> float:
        known = sum(len(name) for name in (phones[:cut], phones[cut:]) if spelling_of(name))
        return times[cut] - times[cut - 1] + _KNOWN_SOUND * known

    return max(range(SHORTEST_NAME, len(phones) - SHORTEST_NAME + 1), key=likelihood)
