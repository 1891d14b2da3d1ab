"""Manages one call that is being recorded: its ports, its journal, and its limits."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from aiosipua.sdp import SdpMessage

from assistant.telephone import siprec_invite_and_answer
from assistant.telephone.journal import Began, Ended, Ending, Event, Joined, JournalWriter, Offered, Packet
from assistant.telephone.rtp_ports import PortPair, Ports
from assistant.telephone.settings import RecorderSettings

MOST_BYTES_PER_SECOND = 100_000
"""This is twice what four streams take. A call that has sent its time limit's worth at this rate is ended as too long.
"""
RTP_HEADER_BYTES, RTP_VERSION = 12, 2
_RTCP_TYPES = range(192, 224)


class RecordingSession:
    def __init__(self, settings: RecorderSettings, ports: Ports, on_refusal: Callable[[str], object]) -> None:
        self._settings, self._ports, self._on_refusal = settings, ports, on_refusal
        self._started = self._last_heard = time.monotonic()
        self._pairs: list[PortPair] = []
        self._parties: set[Joined] = set()
        self._journal: JournalWriter | None = None
        self._version, self._on_hold = 0, False
        self.answer: SdpMessage | None = None
        self.packets = 0
        self.disk_failed = False

    def begin(self, path: Path, began: Began) -> None:
        self._journal = JournalWriter(path)
        self._journal.add(0.0, began)

    def open_ports(self, offer: SdpMessage) -> None:
        """Opens ports for the offer's new streams.

        Raises RefusalError for an offer that cannot be recorded, and leaves the call as it was.
        """
        for stream in range(len(self._pairs), len(siprec_invite_and_answer.agreed_codecs(offer))):
            self._pairs.append(self._ports.open(partial(self._on_rtp, stream), self._on_rtcp))

    def take(self, body: siprec_invite_and_answer.Body) -> None:
        """Applies the body of an INVITE, a re-INVITE or an UPDATE. Each shows that the peer is still there."""
        self._last_heard = time.monotonic()
        if offer := body.offer:
            self.open_ports(offer)
            lines = siprec_invite_and_answer.audio_lines(offer)
            self._write(Offered(siprec_invite_and_answer.agreed_codecs(offer)))
            self._on_hold = not any(siprec_invite_and_answer.is_sending(offer, media) for media in lines)
            self._version += 1
            ports, host = [pair.port for pair in self._pairs[: len(lines)]], self._settings.public_host
            self.answer = siprec_invite_and_answer.answer_to(
                offer, host, ports, round(self._started * 1000), self._version
            )
        for party in body.parties:
            if party not in self._parties and len(self._parties) < siprec_invite_and_answer.MAX_PARTIES:
                self._parties.add(party)
                self._write(party)

    def overdue(self) -> Ending | None:
        """Returns why the call must be ended now, or None if it may go on."""
        now, limit = time.monotonic(), self._settings.max_seconds
        if self.disk_failed:
            return Ending.INTERRUPTED
        if now - self._started > limit or self._is_full():
            return Ending.TOO_LONG
        return Ending.SILENCE if now - self._last_heard > self._settings.silence and not self._on_hold else None

    def end(self, how: Ending) -> None:
        for pair in self._pairs:
            pair.close()
        self._write(Ended(how))
        if self._journal:
            self._journal.close()

    def _is_full(self) -> bool:
        return bool(self._journal and self._journal.size > self._settings.max_seconds * MOST_BYTES_PER_SECOND)

    def _on_rtp(self, stream: int, data: bytes, host: str) -> None:
        if not self._settings.allows(host):
            self._on_refusal("RTP from a peer that is not allowed")
        elif len(data) > 1 and data[1] in _RTCP_TYPES:  # RFC 5761
            self._on_rtcp(data, host)
        elif len(data) < RTP_HEADER_BYTES or data[0] >> 6 != RTP_VERSION:
            self._on_refusal("malformed RTP")
        elif not self._is_full():
            self._last_heard = time.monotonic()
            self.packets += 1
            self._write(Packet(stream, data))

    def _on_rtcp(self, data: bytes, host: str) -> None:
        if self._settings.allows(host):
            self._last_heard = time.monotonic()

    def _write(self, content: Event | Packet) -> None:
        if self._journal and not self.disk_failed:
            try:
                self._journal.add(time.monotonic() - self._started, content)
            except OSError:
                self.disk_failed = True
