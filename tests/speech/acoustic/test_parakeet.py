import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import save_file

from assistant.speech.acoustic import catalogue, loading
from assistant.speech.acoustic.emissions import FRAME_SECONDS, Emissions
from assistant.speech.acoustic.parakeet.weights import Weights
from assistant.speech.acoustic.protocol import Span
from assistant.speech.audio.samples import RATE, normalise_loudness
from tests.speech.acoustic.damaged_models import altered, halved
from tests.speech.clips import RECORDINGS, checker, clip
from tests.support import inteso

pytestmark = pytest.mark.slow

NOTE = RECORDINGS / "notes" / "order.ogg"
SAID = "DCO Salerno Marino prescrive all'agente di condotta treno numero 5836 del 2 marzo fermo al segnale"


@pytest.fixture(scope="module")
def installed():
    return catalogue.choose(folder=Path(catalogue.DEFAULT)).folder


def analysed(speech):
    listener = checker().listener
    listener.warm()
    return loading.load(listener.model, listener.files.head, 1).analyse(speech, 0.0)


@cache
def order():
    return analysed(normalise_loudness(clip("notes/order")[: 14 * RATE]))


def costs(text, whole=False):
    return [score.cost for score in order().text.scores([(text.split(), whole)])[0]]


def test_it_is_the_default_and_has_its_own_head_and_calibration():
    listener = checker().listener
    assert listener.model.engine == "parakeet"
    assert {file.parent for file in listener.files} == {loading.SHIPPED / catalogue.DEFAULT}


@pytest.mark.parametrize(
    ("said", "other"),
    [("prescrive", "proscrive"), ("marzo", "maggio"), ("5836", "5936"), ("marzo ", ""), ("fermo", "non fermo")],
)
def test_what_was_said_costs_less_than_a_changed_text(said, other):
    assert sum(costs(SAID)) + 3 < sum(costs(SAID.replace(said, other)))


def test_case_and_the_way_a_number_is_written_cost_nothing():
    assert costs(SAID.replace(" 2 ", " due ").replace("marzo", "MARZO")) == pytest.approx(costs(SAID), abs=0.01)


def test_a_hesitation_costs_no_more_than_the_letter_that_sounds_like_it():
    with_letter, with_hesitation = (costs(SAID.replace("Marino", word))[2] for word in ("M", "ehm"))
    assert with_hesitation <= with_letter


def test_an_acronym_costs_no_more_than_the_word_that_sounds_like_it():
    with_word, with_acronym = (costs(SAID.replace("Marino", word))[2] for word in ("Dicio", "DCO"))
    assert with_acronym <= with_word


def test_a_wrong_word_does_not_spoil_the_scores_of_later_words():
    scores = costs(SAID.replace("Marino", "Esposito"))
    assert scores[2] > 5 > sum(scores[-4:])


def test_a_text_that_stops_early_pays_for_ending_there():
    assert costs(SAID, whole=True)[-1] > 5


def test_free_speech_is_transcribed_with_its_numbers():
    emissions = Emissions.of(order().phones, np.arange(len(order().phones)) * FRAME_SECONDS)
    ((best, *_),) = order().text.transcribe([Span([], emissions, is_last=True)], 5.0)
    assert "treno numero 5836 del 2 marzo fermo al segnale di protezione" in " ".join(best).lower()


@pytest.mark.parametrize("samples", [320, 3200, 16_001])
def test_a_short_silence_gives_a_finite_score_for_each_frame(samples):
    analysis = analysed(np.zeros(samples, np.float32))
    assert len(analysis.phones) == len(analysis.defects) == round(samples / RATE / FRAME_SECONDS)
    assert np.isfinite([*analysis.phones.flat, *analysis.text.scores([(["non", "va"], True)])[0][-1]]).all()


def with_a_token_fewer(data):
    tokenizer = json.loads(data)
    tokenizer["model"] |= {"merges": [], "vocab": dict(list(tokenizer["model"]["vocab"].items())[:-1])}
    return json.dumps(tokenizer).encode()


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        (catalogue.PARAKEET_WEIGHTS, lambda data: data[:1_000_000], "cannot be loaded: parakeet-int8.safetensors"),
        ("tokenizer.json", halved, "cannot be loaded: tokenizer.json"),
        ("tokenizer.json", with_a_token_fewer, "it belongs to another model"),
        ("tokenizer.json", None, "not the folder of a whole Parakeet, Vosk or Whisper model"),
    ],
)
def test_a_model_that_cannot_run_gets_one_line(installed, tmp_path, capfd, name, change, cause):
    result = inteso("check", NOTE, "--model", altered(installed, tmp_path, name, change))
    (line,) = (result.stderr + capfd.readouterr().err).splitlines()
    assert (result.exit_code, cause in line) == (2, True)


def publish(root, installed):
    """A few random arrays, named as NVIDIA names them."""
    shapes = {"encoder.layers.0.norm_out.weight": 32, "encoder.layers.0.conv.pointwise_conv1.weight": (64, 32, 1)}
    shapes |= {"decoder.embedding.weight": (8193, 16)}
    arrays = {name: np.random.default_rng(0).normal(size=shape).astype(np.float32) for name, shape in shapes.items()}
    (site := root / "nvidia" / catalogue.DEFAULT / "resolve" / "main").mkdir(parents=True)
    save_file(arrays, site / "model.safetensors")
    (site / "tokenizer.json").symlink_to(installed / "tokenizer.json")
    return site, arrays


def test_the_download_is_stored_in_8_bits_and_other_weights_get_no_head(installed, publisher, folder):
    root, download = publisher
    _, arrays = publish(root, installed)
    assert download().exit_code == 0
    assert {file.name for file in catalogue.choose().folder.iterdir()} == {catalogue.PARAKEET_WEIGHTS, "tokenizer.json"}
    rounded, scales = Weights(folder / catalogue.DEFAULT).quantised(name := list(arrays)[1])
    assert rounded.dtype == np.int8 and np.abs((rounded * scales).T - arrays[name][..., 0]).max() < 0.04
    assert "Inteso has no phone head for these weights" in inteso("check", NOTE).stderr


def test_a_download_that_is_cut_short_leaves_nothing(installed, publisher, folder):
    root, download = publisher
    site, _ = publish(root, installed)
    (site / "model.safetensors").write_bytes(halved((site / "model.safetensors").read_bytes()))
    result = download(catalogue.DEFAULT)
    assert (result.exit_code, "model.safetensors: not a whole Parakeet model" in result.stderr) == (2, True)
    assert list(folder.iterdir()) == []
