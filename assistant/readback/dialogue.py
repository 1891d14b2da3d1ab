"""Follows a call turn by turn, and sorts its messages into orders, readbacks and new attempts."""

from collections.abc import Sequence
from dataclasses import replace

from assistant.readback.attempt import Attempt, Dialogue
from assistant.readback.call import Speaker, Turn
from assistant.readback.message import Message
from assistant.readback.speakers import Voices, may_start, same_party
from phrasebook.book import Book
from phrasebook.model import HEADING, Procedure, Side
from phrasebook.reading import Reading

MAX_TURNS = 24
"""Of one message. It is read afresh with each, so this bounds the time that a call can take."""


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
        attempt, messages = self._open, self.dialogue.messages
        message = Message(self._book, turn.speaker, {index: turn}, attempt.procedure if attempt else None)
        if turn.speaker is None:
            current = (attempt.reply or attempt.order) if attempt else None
            message.speaker = self._voices.speaker_of(message, messages[-1] if messages else None, current)
        self._broke_off |= message.says("interrupted")
        if attempt is None:
            self._take_first(message)
        elif attempt.from_sender(message):
            message.expected = None
            self._take_from_sender(attempt, message)
        else:
            self._take_from_receiver(attempt, message)
        if attempt and message.says("cancel") and not message.states_a_procedure:
            attempt.in_doubt = True
        messages.append(message)

    def _take_first(self, message: Message) -> None:
        if message.states_a_procedure:
            self._begin(self._with_its_header(message))
        else:
            self.dialogue.loose.append(message)

    def _begin(self, message: Message, alongside: Procedure | None = None) -> None:
        procedure = message.reading.procedure
        if _is_order(message.reading, message.speaker):
            attempt = Attempt(procedure, message.speaker, message, alongside=alongside)
        else:  # The recording began after the order.
            sender = Speaker(procedure.started_by[0]) if message.speaker == Speaker.DRIVER else Speaker.DRIVER
            attempt = Attempt(procedure, sender, None, message)
        self.dialogue.threads.append([attempt])
        self._broke_off = False

    def _with_its_header(self, message: Message) -> Message:
        """Takes in the speaker's last turns, where they were the start of this same message."""
        pool = self._open.afterwards if self._open else self.dialogue.loose
        for earlier in reversed(pool[-MAX_TURNS:]):
            if earlier.small_talk:
                continue
            if not same_party(earlier.speaker, message.speaker) or not message.reading.missing(Side.ORDER):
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
        elif order and attempt.answered and _supplies(order, message, Side.ORDER):
            self._extend_order(attempt, order, message)  # Dictated and read back a part at a time.
        elif attempt.reply:
            if order and message.corrects and _changes_an_item(order, message):
                self._extend_order(attempt, order, message)
            attempt.afterwards.append(message)

    def _extend_order(self, attempt: Attempt, order: Message, message: Message) -> None:
        attempt.order = _joined(attempt, order, message)
        attempt.procedure = attempt.order.reading.procedure
        attempt.resumed |= self._broke_off
        if attempt.reply and attempt.reply.small_talk:
            attempt.reply = None

    def _take_new_order(self, attempt: Attempt, message: Message) -> None:
        earlier = attempt.order or attempt.reply
        assert earlier
        new, old = message.reading, earlier.reading
        same_train = new.value("train") in (None, old.value("train"))
        same_procedure = new.procedure is attempt.procedure
        if attempt.order and same_procedure and _only_reminds(new, old) and not (self._broke_off or attempt.in_doubt):
            self._try_again(attempt, reply=None)
            return
        between = [*attempt.afterwards, *filter(None, [attempt.reply]), self.dialogue.messages[-1], message]
        withdrawn = any(said.objects or said.says("cancel") for said in between)
        said_again = new.values.items() >= old.values.items() or (same_train and not attempt.answered)
        if (same_procedure and (said_again or withdrawn)) or (same_train and withdrawn):
            self.dialogue.threads[-1].append(Attempt(new.procedure, message.speaker, message))
            self._broke_off = False
        else:
            at_once = same_train and not attempt.answered and attempt.procedure.coded and new.procedure.coded
            self._begin(message, attempt.procedure if at_once else None)

    def _try_again(self, attempt: Attempt, reply: Message | None) -> None:
        """A new attempt on the order as it stands."""
        self.dialogue.threads[-1].append(replace(attempt, reply=reply, afterwards=[]))

    def _take_from_receiver(self, attempt: Attempt, message: Message) -> None:
        reply = attempt.reply
        if _turns_sender(attempt, message):
            message.expected = None
            self._begin(self._with_its_header(message))
        elif reply is None:
            attempt.reply = message
        elif not message.restarts(reply) and _carries_on(attempt, reply, message):
            false_start = reply.small_talk or reply.asks_to_repeat
            attempt.reply = message if false_start else _joined(attempt, reply, message)
            attempt.resumed |= self._broke_off and reply.states_a_procedure
            attempt.afterwards.clear()
        elif message.states_a_procedure and (not attempt.answered or _stands_alone(message)):
            self._try_again(attempt, message)
        else:
            attempt.afterwards.append(message)


def _joined(attempt: Attempt, message: Message, more: Message) -> Message:
    if len(message.turns) < MAX_TURNS:
        return message.followed_by(more)
    attempt.in_doubt = True
    return message


def _turns_sender(attempt: Attempt, message: Message) -> bool:
    """Whether the receiver gives an order of their own, as a driver does with part B."""
    if message.small_talk or (not attempt.answered and message.reading.procedure is attempt.procedure):
        return False
    own = message.read_as(None)
    if (
        own.procedure is attempt.procedure
        or not own.states_a_procedure
        or not may_start(own.procedure, message.speaker)
    ):
        return False
    # In place of a readback, it must be plainly an order: what the sender could have said is a wrong readback.
    plain = own.side == Side.ORDER or not (own.missing(Side.ORDER) or own.procedure.coded)
    return _is_order(own, message.speaker) and (
        attempt.answered or (plain and not may_start(own.procedure, attempt.sender))
    )


def _is_order(reading: Reading, speaker: Speaker | None) -> bool:
    if HEADING in reading.clauses and "date" in reading.items and may_start(reading.procedure, speaker):
        return True  # A sender may say "mio numero" too.
    return reading.side == Side.ORDER if reading.side else may_start(reading.procedure, speaker)


def _stands_alone(message: Message) -> bool:
    """A whole message, or near enough, and not one item said again."""
    reading = message.reading
    body = reading.words_heard > reading.words_lost or "text" in reading.items
    return body and ("train" in reading.items or "train" not in reading.missing(Side.REPLY))


def _only_reminds(new: Reading, old: Reading) -> bool:
    """Whether part of an order was said again as it was, which leaves the whole standing."""
    all_sure = all(token.sure for token in new.tokens)
    return bool(new.missing(Side.ORDER)) and new.values.items() <= old.values.items() and all_sure and not new.added


def _fills_gaps(whole: Message, part: Message, side: Side) -> bool:
    more, less = whole.reading, part.reading
    return len(more.values) > len(less.values) and len(more.missing(side)) < len(less.missing(side))


def _supplies(message: Message, more: Message, side: Side) -> bool:
    """Whether `more` gives something that `message` lacks."""
    if more.small_talk or len(message.turns) >= MAX_TURNS or not message.reading.missing(side):
        return False
    return _fills_gaps(message.followed_by(more), message, side)


def _changes_an_item(order: Message, more: Message) -> bool:
    if len(order.turns) >= MAX_TURNS:
        return False
    old, new = order.reading, order.followed_by(more).reading
    return new.values.keys() == old.values.keys() and new.values != old.values


def _continues(message: Message, more: Message, side: Side) -> bool:
    if more.small_talk:
        return False
    return message.small_talk or more.weighty or more.corrects or more.has_gap or _supplies(message, more, side)


def _carries_on(attempt: Attempt, reply: Message, more: Message) -> bool:
    """Once the sender has spoken, a readback may go on, but not be mended an item at a time."""
    if not attempt.afterwards:
        return _continues(reply, more, Side.REPLY) or _only_signs(more)
    if _only_signs(more):
        return not any(said.says("deny") or said.says("cancel") or said.weighty for said in attempt.afterwards)
    encouraged = all(said.small_talk and not said.objects for said in attempt.afterwards)
    return encouraged and not more.corrects and _supplies(reply, more, Side.REPLY)


def _only_signs(message: Message) -> bool:
    if message.small_talk or message.reading.added:
        return False
    items = message.reading.items.values()
    return bool(items) and all(said[-1].clause.signature for said in items)
