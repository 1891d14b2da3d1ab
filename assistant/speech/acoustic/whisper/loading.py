"""Loads a Whisper folder and tries it, so that a model that cannot run is refused before any recording."""

import json
from pathlib import Path

import numpy as np
import tokenizers
from faster_whisper import WhisperModel
from faster_whisper.feature_extractor import FeatureExtractor
from faster_whisper.tokenizer import Tokenizer

from assistant.speech.acoustic.catalogue import naming_the_part, unusable
from assistant.speech.acoustic.whisper.decoder import Decoder
from assistant.speech.acoustic.whisper.encoder import Encoder
from assistant.speech.acoustic.whisper.weights import Weights
from assistant.speech.audio.samples import RATE

_TIMESTAMP_TOKENS = 1501
"""The number of timestamp tokens at the end of every Whisper vocabulary. Older tokenizers do not list them."""


def load_in_parts(folder: Path, threads: int) -> tuple[Encoder, Decoder]:
    """Loads the encoder and the decoder separately, for a Whisper with a phone head."""
    with naming_the_part(folder, "model.bin"):
        encoder, decoder = (Weights(folder / "model.bin", part) for part in ("encoder", "decoder"))
    tokenizer = _tokenizer(folder, decoder)
    with naming_the_part(folder, "model.bin"):
        return Encoder(encoder, threads), Decoder(decoder, tokenizer, threads)


def load_whole(folder: Path, threads: int) -> WhisperModel:
    with naming_the_part(folder, "model.bin"):
        weights = Weights(folder / "model.bin")
    with naming_the_part(folder, "config.json"):
        _check_timing_heads(folder / "config.json", weights)
    tokenizer = _tokenizer(folder, weights)
    try:
        model = WhisperModel(str(folder), "cpu", compute_type="int8", cpu_threads=threads)
    except Exception as error:  # The libraries raise nothing narrower, and name no file.
        for file in sorted(folder.glob("*.json")):
            with naming_the_part(folder, file.name):
                json.loads(file.read_bytes())
        raise unusable(folder, f"faster-whisper refuses it: {str(error) or type(error).__name__}") from error
    if not model.model.is_multilingual:
        raise unusable(folder, "its vocabulary has no Italian")
    # Without preprocessor_config.json the library assumes 80 mel bins, but large-v3 has 128. Ask the weights.
    model.feature_extractor = FeatureExtractor(feature_size=model.model.n_mels)
    with naming_the_part(folder, "a trial run failed"):
        silence = model.encode(model.feature_extractor(np.zeros(RATE, np.float32)))
        (said,) = model.model.generate(silence, [tokenizer.sot_sequence], max_length=8, return_scores=True)
        if not np.isfinite(said.scores).all():
            raise ValueError("the weights are damaged")
    return model


def _check_timing_heads(config: Path, weights: Weights) -> None:
    heads = weights.shape("embeddings/weight")[1] // 64
    named = json.loads(config.read_bytes()).get("alignment_heads")
    if not named or not all(f"layer_{layer}/ffn/linear_0/weight" in weights and head < heads for layer, head in named):
        raise ValueError("it gives no alignment_heads of this model")


def _tokenizer(folder: Path, weights: Weights) -> Tokenizer:
    with naming_the_part(folder, "tokenizer.json"):
        vocabulary = tokenizers.Tokenizer.from_file(str(folder / "tokenizer.json"))
        tokenizer = Tokenizer(vocabulary, True, task="transcribe", language="it")
        if None in (tokenizer.sot, tokenizer.language, tokenizer.task, tokenizer.no_timestamps):
            raise ValueError("not the tokenizer of a Whisper that knows Italian")
        sizes = (tokenizer.timestamp_begin + _TIMESTAMP_TOKENS, vocabulary.get_vocab_size())
        if weights.shape("embeddings/weight")[0] not in sizes:
            raise ValueError("it belongs to another model")
    return tokenizer
