"""Defines the SIPREC recorder's settings: where it listens, whom it accepts, and its limits."""

from ipaddress import IPv4Network, IPv6Address, IPv6Network, ip_address
from typing import Annotated, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, IPvAnyAddress, field_validator, model_validator

SIP_PORT, USER_AGENT = 5060, "Inteso"
PORTS_PER_CALL = 4
"""A call has two streams, each with a port for RTP and the next for RTCP."""

_Port = Annotated[int, Field(ge=1024, le=65535)]


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        try:
            parts = urlsplit(f"//{text}")
            if parts.hostname and parts.netloc == text and not parts.username:
                return cls(parts.hostname, SIP_PORT if parts.port is None else parts.port)
        except ValueError:
            pass
        raise ValueError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:{SIP_PORT} or [::1]:{SIP_PORT}")

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class RecorderSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", str_strip_whitespace=True)

    listen: str = f"127.0.0.1:{SIP_PORT}"
    allow: tuple[IPv4Network | IPv6Network, ...] = Field(default=(IPv4Network("127.0.0.1"),), min_length=1)
    advertise: IPvAnyAddress | None = None
    """The address at which the telephone system reaches this machine, if that is not the one in `listen`."""
    rtp_ports: tuple[_Port, _Port] = (20_000, 20_999)
    max_calls: Annotated[int, Field(ge=1, le=200)] = 50
    max_seconds: Annotated[float, Field(ge=1, le=4 * 3600)] = 1800
    silence: Annotated[float, Field(ge=1, le=3600)] = 60
    """A call that is not on hold is given up after so many seconds without a packet."""

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str) -> str:
        ip_address(Address.parse(listen).host)
        return listen

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if ip_address(self.public_host).is_unspecified:
            raise ValueError("with a `listen` on every address, `advertise` must say where to send the audio")
        if len(self.even_ports) * 2 < self.max_calls * PORTS_PER_CALL:
            needed = self.max_calls * PORTS_PER_CALL
            raise ValueError(f"{self.max_calls} calls need {needed} rtp_ports; widen [first, last] or lower max_calls")
        return self

    @property
    def address(self) -> Address:
        return Address.parse(self.listen)

    @property
    def public_host(self) -> str:
        return str(self.advertise or self.address.host)

    @property
    def even_ports(self) -> range:
        first, last = self.rtp_ports
        return range(first + first % 2, last, 2)

    def allows(self, host: str) -> bool:
        peer = ip_address(host)
        plain = peer.ipv4_mapped or peer if isinstance(peer, IPv6Address) else peer
        return any(plain in network for network in self.allow)


class Telephone(NamedTuple):
    settings: RecorderSettings
    line: str | None = None
    """The name of the line whose calls it receives."""
