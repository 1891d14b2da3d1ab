"""Transcribes free speech by joint decoding: a decoder proposes tokens, and the phones must fit.

Alone, a decoder may skip words, repeat them or make them up. Here each text also pays for every sound that it
does not account for.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from assistant.speech.acoustic.ctc_alignment import CtcPrefix
from assistant.speech.acoustic.emissions import ALPHABET
from assistant.speech.acoustic.protocol import Span, Words
from assistant.speech.acoustic.token_tree import Node, TokenTree
from phrasebook.italian import dictionary
from phrasebook.italian.phonetics import fold, phones
from phrasebook.italian.spoken_form import speak_text

WIDTH, BEAM = 4, 4.5
"""The most hypotheses that are kept at once, and how far behind the best they may be, in the decoder's nats."""
UNKNOWN_WORD_COST = 3.5
"""The cost of a word that is in no dictionary, in the decoder's nats. The decoder spells any sound, Italian or not."""

_UNDECIDED = re.compile(r"(?:s?c+i?|g+l?i?|s|q)$")
"""Matches final letters whose sound depends on the next letter."""


class _Hypothesis(NamedTuple):
    total: float
    node: Node
    words: tuple[str, ...]
    letters: str
    """The letters so far of the word that is being written."""
    sounds: CtcPrefix
    """The CTC prefix score of `words`."""
    cost: float
    """The part of `total` that does not come from the phones."""


class _BeamSearch:
    """The search for one span. Several searches advance together, so that they share the decoder's passes."""

    def __init__(self, texts: Sequence[str], start: Node, span: Span, weight: float) -> None:
        self._texts, self._is_last, self._weight = texts, span.is_last, weight
        self._live = [_Hypothesis(0.0, start, (), "", CtcPrefix.empty(span.emissions.costs), 0.0)]
        self._finished: dict[tuple[str, ...], tuple[float, Words]] = {}
        self._steps_left = len(span.emissions.peaks) + 2

    @property
    def nodes(self) -> list[Node]:
        """Returns the nodes that the decoder must evaluate before the next step.

        There are none once the search is over.
        """
        return [text.node for text in self._live]

    @property
    def best(self) -> list[Words]:
        ranked = sorted(self._finished.values())[: 2 * WIDTH]
        return [[*map(_cased, words)] for total, words in ranked if total < ranked[0][0] + self._weight * BEAM]

    def step(self) -> None:
        longer: dict[tuple[str, ...], _Hypothesis] = {}
        for text in sorted((one for live in self._live for one in self._extended(live)), key=lambda one: one.total):
            longer.setdefault(_spelling((*text.words, text.letters)), text)
        totals = [*(text.total for text in longer.values()), *(total for total, _ in self._finished.values())]
        limit = min(totals, default=0.0) + self._weight * BEAM
        self._steps_left -= 1
        self._live = [text for text in longer.values() if text.total < limit and self._steps_left][:WIDTH]

    def _extended(self, text: _Hypothesis) -> Iterator[_Hypothesis]:
        words, sounds, cost = text.words, text.sounds, text.cost
        if text.letters:
            words, sounds, cost = (
                (*words, text.letters),
                _extend_prefix(sounds, text.letters),
                cost + self._weight * _unknown_word_cost(text.letters),
            )
        ending = text.node.ends_text if self._is_last else text.node.ends_word
        finished = cost + self._weight * ending + sounds.final_cost, words
        self._finished[_spelling(words)] = min(finished, self._finished.get(_spelling(words), finished))
        for price, token in text.node.likeliest:
            piece, node = self._texts[token], text.node.child(token)
            if piece[0] == " ":
                longer = _Hypothesis(0.0, node, words, piece[1:], sounds, cost)
            elif text.letters or self._awaits_a_word(text.node):
                longer = text._replace(node=node, letters=text.letters + piece)
            else:
                continue
            spent = longer.cost + self._weight * max(price, 0.0)
            yield longer._replace(
                cost=spent, total=spent + _extend_prefix(longer.sounds, longer.letters, whole=False).cost
            )

    def _awaits_a_word(self, node: Node) -> bool:
        """Returns whether the text is empty, or ends in a space that is a token of its own, as before a digit."""
        return node.token >= len(self._texts) or self._texts[node.token] == " "


def transcribe(tree: TokenTree[Any], spans: Sequence[tuple[Node, Span]], weight: float) -> list[list[Words]]:
    """Returns the best wordings of each span. Each span comes with the node of the text before it."""
    searches = [_BeamSearch(tree.texts, start, span, weight) for start, span in spans]
    while live := [search for search in searches if search.nodes]:
        tree.evaluate(node for search in live for node in search.nodes)
        for search in live:
            search.step()
    return [search.best for search in searches]


def _extend_prefix(before: CtcPrefix, word: str, whole: bool = True) -> CtcPrefix:
    """Adds a word's phones to a prefix, by its best pronunciation. A number may be said whole or digit by digit."""
    ways = []
    for way in _pronunciations(word, whole):
        ways.append(before)
        for phone in way:
            ways[-1] = ways[-1].then(phone)
    return min(ways, key=lambda way: way.cost) if len(ways) > 1 else ways[0]


@lru_cache(maxsize=20_000)
def _pronunciations(word: str, whole: bool) -> list[list[int]]:
    spoken = [speak_text(word), *([speak_text(" ".join(word))] if word.isdigit() and len(word) > 1 else [])]
    spoken += [word] if word.isupper() and word.isalpha() else []
    return [[*map(ALPHABET.index, phones(way if whole else _UNDECIDED.sub("", way.lower())))] for way in spoken]


def _unknown_word_cost(word: str) -> float:
    last = fold(word).rstrip("'").rpartition("'")[2]
    return 0.0 if last.isdigit() or dictionary.entry(last) else UNKNOWN_WORD_COST


def _cased(word: str) -> str:
    """Puts an ordinary word in lower case, since the decoder sometimes writes a whole sentence in capitals."""
    return word.lower() if word.isupper() and len(word) > 1 and dictionary.lemmas(fold(word)) else word


def _spelling(words: Sequence[str]) -> tuple[str, ...]:
    return tuple(word.lower() for word in words)
