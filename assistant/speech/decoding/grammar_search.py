"""Searches the grammar for the reading that best fits the phones, and for the alternatives that come close to it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from rapidfuzz.distance import Indel

from assistant.speech.acoustic.ctc_alignment import Ints
from assistant.speech.acoustic.emissions import FRAME_SECONDS, MAX_SEARCH_COST, PAUSE, Emissions
from assistant.speech.decoding import lattice_search
from assistant.speech.decoding.grammar import compiler
from assistant.speech.decoding.grammar.cache import cached
from assistant.speech.decoding.grammar.general_vocabulary import hesitation, ordinary_terms, spelling_of
from assistant.speech.decoding.grammar.graph import LEAVE_PENALTY
from assistant.speech.decoding.grammar.search_network import Network, pack_network
from assistant.speech.decoding.grammar.terms import SHORTEST_NAME, SPELT_BY_SOUND, LineTerms
from assistant.speech.decoding.hypothesis import Alternative, TimedTerm
from phrasebook.book import Book
from phrasebook.formulas.model import Procedure
from phrasebook.italian.phonetics import PHONES

LATTICE_BEAM = 8.0
"""An alternative that is more nats than this behind the best reading is dropped."""

_LINKS_A_FRAME = 8_000
_MIN_SHARED_WORDS = 3
_KNOWN_NAME_BONUS = 0.015
"""When two names are split, each phone of a known name counts as much as a pause of so many seconds."""


class GrammarSearch:
    def __init__(self, book: Book, on_line: Sequence[Procedure]) -> None:
        def build() -> Network:
            words = LineTerms(book, on_line)
            return pack_network(compiler.build(book, on_line, words), ordinary_terms(words))

        self._network = cached("network", (book.digest, *book.places.spellings, *(one.id for one in on_line)), build)

    def read(self, emissions: Emissions, lead_in: Emissions | None = None) -> tuple[list[TimedTerm], list[Alternative]]:
        """Returns the best reading and its alternatives.

        `lead_in` is the speech just before, which shows where in a formula these sounds begin. Its own words are left
        out.
        """
        if lead_in is None or not len(emissions.seconds):
            return self._read(emissions)
        steps, alternatives = self._read(Emissions.joined([lead_in, emissions]))

        def own(reading: Sequence[TimedTerm]) -> list[TimedTerm]:
            return [step for step in reading if step.start >= emissions.seconds[0]]

        led = len(steps) - len(own(steps))
        moved = (
            Alternative(max(0, one.first - led), max(0, one.last - led), own(one.steps), one.extra_cost)
            for one in alternatives
        )
        return own(steps), [alternative for alternative in moved if alternative.last or alternative.steps]

    def _read(self, emissions: Emissions) -> tuple[list[TimedTerm], list[Alternative]]:
        tables, links, last = self._network.tables, _LINKS_A_FRAME * (len(emissions.costs) + 2), -1
        costs = np.minimum(emissions.costs, MAX_SEARCH_COST)
        while last < 0:
            workspace, links = lattice_search.allocate(tables, links), 2 * links
            last = lattice_search.beam_search(tables, workspace, costs)
        (_, best), *others = lattice_search.n_best(tables, workspace, last, LATTICE_BEAM)
        steps = self._steps(best, emissions)
        return steps, [
            alternative for behind, path in others for alternative in self._alternatives(best, path, behind, emissions)
        ]

    def _alternatives(self, best: Ints, path: Ints, behind: float, emissions: Emissions) -> Iterator[Alternative]:
        """Yields an alternative for each place where the path differs, so that the words between stay sure."""
        ours, theirs = (self._network.sounds[one[:, lattice_search.TERM]].tolist() for one in (best, path))
        first = begin = 0
        for same in Indel.opcodes(ours, theirs).as_matching_blocks():
            if same.size >= _MIN_SHARED_WORDS or same.a + same.size == len(ours) or not same.a + same.b:
                if (first, begin) != (same.a, same.b):
                    yield Alternative(first, same.a, self._steps(path[begin : same.b], emissions), behind)
                first, begin = same.a + same.size, same.b + same.size

    def _steps(self, path: Ints, emissions: Emissions) -> list[TimedTerm]:
        network = self._network
        steps = [
            TimedTerm(
                network.terms[term],
                float(emissions.seconds[first]),
                float(emissions.seconds[last]) + FRAME_SECONDS,
                network.entry_infos[entry].mark,
                max(network.entry_infos[entry].boundary, network.boundaries[term]),
                follows=entry > 0,
                unfinished=self._is_unfinished(entry, term),
            )
            for entry, term, first, last in path.tolist()
        ]
        return with_name_phones([_without_its_pauses(step, emissions) for step in steps], emissions)

    def _is_unfinished(self, entry: int, term: int) -> bool:
        tables = self._network.tables
        point = tables.ending_point[term] if tables.ending_point[term] >= 0 else tables.arc_to[tables.entry_arc[entry]]
        return bool(tables.leaving_cost[point] >= LEAVE_PENALTY)


def prepare() -> None:
    """Runs the search once on a moment of silence, so that its compiled code and its grammar are cached on disk."""
    book = Book()
    silence = Emissions.of(np.eye(1, len(PHONES), dtype=np.float32).repeat(10, axis=0), np.linspace(0.0, 0.2, 10))
    GrammarSearch(book, list(book.procedures.values())).read(silence)
    silence.cost("")


def _without_its_pauses(step: TimedTerm, emissions: Emissions) -> TimedTerm:
    if PAUSE not in step.term.sounds:
        return step
    term = step.term._replace(sounds=step.term.sounds.strip(PAUSE))
    times = emissions.between(step.start, step.end).onsets(term.sounds)
    return step._replace(term=term, start=times[0], end=times[-1] + 2 * FRAME_SECONDS)


def with_name_phones(steps: list[TimedTerm], emissions: Emissions) -> list[TimedTerm]:
    """Gives each name the phones that were heard, and splits neighbouring names.

    A name fits any sounds, so the search cannot tell where one ends and the next begins. That is mostly at a pause.
    """
    for index, (one, other) in enumerate(pairwise(steps)):
        if one.term.kind not in SPELT_BY_SOUND or other.term.kind not in SPELT_BY_SOUND:
            continue
        both = emissions.between(one.start, other.end)
        if len(times := both.seconds[both.peaks]) >= 2 * SHORTEST_NAME:
            cut = _between_names(both.likeliest, times.tolist())
            steps[index] = steps[index]._replace(end=min(float(times[cut]), float(times[cut - 1]) + 3 * FRAME_SECONDS))
            steps[index + 1] = other._replace(start=float(times[cut]))
    onsets = (
        emissions.seconds[emissions.peaks]
        if any(step.term.kind in SPELT_BY_SOUND for step in steps)
        else emissions.seconds[:0]
    )
    for index, step in enumerate(steps):
        if step.term.kind in SPELT_BY_SOUND and len(own := onsets[(step.start <= onsets) & (onsets < step.end)]):
            start = float(own[0])  # Before this, the previous word's last phone was still sounding.
            heard = emissions.between(start, step.end).likeliest
            steps[index] = step._replace(term=hesitation(heard) or step.term._replace(sounds=heard), start=start)
    return steps


def _between_names(phones: str, times: Sequence[float]) -> int:
    def likelihood(cut: int) -> float:
        known = sum(len(name) for name in (phones[:cut], phones[cut:]) if spelling_of(name))
        return times[cut] - times[cut - 1] + _KNOWN_NAME_BONUS * known

    return max(range(SHORTEST_NAME, len(phones) - SHORTEST_NAME + 1), key=likelihood)
