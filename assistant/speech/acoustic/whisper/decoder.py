"""Scores texts against one window of audio with Whisper's decoder. Texts are paths in a tree of tokens."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from faster_whisper.tokenizer import Tokenizer

from assistant.model_files.onnx_graph import HEAD_SIZE
from assistant.speech.acoustic import token_tree
from assistant.speech.acoustic.token_tree import ItalianTokens
from assistant.speech.acoustic.whisper.decoder_graph import DecoderGraph
from assistant.speech.acoustic.whisper.weights import Weights
from assistant.speech.audio.samples import Floats


class Node(token_tree.Node):
    hidden: Floats
    total: float
    slots: tuple[int, ...] = ()
    """Where the decoder's state for each of the text's tokens is kept. It is empty until the node is evaluated."""


class Decoder:
    def __init__(self, weights: Weights, tokenizer: Tokenizer, threads: int) -> None:
        self.tokenizer = tokenizer
        self.end: int = tokenizer.eot
        self.texts: list[str] = tokenizer.tokenizer.decode_batch([[token] for token in range(self.end)])
        self._by_text = {text: token for token, text in enumerate(self.texts)}
        marks, openings, continuations = ItalianTokens.among(self.texts)
        self.columns = np.array([*marks, self.end, *openings, *continuations])
        self.marks, self.word_ends = len(marks), len(marks) + 1 + len(openings)
        self.network = DecoderGraph(weights, self.columns, threads)
        self.encode = lru_cache(maxsize=20_000)(self._encode)
        self.rows = lru_cache(maxsize=4_000)(self._rows)

    def _encode(self, text: str) -> tuple[int, ...]:
        return tuple(self.tokenizer.encode(text))

    def _rows(self, token: int) -> Floats:
        """Returns the embeddings of a token and of the same token in the other case."""
        return self.network.embeddings[[token, self._other_case(token)]].astype(np.float32)

    def _other_case(self, token: int) -> int:
        text = self.texts[token] if token < self.end else ""
        return self._by_text.get(text[:2].swapcase() + text[2:], token) if text[:1] == " " else token


class TokenTree:
    """Holds one window of audio, and caches the decoder's state for every text that was scored against it."""

    def __init__(self, decoder: Decoder, encoded: Floats) -> None:
        self.decoder, self._network, self.texts = decoder, decoder.network, decoder.texts
        self._memory = self._network.memory(encoded)
        self._past = np.empty((self._network.layers, 2, self._network.heads, 128, HEAD_SIZE), np.float32)
        self.size = 0
        tokenizer = decoder.tokenizer
        first, *others = tokenizer.sot_sequence
        self.root = Node(first, None).descendant([*others, tokenizer.no_timestamps])

    def cost(self, node: Node, token: int) -> float:
        """Returns the cost, in nats, of `token` after `node`.

        Case and punctuation cannot be heard, so they cost nothing.
        """
        return max(0.0, node.total - float((self.decoder.rows(token) @ node.hidden).max()))

    def evaluate(self, nodes: Iterable[Node]) -> None:
        """Runs the decoder, in one pass, on these nodes and on those of their ancestors that need it."""
        batch: dict[Node, None] = {}
        for node in nodes:
            chain: list[Node] = []
            step: Node | None = node
            while step and not step.slots and step not in batch:
                chain.append(step)
                step = step.parent
            batch |= dict.fromkeys(reversed(chain))
        if batch:
            self._score(list(batch), self._run(list(batch)))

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
        depths = np.minimum([len(node.slots) - 1 for node in batch], len(network.positions) - 1)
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
        top, borders = logits.max(axis=1), [0, decoder.marks, decoder.marks + 1, decoder.word_ends]
        marks, end, new_word, same_word = np.add.reduceat(np.exp(logits - top[:, None]), borders, axis=1).T + 1e-30
        whole = marks + end + new_word + same_word
        totals = top + np.log(whole - marks + 1e-4 * whole)
        ends_word, ends_text = np.log(whole / (marks + end + new_word)), np.log(whole / (marks + end))
        for row, node in enumerate(nodes):
            node.hidden, node.total = hidden[row], float(totals[row])
            node.ends_word, node.ends_text = float(ends_word[row]), float(ends_text[row])
            node.keep_likeliest(node.total - logits[row, decoder.marks + 1 :], decoder.columns[decoder.marks + 1 :])
