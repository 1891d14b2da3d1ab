"""Extends aiosipua's SIP server with what a recorder needs.

The library has no list of allowed peers, answers a repeated request with an error, and sends a reply wherever the
request's Via header says. These classes fix that, and leave parsing, dialogs and retransmission to it.
"""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from aiosipua import IncomingCall, SipRequest, SipResponse, SipUAS
from aiosipua.transport import SipTransport, TcpSipTransport, UdpSipTransport

from assistant.telephone.settings import USER_AGENT, Address, RecorderSettings
from assistant.telephone.siprec_invite_and_answer import RefusalError, read_body

REMEMBERED_ANSWERS = 2000
REFUSED_PEER_SECONDS = 2
"""How long a peer that is not allowed may keep a connection, which is enough to be told so."""

Peer = tuple[str, int]
Message = SipRequest | SipResponse

# It would log each malformed message, and so let any peer fill the log. The recorder counts them instead.
logging.getLogger("aiosipua").setLevel(logging.ERROR)


@dataclass
class _Transport(SipTransport):
    allows: Callable[[str], bool] = bool
    on_refusal: Callable[[str], object] = bool
    answers: dict[tuple[object, ...], SipResponse] = field(default_factory=dict)

    def _dispatch(self, data: bytes, addr: Peer) -> None:
        if not data.strip():  # A keep-alive.
            return
        try:
            transaction_of(SipRequest.parse(data))
        except ValueError:
            self.on_refusal("malformed SIP")
            return
        super()._dispatch(data, addr)

    def send_reply(self, response: SipResponse) -> None:
        if contact := response.get_header("contact"):
            parameter = ";transport=tcp" if self.reliable else ""
            if "+sip.srs" not in contact:  # RFC 7866 §6.2
                response.set_header("Contact", f"{contact.removesuffix('>')}{parameter}>;+sip.srs")
        self.answers[transaction_of(response)] = response
        if len(self.answers) > REMEMBERED_ANSWERS:
            del self.answers[next(iter(self.answers))]
        with suppress(RuntimeError):  # The connection has closed.
            super().send_reply(response)


@dataclass
class _Udp(_Transport, UdpSipTransport, asyncio.DatagramProtocol):
    async def start(self) -> None:
        """Opens the socket with this object as its protocol.

        The library's own class fails an assertion on Python 3.11.
        """
        loop = asyncio.get_running_loop()
        self._udp_transport, _ = await loop.create_datagram_endpoint(lambda: self, self.local_addr)

    def datagram_received(self, data: bytes, addr: Peer) -> None:
        self._dispatch(data, addr[:2])


@dataclass
class _Tcp(_Transport, TcpSipTransport):
    reliable = True

    async def _handle_connection(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = writer.get_extra_info("peername")
        with suppress(TimeoutError, asyncio.CancelledError):  # Python 3.11 logs a handler that is cancelled at exit.
            async with asyncio.timeout(None if peer and self.allows(peer[0]) else REFUSED_PEER_SECONDS):
                await super()._handle_connection(reader, writer)

    def send(self, message: Message, addr: Peer) -> None:
        super().send(over_tcp(message), addr)


def over_tcp(message: Message) -> Message:
    """Marks a request as sent over TCP. The library marks each of its own as sent over UDP."""
    if isinstance(message, SipRequest):
        via = message.via[0]
        via.transport = "TCP"
        message.via = [via]
    return message


def transaction_of(message: Message) -> tuple[object, ...]:
    cseq = message.cseq
    return message.call_id, cseq and (cseq.seq, cseq.method), *(via.branch for via in message.via[:1])


class SipServer(SipUAS):
    transport: _Transport

    def __init__(
        self, settings: RecorderSettings, port: int, on_refusal: Callable[[str], object], *, tcp: bool
    ) -> None:
        kind = _Tcp if tcp else _Udp
        transport = kind(Address(settings.address.host, port), allows=settings.allows, on_refusal=on_refusal)
        super().__init__(transport, user_agent=USER_AGENT, advertised_addr=(settings.public_host, port))

    def refuse(self, request: SipRequest, refusal: RefusalError) -> None:
        self.transport.on_refusal(refusal.reason.lower())
        if request.method != "ACK" and request.via:
            self._send_error(request, refusal.status, refusal.reason, extra_headers=refusal.headers)

    def forget(self, call: IncomingCall) -> None:
        """Drops a call from the library's tables.

        It would keep the call until the peer ends it, which a lost peer never does.
        """
        call._stop_retransmissions()
        self._remove_invite_transaction(call.invite)
        self._calls.pop(call.call_id, None)

    def _on_message(self, msg: Message, addr: Peer) -> None:
        if not isinstance(msg, SipRequest):
            return
        self._address_replies(msg, addr)
        try:
            if not self.transport.allows(addr[0]):
                raise RefusalError(403, "Peer Not Allowed")
            if answer := self.transport.answers.get(transaction_of(msg)):
                self.transport.send_reply(answer)
                return
            self._check(msg)
        except RefusalError as refusal:
            self.refuse(msg, refusal)
        else:
            super()._on_message(msg, addr)

    def _check(self, request: SipRequest) -> None:
        if request.method not in ("INVITE", "UPDATE"):
            return
        if unknown := sorted(required_by(request) - {"siprec"}):
            raise RefusalError(420, "Bad Extension", {"Unsupported": ", ".join(unknown)})
        to = request.to_addr
        if to and to.tag and not self.get_call(request.call_id or ""):
            raise RefusalError(481, "Call/Transaction Does Not Exist")
        read_body(request)

    def _address_replies(self, request: SipRequest, peer: Peer) -> None:
        """Makes replies go to the host that sent the request and, over TCP, on the same connection."""
        if vias := request.via:
            if vias[0].received:
                vias[0].params["received"] = peer[0]
            if self.transport.reliable:
                vias[0].params["rport"] = str(peer[1])
            request.via = vias


def required_by(request: SipRequest) -> set[str]:
    return {tag.strip().lower() for value in request.get_header_values("require") for tag in value.split(",")} - {""}
