"""What each text costs, in nats, given one window of audio. Texts are paths in a tree of tokens."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from faster_whisper.tokenizer import Tokenizer

from assistant.speech.audio.samples import Floats
from assistant.speech.engines.whisper.network import Network
from assistant.speech.engines.whisper.onnx_graph import HEAD_SIZE
from assistant.speech.engines.whisper.weights import Weights

_MARK = re.compile(r" ?[,.:;!?-]+")
_ITALIAN = re.compile(r" ?(?!.*(?:[kwyj].|.[kwyj]|th|sh|ng$|aa|oo|uu|ou))[a-zàèéìòù']+| ?[0-9]+| ?[/+]", re.IGNORECASE)


class Node:
    """A text that ends in `token`. Once evaluated, it knows the cost of each token that may follow."""

    __slots__ = (
        "best",
        "children",
        "depth",
        "ends_word",
        "hidden",
        "mark",
        "parent",
        "slots",
        "token",
        "total",
    )
    hidden: Floats
    total: float
    best: int
    """The likeliest next token, punctuation aside."""
    mark: int | None
    """The punctuation that is likelier than any word, if any is."""
    ends_word: float
    """The cost of the word ending here."""

    def __init__(self, token: int, parent: "Node | None") -> None:
        self.token, self.parent = token, parent
        self.depth: int = parent.depth + 1 if parent else 0
        self.children: dict[int, Node] = {}
        self.slots: tuple[int, ...] = ()

    def child(self, token: int) -> "Node":
        if token not in self.children:
            self.children[token] = Node(token, self)
        return self.children[token]

    def since(self, ancestor: "Node") -> list["Node"]:
        nodes, node = [], self
        while node is not ancestor and node.parent:
            nodes.append(node)
            node = node.parent
        return nodes[::-1]

    def descendant(self, tokens: Iterable[int]) -> "Node":
        node = self
        for token in tokens:
            node = node.child(token)
        return node


class Decoder:
    def __init__(self, weights: Weights, tokenizer: Tokenizer, threads: int) -> None:
        self.tokenizer = tokenizer
        self.end: int = tokenizer.eot
        self.texts: list[str] = tokenizer.tokenizer.decode_batch([[token] for token in range(self.end)])
        self._by_text = {text: token for token, text in enumerate(self.texts)}
        # Tokens that Italian cannot use are left out of the sums, which halves the work.
        marks = [token for token, text in enumerate(self.texts) if _MARK.fullmatch(text)]
        usable = [token for token, text in enumerate(self.texts) if _ITALIAN.fullmatch(text)]
        opening = [self.end, *(token for token in usable if self.texts[token][0] == " ")]
        self.columns = np.array([*marks, *opening, *(token for token in usable if self.texts[token][0] != " ")])
        self.marks, self.word_ends = len(marks), len(marks) + len(opening)
        self.network = Network(weights, self.columns, threads)
        self.encode = lru_cache(maxsize=None)(self._encode)
        self.rows = lru_cache(maxsize=4_000)(self._rows)

    def is_mark(self, token: int) -> bool:
        return token < self.end and _MARK.fullmatch(self.texts[token]) is not None

    def _encode(self, text: str) -> tuple[int, ...]:
        return tuple(self.tokenizer.encode(text))

    def _rows(self, tokens: tuple[int, ...]) -> Floats:
        """Each token's embedding, beside that of its twin in the other case."""
        twins = [self._twin(token) for token in tokens]
        return self.network.embeddings[[list(tokens), twins]].astype(np.float32)

    def _twin(self, token: int) -> int:
        text = self.texts[token] if token < self.end else ""
        return self._by_text.get(text[:2].swapcase() + text[2:], token) if text[:1] == " " else token


class Hearing:
    """One window of audio, and every text tried against it so far."""

    def __init__(self, decoder: Decoder, encoded: Floats, prompt: Sequence[int]) -> None:
        self.decoder, self._network = decoder, decoder.network
        self._memory = self._network.memory(encoded)
        self._past = np.empty((self._network.layers, 2, self._network.heads, 512, HEAD_SIZE), np.float32)
        self.size = 0
        tokenizer = decoder.tokenizer
        self.root = Node(tokenizer.sot_prev, None).descendant(
            [*prompt, *tokenizer.sot_sequence, tokenizer.no_timestamps]
        )
        self.evaluate([self.root], only_these=True)

    def costs(self, node: Node, tokens: tuple[int, ...]) -> list[float]:
        """Case and punctuation are not heard, so neither is charged for."""
        logits = (self.decoder.rows(tokens) @ node.hidden).max(axis=0)
        costs: list[float] = np.maximum(node.total - logits, 0).tolist()
        return costs

    def cost_between(self, first: Node, last: Node) -> float:
        steps = [(node.parent, node.token) for node in last.since(first) if node.parent]
        return sum(at.ends_word if self.decoder.is_mark(token) else self.costs(at, (token,))[0] for at, token in steps)

    def evaluate(self, nodes: Iterable[Node], only_these: bool = False) -> None:
        """Runs the decoder, in one pass, on these nodes and on those of their ancestors that need it."""
        wanted = list(nodes)
        batch: dict[Node, None] = {}
        for node in wanted:
            chain: list[Node] = []
            step: Node | None = node
            while step and not step.slots and step not in batch:
                chain.append(step)
                step = step.parent
            batch |= dict.fromkeys(reversed(chain))
        if batch:
            hidden = self._run(list(batch))
            kept = [row for row, node in enumerate(batch) if not only_these or node in wanted]
            self._score([node for node in batch if not only_these or node in wanted], hidden[kept])

    def _run(self, batch: list[Node]) -> Floats:
        first = self.size
        for slot, node in enumerate(batch, first):
            node.slots = (*(node.parent.slots if node.parent else ()), slot)
        self.size += len(batch)
        visible = np.zeros((len(batch), self.size), bool)
        for row, node in enumerate(batch):
            visible[row, node.slots] = True
        needed = np.flatnonzero(visible.any(axis=0))
        mask = np.where(visible[:, needed], np.float32(0), np.float32(-np.inf))
        network = self._network
        depths = np.minimum([node.depth for node in batch], len(network.positions) - 1)
        inputs = network.embeddings[[node.token for node in batch]] + network.positions[depths]
        past = self._past.take(needed[: -len(batch)], axis=3)
        hidden, present = network.step(inputs, past, mask, self._memory)
        while self.size > self._past.shape[3]:
            self._past = np.concatenate([self._past, np.empty_like(self._past)], axis=3)
        self._past[:, :, :, first : self.size] = present.reshape(*self._past.shape[:3], len(batch), HEAD_SIZE)
        return hidden

    def _score(self, nodes: list[Node], hidden: Floats) -> None:
        decoder = self.decoder
        logits = self._network.logits(hidden)
        best = logits[:, decoder.marks :].argmax(axis=1) + decoder.marks
        top = logits.max(axis=1)
        masses = np.add.reduceat(np.exp(logits - top[:, None]), [0, decoder.marks, decoder.word_ends], axis=1) + 1e-30
        totals = top + np.log(masses[:, 1:].sum(axis=1))
        ends = np.log(masses.sum(axis=1)) - np.log(masses[:, :2].sum(axis=1))
        for row, node in enumerate(nodes):
            node.hidden, node.best = hidden[row], int(decoder.columns[best[row]])
            node.total, node.ends_word = float(totals[row]), float(ends[row])
            node.mark = int(decoder.columns[logits[row].argmax()]) if top[row] > logits[row, best[row]] else None
