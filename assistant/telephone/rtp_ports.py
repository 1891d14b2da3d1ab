"""Opens and reads the UDP ports on which RTP streams arrive. Nothing is ever sent from them."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import cycle, islice

from assistant.telephone.settings import RecorderSettings
from assistant.telephone.siprec_invite_and_answer import RefusalError

LARGEST_PACKET = 2048
BUFFER_BYTES = 1 << 20
"""The size of each port's buffer. It holds some seconds of audio while the process is kept waiting."""
_MOST_AT_ONCE = 1000

Receiver = Callable[[bytes, str], object]
"""A callback that is given a packet and the host that sent it."""


class PortPair:
    """An even port for RTP, and the next for RTCP."""

    def __init__(self, host: str, port: int, on_rtp: Receiver, on_rtcp: Receiver) -> None:
        self.port = port
        with ExitStack() as stack:
            self._sockets = {stack.enter_context(_bound(host, port + n)): on for n, on in enumerate((on_rtp, on_rtcp))}
            stack.pop_all()
        for one in self._sockets:
            asyncio.get_running_loop().add_reader(one, self._read, one)

    def _read(self, one: socket.socket) -> None:
        with suppress(OSError):  # Nothing more is waiting.
            for _ in range(_MOST_AT_ONCE):
                data, (host, *_) = one.recvfrom(LARGEST_PACKET)
                self._sockets[one](data, host)

    def close(self) -> None:
        """Reads the packets that are still waiting, and closes both ports."""
        for one in self._sockets:
            self._read(one)
            asyncio.get_running_loop().remove_reader(one)
            one.close()


class Ports:
    """Gives out ports in rotation, so that a finished call's stray packets do not reach the next."""

    def __init__(self, settings: RecorderSettings) -> None:
        self._host, self._count, self._next = (
            settings.address.host,
            len(settings.even_ports),
            cycle(settings.even_ports),
        )

    def open(self, on_rtp: Receiver, on_rtcp: Receiver) -> PortPair:
        for port in islice(self._next, self._count):
            with suppress(OSError):
                return PortPair(self._host, port, on_rtp, on_rtcp)
        raise RefusalError(503, "No Free RTP Port")


def _bound(host: str, port: int) -> socket.socket:
    with ExitStack() as stack:
        one = stack.enter_context(socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM))
        one.setblocking(False)
        with suppress(OSError):
            one.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
        one.bind((host, port))
        stack.pop_all()
    return one
