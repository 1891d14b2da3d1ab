"""The ear as it runs must be given what it was trained on."""

import numpy as np

from assistant.speech.engines import models
from assistant.speech.engines.whisper.ear import LAYERS, TUNING, Ear, ear_input
from assistant.speech.engines.whisper.weights import Tuned, Weights


def test_the_ears_first_steps_are_those_that_made_its_corpus():
    layers = list(np.random.default_rng(0).normal(1.0, 2.0, (max(LAYERS), 40, 512)).astype(np.float32))
    for layer in layers:
        layer[:, 7] = 300.0
    prepared = dict(zip(LAYERS, np.hsplit(ear_input(layers), len(LAYERS)), strict=True))
    ear = Ear(models.base_folder() / "model.bin")
    raw = ear.read(layers)
    again = ear.read([prepared.get(number, np.zeros(0)) for number in range(1, max(LAYERS) + 1)])
    assert np.abs(raw - again).mean() < 0.02 * raw.std()


def test_every_matrix_of_the_encoder_is_tuned_and_nothing_else():
    weights = Weights(models.base_folder() / "model.bin", "encoder")
    tuned = Tuned(weights, TUNING)
    linears = [f"layer_{n}/{part}/linear_{m}" for n in range(6) for part in ("self_attention", "ffn") for m in (0, 1)]
    for name in (f"{owner}/{part}" for owner in ("conv1", "conv2", *linears) for part in ("weight", "bias")):
        assert tuned[name].shape == weights[name].shape
        assert not np.array_equal(tuned[name], weights[name])
    assert np.array_equal(tuned["layer_0/ffn/layer_norm/gamma"], weights["layer_0/ffn/layer_norm/gamma"])
