"""Runs the two small networks of Parakeet's token-and-duration transducer (TDT)."""

from functools import lru_cache

import numpy as np
from tokenizers import Tokenizer

from assistant.model_files.onnx_graph import Graph
from assistant.speech.acoustic.parakeet.weights import Weights
from assistant.speech.acoustic.token_tree import ItalianTokens
from assistant.speech.audio.samples import Floats

DURATIONS = 5
"""With each token or blank, the model says whether to move on by 0, 1, 2, 3 or 4 frames."""
LSTM_LAYERS = 2
LOGIT_SCALE = 0.6
"""The logits are multiplied by this. As it is, the model gives next to no chance to a rare word that was truly said."""


class Transducer:
    def __init__(self, weights: Weights, tokenizer: Tokenizer, threads: int) -> None:
        self._tokenizer = tokenizer
        self._embeddings = weights["decoder.embedding.weight"].astype(np.float16)
        self.blank = len(self._embeddings) - 1
        self.texts = [str(tokenizer.id_to_token(token)).replace("▁", " ") for token in range(self.blank)]
        marks, openings, continuations = ItalianTokens.among(self.texts)
        self._space = self.texts.index(" ")
        self.columns = np.array([self.blank, *marks, self._space, *openings, *continuations])
        self.marks = slice(1, 1 + len(marks))
        self.openings = slice(self.marks.stop, len(self.columns) - len(continuations))
        head, bias = (LOGIT_SCALE * weights[f"joint.head.{part}"] for part in ("weight", "bias"))
        self._head, self._bias = head.astype(np.float16), bias
        rows = [*self.columns, *range(self.blank + 1, self.blank + 1 + DURATIONS)]
        self._joint = _joint(weights, head[rows], bias[rows]).session(1)
        self._predictor, self._projection = _predictor(weights).session(1), _projection(weights).session(threads)
        self.first_state = np.zeros((2 * LSTM_LAYERS, self._embeddings.shape[1]), np.float32)
        self.encode = lru_cache(maxsize=20_000)(self._encode)

    def projected(self, encoded: Floats) -> Floats:
        frames: Floats = self._projection.run(None, {"x": encoded})[0]
        return frames

    def predict(self, token: int, state: Floats) -> tuple[Floats, Floats]:
        """Advances the prediction network by a token, and returns its output and its new state."""
        output, state = self._predictor.run(None, {"x": self._embeddings[[token]].astype(np.float32), "state": state})
        return output, state

    def join(self, frames: Floats, prediction: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns, for each frame, the probabilities of `columns` and of the durations, and an input for `chances`."""
        tokens, durations, hidden = self._joint.run(None, {"frames": frames, "prediction": prediction})
        return tokens, durations, hidden

    def chances(self, token: int, hidden: Floats) -> Floats:
        """Returns one token's probability in each frame. `hidden` is far smaller to keep than every token's."""
        logits = hidden[:, :-1] @ self._head[token].astype(np.float32) + self._bias[token]
        chances: Floats = np.exp(np.minimum(logits - hidden[:, -1], 0))
        return chances

    def _encode(self, word: str) -> tuple[int, ...]:
        tokens: list[int] = self._tokenizer.encode(word, add_special_tokens=False).ids
        if tokens and self.texts[tokens[0]][0] != " ":  # The tokenizer drops the space before a digit.
            tokens.insert(0, self._space)
        return tuple(tokens)


def _projection(weights: Weights) -> Graph:
    g = Graph(weights, 0)
    g.output("y", g.exact_linear(g.input("x"), "encoder_projector.weight", "encoder_projector.bias"))
    return g


def _predictor(weights: Weights) -> Graph:
    """Builds one step of the LSTM. The state's rows are each layer's output and cell."""
    g = Graph(weights, 0)
    x, state, new_state = g.input("x"), g.split(g.op("Flatten", g.input("state"), axis=0), 2 * LSTM_LAYERS), []
    for layer in range(LSTM_LAYERS):
        output, cell = state[2 * layer : 2 * layer + 2]
        name = f"decoder.lstm.{{}}_l{layer}".format
        products = g.product(x, weights[name("weight_ih")]), g.product(output, weights[name("weight_hh")])
        bias = g.constant(weights[name("bias_ih")] + weights[name("bias_hh")])
        admit, keep, candidate, emit = g.split(g.op("Sum", *products, bias), 4)
        admitted = g.op("Mul", g.op("Sigmoid", admit), g.op("Tanh", candidate))
        cell = g.op("Add", g.op("Mul", g.op("Sigmoid", keep), cell), admitted)
        x = g.op("Mul", g.op("Sigmoid", emit), g.op("Tanh", cell))
        new_state += [x, cell]
    g.output("y", g.exact_linear(x, "decoder.decoder_projector.weight", "decoder.decoder_projector.bias"))
    g.output("new_state", g.op("Concat", *new_state, axis=0))
    return g


def _joint(weights: Weights, head: Floats, bias: Floats) -> Graph:
    g = Graph(weights, 0)
    hidden = g.op("Relu", g.op("Add", g.input("frames"), g.input("prediction")))
    tokens, durations = (
        g.op("Add", g.product(hidden, head[rows]), g.constant(bias[rows]))
        for rows in (slice(-DURATIONS), slice(-DURATIONS, None))
    )
    g.output("tokens", chances := g.op("Softmax", tokens))
    g.output("durations", g.op("Softmax", durations))
    top, best = (g.op("ReduceMax", x, g.constant(np.array([1]))) for x in (tokens, chances))
    log_of_the_sum = g.op("Sub", top, g.op("Log", best))
    g.output("hidden", g.op("Concat", hidden, log_of_the_sum, axis=1))
    return g
