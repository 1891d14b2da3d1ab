"""Synthesises speech with Kokoro, the most natural of the synthesisers. Any voice or blend can speak Italian."""

import json
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime

from assistant.speech.audio.samples import Samples

FOLDER = Path(__file__).parent.parent / "benchmarks" / ".work" / "kokoro"
RATE = 24_000


def speak(text: str, voice: str) -> Samples:
    """Synthesises a text.

    `voice` is a name, or a blend such as `am_adam*0.6+if_sara*0.4`, then perhaps a pace: `@1.2`.
    """
    session, vocabulary = _model()
    command = ["espeak-ng", "-q", "-v", "it", "--ipa", "--stdin"]
    clauses = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout.split("\n")
    phonemes = ", ".join(filter(None, map(str.strip, clauses))) + (text[-1] if text[-1] in ",.:?" else ",")
    tokens = [vocabulary[phoneme] for phoneme in phonemes if phoneme in vocabulary]
    blend, _, pace = voice.partition("@")
    shares = (part.partition("*") for part in blend.split("+"))
    style = sum(
        np.fromfile(FOLDER / f"{name}.bin", np.float32).reshape(-1, 256)[[len(tokens) - 1]] * float(share or 1)
        for name, _, share in shares
    )
    speed = np.array([float(pace or 1)], np.float32)
    inputs = {"input_ids": np.array([[0, *tokens, 0]]), "style": style, "speed": speed}
    samples: Samples = session.run(None, inputs)[0].ravel() / 2
    return samples


@cache
def _model() -> tuple[Any, dict[str, int]]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    session = onnxruntime.InferenceSession(FOLDER / "model_quantized.onnx", options)
    return session, json.loads((FOLDER / "tokenizer.json").read_text("utf-8"))["model"]["vocab"]
