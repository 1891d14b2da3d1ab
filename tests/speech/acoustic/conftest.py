import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from assistant.speech.acoustic import catalogue
from tests.support import inteso


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("INTESO_MODELS", str(tmp_path / "models"))
    monkeypatch.setattr(catalogue, "_OFFLINE_PACKAGES", ("not_installed",))
    return tmp_path / "models"


@pytest.fixture
def publisher(tmp_path, folder):
    """A folder served on loopback, and a function that downloads from it."""
    (root := tmp_path / "site").mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=root)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield (
            root,
            lambda *name: inteso("models", "download", *name, "--mirror", f"http://127.0.0.1:{server.server_port}"),
        )
        server.shutdown()
