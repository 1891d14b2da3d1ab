"""Packs the grammar and the general vocabulary into the flat arrays that the beam search runs on."""

import heapq
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from assistant.speech.acoustic.ctc_alignment import Ints
from assistant.speech.acoustic.emissions import ALPHABET, NAME_PHONE, UNKNOWN_PHONE
from assistant.speech.decoding.grammar import graph
from assistant.speech.decoding.grammar.graph import Boundary, Grammar, GrammarNode
from assistant.speech.decoding.grammar.terms import SPELT_BY_SOUND, Term, TermKind, Terms, backchannels
from assistant.speech.decoding.lattice_search import Tables

MAX_ENTRY_PENALTY = 11.0
"""A word whose penalty would exceed this is reached only by leaving the grammar and resuming it."""
MAX_VALUES_TO_RESUME_AT = 13
"""The search cannot resume at a slot with more values than this. Those values are in the general vocabulary too."""

_PRIME, _WORD = 1_099_511_628_211, 2**64


class EntryInfo(NamedTuple):
    """The punctuation and the boundary that a path passes on its way into a word."""

    mark: str
    boundary: Boundary


class _Ending(NamedTuple):
    term: Term
    cost: float
    to: GrammarNode | None = None


class Network(NamedTuple):
    tables: Tables
    terms: list[Term]
    sounds: Ints
    """For each term, a number that it shares with those that sound and mean the same."""
    entry_infos: list[EntryInfo]
    """The punctuation and boundary of each entry."""
    boundaries: list[Boundary]
    """For each term by which the search can resume the grammar: whether it begins a clause or a message."""


def pack_network(grammar: Grammar, ordinary: Iterable[Term]) -> Network:
    packer = _Packer(grammar)
    tables, numbers = packer.tables(ordinary), dict[tuple[str, str], int]()
    sounds = np.array(
        [numbers.setdefault((term.sounds.lstrip(NAME_PHONE), term.key), len(numbers)) for term in packer.terms],
        np.int32,
    )
    return Network(tables, packer.terms, sounds, packer.entry_infos, packer.boundaries)


class _Packer:
    def __init__(self, grammar: Grammar) -> None:
        self.terms: list[Term] = []
        self.entry_infos: list[EntryInfo] = []
        self.boundaries: list[Boundary] = []
        self._grammar = grammar
        self._points = {grammar.free: 0, grammar.start: 1}
        self._columns: dict[str, list[float]] = {name: [] for name in Tables._fields}
        self._trees: dict[int, range] = {}
        self._arcs: dict[tuple[int, GrammarNode], int] = {}
        self._states = [0]
        self._same: dict[EntryInfo, EntryInfo] = {}
        self._opened: dict[GrammarNode, Boundary] = {}

    def tables(self, ordinary: Iterable[Term]) -> Tables:
        free, columns = self._grammar.free, self._columns
        endings = [*(_Ending(term, term.penalty, free) for term in ordinary), *self._resuming_words()]
        endings += [_Ending(term, graph.BACKCHANNEL_PENALTY + term.penalty, free) for term in backchannels()]
        columns["entries"].append(0)
        self._enter(self._arc(self._tree(endings), free), 0.0, EntryInfo("", Boundary.NOTHING))
        columns["leaving_cost"].append(0.0)
        while len(columns["entries"]) < len(self._points):
            for point in list(self._points)[len(columns["entries"]) :]:
                self._pack_point(point)
        for starts, rows in (("entries", "entry_arc"), ("children", "child"), ("endings", "ending_term")):
            columns[starts].append(len(columns[rows]))
        columns["arc_states"] = [len(self._points) + states for states in self._states]
        arrays: dict[str, Any] = {
            name: np.array(rows, np.float32 if "cost" in name else np.int32) for name, rows in columns.items()
        }
        arrays["meaning"] = np.array([_hashed(term.key) for term in self.terms], np.uint64)
        return Tables(**arrays)

    def _pack_point(self, point: GrammarNode) -> None:
        self._columns["entries"].append(len(self._columns["entry_arc"]))
        leaving = graph.LEAVE_PENALTY
        entries = {
            self._arc(self._tree_of(backchannels()), point): (
                graph.BACKCHANNEL_PENALTY,
                EntryInfo("", Boundary.NOTHING),
            )
        }
        for reached, spent, way in _epsilon_closure(point, self._grammar.free):
            leaving = min(leaving, spent) if reached is self._grammar.free else leaving
            for terms, penalty, to in reached.arcs:
                entries.setdefault(self._arc(self._tree_of(terms), to), (spent + penalty, way))
        for arc, (cost, way) in sorted(entries.items(), key=lambda entry: entry[1]):
            self._enter(arc, cost, way)
        self._columns["leaving_cost"].append(0.0 if point is self._grammar.start else leaving)

    def _enter(self, arc: int, cost: float, way: EntryInfo) -> None:
        self._columns["entry_arc"].append(arc)
        self._columns["entry_cost"].append(cost)
        self.entry_infos.append(self._same.setdefault(way, way))

    def _resuming_words(self) -> Iterator[_Ending]:
        """Yields the words at which the grammar can resume: any of a formula, or the first of a harmless phrase."""
        grammar = self._grammar
        for point, spent, _ in _epsilon_closure(grammar.talk, grammar.free):
            for terms, penalty, to in point.arcs:
                if len(terms) == 1 and terms[0].kind == TermKind.TALK:
                    yield _Ending(terms[0], graph.TALK_PENALTY + spent + penalty, to)
        points = _reached([grammar.start])
        signing = set(_reached(grammar.signatures, short_of=(grammar.start, grammar.free)))
        for opening in (point for point in points if point.boundary):
            for point, spent, _ in _epsilon_closure(opening, grammar.free):
                for _, _, to in point.arcs if spent <= graph.DROPPED_STOP_WORD_PENALTY else ():
                    self._opened[to] = max(opening.boundary, self._opened.get(to, Boundary.NOTHING))
        for point in points:
            for terms, penalty, to in point.arcs:
                midway = graph.RESUME_PENALTY + graph.RESUME_IN_SIGNATURE_PENALTY * (point in signing)
                cost = penalty + (graph.RESUME_AT_CLAUSE_PENALTY if to in self._opened else midway)
                if len(terms) <= MAX_VALUES_TO_RESUME_AT and penalty < graph.FALSE_START_PENALTY:
                    words = (term for term in terms if term.kind not in (*SPELT_BY_SOUND, TermKind.FIGURE))
                    yield from (_Ending(term, cost + term.penalty + _weak_evidence_penalty(term), to) for term in words)

    def _arc(self, tree: range, to: GrammarNode) -> int:
        if (tree.start, to) not in self._arcs:
            self._arcs[tree.start, to] = len(self._arcs)
            self._columns["arc_root"].append(tree.start)
            self._columns["arc_to"].append(self._points.setdefault(to, len(self._points)))
            self._states.append(self._states[-1] + 2 * len(tree))
        return self._arcs[tree.start, to]

    def _tree_of(self, terms: Terms) -> range:
        if id(terms) not in self._trees:  # The grammar keeps them alive, and hashing a thousand numbers is slow.
            self._trees[id(terms)] = self._tree([_Ending(term, term.penalty) for term in terms])
        return self._trees[id(terms)]

    def _tree(self, endings: list[_Ending]) -> range:
        """Adds a prefix tree of the words' phones.

        Each cost is paid as soon as it is certain, so that hopeless paths are pruned early.
        """
        columns, first = self._columns, len(self._columns["phone"])
        nodes = [(0, 0.0, sorted((one for one in endings if one.term.sounds), key=lambda one: one.cost))]
        for number, (depth, paid, below) in enumerate(nodes, first):
            sound = below[0].term.sounds[depth - 1] if depth else ALPHABET[0]
            columns["phone"].append(ALPHABET.index(sound))
            columns["children"].append(len(columns["child"]))
            columns["endings"].append(len(columns["ending_term"]))
            branches: dict[str, list[_Ending]] = {}
            for one in below:
                if len(one.term.sounds) > depth:
                    branches.setdefault(one.term.sounds[depth], []).append(one)
                else:
                    self._end(one, paid)
            for branch in branches.values():
                columns["child"].append(first + len(nodes))
                columns["child_cost"].append(branch[0].cost - paid)
                nodes.append((depth + 1, branch[0].cost, branch))
            if sound in (NAME_PHONE, UNKNOWN_PHONE) and not branches:  # It may go on for any length.
                columns["child"].append(number)
                columns["child_cost"].append(graph.LONG_NAME_PENALTY * (below[0].term.kind == TermKind.SURNAME))
        return range(first, first + len(nodes))

    def _end(self, ending: _Ending, paid: float) -> None:
        to = self._points.setdefault(ending.to, len(self._points)) if ending.to else -1
        for name, value in (
            ("ending_term", len(self.terms)),
            ("ending_cost", ending.cost - paid),
            ("ending_point", to),
        ):
            self._columns[name].append(value)
        self.terms.append(ending.term)
        self.boundaries.append(self._opened.get(ending.to, Boundary.NOTHING) if ending.to else Boundary.NOTHING)


def _weak_evidence_penalty(term: Term) -> float:
    """Returns an extra penalty for resuming at a lone number or letter, which is poor evidence of a formula."""
    return graph.UNUSUAL_PENALTY if term.text.isdigit() or len(term.text) == 1 else float(not term.key)


def _epsilon_closure(start: GrammarNode, free: GrammarNode) -> Iterator[tuple[GrammarNode, float, EntryInfo]]:
    """Yields every node that can be reached without a word, the cheapest first. It does not go through `free`."""
    queue, seen, pushed = [(0.0, 0, start, EntryInfo("", Boundary.NOTHING))], set(), 0
    while queue:
        spent, _, point, way = heapq.heappop(queue)
        if point not in seen:
            seen.add(point)
            way = EntryInfo(point.mark or way.mark, max(point.boundary, way.boundary))
            yield point, spent, way
            for penalty, to in point.epsilons if point is not free else ():
                if spent + penalty <= MAX_ENTRY_PENALTY:
                    heapq.heappush(queue, (spent + penalty, pushed := pushed + 1, to, way))


def _reached(starts: list[GrammarNode], short_of: Iterable[GrammarNode] = ()) -> list[GrammarNode]:
    found = list(starts)
    seen = {*starts, *short_of}
    for point in found:
        for to in (*(arc[-1] for arc in point.arcs), *(jump[-1] for jump in point.epsilons)):
            if to not in seen:
                seen.add(to)
                found.append(to)
    return found


def _hashed(key: str) -> tuple[int, int]:
    total = 0
    for letter in key.encode():
        total = total * _PRIME + letter
    return total % _WORD, pow(_PRIME, len(key.encode()), _WORD)
