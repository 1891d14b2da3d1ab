"""The ear as it runs must be given what it was trained on."""

import numpy as np

from assistant.speech.engines.whisper.ear import LAYERS, Ear, ear_input


def test_the_ears_first_steps_are_those_that_made_its_corpus():
    layers = list(np.random.default_rng(0).normal(1.0, 2.0, (max(LAYERS), 40, 512)).astype(np.float32))
    for layer in layers:
        layer[:, 7] = 300.0
    prepared = dict(zip(LAYERS, np.hsplit(ear_input(layers), len(LAYERS)), strict=True))
    ear = Ear()
    raw, _ = ear.listen(layers)
    again, _ = ear.listen([prepared.get(number, np.zeros(0)) for number in range(1, max(LAYERS) + 1)])
    assert np.abs(raw - again).mean() < 0.02 * raw.std()
