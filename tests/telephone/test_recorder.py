import asyncio
import socket
from contextlib import ExitStack, closing
from threading import Thread
from unittest.mock import patch

import pytest

from assistant.telephone.call_from_journal import ReceivedCall
from assistant.telephone.journal import JournalReader, JournalWriter
from assistant.telephone.recorder import Recorder
from assistant.telephone.settings import RecorderSettings
from tests.bot.support import eventually
from tests.telephone.support import METADATA, Exchange, multipart, sdp, tone


class Running:
    def __init__(self, folder, stack, **settings):
        self.folder, self._stack = folder, stack
        self.recorder = Recorder(RecorderSettings(listen="127.0.0.1:0", **settings), folder, "Nord", "")
        self.port, self._stopping = 0, False
        (thread := Thread(target=asyncio.run, args=[self._run()])).start()
        stack.callback(thread.join)
        stack.callback(setattr, self, "_stopping", True)
        eventually(lambda: self.port)

    async def _run(self):
        self.port = (await self.recorder.start()).port
        while not self._stopping:
            self.recorder.enforce_limits()
            await asyncio.sleep(0.05)
        await self.recorder.stop()

    def exchange(self, tcp=False):
        return self._stack.enter_context(closing(Exchange(self.port, tcp)))

    def calls(self):
        return [ReceivedCall(JournalReader(path).new_records()) for path in self.folder.glob("*.call")]

    def ended(self):
        return eventually(lambda: [call for call in self.calls() if call.ending])[0]


@pytest.fixture
def start(tmp_path):
    with ExitStack() as stack:
        yield lambda **settings: Running(tmp_path, stack, **settings)


@pytest.mark.parametrize("tcp", [False, True])
def test_a_call_is_answered_as_a_recorder_must_and_both_streams_are_kept(start, tcp):
    exchange = (running := start()).exchange(tcp)
    answer = exchange.invite()
    assert answer.count("a=recvonly") == 2 and "a=label:2" in answer and "+sip.srs" in answer
    exchange.send(0, *tone(50))
    exchange.send(1, *tone(30))
    assert exchange.bye().startswith("SIP/2.0 200")
    call = running.ended()
    assert (call.ending, call.began.line, [one.packets for one in call.streams]) == ("hung-up", "Nord", [50, 30])
    assert [(one.number, one.name) for one in call.parties] == [("20583601", "Cabina"), ("700112", "DCO")]


def test_a_repeated_request_gets_the_same_answer_and_makes_no_second_call(start):
    exchange = (running := start()).exchange()
    invite = exchange.message("INVITE", multipart(sdp()))
    assert exchange.ask(invite) == exchange.ask(invite) and len(running.calls()) == 1


@pytest.mark.parametrize(
    ("metadata", "parties"),
    [
        ("<recording xmlns='urn:x'><participant><aor>tel:20583601;a=b</aor></participant></recording>", ["20583601"]),
        ("<recording><participant>", []),
        ('<!DOCTYPE r [<!ENTITY a "20583601">]><r><participant><aor>&a;</aor></participant></r>', []),
    ],
    ids=["draft", "broken", "entities"],
)
def test_a_call_is_recorded_whatever_its_metadata(start, metadata, parties):
    exchange = (running := start()).exchange()
    exchange.invite(multipart(sdp(), metadata, "application/rs-metadata"))
    exchange.bye()
    assert [one.number for one in running.ended().parties] == parties


@pytest.mark.parametrize(
    ("invite", "refusal"),
    [
        ({"body": multipart(sdp("RTP/AVP 8", "RTP/AVP 18"))}, "488 Offer One Of PCMA, PCMU, G722"),
        ({"body": multipart(sdp("RTP/SAVP 8"))}, "488 Only Plain RTP"),
        ({"body": multipart(sdp(*["RTP/AVP 8"] * 5))}, "488 Offer 1 To 4"),
        ({"body": multipart("v=0\r\nm=audio many RTP/AVP 8\r\n")}, "400 Malformed Body"),
        ({"body": ""}, "488 An SDP Offer Is Needed"),
        ({"body": sdp(), "kind": "application/sdp", "headers": ""}, "421 Only Recording Sessions"),
        ({"headers": "Require: siprec, precondition\r\n"}, "420 Bad Extension"),
    ],
)
def test_what_cannot_be_recorded_is_refused_with_its_reason(start, invite, refusal):
    running = start()
    assert running.exchange().invite(**invite).startswith(f"SIP/2.0 {refusal}") and running.calls() == []


@pytest.mark.parametrize("tcp", [False, True])
def test_a_peer_that_is_not_allowed_is_refused(start, tcp):
    running = start(allow=["127.0.0.2"])
    assert running.exchange(tcp).invite().startswith("SIP/2.0 403") and running.calls() == []


def test_a_call_past_the_limit_is_refused_until_another_ends(start):
    first = (running := start(max_calls=1)).exchange()
    first.invite()
    assert running.exchange().invite().startswith("SIP/2.0 486 Too Many Calls At Once")
    first.bye()
    running.ended()
    assert running.exchange().invite().startswith("SIP/2.0 200")


def test_malformed_sip_and_rtp_are_counted_and_disturb_no_call(start):
    exchange = (running := start()).exchange()
    exchange.invite()
    exchange.send(0, *tone(10), b"", b"\xff" * 40)
    exchange.send(0, *tone(5, 100), source="127.0.0.2")
    for junk in (b"\xff\xfe", b"INVITE\r\n\r\n", exchange.message("INVITE").replace(b"CSeq: ", b"CSeq: x")):
        running.exchange().socket.send(junk)
    with socket.create_connection(("127.0.0.1", running.port)) as flood:
        flood.sendall(b"INVITE sip:a SIP/2.0\r\nContent-Length: 99999999\r\n\r\n")
    exchange.send(0, *tone(10, 10))
    exchange.bye()
    assert running.ended().streams[0].packets == 20
    refusals = running.recorder.refusals
    assert (refusals["malformed RTP"], refusals["RTP from a peer that is not allowed"]) == (2, 5)
    assert refusals["malformed SIP"] == 3


def test_hold_outlasts_the_limit_on_silence_and_the_call_goes_on_in_another_codec(start):
    exchange, other = (running := start(silence=1)).exchange(), running.exchange()
    exchange.invite()
    ports = exchange.ports
    assert exchange.invite(sdp(direction="inactive"), kind="application/sdp").count("a=inactive") == 2
    other.invite()
    assert other.receive().startswith("BYE") and running.ended().ending == "silence"
    assert exchange.invite(sdp("RTP/AVP 18"), kind="application/sdp").startswith("SIP/2.0 488")
    answer = exchange.invite(multipart(sdp("RTP/AVP 9", "RTP/AVP 9"), METADATA.replace("700112", "700113")))
    assert answer.count("RTP/AVP 9") == 2 and exchange.ports == ports
    exchange.bye()
    (call,) = eventually(lambda: [one for one in running.calls() if one.ending == "hung-up"])
    assert [one.number for one in call.parties] == ["20583601", "700112", "700113"]


def test_a_call_that_is_too_long_is_ended_and_kept(start):
    exchange = (running := start(max_seconds=1)).exchange(tcp=True)
    exchange.invite()
    exchange.send(0, *tone(10))
    assert "SIP/2.0/TCP" in (bye := exchange.receive()) and bye.startswith("BYE")
    assert (running.ended().ending, running.ended().streams[0].packets) == ("too-long", 10)


def test_a_full_disk_ends_the_call_and_refuses_the_next(start):
    exchange = (running := start()).exchange()
    exchange.invite()
    with patch.object(JournalWriter, "add", side_effect=OSError(28, "No space left on device")):
        exchange.send(0, *tone(1))
        assert exchange.receive().startswith("BYE")
        assert running.exchange().invite().startswith("SIP/2.0 503") and running.recorder.disk_failed
    assert running.exchange().invite().startswith("SIP/2.0 200") and not running.recorder.disk_failed
