"""Loads a Whisper folder and tries it, so that a model that cannot run is refused before any recording."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from faster_whisper import WhisperModel
from faster_whisper.feature_extractor import FeatureExtractor
from faster_whisper.tokenizer import Tokenizer

from assistant.speech.audio.samples import RATE
from assistant.speech.engines.models import unusable
from assistant.speech.engines.whisper.decoder import Decoder, Hearing
from assistant.speech.engines.whisper.weights import Weights

_TIMESTAMP_TOKENS = 1501
"""They end every Whisper vocabulary, though older tokenizers do not list them."""


def load(folder: Path, threads: int) -> tuple[WhisperModel, Decoder]:
    with _blaming(folder, "model.bin"):
        weights = Weights(folder / "model.bin")
    with _blaming(folder, "config.json"):
        timing_heads = _timing_heads(folder / "config.json", weights)
    try:
        model = WhisperModel(str(folder), "cpu", compute_type="int8", cpu_threads=threads)
    except Exception as error:  # The libraries raise nothing narrower, and name no file.
        for file in sorted(folder.glob("*.json")):
            with _blaming(folder, file.name):
                json.loads(file.read_bytes())
        raise unusable(folder, f"faster-whisper refuses it: {str(error) or type(error).__name__}") from error
    if not model.model.is_multilingual:
        raise unusable(folder, "its vocabulary has no Italian")
    # Without preprocessor_config.json the library assumes 80 mel bins, and large-v3 has 128. The weights know.
    model.feature_extractor = FeatureExtractor(feature_size=model.model.n_mels)
    with _blaming(folder, "tokenizer.json"):
        tokenizer = _tokenizer(model, weights)
    with _blaming(folder, "a trial run failed"):
        decoder = Decoder(weights, tokenizer, timing_heads, threads)
        silence = model.feature_extractor(np.zeros(RATE, np.float32))
        if not np.isfinite(Hearing(decoder, np.array(model.encode(silence))[0], 0.0, ()).root.total):
            raise ValueError("the weights are damaged")
    return model, decoder


def _timing_heads(config: Path, weights: Weights) -> list[list[int]]:
    heads = [[layer, head] for layer, head in json.loads(config.read_bytes()).get("alignment_heads") or ()]
    if not any(f"layer_{layer}/ffn/linear_0/weight" in weights for layer, _ in heads):
        raise ValueError("it gives no alignment_heads of this model")
    return heads


def _tokenizer(model: WhisperModel, weights: Weights) -> Tokenizer:
    tokenizer = Tokenizer(model.hf_tokenizer, True, task="transcribe", language="it")
    if None in (tokenizer.sot, tokenizer.language, tokenizer.task, tokenizer.no_timestamps):
        raise ValueError("not the tokenizer of a Whisper that knows Italian")
    sizes = (tokenizer.timestamp_begin + _TIMESTAMP_TOKENS, model.hf_tokenizer.get_vocab_size())
    if weights.shape("embeddings/weight")[0] not in sizes:
        raise ValueError("it belongs to another model")
    return tokenizer


@contextmanager
def _blaming(folder: Path, part: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # ONNX Runtime's and the tokenizer's errors share no narrower class.
        raise unusable(folder, f"{part}: {str(error) or type(error).__name__}") from error
