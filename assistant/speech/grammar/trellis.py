"""The compiled sums: a beam search that keeps every link it tries, and the rival readings that those links hold.

Numba compiles this file on first use and keeps the result, so it holds only arrays and numbers.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from assistant.speech.audio.samples import Floats
from phrasebook.italian.sounds import PHONES

Ints = NDArray[np.int32]

BLANK = 0
AS_STRANGE, AS_A_NAME, HELD = range(len(PHONES), len(PHONES) + 3)
"""The columns of the costs after the phones. `sounds` says what each means."""
FREE, START = 0, 1
"""The two points that every network has: outside any formula, and before one."""
BEAM = 15.0
"""A path this many nats behind the best at the same moment is dropped."""
CROWD = 1200
"""With more paths than this alive, the beam narrows."""
SHARED_SOUND = 0.7
"""Two words may share the sound at which they meet."""
ENTRY, TERM, FIRST, LAST = range(4)
"""The columns of a path: for each word, how it was come to, which it is, and its frames."""

_NO_LABEL = -1
_SPOT_FRAMES, _RIVALS_A_SPOT = 12, 4


class Tables(NamedTuple):
    """A network. A point has entries, each into an arc; an arc leads through a tree of phones to another point.

    Rows that belong to one owner lie together: those of node `n` are `children[n]:children[n + 1]`, and so on.
    """

    phone: Ints
    children: Ints
    child: Ints
    child_cost: Floats
    endings: Ints
    ending_term: Ints
    ending_cost: Floats
    ending_point: Ints
    """Where the word leads, or -1 for where its arc does."""
    entries: Ints
    entry_arc: Ints
    entry_cost: Floats
    leaving_cost: Floats
    arc_root: Ints
    arc_to: Ints
    arc_states: Ints
    """The arc's first state. The points come first; then each node has two, on its phone and after it."""
    meaning: NDArray[np.uint64]
    """For each term, a hash of what it means, and the factor that shifts a hash to make room for it."""


class Trellis(NamedTuple):
    """Tokens, each a state at a frame, and the links between them. Links are in an order in which they can be taken."""

    token: Ints
    """Arc (-1 at a point), node or point, whether the phone is over, last phone, best link in, frame."""
    cost: Floats
    link: Ints
    """From, to, and a label: a term that ends, or -2 less an entry."""
    link_cost: Floats
    counts: Ints
    """Of tokens, of links, and of tokens before this frame."""
    slot: Ints
    """The latest token in each state."""


def room_for(tables: Tables, links: int) -> Trellis:
    """Memory that is never written to costs nothing."""
    tokens = np.empty((links, 6), np.int32), np.empty(links, np.float32)
    made = np.empty((links, 3), np.int32), np.empty(links, np.float32)
    return Trellis(*tokens, *made, np.zeros(3, np.int32), np.full(tables.arc_states[-1], -1, np.int32))


@njit(cache=True, nogil=True)
def spread(net: Tables, t: Trellis, costs: Floats) -> int:  # noqa: C901
    """Takes every path within the beam through `costs[frame, phone]`. Returns the last token, or -1 if out of room.

    The steps are closures because Numba then inlines them; as functions they spend their time counting references.
    """
    token, cost, link, link_cost, counts, slot = t
    phone, children, child, child_cost, endings, ending_term, ending_cost, ending_point = net[:8]
    entries, entry_arc, entry_cost, leaving_cost, arc_root, arc_to, arc_states = net[8:15]
    bound = np.zeros(2, np.float32)  # The cost past which a path is dropped, and the beam.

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
                    descend(source, arc, child[row], paid + child_cost[row] + SHARED_SOUND, -2 - entry, frame)

    def advance(source: int, frame: int) -> None:
        arc, node, over, sound = token[source, 0], token[source, 1], token[source, 2], token[source, 3]
        if arc < 0 or children[node] < children[node + 1]:
            by_ear = arc >= 0 and sound in (AS_STRANGE, AS_A_NAME)
            reach(source, arc, node, 1, sound, costs[frame, HELD if by_ear else BLANK], _NO_LABEL, frame)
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
        best = first + np.argmin(cost[first:last])
        bound[1] = max(BEAM / 2, bound[1] - 0.5) if last - first > CROWD else min(BEAM, bound[1] + 0.5)
        counts[2], bound[0] = last, np.inf
        if frame == len(costs):  # Speech may end anywhere: inside a word it pays as for a lost sound.
            for source in range(first, last):
                step = leaving_cost[token[source, 1]] if token[source, 0] < 0 else 2 * BEAM
                reach(source, -1, FREE, 1, BLANK, step, _NO_LABEL, frame)
            break
        advance(best, frame)
        for source in range(first, last):
            if source != best and cost[source] <= cost[best] + bound[1]:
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


@njit(cache=True, nogil=True)
def readings(net: Tables, t: Trellis, last: int, within: float) -> list[tuple[float, Ints]]:
    """The best path, then for each other meaning the best path that has it, each with how far it is behind."""
    token, cost, link, link_cost, counts, _ = t
    rest = np.full(last + 1, np.inf, np.float32)
    onward = np.full(last + 1, -1, np.int32)
    rest[last], close = 0.0, []
    for index in range(counts[1] - 1, -1, -1):
        source, total = link[index, 0], link_cost[index] + rest[link[index, 1]]
        if total < rest[source]:
            rest[source], onward[source] = total, index
        if cost[source] + total - cost[last] < within:
            close.append(index)
    meanings = _meanings(net, t, np.array(close[::-1]), onward)
    behind = np.array([cost[link[i, 0]] + link_cost[i] + rest[link[i, 1]] - cost[last] for i in close[::-1]])
    found = [(0.0, _path(t, onward, token[last, 4]))]
    seen, at_spot = {meanings[close[::-1].index(token[last, 4])]}, np.zeros(token[last, 5] // _SPOT_FRAMES + 2)
    for rank in np.argsort(behind):
        index = close[len(close) - 1 - rank]
        if link[index, 2] != _NO_LABEL and meanings[rank] not in seen:
            seen.add(meanings[rank])
            spot = token[link[index, 1], 5] // _SPOT_FRAMES
            at_spot[spot] += 1
            if at_spot[spot] <= _RIVALS_A_SPOT:
                found.append((float(behind[rank]), _path(t, onward, index)))
    return found


@njit(cache=True)
def _meanings(net: Tables, t: Trellis, links: Ints, onward: Ints) -> NDArray[np.uint64]:
    """A hash of the words on the best path through each of these links."""
    link, token = t.link, t.token
    own = np.zeros(len(links), np.uint64)
    shift = np.ones(len(links), np.uint64)
    met = np.unique(link[links, :2])  # A few of the millions of tokens.
    sources, ends = np.searchsorted(met, link[links, 0]), np.searchsorted(met, link[links, 1])
    before, after, room = np.zeros(len(met), np.uint64), np.zeros(len(met), np.uint64), np.ones(len(met), np.uint64)
    for rank, index in enumerate(links):
        if link[index, 2] >= 0:
            own[rank], shift[rank] = net.meaning[link[index, 2], 0], net.meaning[link[index, 2], 1]
        if token[link[index, 1], 4] == index:
            before[ends[rank]] = before[sources[rank]] * shift[rank] + own[rank]
    whole = np.zeros(len(links), np.uint64)
    for rank in range(len(links) - 1, -1, -1):
        source, to = sources[rank], ends[rank]
        ahead, needed = own[rank] * room[to] + after[to], shift[rank] * room[to]
        if onward[met[source]] == links[rank]:
            after[source], room[source] = ahead, needed
        whole[rank] = before[source] * needed + ahead
    return whole


@njit(cache=True)
def _path(t: Trellis, onward: Ints, through: int) -> Ints:
    link, token = t.link, t.token
    links = [np.int32(through)]
    while token[link[links[-1], 0], 4] >= 0:
        links.append(token[link[links[-1], 0], 4])
    links.reverse()
    while onward[link[links[-1], 1]] >= 0:
        links.append(onward[link[links[-1], 1]])
    words, count = np.empty((len(links), 4), np.int32), 0
    for index in links:
        label, frame = link[index, 2], token[link[index, 1], 5]
        if label < _NO_LABEL:
            words[count, ENTRY], words[count, FIRST] = -2 - label, frame
        elif label > _NO_LABEL:
            words[count, TERM], words[count, LAST] = label, frame
            count += 1
    return words[:count].copy()


@njit(cache=True)
def aligned(costs: Floats, phones: Ints) -> tuple[float, Ints]:
    """What it costs for these phones to account for all these frames, and the frame at which each begins."""
    total = np.full(2 * len(phones) + 1, np.inf)  # Even states are silences, and odd ones phones.
    came = np.zeros((len(costs), len(total)), np.int8)
    total[0] = 0.0
    for frame in range(len(costs)):
        for state in range(len(total) - 1, -1, -1):
            back = int(np.argmin(total[max(0, state - 1 - state % 2) : state + 1][::-1]))
            came[frame, state] = back
            total[state] = total[state - back] + costs[frame, phones[state // 2] if state % 2 else BLANK]
        for state in range(3, len(total), 2):
            if phones[state // 2] == phones[state // 2 - 1] and total[state - 2] + SHARED_SOUND < total[state]:
                came[frame, state], total[state] = came[frame, state - 2] + 2, total[state - 2] + SHARED_SOUND
    state = len(total) - 1 - int(np.argmin(total[-2:][::-1]))
    least, starts = total[state], np.zeros(len(phones), np.int32)
    for frame in range(len(costs) - 1, -1, -1):
        starts[(state - came[frame, state] + 1) // 2 : (state + 1) // 2] = frame
        state -= came[frame, state]
    return least, starts
