"""Runs the beam search that builds a lattice of phones and words, and extracts the n-best readings from it.

Numba compiles this file on first use and caches the result, so it uses only arrays and numbers. The caller allocates
the arrays for the compiled functions, since NumPy's own functions are slow to compile.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from assistant.speech.acoustic.ctc_alignment import BLANK, SHARED_PHONE_COST, Ints
from assistant.speech.audio.samples import Floats
from phrasebook.italian.phonetics import PHONES

Hashes = NDArray[np.uint64]

UNKNOWN_COLUMN, NAME_COLUMN, HELD_COLUMN = range(len(PHONES), len(PHONES) + 3)
"""The columns of the costs after the phones. `emissions` says what each means."""
FREE, START = 0, 1
"""The two grammar nodes that every network has: outside any formula, and before one."""
BEAM = 15.0
"""A path this many nats behind the best at the same moment is dropped."""
MAX_ACTIVE = 1200
"""With more paths than this alive, the beam narrows."""
ENTRY, TERM, FIRST, LAST = range(4)
"""The columns of a path, which has a row for each word: its entry, its term, and its first and last frames."""

_NO_LABEL = -1
_SPOT_FRAMES, _ALTERNATIVES_A_SPOT = 12, 4


class Tables(NamedTuple):
    """The search network, as flat arrays.

    A point is a node of the grammar. It has entries, each into an arc, and an arc leads through a tree of phones to
    another point. Rows that belong to one owner lie together: those of tree node `n` are `children[n]:children[n + 1]`,
    and so on.
    """

    phone: Ints
    children: Ints
    child: Ints
    child_cost: Floats
    endings: Ints
    ending_term: Ints
    ending_cost: Floats
    ending_point: Ints
    """The point that the word leads to, or -1 if that is its arc's."""
    entries: Ints
    entry_arc: Ints
    entry_cost: Floats
    leaving_cost: Floats
    arc_root: Ints
    arc_to: Ints
    arc_states: Ints
    """Each arc's first state. The points are numbered first. Then each tree node has two: on its phone and after it."""
    meaning: Hashes
    """For each term, a hash of what it means, and the factor that shifts a hash to make room for it."""


class Lattice(NamedTuple):
    """The search's tokens, each a state at a frame, and the links between them. The links are in topological order."""

    token: Ints
    """The columns are: the arc (-1 at a point), the tree node or point, whether the phone is over, the last phone, the
    best incoming link, and the frame.
    """
    cost: Floats
    link: Ints
    """The columns are: the source token, the target token, and a label. The label is the term that ends, or -2 minus
    the entry that is taken.
    """
    link_cost: Floats
    counts: Ints
    """The numbers of tokens, of links, and of tokens before this frame."""
    slot: Ints
    """The latest token in each state."""
    bound: Floats
    """The cost past which a path is dropped, and the beam."""


def allocate(tables: Tables, links: int) -> Lattice:
    """Allocates a lattice with room for so many links. Memory that is never written to costs nothing."""
    tokens = np.empty((links, 6), np.int32), np.empty(links, np.float32)
    made = np.empty((links, 3), np.int32), np.empty(links, np.float32)
    slots = np.full(tables.arc_states[-1], -1, np.int32)
    return Lattice(*tokens, *made, np.zeros(3, np.int32), slots, np.zeros(2, np.float32))


@njit(cache=True, nogil=True)
def beam_search(net: Tables, t: Lattice, costs: Floats) -> int:  # noqa: C901
    """Extends every path within the beam through `costs[frame, phone]`. Returns the last token, or -1 if out of room.

    The steps are closures because Numba then inlines them. As functions they would spend their time counting
    references.
    """
    token, cost, link, link_cost, counts, slot, bound = t
    phone, children, child, child_cost, endings, ending_term, ending_cost, ending_point = net[:8]
    entries, entry_arc, entry_cost, leaving_cost, arc_root, arc_to, arc_states = net[8:15]

    def reach(source: int, arc: int, node: int, over: int, sound: int, step: float, label: int, frame: int) -> None:
        total = cost[source] + step
        if total <= bound[0] and counts[1] < len(link) - 1:
            state = node if arc < 0 else arc_states[arc] + 2 * (node - arc_root[arc]) + over
            if slot[state] < counts[2]:
                slot[state], cost[counts[0]] = counts[0], np.inf
                counts[0] += 1
            to, made = slot[state], counts[1]
            link[made, 0], link[made, 1], link[made, 2], link_cost[made] = source, to, label, step
            counts[1] += 1
            if total < cost[to]:
                cost[to], bound[0] = total, min(bound[0], total + bound[1])
                token[to, 0], token[to, 1], token[to, 2] = arc, node, over
                token[to, 3], token[to, 4], token[to, 5] = sound, made, frame

    def descend(source: int, arc: int, node: int, paid: float, label: int, frame: int) -> None:
        for row in range(children[node], children[node + 1]):
            sound = phone[child[row]]
            reach(source, arc, child[row], 0, sound, paid + child_cost[row] + costs[frame, sound], label, frame)

    def enter(source: int, frame: int) -> None:
        point, last = token[source, 1], token[source, 3]
        for entry in range(entries[point], entries[point + 1]):
            arc, paid = entry_arc[entry], entry_cost[entry]
            if cost[source] + paid > bound[0]:
                break
            descend(source, arc, arc_root[arc], paid, -2 - entry, frame)
            for row in range(children[arc_root[arc]], children[arc_root[arc] + 1]):
                if phone[child[row]] == last:
                    descend(source, arc, child[row], paid + child_cost[row] + SHARED_PHONE_COST, -2 - entry, frame)

    def advance(source: int, frame: int) -> None:
        arc, node, over, sound = token[source, 0], token[source, 1], token[source, 2], token[source, 3]
        if arc < 0 or children[node] < children[node + 1]:
            by_ear = arc >= 0 and sound in (UNKNOWN_COLUMN, NAME_COLUMN)
            reach(source, arc, node, 1, sound, costs[frame, HELD_COLUMN if by_ear else BLANK], _NO_LABEL, frame)
        if arc < 0:
            enter(source, frame)
        else:
            if not over:
                reach(source, arc, node, 0, sound, costs[frame, sound], _NO_LABEL, frame)
            descend(source, arc, node, 0.0, _NO_LABEL, frame)

    token[0, 0], token[0, 1], token[0, 2], token[0, 3], token[0, 4], token[0, 5] = -1, START, 1, BLANK, -1, -1
    cost[0], counts[0], bound[0], bound[1] = 0.0, 1, np.inf, BEAM
    reach(0, -1, FREE, 1, BLANK, leaving_cost[START], _NO_LABEL, -1)
    for frame in range(len(costs) + 1):
        first, last = counts[2], counts[0]
        best = first
        for source in range(first, last):
            best = source if cost[source] < cost[best] else best
        bound[1] = max(BEAM / 2, bound[1] - 0.5) if last - first > MAX_ACTIVE else min(BEAM, bound[1] + 0.5)
        counts[2], bound[0] = last, np.inf
        if frame == len(costs):  # Speech may end anywhere. Inside a word, it pays as for a lost sound.
            for source in range(first, last):
                step = leaving_cost[token[source, 1]] if token[source, 0] < 0 else 2 * BEAM
                reach(source, -1, FREE, 1, BLANK, step, _NO_LABEL, frame)
            break
        for rank in range(first, last):  # The best goes first, which sets the bound.
            source = best if rank == first else first if rank == best else rank
            if cost[source] <= cost[best] + bound[1]:
                advance(source, frame)
        for source in range(last, counts[0]):
            arc, node = token[source, 0], token[source, 1]
            if arc >= 0 and not token[source, 2]:
                for row in range(endings[node], endings[node + 1]):
                    to = arc_to[arc] if ending_point[row] < 0 else ending_point[row]
                    reach(source, -1, to, 1, token[source, 3], ending_cost[row], ending_term[row], frame)
        for source in range(last, counts[0]):
            if token[source, 0] < 0 and token[source, 1] != FREE:
                reach(source, -1, FREE, 1, token[source, 3], leaving_cost[token[source, 1]], _NO_LABEL, frame)
        if counts[1] >= len(link) - 1:
            return -1
    return int(counts[0] - 1)


def n_best(net: Tables, t: Lattice, last: int, within: float) -> list[tuple[float, Ints]]:
    """Returns the best path, and then the best path for each other meaning, each with how many nats it is behind."""
    rest, onward = np.full(last + 1, np.inf, np.float32), np.full(last + 1, -1, np.int32)
    links = np.empty(t.counts[1], np.int32)
    links = links[_close_links(t, last, within, rest, onward, links) :]
    sources, ends, labels = t.link[links].T
    behind = t.cost[sources] + t.link_cost[links] + rest[ends] - t.cost[last]
    meanings, words = _meaning_hashes(net, t, links, onward), np.empty((t.token[last, 5] + 2, 4), np.int32)

    def path(through: int) -> Ints:
        return words[: _path(t, onward, int(through), words)].copy()

    found, seen = [(0.0, path(t.token[last, 4]))], {int(meanings[np.searchsorted(links, t.token[last, 4])])}
    order, at_spot = np.flatnonzero(labels != _NO_LABEL), Counter[int]()
    order = order[np.argsort(behind[order])]
    for rank in order[np.sort(np.unique(meanings[order], return_index=True)[1])]:
        if int(meanings[rank]) not in seen:
            at_spot[spot := t.token[ends[rank], 5] // _SPOT_FRAMES] += 1
            if at_spot[spot] <= _ALTERNATIVES_A_SPOT:
                found.append((float(behind[rank]), path(links[rank])))
    return found


@njit(cache=True, nogil=True)
def _close_links(t: Lattice, last: int, within: float, rest: Floats, onward: Ints, close: Ints) -> int:
    """Runs the backward pass, which finds each token's best way to the end.

    It writes the links of the paths `within` the best to the end of `close`, and returns the index at which they start.
    """
    rest[last], start = 0.0, len(close)
    for index in range(len(close) - 1, -1, -1):
        source, total = t.link[index, 0], t.link_cost[index] + rest[t.link[index, 1]]
        if total < rest[source]:
            rest[source], onward[source] = total, index
        if t.cost[source] + total - t.cost[last] < within:
            start -= 1
            close[start] = index
    return start


def _meaning_hashes(net: Tables, t: Lattice, links: Ints, onward: Ints) -> Hashes:
    """Returns a hash of the words on the best path through each of these links."""
    sources, ends, labels = t.link[links].T
    met = np.unique([sources, ends])  # A few of the millions of tokens.
    own = np.where(labels[:, None] >= 0, net.meaning[np.maximum(labels, 0)], np.array([0, 1], np.uint64))
    places = np.searchsorted(met, np.column_stack([sources, ends]))
    best = np.column_stack([t.token[ends, 4] == links, onward[sources] == links])
    hashes, whole = np.tile(np.array([0, 0, 1], np.uint64), (len(met), 1)), np.zeros(len(links), np.uint64)
    _hash_paths(places, best, own, hashes, whole)
    return whole


@njit(cache=True, nogil=True)
def _hash_paths(places: NDArray[np.intp], best: NDArray[np.bool_], own: Hashes, hashes: Hashes, whole: Hashes) -> None:
    """Writes to `whole` the hash of the best path through each link.

    For each token, `hashes` gets the hash of the words before it, the hash of the words after it, and the shift that
    the latter need.
    """
    for rank in range(len(whole)):
        if best[rank, 0]:
            hashes[places[rank, 1], 0] = hashes[places[rank, 0], 0] * own[rank, 1] + own[rank, 0]
    for rank in range(len(whole) - 1, -1, -1):
        source, to = places[rank, 0], places[rank, 1]
        ahead, needed = own[rank, 0] * hashes[to, 2] + hashes[to, 1], own[rank, 1] * hashes[to, 2]
        if best[rank, 1]:
            hashes[source, 1], hashes[source, 2] = ahead, needed
        whole[rank] = hashes[source, 0] * needed + ahead


@njit(cache=True, nogil=True)
def _path(t: Lattice, onward: Ints, through: int, words: Ints) -> int:
    """Writes the words of the best path through a link, and returns how many there are."""
    link, token, index, count = t.link, t.token, through, 0
    while index >= 0:  # The words before it come out backwards, so they are counted first.
        count += link[index, 2] > _NO_LABEL
        index = token[link[index, 0], 4]
    index, at = through, count
    while index >= 0:
        at -= link[index, 2] > _NO_LABEL
        _write(words, at, link[index, 2], token[link[index, 1], 5])
        index = token[link[index, 0], 4]
    index = onward[link[through, 1]]
    while index >= 0:
        _write(words, count, link[index, 2], token[link[index, 1], 5])
        count += link[index, 2] > _NO_LABEL
        index = onward[link[index, 1]]
    return count


@njit(cache=True, nogil=True)
def _write(words: Ints, at: int, label: int, frame: int) -> None:
    if label < _NO_LABEL:
        words[at, ENTRY], words[at, FIRST] = -2 - label, frame
    elif label > _NO_LABEL:
        words[at, TERM], words[at, LAST] = label, frame
