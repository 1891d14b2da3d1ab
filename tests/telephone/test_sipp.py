"""A call from SIPp, through the speech model, to the desk's page and Telegram. The names are invented."""

import json
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import av
import numpy as np
from playwright.sync_api import expect

from assistant.logbook.store import Logbook
from assistant.speech.audio.samples import RATE
from assistant.telephone.codecs import CODECS, resampled
from tests.bot.conftest import api, start
from tests.bot.support import DCO, eventually
from tests.bot.test_whole_railway import get, join
from tests.review.browsing import browser, enter_code, opened
from tests.speech.clips import clip
from tests.support import inteso, need
from tests.telephone.test_service import TABLES, logged, port

__all__ = ["api", "browser", "start"]

HANG_UP = (
    b"INFO sip:a SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1\r\nFrom: <sip:a>;tag=a\r\nTo: <sip:b>;tag=1\r\n"
    b"Call-ID: call\r\nCSeq: 1 INFO\r\nContent-Length: 0\r\n\r\n"
)
COUNT_BEEPS = (
    "window.beeps = 0; OscillatorNode.prototype.start = OscillatorNode.prototype.stop = () => { window.beeps++ }"
)


def telephone_band(name):
    return resampled((clip(f"notes/{name}") * 32767).astype(np.int16), RATE, 8000)


def play_readback(folder):
    """With FFmpeg's RTP, in real time, and then no more packets, as with silence suppression."""
    to = eventually(lambda: (folder / "second-port").exists() and (folder / "second-port").read_text().strip())
    samples, began = telephone_band("wrong-readback"), time.monotonic()
    with av.open(f"rtp://127.0.0.1:{to}?localaddr=127.0.0.1", "w", "rtp") as container:
        stream = container.add_stream("pcm_alaw", 8000, layout="mono")
        for first in range(0, len(samples), 160):
            frame = av.AudioFrame.from_ndarray(samples[None, first : first + 160], "s16", "mono")
            frame.sample_rate, frame.pts = 8000, first
            container.mux(stream.encode(frame))
            time.sleep(max(0, began + first / 8000 - time.monotonic()))


@contextmanager
def sipp(folder, to):
    """The call is hung up when the block ends."""
    (folder / "order.alaw").write_bytes(CODECS["PCMA"].encode(telephone_band("order")))
    milliseconds = (folder / "order.alaw").stat().st_size // 8 + 500
    scenario = Path(__file__).with_name("siprec.xml").read_text().replace("ORDER_MILLISECONDS", str(milliseconds))
    (folder / "siprec.xml").write_text(scenario)
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        own = free.getsockname()
    options = (
        f"127.0.0.1:{to} -sf siprec.xml -m 1 -i 127.0.0.1 -p {own[1]} -ci 127.0.0.1 -bind_local -cid_str call -nostdin"
    )
    with subprocess.Popen([need("sipp"), *options.split()], cwd=folder, stdout=subprocess.DEVNULL) as process:
        try:
            yield
            assert process.poll() is None
            with socket.socket(type=socket.SOCK_DGRAM) as test:
                test.sendto(HANG_UP, own)
            assert process.wait(60) == 0
        finally:
            process.kill()


def test_a_wrong_readback_is_warned_of_before_the_bye_and_logged_after_it(api, start, browser, tmp_path):
    (tmp_path / "inteso.toml").write_text(f"home = 'home'\n[bot]\n{TABLES}")
    service, home = start(api, config=tmp_path / "inteso.toml"), tmp_path / "home"
    join(api, home, DCO, "Paolo Marino")
    code = json.loads(inteso("invite", "--home", home, "--role", "dco", "--name", "Sara Vitale", "--json").stdout)[
        "code"
    ]
    with opened(browser, str(get(tmp_path, "/").url)) as page:
        enter_code(page, code)
        page.goto("/desk")
        page.get_by_role("heading", name="Banco").click()
        page.evaluate(COUNT_BEEPS)
        with sipp(tmp_path, port(tmp_path)):
            expect(page.get_by_role("heading", name="Treno 5836")).to_be_visible()
            play_readback(tmp_path)
            expect(page.locator(".warning")).to_contain_text("trasmesso «3», ripetuto «2»", timeout=180_000)
            expect(page.locator(".items .match").first).to_contain_text("✓")
            expect(page.get_by_text("In corso")).to_be_visible()
            assert page.evaluate("window.beeps") > 0
            assert "telefonata in corso" in api.expect(DCO, "Difforme").text
        expect(page.get_by_text("Finita e registrata")).to_be_visible()
        lost = page.context.new_page()
        lost.goto("/desk")
        page.close()
        report, known, facts = logged(home)
        service.terminate()
        expect(lost.get_by_text("Collegamento con Inteso perso")).to_be_visible()
    assert [(one.procedure, one.verdict) for one in report.exchanges] == [("CTC01", "mismatch")]
    assert (known.train, facts["ended"], facts["lost"]) == ("5836", "hung-up", [[], []])
    assert {key: facts["warnings"][-1][key] for key in ("live", "items")} == {"live": True, "items": ["track"]}
    with Logbook.open(home) as logbook:
        assert next(logbook.of_kind("assignment")).body["names"] == ["paolo", "marino"]
