"""The trained talk model, and its installation."""

import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from assistant.readback.talk.classifier_protocol import Remark, TalkLabel
from assistant.talk_model import classifier, download, installation
from phrasebook.user_input import InputError
from tests.support import inteso
from training.talk import dialogues, further_passes, thresholds

pytestmark = pytest.mark.slow

LIMIT = "Treno 9520, inserite limitazione di velocità km/h 160 per treno con allarme caldo."


@pytest.fixture
def no_models(tmp_path, monkeypatch):
    monkeypatch.setenv("INTESO_MODELS", str(tmp_path / "models"))


def test_it_sorts_a_sample_of_an_author_that_it_was_not_trained_on():
    sample = dialogues.read_folder(dialogues.SENTENCES / "thresholds")[::8]
    passed = [
        [installation.sort_remark(r) == TalkLabel.HARMLESS for r, affects in sample if affects == kind]
        for kind in (0, 1)
    ]
    assert np.mean(passed[0]) > 0.7 and np.mean(passed[1]) < 0.04


@pytest.mark.parametrize("text", ["Faccia marcia indietro", "стой", "grazie " * 200])
def test_an_order_in_other_words_and_text_that_it_cannot_read_are_never_harmless(text):
    assert installation.sort_remark(Remark(text)) != TalkLabel.HARMLESS


def test_the_manifest_names_the_encoder_and_the_sentences_that_are_here():
    manifest = json.loads((classifier.TRAINED / "manifest.json").read_text())
    files = dialogues.SENTENCES.glob("*/*.txt")
    assert manifest["sha256"] == download.SHA256
    here = {f"{f.parent.name}/{f.name}": len(list(dialogues.read(f))) for f in files}
    assert manifest["remarks"] == here
    assert manifest["further_passes"] == json.loads(
        json.dumps([p._asdict() for p in further_passes.listed(dialogues.SENTENCES)])
    )


def test_the_thresholds_hold_the_stated_shares():
    scores, affects = np.array([*range(1000), *range(500, 1500)], float), [False] * 1000 + [True] * 1000
    assert thresholds.choose_thresholds(scores, affects) == {"harmless_below": 502, "affects_from": 970}


def test_the_ngrams_get_a_share_where_they_help_and_alone_decide_only_what_could_not_pass():
    random, affects = np.random.default_rng(0), [False, True] * 2000
    network, ngrams = (3 * np.array(affects) + random.normal(size=4000) for _ in range(2))
    fitted = thresholds.fitted(network, ngrams, affects, ["before"] * 1000 + ["after"] * 3000)
    assert fitted["ngrams_share"] >= 0.75
    for limits in (fitted["before"], fitted["after"]):
        lowest = network.min() + fitted["ngrams_share"] * limits["ngrams_decide_from"]
        assert lowest >= limits["harmless_below"] - 0.001


def test_further_training_makes_the_listed_passes_that_are_due_and_one_for_other_new_files(tmp_path):
    (tmp_path / "train").mkdir()
    for name in "abcd":
        (tmp_path / "train" / f"{name}.txt").write_text(f"+ D: {name}")
    listed = '[[pass]]\nnew = ["train/b.txt"]\n[[pass]]\nnew = ["train/c.txt"]\ntimes = 2\nagain = ["train/a.txt"]'
    (tmp_path / "passes.toml").write_text(listed)
    due = further_passes.still_to_make(tmp_path, known := ["train/a.txt", "train/b.txt"])
    assert [one.new for one in due] == [["train/c.txt"], ["train/d.txt"]]
    assert [one.remark.text for one in due[0].examples(tmp_path, known)] == ["c", "c", "a", "b"]
    (tmp_path / "train" / "b.txt").unlink()
    with pytest.raises(InputError, match=r"there is no file train/b\.txt"):
        further_passes.listed(tmp_path)


@pytest.mark.parametrize(
    "remark",
    [
        Remark("Io qui servo soltanto i panini, ma la ascolto.", by_driver=True, before_the_order=True),
        Remark("Il collega mi ha messo in mano il telefono ed è sceso.", by_driver=True, before_the_order=True),
        Remark("Bene, lo faccio presente a chi porta il treno.", by_driver=True),
        Remark("Occhio che dopo la curva il fuoco ha preso le traverse.", before_the_order=True),
    ],
)
def test_a_hint_that_the_receiver_does_not_drive_or_of_a_danger_ahead_is_not_harmless(remark):
    assert installation.sort_remark(remark) != TalkLabel.HARMLESS


def test_without_it_a_transcript_is_still_checked_and_the_finding_says_why(tmp_path, no_models):
    (call := tmp_path / "call.txt").write_text(f"DCO: {LIMIT}\nADC: {LIMIT}\nDCO: Oggi la mensa è chiusa.", "utf-8")
    (exchange,) = json.loads(inteso("check", call, "--json").stdout)["exchanges"]
    assert exchange["verdict"] == "uncertain" and "inteso models download talk" in exchange["findings"][0]["message"]


def test_a_damaged_installation_is_an_error_that_names_the_remedy(no_models):
    installation.folder().mkdir(parents=True)
    with pytest.raises(InputError, match="delete that folder"):
        installation.load()


def test_a_download_of_other_weights_is_refused_and_leaves_nothing(tmp_path, no_models):
    (served := tmp_path / "hub" / download.MODEL / "resolve" / "main").mkdir(parents=True)
    for name in download.SHA256:
        (served / name).write_text("{}")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "hub")) as hub:
        threading.Thread(target=hub.serve_forever, daemon=True).start()
        with pytest.raises(InputError, match="not the file that the talk model was trained on"):
            download.download(f"http://127.0.0.1:{hub.server_port}")
        hub.shutdown()
    assert not list((tmp_path / "models").iterdir())
