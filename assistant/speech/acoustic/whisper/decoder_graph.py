"""Builds Whisper's decoder as an ONNX graph that advances a whole tree of texts in one pass.

faster-whisper scores one whole sentence in each call, and recomputes the audio's keys each time. Alternative texts
share nearly all their tokens, so here each token is computed once and attends only to its own ancestors.
"""

import numpy as np
from numpy.typing import NDArray

from assistant.model_files.onnx_graph import HEAD_SIZE, Graph
from assistant.speech.acoustic.whisper.weights import Weights
from assistant.speech.audio.samples import Floats


class DecoderGraph:
    def __init__(self, weights: Weights, vocabulary: NDArray[np.intp], threads: int) -> None:
        self.embeddings = weights["embeddings/weight"].astype(np.float16)
        self.positions = weights["position_encodings/encodings"]
        self.heads = self.embeddings.shape[1] // HEAD_SIZE
        self.layers = weights.depth
        self._memory = _memory(Graph(weights, self.heads), self.layers).session(threads)
        self._step = _step(Graph(weights, self.heads), self.layers).session(threads)
        scores = Graph(weights, self.heads)
        scores.output("logits", scores.product(scores.input("hidden"), self.embeddings[vocabulary].astype(np.float32)))
        self._scores = scores.session(threads)

    def memory(self, encoded: Floats) -> dict[str, Floats]:
        """Returns the keys and values of the audio, for every layer."""
        names = [output.name for output in self._memory.get_outputs()]
        return dict(zip(names, self._memory.run(None, {"audio": encoded}), strict=True))

    def step(self, inputs: Floats, past: Floats, mask: Floats, memory: dict[str, Floats]) -> list[Floats]:
        """Returns each new token's final state, and its keys and values.

        `past` is layers × 2 × heads × tokens × head size; `mask` is new tokens × (past and new tokens).
        """
        feeds = {f"past{layer}{part}": past[layer, part] for layer in range(self.layers) for part in (0, 1)}
        outputs: list[Floats] = self._step.run(None, {"x": inputs, "mask": mask, **feeds, **memory})
        return outputs

    def logits(self, hidden: Floats) -> Floats:
        logits: Floats = self._scores.run(None, {"hidden": hidden})[0]
        return logits


def _memory(g: Graph, layers: int) -> Graph:
    audio = g.input("audio")
    for layer in range(layers):
        keys, values = g.split(g.linear(audio, f"layer_{layer}/attention/linear_1"), 2)
        g.output(f"keys{layer}", g.op("Transpose", g.by_head(keys), perm=[0, 2, 1]))
        g.output(f"values{layer}", g.by_head(values))
    return g


def _step(g: Graph, layers: int) -> Graph:
    x, mask = g.input("x"), g.input("mask")
    present = []
    for layer in range(layers):
        name = f"layer_{layer}/self_attention"
        query, *new = map(g.by_head, g.split(g.linear(g.norm(x, name), f"{name}/linear_0"), 3))
        present += new
        keys, values = (g.op("Concat", g.input(f"past{layer}{part}"), new[part], axis=1) for part in (0, 1))
        attention = g.op("Softmax", g.op("Add", g.scaled(query, keys, transB=1), mask))
        x = g.op("Add", x, g.linear(g.joined(g.op("MatMul", attention, values)), f"{name}/linear_1"))

        name = f"layer_{layer}/attention"
        query = g.by_head(g.linear(g.norm(x, name), f"{name}/linear_0"))
        attention = g.op("Softmax", g.scaled(query, g.input(f"keys{layer}")))
        heard = g.op("MatMul", attention, g.input(f"values{layer}"))
        x = g.op("Add", x, g.linear(g.joined(heard), f"{name}/linear_2"))

        name = f"layer_{layer}/ffn"
        inner = g.op("Gelu", g.linear(g.norm(x, name), f"{name}/linear_0"))
        x = g.op("Add", x, g.linear(inner, f"{name}/linear_1"))
    g.output("hidden", g.norm(x, ""))
    g.output("present", g.op("Concat", *present, axis=0))
    return g
