"""Follows a call turn by turn, and assigns each turn to an order, a readback or the talk around them.

It judges nothing. What a turn does depends on the state of the current attempt:

| State         | A turn of the sender's                    | A turn of the receiver's                |
|---------------|-------------------------------------------|-----------------------------------------|
| No order yet  | opens an order, or is opening talk        | the same                                |
| Order open    | adds to the order, replaces it, or talks  | opens the readback, or talks            |
| Readback open | dictates the next part, replaces, talks   | adds to the readback, replaces, talks   |
| Settled       | gives a new order, or talks               | corrects or replaces it, or talks       |
"""

from collections.abc import Sequence
from dataclasses import replace

from assistant.readback import continuation_or_restart as classify
from assistant.readback.attempt import MAX_REPLACED, MAX_TALK, Attempt, Dialogue, State
from assistant.readback.call import Speaker, Turn
from assistant.readback.message import MAX_TURNS, Message
from assistant.readback.speaker_identification import SpeakerIdentifier, same_party
from phrasebook.book import Book
from phrasebook.formulas.model import Side


def track_dialogue(turns: Sequence[Turn], book: Book) -> Dialogue:
    tracker = _DialogueTracker(book, among_dispatchers={turn.speaker for turn in turns} == {Speaker.DCO, Speaker.DM})
    for index, turn in enumerate(turns):
        if turn.words:
            tracker.take(index, turn)
    return tracker.dialogue


class _DialogueTracker:
    def __init__(self, book: Book, among_dispatchers: bool) -> None:
        self._book, self._among_dispatchers = book, among_dispatchers
        self._speakers = SpeakerIdentifier()
        self._broke_off = False
        self.dialogue = Dialogue(guessed_speakers=self._speakers.guessed_speakers)

    @property
    def _open(self) -> Attempt | None:
        return self.dialogue.threads[-1][-1] if self.dialogue.threads else None

    def take(self, index: int, turn: Turn) -> None:
        attempt, messages = self._open, self.dialogue.messages
        message = Message(self._book, turn.speaker, {index: turn}, attempt.procedure if attempt else None)
        if turn.speaker is None:
            current = (attempt.reply or attempt.order) if attempt else None
            message.speaker = self._speakers.speaker_of(message, messages[-1] if messages else None, current)
        self._broke_off |= message.says("interrupted")
        if attempt is None:
            self._before_any_order(message)
        elif attempt.from_sender(message):
            message.expected = None
            self._from_sender(attempt, message)
        else:
            self._from_receiver(attempt, message)
        messages.append(message)

    def _before_any_order(self, message: Message) -> None:
        if message.states_a_procedure and not (
            classify.only_asks_about_a_form(message) or classify.only_announces(message)
        ):
            self.dialogue.threads.append([self._opened_by(self._with_its_header(message))])
        else:
            self.dialogue.opening_talk.append(message)

    def _from_sender(self, attempt: Attempt, message: Message) -> None:
        order = attempt.order
        if order and not message.restarts(order) and classify.adds_to_order(attempt, order, message):
            attempt.order = self._joined(attempt, order, message)
            attempt.procedure = attempt.order.reading.procedure
            attempt.resumed |= self._broke_off
            if attempt.reply and attempt.reply.small_talk:
                attempt.add_talk(attempt.reply)
                attempt.reply = None
        elif classify.only_mentions(attempt, message) or not message.states_a_procedure:
            attempt.add_talk(message)
        elif order is None or message.restarts(order) or classify.is_whole_message(message):
            self._new_order(attempt, self._with_its_header(message))
        else:
            attempt.add_talk(message)

    def _from_receiver(self, attempt: Attempt, message: Message) -> None:
        reply = attempt.reply
        if classify.receiver_gives_an_order(attempt, message):
            message.expected = None
            self.dialogue.threads.append([self._opened_by(self._with_its_header(message))])
        elif reply is None:
            attempt.reply = message
        elif attempt.state == State.ORDER_OPEN and classify.was_only_talk(attempt, reply, message):
            attempt.add_talk(reply)
            attempt.reply = message
        elif not message.restarts(reply) and classify.adds_to_readback(attempt, reply, message):
            attempt.reply = self._joined(attempt, reply, message)
            attempt.resumed |= self._broke_off and reply.states_a_procedure
        elif message.states_a_procedure and (attempt.state == State.ORDER_OPEN or classify.is_whole_message(message)):
            self._read_back_again(attempt, message)
        else:
            attempt.add_talk(message)

    def _new_order(self, attempt: Attempt, message: Message) -> None:
        previous = self.dialogue.messages[-1]
        if attempt.order and not self._broke_off and classify.only_reminds(attempt, attempt.order, message):
            self._read_back_again(attempt, None).add_talk(message)
        elif classify.is_another_try(attempt, message, previous):
            self.dialogue.threads[-1].append(replace(self._opened_by(message, as_order=True), is_retry=True))
        else:
            alongside = attempt.procedure if classify.overlaps(attempt, message) else None
            self.dialogue.threads.append([replace(self._opened_by(message), alongside=alongside)])

    def _read_back_again(self, attempt: Attempt, reply: Message | None) -> Attempt:
        """Starts a new attempt at the same order. It keeps what was said since that order, which still counts."""
        again = replace(attempt, reply=reply, is_retry=True)
        if attempt.reply and attempt.answered:
            again.replaced = [*attempt.replaced, attempt.reply][-MAX_REPLACED:]
            again.overlong |= len(attempt.replaced) == MAX_REPLACED
        elif attempt.reply:
            again.add_talk(attempt.reply)
        self.dialogue.threads[-1].append(again)
        return again

    def _opened_by(self, message: Message, as_order: bool = False) -> Attempt:
        """Returns a new attempt that this message opens. It takes over the turns between the parts of the message."""
        procedure, self._broke_off = message.reading.procedure, False
        if as_order or classify.is_order(message.reading, message.speaker):
            attempt = Attempt(procedure, message.speaker, message)
        else:  # The recording began after the order.
            sender = Speaker(procedure.started_by[0]) if message.speaker == Speaker.DRIVER else Speaker.DRIVER
            attempt = Attempt(procedure, sender, None, message)
        attempt.among_dispatchers = self._among_dispatchers
        unplaced = self._open.talk if self._open else self.dialogue.opening_talk
        for between in [said for said in unplaced if said.first > message.first]:
            unplaced.remove(between)
            if attempt.from_sender(between) or not attempt.order or not classify.reads_a_part_back(between, message):
                attempt.add_talk(between)
            else:
                part = Message(self._book, between.speaker, between.turns, procedure)
                attempt.reply = attempt.reply.followed_by(part) if attempt.reply else part
        attempt.talk_before = self._talk_before(attempt, is_retry=as_order)
        if self.dialogue.threads and (first := self.dialogue.threads[0][0].order or self.dialogue.threads[0][0].reply):
            attempt.first_exchange = first.first
        return attempt

    def _talk_before(self, attempt: Attempt, is_retry: bool) -> list[Message]:
        """Returns the talk since the last exchange.

        The call's opening talk counts for every order to the same train.
        """
        if not (last := self._open):
            talk = self.dialogue.opening_talk
        elif is_retry:  # Of the talk about the failed attempt, only the sender's last turn leads into the new one.
            leading = filter(last.from_sender, last.talk_after[-1:])
            talk = [*last.talk_before, *(said for said in leading if not classify.is_whole_message(said))]
        else:
            same_train = attempt.train in (None, self.dialogue.threads[0][0].train)
            by_driver = (said for said in self.dialogue.opening_talk[-MAX_TALK:] if said.speaker == Speaker.DRIVER)
            talk = [*(by_driver if same_train else ()), *last.talk_after]
            if last.order and not last.answered and classify.names_no_train(last.order.reading):
                talk = [*last.talk_before, last.order, *last.talk_after]  # It may have only announced this one.
        attempt.overlong |= len(talk) > MAX_TALK
        return talk[-MAX_TALK:]

    def _with_its_header(self, message: Message) -> Message:
        """Joins the speaker's last turns to the message, if they were the start of it."""
        unplaced = self._open.talk if self._open else self.dialogue.opening_talk
        for earlier in reversed((self._open.talk_after if self._open else unplaced)[-MAX_TURNS:]):
            if earlier.small_talk or earlier.asks or not same_party(earlier.speaker, message.speaker):
                continue
            whole = Message(self._book, message.speaker, earlier.turns | message.turns)
            if not message.reading.missing(Side.ORDER) or not classify.fills_gaps(whole.reading, message.reading):
                break
            unplaced.remove(earlier)
            message = whole
        return message

    def _joined(self, attempt: Attempt, message: Message, more: Message) -> Message:
        if not message.is_full:
            return message.followed_by(more)
        attempt.overlong = True
        attempt.add_talk(more)
        return message
