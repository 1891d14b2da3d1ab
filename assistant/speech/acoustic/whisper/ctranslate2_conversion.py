"""Turns Whisper's weights, as OpenAI publishes them, into the folder that faster-whisper reads.

CTranslate2's own converter needs PyTorch and Transformers, which would take more disk than all the rest.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import tokenizers
from ctranslate2.specs import WhisperSpec
from safetensors import safe_open


def convert(folder: Path) -> None:
    """Converts the model in `folder`, and deletes the original weights."""
    sizes, decoding = (json.loads((folder / name).read_bytes()) for name in ("config.json", "generation_config.json"))
    spec = WhisperSpec(
        *(sizes[f"{half}_{count}"] for half in ("encoder", "decoder") for count in ("layers", "attention_heads"))
    )
    with safe_open(folder / "model.safetensors", "numpy") as file:
        _fill(spec, _Originals(file))
    vocabulary = tokenizers.Tokenizer.from_file(str(folder / "tokenizer.json"))
    spec.register_vocabulary([vocabulary.id_to_token(number) for number in range(sizes["vocab_size"])])
    spec.config.suppress_ids = decoding["suppress_tokens"]
    spec.config.suppress_ids_begin = decoding["begin_suppress_tokens"]
    spec.config.lang_ids = sorted(decoding["lang_to_id"].values())
    spec.config.alignment_heads = decoding["alignment_heads"]
    spec.validate()
    spec.optimize("float16")
    spec.save(str(folder))
    for name in ("generation_config.json", "model.safetensors"):
        (folder / name).unlink()


class _Originals:
    def __init__(self, file: Any) -> None:
        self._file = file

    def __getitem__(self, name: str) -> np.ndarray:
        """Returns a weight in 16 bits, as Whisper was trained. Attention keys have no bias, so theirs is zeros."""
        if name.endswith("k_proj.bias"):
            return np.zeros_like(self[name.replace("k_proj", "q_proj")])
        return np.asarray(self._file.get_tensor(f"model.{name}"), np.float16)

    def into_linear(self, spec: Any, *names: str) -> None:
        """Fills a linear layer with the named layers, stacked into one."""
        spec.weight, spec.bias = (np.concatenate([self[f"{n}.{part}"] for n in names]) for part in ("weight", "bias"))

    def into_norm(self, spec: Any, name: str) -> None:
        spec.gamma, spec.beta = self[f"{name}.weight"], self[f"{name}.bias"]

    def into_attention(self, spec: Any, name: str, *stacks: str) -> None:
        self.into_norm(spec.layer_norm, f"{name}_layer_norm")
        for linear, stack in zip(spec.linear, (*stacks, "out"), strict=True):
            self.into_linear(linear, *(f"{name}.{part}_proj" for part in stack.split()))


def _fill(spec: WhisperSpec, originals: _Originals) -> None:
    originals.into_linear(spec.encoder.conv1, "encoder.conv1")
    originals.into_linear(spec.encoder.conv2, "encoder.conv2")
    spec.decoder.embeddings.weight = spec.decoder.projection.weight = originals["decoder.embed_tokens.weight"]
    for half, part in (("encoder", spec.encoder), ("decoder", spec.decoder)):
        part.position_encodings.encodings = originals[f"{half}.embed_positions.weight"]
        originals.into_norm(part.layer_norm, f"{half}.layer_norm")
        for number, layer in enumerate(part.layer):
            name = f"{half}.layers.{number}"
            originals.into_attention(layer.self_attention, f"{name}.self_attn", "q k v")
            if half == "decoder":
                originals.into_attention(layer.attention, f"{name}.encoder_attn", "q", "k v")
            originals.into_norm(layer.ffn.layer_norm, f"{name}.final_layer_norm")
            originals.into_linear(layer.ffn.linear_0, f"{name}.fc1")
            originals.into_linear(layer.ffn.linear_1, f"{name}.fc2")
