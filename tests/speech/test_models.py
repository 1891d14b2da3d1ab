import json
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from assistant.speech import models
from phrasebook.errors import InputError
from tests.speech.clips import RECORDINGS
from tests.support import inteso

SMALL = "vosk-model-small-it-0.22"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("INTESO_MODELS", str(tmp_path / "models"))
    return tmp_path / "models"


@pytest.fixture
def publisher(tmp_path, folder):
    """A folder served on loopback, and a function that downloads from it."""
    (root := tmp_path / "site").mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=root)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield (
            root,
            lambda name: inteso("models", "download", name, "--mirror", f"http://127.0.0.1:{server.server_port}"),
        )
        server.shutdown()


def publish(root, members):
    with zipfile.ZipFile(root / f"{SMALL}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def default():
    return [
        model["name"] for model in map(json.loads, inteso("models", "--json").stdout.splitlines()) if model["default"]
    ]


def test_a_downloaded_vosk_model_becomes_the_default(publisher, folder):
    root, download = publisher
    publish(root, {f"{SMALL}/am/final.mdl": "weights"})
    assert default() == ["whisper-base"]
    assert download(SMALL).exit_code == 0
    assert (folder / SMALL / "am" / "final.mdl").read_text() == "weights"
    assert default() == [SMALL]
    assert models.choose().engine == "vosk"


def test_a_whisper_size_is_downloaded_file_by_file(publisher, folder):
    root, download = publisher
    for name in models.CATALOGUE["whisper-small"].files:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(name)
    assert download("whisper-small").exit_code == 0
    assert models.choose("whisper") == models.Model("whisper", folder / "whisper-small")
    result = inteso("check", RECORDINGS / "notes" / "order.ogg")
    assert (result.exit_code, "cannot be loaded" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({f"{SMALL}/am/final.mdl": "", f"{SMALL}/../../../escaped": ""}, "leaves its folder"),
        ({f"{SMALL}/am/final.mdl": bytes(200_000_000)}, "far more"),
        ({"README": "nothing"}, "not a speech model"),
        (None, "404"),
    ],
    ids=["escape", "bomb", "no model", "absent"],
)
def test_a_bad_download_leaves_nothing(publisher, folder, members, cause):
    root, download = publisher
    if members:
        publish(root, members)
    result = download(SMALL)
    assert (result.exit_code, cause in result.stderr) == (2, True)
    assert list(folder.iterdir()) == []


def test_offline_packages_with_other_contents_are_refused(folder, monkeypatch):
    monkeypatch.setattr(models, "BASE_SHA256", "0" * 64)
    with pytest.raises(InputError, match="do not hold the expected model"):
        models.choose()
    assert list(folder.iterdir()) == []


def test_with_no_model_the_recording_is_named_and_the_others_run(folder, tmp_path):
    (tmp_path / "typed.txt").write_text("DCO: Buongiorno.")
    result = inteso("check", RECORDINGS / "notes" / "order.ogg", tmp_path / "typed.txt", "--engine", "vosk", "--json")
    audio, typed = map(json.loads, result.stdout.splitlines())
    assert "order.ogg: no vosk model is installed; run `inteso models download" in audio["error"]
    assert (result.exit_code, typed["exchanges"]) == (2, [])
