"""What a front hands to the conversation, and what it is given to deliver."""

from dataclasses import dataclass
from datetime import datetime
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


class RefusedError(Exception):
    """What was asked cannot be done. Its sender is told why, in Italian, and nothing changes."""

    def __init__(self, text: str, *buttons: Button) -> None:
        self.text, self.buttons = text, buttons
