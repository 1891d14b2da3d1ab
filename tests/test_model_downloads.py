"""Downloads through huggingface_hub, from a stand-in for the hub on loopback."""

import hashlib
import os
import select
import socket
import socketserver
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler

import pytest

from tests.support import COMMAND

REVISION = "a" * 40
FILES = {"config.json": b"{}", "weights.bin": bytes(range(256)) * 100_000}
FETCH = f"""
import sys
from pathlib import Path
from assistant.model_files.fetching import fetch_from_hub
from assistant.model_files.hugging_face_files import Repository
fetch_from_hub(Repository("owner/model", {tuple(FILES)}, "{REVISION}"), Path(sys.argv[1]))
"""


class Hub(BaseHTTPRequestHandler):
    def do_HEAD(self):
        name = self.path.removeprefix(f"/owner/model/resolve/{REVISION}/")
        if name not in FILES or name in self.server.withheld:
            return self.send_error(404)
        start = int(self.headers.get("Range", "bytes=0-").removeprefix("bytes=").rstrip("-"))
        self.send_response(206 if start else 200)
        self.send_header("X-Repo-Commit", REVISION)
        self.send_header("ETag", f'"{hashlib.sha256(FILES[name]).hexdigest()}"')
        self.send_header("Content-Length", str(len(FILES[name]) - start))
        self.end_headers()
        return name, start

    def do_GET(self):
        if asked := self.do_HEAD():
            self.server.requests.append(asked)
            name, start = asked
            self.wfile.write(FILES[name][start : None if start else self.server.drops_at])

    def log_message(self, *_):
        pass


class Socks5(socketserver.BaseRequestHandler):
    """Connects every client to the hub, whatever it asks for."""

    def handle(self):
        client = self.request
        client.recv(257)
        client.sendall(b"\x05\x00")
        self.server.requests.append(client.recv(262))
        client.sendall(b"\x05\x00\x00\x01" + bytes(6))
        with socket.create_connection(self.server.hub) as hub:
            while data := (source := select.select([client, hub], [], [])[0][0]).recv(65536):
                (hub if source is client else client).sendall(data)


@contextmanager
def serving(handler, **facts):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        vars(server).update(facts, requests=[], daemon_threads=True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def hub():
    with serving(Hub, withheld=(), drops_at=None) as server:
        yield server


@pytest.fixture
def run(hub, tmp_path):
    """The library reads its settings when it is imported, so each download has a process of its own."""
    inherited = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    own = {"HF_ENDPOINT": f"http://127.0.0.1:{hub.server_address[1]}", "HF_HOME": str(tmp_path / "hf")}
    own["INTESO_MODELS"] = str(tmp_path / "models")

    def run(command=(sys.executable, "-c", FETCH, tmp_path), **more):
        return subprocess.run(command, env=inherited | own | more, capture_output=True, text=True)

    return run


def arrived(folder):
    return {name: (folder / name).read_bytes() for name in FILES} == FILES and not list((folder / "models").iterdir())


def test_a_dropped_connection_is_resumed_at_the_pinned_revision(hub, run, tmp_path):
    hub.drops_at = 20_000_000
    assert run().returncode == 0 and arrived(tmp_path)
    assert [(name, start > 0) for name, start in hub.requests][1:] == [("weights.bin", False), ("weights.bin", True)]


def test_a_second_run_keeps_the_files_that_the_first_one_got(hub, run, tmp_path):
    hub.withheld = ["weights.bin"]
    assert "owner/model/weights.bin: the download failed" in run().stderr
    hub.withheld = []
    assert run().returncode == 0 and arrived(tmp_path)
    assert hub.requests == [("config.json", 0), ("weights.bin", 0)]


def test_a_socks_proxy_is_used(hub, run, tmp_path):
    with serving(Socks5, hub=hub.server_address) as proxy:
        assert run(ALL_PROXY=f"socks5://127.0.0.1:{proxy.server_address[1]}").returncode == 0
    assert proxy.requests and arrived(tmp_path)


@pytest.mark.parametrize(("settings", "cause"), [({}, "404"), ({"ALL_PROXY": "gopher://127.0.0.1:1"}, "proxy")])
def test_a_failed_download_is_one_line_with_its_cause(run, settings, cause):
    done = run([*COMMAND, "models", "download", "whisper-small"], **settings)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and "openai/whisper-small/config.json" in line and cause in line


def test_if_neither_the_default_nor_its_substitute_can_be_had_each_gets_a_line(run):
    done = run([*COMMAND, "models", "download"])
    first, second = done.stderr.splitlines()
    assert done.returncode == 2 and "nvidia/parakeet" in first and "openai/whisper-small" in second
