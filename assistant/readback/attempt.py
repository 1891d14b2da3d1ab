"""Defines `Attempt`, which is one order with its readback, and `Dialogue`, which groups a call's attempts by order."""

from dataclasses import dataclass, field
from enum import Enum, auto

from assistant.readback.call import Speaker
from assistant.readback.message import Message
from assistant.readback.speaker_identification import same_party
from phrasebook.formulas.model import Procedure, Side

MAX_TALK, MAX_REPLACED = 40, 10
"""The most turns of talk, and the most earlier readbacks, that an attempt keeps. Each retry goes through them all
again, so the limits keep the time proportional to the call's length. An attempt that exceeds one is never complete.
"""


class State(Enum):
    ORDER_OPEN = auto()
    """The receiver has said nothing yet, or has only talked."""
    READBACK_OPEN = auto()
    """The readback has begun, and one of the two messages still lacks something."""
    SETTLED = auto()
    """Both messages are whole, whether or not they agree. What follows is later talk, or a new attempt."""


@dataclass
class Attempt:
    """One try at an order and its readback.

    Each turn from the order's first on is in exactly one of `order`, `reply`, `replaced` and `talk`.
    """

    procedure: Procedure
    sender: Speaker | None
    order: Message | None
    reply: Message | None = None
    replaced: list[Message] = field(default_factory=list)
    """Earlier readbacks of this same order."""
    talk: list[Message] = field(default_factory=list)
    talk_before: list[Message] = field(default_factory=list)
    """The talk that led up to the order."""
    first_exchange: int | None = None
    """The turn at which the call's first exchange began, or None if this is that exchange."""
    is_retry: bool = False
    among_dispatchers: bool = False
    """True if the call has no driver, so that a DCO and a DM are its two parties."""
    alongside: Procedure | None = None
    """Another order to the same train, still open when this one was given."""
    resumed: bool = False
    """True if a message was continued after the call had broken off."""
    overlong: bool = False
    """True if a message, or the talk around it, ran past its limit."""

    @property
    def state(self) -> State:
        if not self.reply or not self.answered:
            return State.ORDER_OPEN
        heard = self.reply.reading
        if heard.missing(Side.REPLY) or heard.words_lost:
            return State.READBACK_OPEN
        if not self.order:
            return State.SETTLED
        sent = self.order.reading
        due = {name for name, (*_, said) in sent.items.items() if not said.clause.side and said.type.must_echo}
        unsigned = sent.value("number") and not (heard.value("number") and heard.value("surname"))
        lacking = sent.missing(Side.ORDER) or due - heard.values.keys() or unsigned
        return State.READBACK_OPEN if lacking else State.SETTLED

    @property
    def train(self) -> str | None:
        return first.reading.value("train") if (first := self.order or self.reply) else None

    @property
    def answered(self) -> bool:
        return self.reply is not None and (self.reply.states_a_procedure or self.reply.is_signed_text)

    @property
    def talk_between(self) -> list[Message]:
        """Returns the talk between the order's first turn and the readback's last."""
        last = self._last_turn
        return [message for message in self.talk if message.first < last]

    @property
    def talk_after(self) -> list[Message]:
        last = self._last_turn
        return [message for message in self.talk if message.first > last]

    @property
    def _last_turn(self) -> int:
        return max(max(message.turns) for message in (self.order, self.reply, *self.replaced) if message)

    def add_talk(self, message: Message) -> None:
        talk = sorted([*self.talk, *message.turn_by_turn()], key=lambda said: said.first)
        self.talk, self.overlong = talk[-MAX_TALK:], self.overlong or len(talk) > MAX_TALK

    def from_sender(self, message: Message) -> bool:
        if self.among_dispatchers and not self.procedure.coded:
            return message.speaker == self.sender
        return same_party(message.speaker, self.sender)


@dataclass
class Dialogue:
    threads: list[list[Attempt]] = field(default_factory=list)
    """Each order with its attempts, oldest first."""
    opening_talk: list[Message] = field(default_factory=list)
    """Whatever was said before any order."""
    guessed_speakers: set[int] = field(default_factory=set)
    """Turns whose speaker is only a guess."""
    messages: list[Message] = field(default_factory=list)
