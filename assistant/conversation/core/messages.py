"""What a front hands to the conversation, and what it is given to deliver."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple


@dataclass(frozen=True, slots=True)
class Recording:
    """Audio that the front can fetch and pass on. Its size and length are the sender's claim."""

    file: str
    kind: str = "voice"
    size: int = 0
    seconds: float = 0


@dataclass(frozen=True, slots=True)
class Incoming:
    """A message or a pressed button. With neither text nor recording, it is something else, such as a photo."""

    key: str
    """The same whenever the front is handed the same message again."""
    account: int
    text: str | None = None
    recording: Recording | None = None
    caption: str | None = None
    private: bool = True
    edited: bool = False
    forwarded: bool = False
    sent_at: datetime | None = None
    """By Telegram's clock."""
    pressed: bool = False
    """A button, which carries no time."""
    quoted: str | None = None
    """The command of the first button under the message that this one answers."""


class Button(NamedTuple):
    """Pressing it is the same as typing its command, so a forged one can do no more than its sender may."""

    label: str
    command: str


class Document(NamedTuple):
    name: str
    html: str


@dataclass(frozen=True, slots=True)
class Relay:
    """Whose message a reply passes on."""

    note: int
    sender: int
    train: str
    expires: datetime
    """An order must not arrive after its exchange was given up."""


@dataclass(frozen=True, slots=True)
class Escalation:
    """Marks a verdict or an alarm, which goes to someone else if it cannot be delivered."""

    text: str
    to: int
    tried: tuple[int, ...]
    """Everyone who has been sent it."""
    train: str | None = None
    other: int | None = None
    """The other party of the call. After them come the dispatchers."""
    call: int | None = None
    alarm: int | None = None
    line: str | None = None


@dataclass(frozen=True, slots=True)
class Reply:
    """Plain text; or, with `text` as its caption, a recording, words to synthesise, or a document."""

    key: str
    account: int
    text: str
    buttons: tuple[Button, ...] = ()
    recording: Recording | None = None
    spoken: str | None = None
    document: Document | None = None
    relay: Relay | None = None
    vital: Escalation | None = None


class Failure(StrEnum):
    REFUSED = "refused"
    STALE = "stale"
    NO_VOICE_NOTES = "voice-notes-forbidden"
    SERVER_ERROR = "server-error"
    UNCONFIRMED = "unconfirmed"
    """The server took it, but its answer could not be read."""


class Outcome(NamedTuple):
    """What became of a reply, and when."""

    reply: Reply
    at: datetime
    failure: Failure | None = None
    stamped: datetime | None = None
    """The same moment by Telegram's clock."""


class RefusedError(Exception):
    """What was asked cannot be done. Its sender is told why, in Italian, and nothing changes."""

    def __init__(self, text: str, *buttons: Button) -> None:
        self.text, self.buttons = text, buttons
