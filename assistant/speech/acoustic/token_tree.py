"""Defines the tree of tokens in which a text model keeps every text that was scored against one segment."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from assistant.speech.audio.samples import Floats

_PUNCTUATION = re.compile(r" ?[,.:;!?-]+")
_PART_OF_A_WORD = re.compile(r" ?[a-zàèéìòù']+| ?[0-9]+", re.IGNORECASE)
LIKELIEST_KEPT, _WORTH_KEEPING = 10, 9.0
"""The most next tokens that a node keeps, and how many nats behind the best they may be."""


class ItalianTokens(NamedTuple):
    """The tokens that Italian uses. Leaving the rest out of the softmax saves work, and rules out other languages."""

    marks: list[int]
    openings: list[int]
    """The tokens that begin a word."""
    continuations: list[int]

    @classmethod
    def among(cls, texts: Sequence[str]) -> Self:
        parts = [token for token, text in enumerate(texts) if _PART_OF_A_WORD.fullmatch(text)]
        return cls(
            [token for token, text in enumerate(texts) if _PUNCTUATION.fullmatch(text)],
            [token for token in parts if texts[token][0] == " "],
            [token for token in parts if texts[token][0] != " "],
        )


class Node:
    """A text that ends in `token`. Once evaluated, it knows the cost of each token that may follow."""

    likeliest: list[tuple[float, int]]
    """The cheapest next tokens, other than punctuation, as pairs of cost and token."""
    ends_word: float
    """The cost of the word ending here."""
    ends_text: float

    def __init__(self, token: int, parent: Self | None) -> None:
        self.token, self.parent = token, parent
        self.children: dict[int, Self] = {}

    def child(self, token: int) -> Self:
        if token not in self.children:
            self.children[token] = type(self)(token, self)
        return self.children[token]

    def descendant(self, tokens: Iterable[int]) -> Self:
        node = self
        for token in tokens:
            node = node.child(token)
        return node

    def keep_likeliest(self, costs: Floats, tokens: NDArray[np.intp]) -> None:
        near = np.flatnonzero(costs < costs.min() + _WORTH_KEEPING)
        best = near[np.argsort(costs[near])[:LIKELIEST_KEPT]]
        self.likeliest = list(zip(costs[best].tolist(), tokens[best].tolist(), strict=True))


N_contra = TypeVar("N_contra", bound=Node, contravariant=True)


class TokenTree(Protocol[N_contra]):
    texts: list[str]
    """Each token's text. One that opens a word begins with a space."""

    def evaluate(self, nodes: Iterable[N_contra]) -> None: ...
