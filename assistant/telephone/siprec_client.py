"""Plays sound to a SIPREC recorder as a live call, over TCP and RTP, as a telephone system would."""

import asyncio
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import NamedTuple
from urllib.parse import quote
from uuid import uuid4
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from aiortp import RtpPacket
from aiosipua import SipRequest, SipResponse
from aiosipua.dialog import Dialog
from aiosipua.sdp import MediaDescription, parse_sdp, serialize_sdp
from aiosipua.transport import TcpSipTransport

from assistant.speech.audio.channels import mix_down, separate_speakers
from assistant.speech.audio.echoes import without_echoes
from assistant.speech.audio.file_name_conventions import legs_of
from assistant.speech.audio.recording import Recording
from assistant.speech.audio.samples import RATE, Samples
from assistant.telephone import siprec_invite_and_answer
from assistant.telephone.codecs import CLOCK_RATE, CODECS, resampled
from assistant.telephone.journal import Joined
from assistant.telephone.settings import Address
from assistant.telephone.sip_server import over_tcp
from phrasebook.user_input import InputError

PACKET_TICKS = 160
"""Each packet holds 20 ms."""
ANSWER_SECONDS = 10
_DISCARD_PORT = 9


@dataclass(frozen=True, slots=True)
class DialOptions:
    codec: str = "G722"
    parties: Sequence[Joined] = ()
    drill: bool = False
    loss: float = 0.0
    """The share of packets that are dropped."""
    jitter: float = 0.0
    """The longest delay of a packet, in seconds."""
    hold: float = 0.0
    """The seconds for which the line stays open afterwards, with no packets, as with silence suppression."""
    speed: float = 1.0
    seed: int | None = None


class ScheduledPacket(NamedTuple):
    second: float
    stream: int
    data: bytes


def streams_of(recording: Path) -> Samples:
    """Returns a stream for each speaker if the recording keeps them apart, and otherwise one stream of both."""
    channels = np.concatenate(list(Recording(*legs_of(recording)).blocks()), axis=1)
    if len(channels) <= siprec_invite_and_answer.MAX_STREAMS and separate_speakers(without_echoes(channels)):
        return channels
    mono = mix_down(channels)[None]
    return mono / np.float32(max(1.0, float(np.abs(mono).max())))


def packets_of(channels: Samples, how: DialOptions) -> list[ScheduledPacket]:
    """Returns the RTP packets of all the channels, in the order in which they are sent."""
    rng = Random(how.seed)
    return sorted(one for stream, sound in enumerate(channels) for one in _packets(sound, stream, how, rng))


def _packets(sound: Samples, stream: int, how: DialOptions, rng: Random) -> Iterator[ScheduledPacket]:
    codec, pcm = CODECS[how.codec], (sound.clip(-1, 1) * 32767).astype(np.int16)
    payload = codec.encode(resampled(pcm, RATE, codec.rate))
    ssrc, timestamp, sequence = rng.getrandbits(32), rng.getrandbits(32), rng.getrandbits(16)
    for index, tick in enumerate(range(0, len(payload), PACKET_TICKS)):
        numbers = ((sequence + index) % 2**16, (timestamp + tick) % 2**32, ssrc)
        packet = RtpPacket(codec.payload_type, not index, *numbers, payload[tick : tick + PACKET_TICKS])
        if rng.random() >= how.loss:
            yield ScheduledPacket(tick / CLOCK_RATE + rng.uniform(0, how.jitter), stream, packet.serialize())


async def dial(channels: Samples, to: Address, how: DialOptions, on_answer: Callable[[], object] = tuple) -> int:
    """Plays each channel to the recorder as one stream of a call. Returns the number of packets that were sent."""
    packets, transport = await asyncio.to_thread(packets_of, channels, how), TcpSipTransport()
    try:
        _, writer = await asyncio.wait_for(transport.connect(to), ANSWER_SECONDS)
        call = _Call(transport, to, Address(*writer.get_extra_info("sockname")[:2]))
        targets = await call.invite(len(channels), how)
        on_answer()
        try:
            await call.play(packets, targets, how.speed)
            await asyncio.sleep(how.hold / how.speed)
        finally:
            await call.hang_up()
    except TimeoutError:
        raise InputError(f"{to}: no answer in {ANSWER_SECONDS} s") from None
    except OSError as error:
        raise InputError(f"{to}: no recorder can be reached ({error.strerror or error})") from None
    finally:
        await transport.stop()
    return len(packets)


class _Call:
    def __init__(self, transport: TcpSipTransport, to: Address, own: Address) -> None:
        self._transport, self._to, self._own = transport, to, own
        self._dialog = Dialog(uuid4().hex, uuid4().hex[:12], "", f"sip:dial@{own}", f"sip:recorder@{to}")
        self._answers: asyncio.Queue[SipResponse] = asyncio.Queue()
        self._ended = False
        transport.on_message = self._on_message

    async def invite(self, streams: int, how: DialOptions) -> list[Address]:
        invite, boundary = self._request("INVITE"), uuid4().hex
        parts = {
            siprec_invite_and_answer.SDP: self._offer(streams, how.codec),
            f"{siprec_invite_and_answer.METADATA}+xml": _metadata(how.parties),
        }
        invite.text = "".join(f"--{boundary}\r\nContent-Type: {kind}\r\n\r\n{text}\r\n" for kind, text in parts.items())
        invite.text += f"--{boundary}--\r\n"
        invite.content_type = f"multipart/mixed;boundary={boundary}"
        headers = {"Require": "siprec", "Contact": f"<sip:dial@{self._own};transport=tcp>;+sip.src"}
        for name, value in (headers | ({siprec_invite_and_answer.DRILL_HEADER: "yes"} if how.drill else {})).items():
            invite.set_header(name, value)
        answer = await self._ask(invite)
        if answer.status_code >= 300:
            reason = "".join(filter(str.isprintable, answer.reason_phrase))
            raise InputError(f"{self._to}: the call was refused: {answer.status_code} {reason}")
        self._dialog.remote_tag = (answer.to_addr and answer.to_addr.tag) or ""
        self._dialog.local_cseq -= 1  # An ACK has its INVITE's number.
        self._send(self._request("ACK"))
        return self._targets(answer, streams)

    def _targets(self, answer: SipResponse, streams: int) -> list[Address]:
        with suppress(ValueError):
            sdp = parse_sdp(answer.text)
            places = [(media.connection or sdp.connection, media.port) for media in sdp.media]
            if len(targets := [Address(at.address, port) for at, port in places if at and port]) == streams:
                return targets
        raise InputError(f"{self._to}: the recorder did not accept every stream")

    async def play(self, packets: Sequence[ScheduledPacket], targets: Sequence[Address], speed: float) -> None:
        loop = asyncio.get_running_loop()
        began = loop.time()
        with socket.socket(socket.AF_INET6 if ":" in targets[0].host else socket.AF_INET, socket.SOCK_DGRAM) as sender:
            for second, stream, data in packets:
                if (wait := began + second / speed - loop.time()) > 0:
                    await asyncio.sleep(wait)
                if self._ended:
                    raise InputError(f"{self._to}: the recorder ended the call after {second:.0f} s")
                sender.sendto(data, targets[stream])

    async def hang_up(self) -> None:
        if not self._ended:
            await self._ask(self._request("BYE"))

    def _offer(self, streams: int, codec: str) -> str:
        offer, number = siprec_invite_and_answer.session_at(self._own.host, 1, 1), CODECS[codec].payload_type
        for label in range(1, streams + 1):
            attributes = {"rtpmap": [f"{number} {codec}/{CLOCK_RATE}"], "label": [str(label)], "sendonly": []}
            offer.media.append(MediaDescription("audio", _DISCARD_PORT, formats=[str(number)], attributes=attributes))
        return serialize_sdp(offer)

    def _request(self, method: str) -> SipRequest:
        return self._dialog.create_request(method, via_host=self._own.host, via_port=self._own.port)

    async def _ask(self, request: SipRequest) -> SipResponse:
        self._send(request)
        return await asyncio.wait_for(self._answers.get(), ANSWER_SECONDS)

    def _send(self, message: SipRequest | SipResponse) -> None:
        try:
            self._transport.send(over_tcp(message), self._to)
        except RuntimeError:
            raise InputError(f"{self._to}: the recorder closed the connection") from None

    def _on_message(self, message: SipRequest | SipResponse, peer: object) -> None:
        if isinstance(message, SipResponse):
            if message.status_code >= 200:
                self._answers.put_nowait(message)
        elif message.method == "BYE":
            self._ended = True
            with suppress(InputError):
                self._send(self._dialog.create_response(message, 200))


def _metadata(parties: Sequence[Joined]) -> str:
    root = Element("recording", xmlns="urn:ietf:params:xml:ns:recording:1")
    SubElement(root, "datamode").text = "complete"
    for number, party in enumerate(parties):
        participant = SubElement(root, "participant", participant_id=f"p{number}")
        identity = SubElement(participant, "nameID", aor=f"sip:{quote(party.number)}@dial.invalid")
        SubElement(identity, "name").text = party.name
    return tostring(root, "unicode")
