"""The messages that a front end passes to the conversation, and the replies that it gets back to deliver."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple


@dataclass(frozen=True, slots=True)
class Recording:
    """Audio that the front end can download and forward. Its size and length come from the sender, unchecked."""

    file: str
    kind: str = "voice"
    size: int = 0
    seconds: float = 0


@dataclass(frozen=True, slots=True)
class Incoming:
    """A message or a pressed button. With neither text nor recording, it is something else, such as a photo."""

    key: str
    """Identifies the message, so that one delivered twice is handled once."""
    account: int
    text: str | None = None
    recording: Recording | None = None
    caption: str | None = None
    private: bool = True
    edited: bool = False
    forwarded: bool = False
    sent_at: datetime | None = None
    """When it was sent, by Telegram's clock."""
    pressed: bool = False
    """True for a button press, which has no timestamp."""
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
    """Identifies the user's message that a reply forwards."""

    note: int
    sender: int
    train: str
    expires: datetime
    """The deadline for delivery, so that an order cannot arrive after its exchange has timed out."""


@dataclass(frozen=True, slots=True)
class Escalation:
    """Marks a verdict or an alarm, which goes to someone else if it cannot be delivered."""

    text: str
    to: int
    tried: tuple[int, ...]
    """Everyone who has been sent it."""
    train: str | None = None
    other: int | None = None
    """The other party of the call, who is tried next. The dispatchers are tried after them."""
    call: int | None = None
    alarm: int | None = None
    line: str | None = None


@dataclass(frozen=True, slots=True)
class Reply:
    """A message to send.

    It is plain text, or a recording, synthetic speech or a document with `text` as its caption.
    """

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
    """The server accepted the request, but its response could not be read."""


class Outcome(NamedTuple):
    """The result of trying to deliver a reply."""

    reply: Reply
    at: datetime
    failure: Failure | None = None
    stamped: datetime | None = None
    """The same moment by Telegram's clock."""


class RefusedError(Exception):
    """Refuses a user's request. The user is told why, in Italian, and nothing changes."""

    def __init__(self, text: str, *buttons: Button) -> None:
        self.text, self.buttons = text, buttons
