"""Real Opus voice notes, in a synthetic voice, through the real recogniser."""

import os
from importlib.resources import files

import numpy as np
import pytest

from assistant.speech.acoustic.catalogue import installed
from tests.bot.support import DCO, DRIVER, enrol, logged
from tests.speech.clips import clip, silence
from tests.speech.voice_notes import android_note, android_pages

pytestmark = pytest.mark.slow

NOTES = files("recordings") / "notes"
needs_a_model = pytest.mark.skipif(not installed() and not os.environ.get("CI"), reason="no speech model is installed")


@needs_a_model
def test_voice_notes_with_a_kill_before_the_order_is_recognised(api, start, tmp_path):
    home = tmp_path / "home"
    bot = start(api)
    enrol(api, home, train="5836")
    order = api.speak(DCO, (NOTES / "order.ogg").read_bytes())
    assert api.expect(DRIVER, "Da Paolo Marino").fields["voice"] == order
    bot.kill()
    bot.wait()
    start(api)
    assert "binario: 3" in api.expect(DCO, "Ho capito").text

    api.speak(DRIVER, (NOTES / "order.ogg").read_bytes())
    api.expect(DRIVER, "È una copia")
    api.speak(DRIVER, (NOTES / "wrong-readback.ogg").read_bytes())
    assert "trasmesso «3», ripetuto «2»" in api.expect(DCO, "Difforme").text
    api.expect(DRIVER, "Difforme")
    since = len(api.sent[DRIVER])
    api.speak(DRIVER, (NOTES / "readback.ogg").read_bytes())
    assert api.expect(DRIVER, "CTC01, treno 5836", since).text.startswith("Completo")

    (exchange,) = logged(home)
    assert [one["verdict"] for one in (*exchange["attempts"], exchange)] == ["mismatch", "complete"]
    assert len(exchange["audio"]) == 3


@needs_a_model
def test_notes_as_telegram_for_android_writes_them(api, start, tmp_path):
    start(api)
    enrol(api, tmp_path / "home", train="5836")
    api.speak(DCO, android_note(clip("notes/order"), empty_last_packet=True))
    assert "troncato" not in api.expect(DCO, "Ho capito").text
    pages = android_pages(clip("notes/readback"))

    api.speak(DRIVER, b"".join(pages[:-3]), file_size=len(b"".join(pages)))
    api.expect(DRIVER, "Non ho potuto scaricare")
    api.speak(DRIVER, android_note(np.concatenate([clip("notes/readback"), silence(300)])), duration=20)
    api.expect(DRIVER, "supera i 5 minuti")
    api.speak(DRIVER, b"".join(pages)[:-5])
    assert "troncata o danneggiata" in api.expect(DRIVER, "Incerto").text

    api.speak(DRIVER, b"".join(pages))
    api.expect(DRIVER, "Completo")
    api.expect(DCO, "Completo")
