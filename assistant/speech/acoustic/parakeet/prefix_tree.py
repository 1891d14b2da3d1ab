"""Computes the probability of the next token after any text, summed over the ways to align that text with the audio."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from assistant.speech.acoustic import token_tree
from assistant.speech.acoustic.parakeet.transducer import DURATIONS, Transducer
from assistant.speech.audio.samples import Floats

LEAST_CHANCE = 1e-6
"""No token is less likely than this, so that a wrong text can still be scored to its end."""
LEAST_SHARE = 3e-4
"""A frame is evaluated only if this share of the alignments reach it."""
LEAST_PUNCTUATION = 0.05
"""The model is also given a punctuation mark if it expects one this much, since it may wait for it otherwise."""
_FRAMES_AT_ONCE = 6


class _Path(NamedTuple):
    """The transducer after some tokens, with the frames at which it may emit the next."""

    state: Floats
    frames: list[int]
    shares: Floats
    """The share of the alignments that reach each of those frames."""
    durations: Floats
    hidden: Floats


class Node(token_tree.Node):
    paths: tuple[_Path, ...] = ()
    """The text as it is and, if one is likely, with a punctuation mark after it."""


class PrefixTree:
    """Holds one segment's audio, and caches the transducer's state for every text that was scored against it."""

    def __init__(self, transducer: Transducer, encoded: Floats) -> None:
        self._transducer, self._frames, self.texts = transducer, transducer.projected(encoded), transducer.texts
        self.root = Node(transducer.blank, None)

    def cost(self, node: Node, token: int) -> float:
        """Returns the cost, in nats, of `token` after `node`. Punctuation cannot be heard, so it costs nothing."""
        self.evaluate([node])
        return _cost(sum(float(self._emissions(path, token).sum()) for path in node.paths))

    def evaluate(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            if not node.paths:
                self._evaluate(node)

    def _evaluate(self, node: Node) -> None:
        transducer = self._transducer
        if node.parent:
            self.evaluate([node.parent])
            emitted = ((self._emissions(path, node.token), path) for path in node.parent.paths)
            shares, before = max(emitted, key=lambda pair: pair[0].sum())
            path, chances, end = self._advanced(before.state, node.token, self._arrivals(before, shares))
        else:
            path, chances, end = self._advanced(transducer.first_state, node.token, {0: 1.0})
        node.paths, following = (path,), path.shares @ chances
        if (punctuation := float(following[transducer.marks].sum())) > LEAST_PUNCTUATION:
            mark = int(transducer.columns[transducer.marks][following[transducer.marks].argmax()])
            arrivals = self._arrivals(path, self._emissions(path, mark))
            marked, chances, marked_end = self._advanced(path.state, mark, arrivals)
            node.paths += (marked._replace(shares=marked.shares * punctuation),)
            following, end = following + node.paths[1].shares @ chances, end + punctuation * marked_end
        node.ends_text, node.ends_word = _cost(end), _cost(end + float(following[transducer.openings].sum()))
        words = slice(transducer.openings.start, None)
        node.keep_likeliest(-np.log(np.clip(following[words], LEAST_CHANCE, 1)), transducer.columns[words])

    def _emissions(self, path: _Path, token: int) -> Floats:
        return path.shares * np.maximum(self._transducer.chances(token, path.hidden), LEAST_CHANCE)

    def _arrivals(self, path: _Path, emitted: Floats) -> dict[int, float]:
        """Returns the share of the alignments that are at each frame once a token has been emitted."""
        arrivals, last = dict[int, float](), len(self._frames) - 1
        for frame, moves in zip(path.frames, (path.durations.T * emitted / emitted.sum()).T.tolist(), strict=True):
            for step, share in enumerate(moves):
                arrivals[min(frame + step, last)] = arrivals.get(min(frame + step, last), 0.0) + share
        return arrivals

    def _advanced(self, state: Floats, token: int, arrivals: dict[int, float]) -> tuple[_Path, Floats, float]:
        """Feeds in a token, and follows the blanks after it.

        It also returns each reached frame's token probabilities, and the probability of blanks up to the end.
        """
        prediction, state = self._transducer.predict(token, state)
        reach, count = [0.0] * (len(self._frames) + DURATIONS), len(self._frames)
        for frame, share in arrivals.items():
            reach[frame] = share
        frames, parts = list[int](), list[tuple[Floats, Floats, Floats]]()
        start = min(arrivals)
        while (start := next((at for at in range(start, count) if reach[at] > LEAST_SHARE), count)) < count:
            parts.append(self._transducer.join(self._frames[start : start + _FRAMES_AT_ONCE], prediction))
            for blank, moves in zip(parts[-1][0][:, 0].tolist(), parts[-1][1].tolist(), strict=True):
                for step, share in enumerate(moves):
                    reach[start + max(step, 1)] += reach[start] * blank * share
                frames.append(start)
                start += 1
        chances, durations, hidden = map(np.vstack, zip(*parts, strict=True))
        shares = np.array([reach[frame] for frame in frames], np.float32)
        return _Path(state, frames, shares, durations, hidden), chances, sum(reach[count:])


def _cost(chance: float) -> float:
    return -math.log(min(1.0, max(chance, LEAST_CHANCE)))
