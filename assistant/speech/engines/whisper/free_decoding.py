"""Free decoding: the decoder's own words for a span of audio, with their times and costs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from assistant.speech.engines.whisper.decoder import FRAME_SECONDS, Hearing, Node

TOKENS_A_SECOND = 12
LOOP_REPEATS = 3
LONGEST_LOOP = 8
_SMOOTHING = np.ones(5)
_EARLY = 0.06


class Spelt(NamedTuple):
    text: str
    start: float
    end: float
    cost: float
    node: Node


def spell(hearing: Hearing, node: Node, start: float, end: float) -> list[Spelt]:
    """The words that follow `node`, up to the second `end`. It stops short where the decoder gives up or loops."""
    words: list[Spelt] = []
    for word in _greedy(hearing, node, start, end):
        words.append(word)
        if size := _loop(words):
            return words[: -size * LOOP_REPEATS]
    return words


def _loop(words: list[Spelt]) -> int:
    """The length of a phrase that has just come several times running. A digit may do that honestly."""
    texts = [word.text.rstrip(",") for word in words[-LONGEST_LOOP * LOOP_REPEATS :]]
    for size in range(2, len(texts) // LOOP_REPEATS + 1):
        if texts[-size * LOOP_REPEATS :] == texts[-size:] * LOOP_REPEATS:
            return size
    return 0


def _greedy(hearing: Hearing, node: Node, start: float, end: float) -> Iterator[Spelt]:
    decoder, first = hearing.decoder, node
    for _ in range(int(TOKENS_A_SECOND * (end - start)) + 6):
        hearing.evaluate([node])
        if node is not first and node.may_end_word(decoder):
            looking_at = hearing.start + int(np.convolve(node.look, _SMOOTHING, "same").argmax()) * FRAME_SECONDS
            now = min(max(looking_at, start), end)
            mark = decoder.texts[node.mark].strip()[:1] if node.mark is not None else ""
            cost = hearing.cost_between(first, node)
            text = decoder.text_between(first, node) + mark
            if node.mark is not None:
                node = node.child(node.mark)
                hearing.evaluate([node])
            if node.best == decoder.end:  # Its attention has left the speech, and says nothing of where it was.
                now = min(now, start + 1.0)
            yield Spelt(text, start, now, cost, node)
            first, start = node, now
            if now > end - _EARLY:
                return
        if node.best == decoder.end:
            return
        node = node.child(node.best)
