"""Follows a call turn by turn, and sorts its messages into orders, readbacks and new attempts."""

from collections.abc import Sequence
from dataclasses import replace

from assistant.readback import course
from assistant.readback.attempt import Attempt, Dialogue
from assistant.readback.call import Speaker, Turn
from assistant.readback.message import MAX_TURNS, Message
from assistant.readback.speakers import Voices, same_party
from phrasebook.book import Book
from phrasebook.formulas.model import Procedure, Side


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
        if course.is_order(message.reading, message.speaker):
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
            if not course.fills_gaps(whole.reading, message.reading):
                break
            pool.remove(earlier)
            message = whole
        return message

    def _take_from_sender(self, attempt: Attempt, message: Message) -> None:
        order = attempt.order
        if (
            order
            and not attempt.answered
            and not message.restarts(order)
            and course.continues(order, message, Side.ORDER)
        ):
            self._extend_order(attempt, order, message)
        elif order and not message.restarts(order) and course.supplies(order, message, Side.ORDER):
            self._extend_order(attempt, order, message)  # Dictated and read back a part at a time.
        elif message.states_a_procedure and (order is None or message.restarts(order) or course.stands_alone(message)):
            self._take_new_order(attempt, self._with_its_header(message))
        elif attempt.reply:
            if order and message.corrects and course.changes_an_item(order, attempt.reply, message):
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
        if (
            attempt.order
            and same_procedure
            and course.only_reminds(new, old)
            and not (self._broke_off or attempt.in_doubt)
        ):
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
        unchanged = reply and attempt.reply and reply.reading.values == attempt.reply.reading.values
        # Whatever the sender had against a readback still holds when the same one is given again.
        standing = [
            said for said in attempt.afterwards if unchanged and attempt.from_sender(said) and said.gives_a_value
        ]
        self.dialogue.threads[-1].append(replace(attempt, reply=reply, afterwards=standing))

    def _take_from_receiver(self, attempt: Attempt, message: Message) -> None:
        reply = attempt.reply
        if course.turns_sender(attempt, message):
            message.expected = None
            self._begin(self._with_its_header(message))
        elif reply is None:
            attempt.reply = message
        elif not message.restarts(reply) and course.carries_on(attempt, reply, message):
            attempt.reply = message if course.is_false_start(reply, message) else _joined(attempt, reply, message)
            attempt.resumed |= self._broke_off and reply.states_a_procedure
            attempt.afterwards.clear()
        elif message.states_a_procedure and (not attempt.answered or course.stands_alone(message)):
            self._try_again(attempt, message)
        else:
            attempt.afterwards.append(message)


def _joined(attempt: Attempt, message: Message, more: Message) -> Message:
    if not message.full:
        return message.followed_by(more)
    attempt.in_doubt = True
    return message
