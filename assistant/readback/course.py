"""How a turn stands to what was said before: it carries a message on, begins it again, or is another order."""

from assistant.readback.attempt import Attempt
from assistant.readback.call import Speaker
from assistant.readback.message import Message
from assistant.readback.speakers import may_start
from phrasebook.formulas.model import HEADING, Side
from phrasebook.matching.reading import Reading


def is_false_start(reply: Message, more: Message) -> bool:
    """Whether the receiver had only been talking until now."""
    if reply.small_talk or reply.asks_to_repeat:
        return True
    return not reply.states_a_procedure and not reply.has_gap and not more.reading.missing(Side.REPLY)


def turns_sender(attempt: Attempt, message: Message) -> bool:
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
    return is_order(own, message.speaker) and (
        attempt.answered or (plain and not may_start(own.procedure, attempt.sender))
    )


def is_order(reading: Reading, speaker: Speaker | None) -> bool:
    if HEADING in reading.clauses and "date" in reading.items and may_start(reading.procedure, speaker):
        return True  # A sender may say "mio numero" too.
    return reading.side == Side.ORDER if reading.side else may_start(reading.procedure, speaker)


def stands_alone(message: Message) -> bool:
    """A whole message, or near enough, and not one item said again."""
    reading = message.reading
    body = reading.words_heard > reading.words_lost or "text" in reading.items
    return body and ("train" in reading.items or "train" not in reading.missing(Side.REPLY))


def only_reminds(new: Reading, old: Reading) -> bool:
    """Whether part of an order was said again as it was, which leaves the whole standing."""
    all_sure = all(token.sure for token in new.tokens)
    return bool(new.missing(Side.ORDER)) and new.values.items() <= old.values.items() and all_sure and not new.added


def fills_gaps(whole: Reading, part: Reading) -> bool:
    return len(whole.values) > len(part.values) and len(whole.missing(Side.ORDER)) < len(part.missing(Side.ORDER))


def supplies(message: Message, more: Message, side: Side) -> bool:
    """Whether `more` gives something that `message` lacks."""
    if more.small_talk or message.full or not message.reading.missing(side):
        return False
    less, whole = message.reading, message.followed_by(more).reading
    fits = len(whole.missing(side)) <= len(less.missing(side)) and not whole.says_twice
    return fits and len(whole.values) > len(less.values)


def changes_an_item(order: Message, reply: Message, more: Message) -> bool:
    """Whether the sender corrects the order itself, and is not quoting the readback's mistake."""
    if order.full:
        return False
    old, new = order.reading, order.followed_by(more).reading
    changed = new.values.items() - old.values.items() - reply.reading.values.items()
    return bool(changed) and new.values.keys() == old.values.keys() and len(new.added) <= len(old.added)


def continues(message: Message, more: Message, side: Side) -> bool:
    if more.small_talk:
        return False
    return message.small_talk or more.weighty or more.corrects or more.has_gap or supplies(message, more, side)


def carries_on(attempt: Attempt, reply: Message, more: Message) -> bool:
    """Once the sender has spoken, a readback may go on, but not be mended an item at a time."""
    if not attempt.afterwards:
        return continues(reply, more, Side.REPLY) or _only_signs(more)
    if _only_signs(more):
        return not any(said.says("deny") or said.says("cancel") or said.weighty for said in attempt.afterwards)
    encouraged = all(said.small_talk and not said.objects for said in attempt.afterwards)
    return encouraged and not more.corrects and supplies(reply, more, Side.REPLY)


def _only_signs(message: Message) -> bool:
    if message.small_talk or message.reading.added:
        return False
    items = message.reading.items.values()
    return bool(items) and all(said[-1].clause.signature for said in items)
