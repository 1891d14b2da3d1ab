"""Follows a call turn by turn, and sorts its messages into orders, readbacks and new attempts."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from assistant.readback.call import Speaker, Turn
from assistant.readback.message import Message
from assistant.readback.speakers import Voices, same_party
from phrasebook.book import Book
from phrasebook.model import Procedure, Side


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


def follow(turns: Sequence[Turn], book: Book) -> Dialogue:
    follower = _Follower(book)
    for index, turn in enumerate(turns):
        if turn.words:
            follower.take(index, turn)
    return follower.dialogue


class _Follower:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._voices = Voices()
        self._broke_off = False
        self.dialogue = Dialogue(presumed=self._voices.presumed)

    @property
    def _open(self) -> Attempt | None:
        return self.dialogue.threads[-1][-1] if self.dialogue.threads else None

    def take(self, index: int, turn: Turn) -> None:
        attempt = self._open
        replying = attempt and (turn.speaker is None or not same_party(turn.speaker, attempt.sender))
        message = Message(self._book, turn.speaker, {index: turn}, attempt.procedure if attempt and replying else None)
        if turn.speaker is None:
            previous = self.dialogue.messages[-1] if self.dialogue.messages else None
            current = attempt and (attempt.reply or attempt.order)
            message = self._voices.attribute(message, previous, current)
            if attempt and attempt.from_sender(message):
                message = Message(self._book, message.speaker, message.turns)
        self._broke_off |= message.says("interrupted")
        if attempt is None:
            self._take_first(message)
        elif attempt.from_sender(message):
            self._take_from_sender(attempt, message)
        else:
            self._take_from_receiver(attempt, message)
        self.dialogue.messages.append(message)

    def _take_first(self, message: Message) -> None:
        if message.states_a_procedure:
            self._begin(message)
        else:
            self.dialogue.loose.append(message)

    def _begin(self, message: Message, alongside: Procedure | None = None) -> None:
        message = self._with_its_header(message)
        reading = message.reading
        if _is_order(message):
            attempt = Attempt(reading.procedure, message.speaker, message, alongside=alongside)
        else:  # The recording began after the order.
            sender = Speaker(reading.procedure.started_by[0]) if message.speaker == Speaker.DRIVER else Speaker.DRIVER
            attempt = Attempt(reading.procedure, sender, None, message)
        self.dialogue.threads.append([attempt])
        self._broke_off = False

    def _with_its_header(self, message: Message) -> Message:
        """Takes in the speaker's last turns, where they were the start of this same message."""
        pool = self._open.afterwards if self._open else self.dialogue.loose
        for earlier in reversed(pool.copy()):
            if earlier.small_talk:
                continue
            if not same_party(earlier.speaker, message.speaker):
                break
            whole = Message(self._book, message.speaker, earlier.turns | message.turns)
            if not _fills_gaps(whole, message, Side.ORDER):
                break
            pool.remove(earlier)
            message = whole
        return message

    def _take_from_sender(self, attempt: Attempt, message: Message) -> None:
        order = attempt.order
        if order and not attempt.answered and not message.restarts(order) and _continues(order, message, Side.ORDER):
            self._extend_order(attempt, order, message)
        elif message.states_a_procedure and (order is None or message.restarts(order) or _stands_alone(message)):
            self._take_new_order(attempt, self._with_its_header(message))
        elif order and attempt.answered and _fills_gaps(order.followed_by(message), order, Side.ORDER):
            self._extend_order(attempt, order, message)  # Dictated and read back a part at a time.
        elif attempt.reply:
            attempt.afterwards.append(message)

    def _extend_order(self, attempt: Attempt, order: Message, message: Message) -> None:
        attempt.order = order.followed_by(message)
        attempt.procedure = attempt.order.reading.procedure
        attempt.resumed |= self._broke_off
        if attempt.reply and attempt.reply.small_talk:
            attempt.reply = None

    def _take_new_order(self, attempt: Attempt, message: Message) -> None:
        reading = message.reading
        earlier = attempt.order or attempt.reply
        assert earlier
        same_train = reading.value("train") == earlier.reading.value("train")
        between = [*attempt.afterwards, message, *([attempt.reply] if attempt.reply else [])]
        withdrawn = any(m.says("reject") or m.says("repeat") for m in [*between, self.dialogue.messages[-1]])
        same_order = reading.procedure is attempt.procedure and (
            reading.values.items() >= earlier.reading.values.items() or (same_train and not attempt.answered)
        )
        if same_order or (withdrawn and (same_train or reading.procedure is attempt.procedure)):
            self.dialogue.threads[-1].append(Attempt(reading.procedure, message.speaker, message))
            self._broke_off = False
        else:
            at_once = attempt.reply is None and same_train and attempt.procedure.coded and reading.procedure.coded
            self._begin(message, attempt.procedure if at_once else None)

    def _take_from_receiver(self, attempt: Attempt, message: Message) -> None:
        reply = attempt.reply
        alone = Message(self._book, message.speaker, message.turns)
        if self._is_own_order(attempt, message, alone):
            self._begin(alone)
        elif reply is None:
            attempt.reply = message
        elif not attempt.afterwards and not message.restarts(reply) and _continues(reply, message, Side.REPLY):
            attempt.reply = message if reply.small_talk or reply.says("repeat") else reply.followed_by(message)
            attempt.resumed |= self._broke_off and attempt.answered and reply.states_a_procedure
        elif message.states_a_procedure and (not attempt.answered or _stands_alone(message)):
            self.dialogue.threads[-1].append(Attempt(attempt.procedure, attempt.sender, attempt.order, message))
        else:
            attempt.afterwards.append(message)

    def _is_own_order(self, attempt: Attempt, message: Message, alone: Message) -> bool:
        """Whether the receiver has turned sender, as a driver does with part B."""
        if not attempt.answered and (message.small_talk or message.reading.side != Side.ORDER):
            return False
        if not alone.states_a_procedure:
            return False
        procedure = alone.reading.procedure
        return procedure is not attempt.procedure and _may_start(procedure, message.speaker) and _is_order(alone)


def _may_start(procedure: Procedure, speaker: Speaker | None) -> bool:
    return any(same_party(speaker, Speaker(role)) for role in procedure.started_by)


def _is_order(message: Message) -> bool:
    side = message.reading.side
    return side == Side.ORDER if side else _may_start(message.reading.procedure, message.speaker)


def _stands_alone(message: Message) -> bool:
    """A whole message, or near enough, and not one item said again."""
    reading = message.reading
    body = reading.words_heard > reading.words_lost or "text" in reading.items
    return body and ("train" in reading.items or "train" not in reading.missing(Side.REPLY))


def _fills_gaps(whole: Message, part: Message, side: Side) -> bool:
    more, less = whole.reading, part.reading
    return len(more.values) > len(less.values) and len(more.missing(side)) < len(less.missing(side))


def _continues(message: Message, more: Message, side: Side) -> bool:
    if more.small_talk:
        return False
    return message.small_talk or more.weighty or more.corrects or _fills_gaps(message.followed_by(more), message, side)
