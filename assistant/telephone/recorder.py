"""Runs the SIPREC recorder, which accepts copies of calls and writes each to a journal. It never sends audio."""

import asyncio
import errno
import os
import socket
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from aiosipua import IncomingCall, SipRequest
from aiosipua.sdp import SdpMessage

from assistant.telephone import journal, siprec_invite_and_answer
from assistant.telephone.journal import Began, Ending
from assistant.telephone.recording_session import RecordingSession
from assistant.telephone.rtp_ports import Ports
from assistant.telephone.settings import Address, RecorderSettings
from assistant.telephone.sip_server import SipServer, required_by
from assistant.telephone.siprec_invite_and_answer import RefusalError

LINGER_SECONDS = 0.15
"""The ports stay open this long after a BYE, since audio that was sent before it may arrive after it."""


class _Call(NamedTuple):
    server: SipServer
    dialog: IncomingCall
    session: RecordingSession


class Recorder:
    def __init__(self, settings: RecorderSettings, folder: Path, line: str | None, prefix: str) -> None:
        """Sets up a recorder that writes its journals to `folder`. The name of each begins with `prefix`."""
        self._settings, self._folder, self._line, self._prefix = settings, folder, line, prefix
        self._ports = Ports(settings)
        self._servers: list[SipServer] = []
        self._calls: dict[int, _Call] = {}
        self.refusals: Counter[str] = Counter()
        self.disk_failed = False

    async def start(self) -> Address:
        """Listens on UDP and TCP. Port 0 takes one that is free for both."""
        host, port = self._settings.address
        port = port or _free_port(host)
        for tcp in (False, True):
            server = SipServer(self._settings, port, self._count, tcp=tcp)
            server.on_invite, server.on_reinvite = partial(self._on_invite, server), partial(self._on_reinvite, server)
            server.on_update, server.on_bye = self._on_update, self._on_bye
            server.on_ack_timeout = partial(self._end, how=Ending.SILENCE)
            server.on_cancel = self._on_cancel
            await server.start()
            self._servers.append(server)
        return Address(host, port)

    async def stop(self) -> None:
        for call in list(self._calls.values()):
            self._end(call.dialog, Ending.INTERRUPTED)
        for server in self._servers:
            await server.stop()

    def enforce_limits(self) -> None:
        for call in list(self._calls.values()):
            if how := call.session.overdue():
                self._count(f"a call was ended: {how}")
                self._end(call.dialog, how)

    def _count(self, refusal: str) -> None:
        self.refusals[refusal] += 1

    def _on_invite(self, server: SipServer, dialog: IncomingCall) -> None:
        session = RecordingSession(self._settings, self._ports, self._count)
        try:
            self._begin(session, dialog.invite)
        except RefusalError as refusal:
            session.end(Ending.INTERRUPTED)
            server.refuse(dialog.invite, refusal)
            server.forget(dialog)
        else:
            self._calls[id(dialog)] = _Call(server, dialog, session)
            dialog.accept(session.answer)

    def _begin(self, session: RecordingSession, invite: SipRequest) -> None:
        body = siprec_invite_and_answer.read_body(invite)
        if not body.has_metadata and "siprec" not in required_by(invite):
            raise RefusalError(421, "Only Recording Sessions Are Accepted", {"Require": "siprec"})
        if not body.offer:
            raise RefusalError(488, "An SDP Offer Is Needed")
        if len(self._calls) >= self._settings.max_calls:
            raise RefusalError(486, "Too Many Calls At Once")
        session.open_ports(body.offer)
        began = Began(time.time(), self._line, invite.get_header(siprec_invite_and_answer.DRILL_HEADER) is not None)
        try:
            session.begin(self._folder / f"{self._prefix}{uuid4().hex}{journal.SUFFIX}", began)
        except OSError:
            self.disk_failed = True
            raise RefusalError(503, "The Recording Cannot Be Written") from None
        self.disk_failed = False
        session.take(body)

    def _on_reinvite(self, server: SipServer, dialog: IncomingCall) -> None:
        try:
            if not (call := self._calls.get(id(dialog))):
                raise RefusalError(481, "Call/Transaction Does Not Exist")
            call.session.take(siprec_invite_and_answer.read_body(dialog.invite))
            dialog.accept(call.session.answer)
        except RefusalError as refusal:
            self._count(refusal.reason.lower())
            server.transport.send_reply(dialog.dialog.create_response(dialog.invite, refusal.status, refusal.reason))

    def _on_update(self, dialog: IncomingCall, request: SipRequest) -> SdpMessage | None:
        with suppress(RefusalError, KeyError):
            (session := self._calls[id(dialog)].session).take(body := siprec_invite_and_answer.read_body(request))
            return body.offer and session.answer
        return None

    def _on_bye(self, dialog: IncomingCall, request: SipRequest) -> None:
        asyncio.get_running_loop().call_later(LINGER_SECONDS, self._end, dialog, Ending.HUNG_UP)

    def _on_cancel(self, request: SipRequest, peer: object) -> None:
        for call in [one for one in self._calls.values() if one.dialog.call_id == request.call_id]:
            self._end(call.dialog, Ending.HUNG_UP)

    def _end(self, dialog: IncomingCall, how: Ending) -> None:
        """A BYE from here ends the copy of the call, and not the call."""
        if call := self._calls.pop(id(dialog), None):
            call.session.end(how)
            self.disk_failed |= call.session.disk_failed
            with suppress(RuntimeError):  # The connection has closed.
                dialog.hangup()
            call.server.forget(dialog)


def _free_port(host: str) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for _ in range(20):
        with socket.socket(family) as tcp, socket.socket(family, socket.SOCK_DGRAM) as udp, suppress(OSError):
            tcp.bind((host, 0))
            udp.bind(tcp.getsockname())
            return int(tcp.getsockname()[1])
    raise OSError(errno.EADDRNOTAVAIL, os.strerror(errno.EADDRNOTAVAIL))
