"""Defines the source of a live feed (a file or a broker), and the status updates that it sends beside events."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from hashlib import sha256
from pathlib import Path
from urllib.parse import unquote, urlsplit

from assistant.trackside.events import Event
from phrasebook.user_input import InputError

USER_VARIABLE, PASSWORD_VARIABLE = "INTESO_MQTT_USER", "INTESO_MQTT_PASSWORD"
DEFAULT_TOPIC = "inteso/trackside"
DEFAULT_SILENCE_SECONDS = 900.0
_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    topic: str = DEFAULT_TOPIC
    tls: bool = False
    ca_file: Path | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    client_id: str | None = None
    """The broker keeps one queue for each id, so two consumers must not share one. See `id_for`."""
    subscribed: bool = False
    """Whether the broker should already hold a session of that id."""
    former_ids: tuple[str, ...] = ()
    """The client ids that release 0.1.0 used, whose sessions may hold messages of this topic."""
    cert_file: Path | None = None
    key_file: Path | None = None
    """The client's own certificate, and its key if that is in another file."""

    def id_for(self, installation: str) -> str:
        """Returns a client id for this topic.

        It has 23 characters, the most that every broker must take (MQTT 3.1.1 §3.1.3.1).
        """
        return f"inteso-{sha256(f'{installation} {self.topic}'.encode()).hexdigest()[:16]}"

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{self.host}:{self.port}/{self.topic}"


@dataclass(frozen=True)
class FeedSource:
    origin: Path | Broker
    silence: float = DEFAULT_SILENCE_SECONDS
    """Seconds with no event before the feed is called silent."""


@dataclass(frozen=True)
class Silence:
    """No event has come for this long. It is sent once, and `Resumed` is sent before the next event."""

    seconds: float

    def __str__(self) -> str:
        return f"the feed is silent: no event for {self.seconds:g} s"


@dataclass(frozen=True)
class Resumed:
    def __str__(self) -> str:
        return "the feed is sending again"


@dataclass(frozen=True)
class ConnectionStatus:
    """The broker or file was reached, or was lost and is being retried. It is sent once for each change."""

    up: bool
    detail: str

    def __str__(self) -> str:
        return f"{'following' if self.up else 'waiting for'} {self.detail}"


class Risk(StrEnum):
    SESSION_LOST = "session-lost"
    QOS_0 = "qos-0"
    OTHER_TOPIC = "other-topic"
    RETAINED = "retained"


@dataclass(frozen=True)
class DeliveryWarning:
    """Events may have been lost, or could be. It is sent once for each connection."""

    risk: Risk
    detail: str
    event: Event | None = None
    """The retained event that was too old to count."""

    def __str__(self) -> str:
        return self.detail


@dataclass(frozen=True)
class OldSessionsDrained:
    """The sessions of `Broker.former_ids` hold nothing more of this topic."""

    def __str__(self) -> str:
        return "nothing of this topic is left in an earlier release's session"


def locate(
    address: str,
    *,
    username: str | None = None,
    password: str | None = None,
    ca_file: Path | None = None,
    cert_file: Path | None = None,
    key_file: Path | None = None,
) -> Path | Broker:
    """Parses a feed's address: a file's path, or `mqtt://HOST:PORT/TOPIC` (`mqtts://` for TLS)."""
    if "://" not in address:
        return Path(address)
    # No message repeats the address: it may hold a password.
    try:
        url = urlsplit(address, allow_fragments=False)
        port = url.port
        (url.hostname or "").encode("idna")
    except ValueError as error:
        raise InputError("the broker's address has a bad host or port") from error
    if url.scheme not in _PORTS or not url.hostname:
        raise InputError("a broker's address is mqtt://HOST:PORT/TOPIC, or mqtts:// for TLS")
    if url.password is not None:
        raise InputError(f"give the broker's password in {PASSWORD_VARIABLE}, not in its address")
    if ca_file and url.scheme != "mqtts":
        raise InputError("a CA file needs an mqtts:// address: mqtt:// is not encrypted")
    if (cert_file or key_file) and not (cert_file and url.scheme == "mqtts"):
        raise InputError("a client's key needs its certificate, and that needs an mqtts:// address")
    topic = unquote(url.path.removeprefix("/")) or DEFAULT_TOPIC
    username = username or unquote(url.username or "") or None
    tls = url.scheme == "mqtts"
    broker = Broker(url.hostname, port or _PORTS[url.scheme], topic, tls, ca_file, username, password)
    return replace(broker, cert_file=cert_file, key_file=key_file)
