"""One order with its readback, and a call as threads of them."""

from dataclasses import dataclass, field

from assistant.readback.call import Speaker
from assistant.readback.message import Message
from assistant.readback.speakers import same_party
from phrasebook.formulas.model import Procedure


@dataclass
class Attempt:
    procedure: Procedure
    sender: Speaker | None
    order: Message | None
    reply: Message | None = None
    afterwards: list[Message] = field(default_factory=list)
    """What either party said after the readback, short of a new attempt."""
    alongside: Procedure | None = None
    """Another order to the same train, still open when this one was given."""
    resumed: bool = False
    """A message was carried on after the call had broken off."""
    in_doubt: bool = False
    """The order was called off, or a message ran on past the limit."""

    @property
    def answered(self) -> bool:
        return self.reply is not None and self.reply.states_a_procedure

    def from_sender(self, message: Message) -> bool:
        return same_party(message.speaker, self.sender)


@dataclass
class Dialogue:
    threads: list[list[Attempt]] = field(default_factory=list)
    """Each order with its attempts, oldest first."""
    loose: list[Message] = field(default_factory=list)
    """Whatever was said before any order."""
    presumed: set[int] = field(default_factory=set)
    """Turns whose speaker is only a guess."""
    messages: list[Message] = field(default_factory=list)
