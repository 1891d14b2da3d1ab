"""Classifies a turn as a continuation of a message, a restart, or a new order."""

from assistant.readback.attempt import Attempt, State
from assistant.readback.call import Speaker
from assistant.readback.message import Message
from assistant.readback.repeated_words import units_read
from assistant.readback.speaker_identification import may_start
from phrasebook.formulas.model import HEADING, Side
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.parse_result import Reading

NEW_EXCHANGE_SECONDS = 120
"""After a silence this long, even the same order starts a new exchange."""

_OWN_NAMES = frozenset({"seat", "surname"})


def adds_to_order(attempt: Attempt, order: Message, more: Message) -> bool:
    if more.small_talk or attempt.state == State.SETTLED:
        return False
    if _supplies(order, more, Side.ORDER):  # It may be dictated and read back a part at a time.
        return True
    if attempt.state != State.ORDER_OPEN:
        return False
    since = [*attempt.talk, *filter(None, [attempt.reply])]
    straight_on = all(said.small_talk and not said.asks and not said.objects for said in since)
    if _corrects(order, more) or more.has_gap:
        return True
    return straight_on and (more.is_significant or _gives_new_items(order, more))


def adds_to_readback(attempt: Attempt, reply: Message, more: Message) -> bool:
    """Returns whether `more` continues the readback.

    Once the sender has spoken, a readback may be continued, but not corrected one item at a time.
    """
    since = attempt.talk_after
    accepted = attempt.state == State.SETTLED and any(said.says("accept") for said in since)
    if _only_signs(more) and not accepted:
        return not any(said.says("deny") or said.says("withdraw") or said.is_significant for said in since)
    if more.small_talk:
        return not accepted and _ends_the_signature(reply, more) and not any(said.objects for said in since)
    if since:
        encouraged = all((said.small_talk or said.in_doubt) and not said.objects for said in since)
        return encouraged and attempt.state != State.SETTLED and not more.corrects and _continues(reply, more)
    if _corrects(reply, more):
        return True
    if attempt.state == State.SETTLED:
        return False
    return more.has_gap or _continues(reply, more) or (more.is_significant and attempt.state == State.ORDER_OPEN)


def was_only_talk(attempt: Attempt, reply: Message, more: Message) -> bool:
    """Returns whether the turn that was taken as the reply until now was only talk, and not the start of a readback."""
    if more.small_talk:
        return False
    if reply.small_talk or reply.asks_to_repeat:
        return not _is_its_opening(attempt, reply, more)
    return more.states_a_procedure and not more.reading.missing(Side.REPLY) and not _opens(reply, more)


def reads_a_part_back(message: Message, order: Message) -> bool:
    return not message.small_talk and any(use and use.is_value for use in message.read_as(order.reading.procedure).uses)


def receiver_gives_an_order(attempt: Attempt, message: Message) -> bool:
    """Returns whether the receiver gives an order of their own, as a driver does with part B."""
    if message.small_talk or (not attempt.answered and message.reading.procedure is attempt.procedure):
        return False
    own = message.read_as(None)
    if own.procedure is attempt.procedure or not own.states_a_procedure:
        return False
    if not may_start(own.procedure, message.speaker):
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


def is_whole_message(message: Message) -> bool:
    """Returns whether it is a whole message, or nearly so, rather than one item said again."""
    reading = message.reading
    body = reading.words_heard > reading.words_lost or "text" in reading.items
    return body and ("train" in reading.items or "train" not in reading.missing(Side.REPLY))


def only_mentions(attempt: Attempt, message: Message) -> bool:
    """Whether, once an exchange is settled, talk only names a procedure («La CTC01 è annullata») or quotes one."""
    reading = message.reading
    no_formula = reading.words_heard <= reading.words_lost and not reading.side and "date" not in reading.items
    named = reading.procedure.coded and no_formula and bool(reading.added)
    return attempt.state == State.SETTLED and (
        named or quotes_a_formula_in_talk(message) or _restates(attempt, message)
    )


def quotes_a_formula_in_talk(message: Message) -> bool:
    """Returns whether a formula's words stand among others that are no courtesies: «La marcia a vista toglietela»."""
    if not _is_a_bare_formula(message):
        return False
    others = [token for token, use in zip(message.reading.tokens, message.reading.uses, strict=True) if not use]
    return not message.book.talk.is_small_talk(others)


def _restates(attempt: Attempt, message: Message) -> bool:
    """Returns whether the sender accepts a good readback in the order's words: «Corretto, marcia a vista fino a…»."""
    if not (attempt.order and _is_a_bare_formula(message) and _agree(attempt)) or message.objects:
        return False
    said, ordered = (" ".join(unit.word for unit in units_read(one.reading)) for one in (message, attempt.order))
    return message.says("accept") and f" {said} " in f" {ordered} "


def _is_a_bare_formula(message: Message) -> bool:
    """Returns whether the message is a coded formula with no header, train or code."""
    reading = message.reading
    bare = reading.procedure.coded and not reading.side and not reading.codes and names_no_train(reading)
    return bare and message.states_a_procedure


def only_announces(message: Message) -> bool:
    """Returns whether talk names a procedure, with half of its formula at most: «Le faccio la SCMT02, a vista»."""
    reading = message.reading
    named = reading.procedure.coded and not reading.side and reading.words_heard <= reading.words_lost
    return named and names_no_train(reading) and bool(message.book.talk.cues("announces", message.tokens))


def names_no_train(reading: Reading) -> bool:
    return reading.values.keys().isdisjoint({"train", "date", "number"})


def only_asks_about_a_form(message: Message) -> bool:
    """Returns whether the message is a question such as «Hai con te il modulo M40?», with no train and no signature."""
    return message.asks and message.reading.values.keys() <= {"text"}


def only_reminds(attempt: Attempt, order: Message, message: Message) -> bool:
    """Returns whether the sender only repeats part of the order unchanged, so that the whole order still stands."""
    new, old = message.reading, order.reading
    if new.procedure is not attempt.procedure or not new.missing(Side.ORDER) or new.added:
        return False
    standing = not any(said.says("withdraw") for said in attempt.talk) and all(token.sure for token in new.tokens)
    return standing and new.values.items() <= old.values.items()


def is_another_try(attempt: Attempt, message: Message, previous: Message) -> bool:
    """Returns whether a whole order replaces the last one, and is not a new exchange beside it."""
    earlier = attempt.order or attempt.reply
    assert earlier
    if message.seconds_since(previous) >= NEW_EXCHANGE_SECONDS:
        return False
    new, old = message.reading, earlier.reading
    same_train, same_procedure = new.value("train") in (None, old.value("train")), new.procedure is attempt.procedure
    since = [*attempt.talk_after, *filter(None, [attempt.reply]), message]
    if any(said.objects or said.says("withdraw") for said in since):
        return same_procedure or same_train
    if attempt.state == State.SETTLED and (_agree(attempt) or any(said.says("accept") for said in attempt.talk_after)):
        return False
    return same_procedure and (new.values.items() >= old.values.items() or (same_train and not attempt.answered))


def overlaps(attempt: Attempt, message: Message) -> bool:
    """Returns whether a coded order comes while another to the same train awaits its readback."""
    if not attempt.order or attempt.answered or message.reading.procedure is attempt.procedure:
        return False
    same_train = message.reading.value("train") in (None, attempt.order.reading.value("train"))
    return same_train and attempt.procedure.coded and message.reading.procedure.coded


def fills_gaps(whole: Reading, part: Reading) -> bool:
    return len(whole.values) > len(part.values) and len(whole.missing(Side.ORDER)) < len(part.missing(Side.ORDER))


def _agree(attempt: Attempt) -> bool:
    if not attempt.order or not attempt.reply:
        return False
    sent, heard = attempt.order.reading, attempt.reply.reading
    return all(
        heard.value(name) in (None, said.value) for name, (*_, said) in sent.items.items() if not said.clause.side
    )


def _corrects(message: Message, more: Message) -> bool:
    return more.corrects and message.followed_by(more).reading.values != message.reading.values


def _opens(reply: Message, more: Message) -> bool:
    """Returns whether the reply so far is a header, or speech not made out, which `more` carries on."""
    return not more.restarts(reply) and (reply.has_gap or reply.reading.side == Side.REPLY)


def _continues(reply: Message, more: Message) -> bool:
    if _supplies(reply, more, Side.REPLY) or _gives_new_items(reply, more):
        return True
    return not reply.is_full and reply.followed_by(more).reading.words_lost < reply.reading.words_lost


def _supplies(message: Message, more: Message, side: Side) -> bool:
    """Returns whether `more` gives something that `message` lacks."""
    if message.is_full or not message.reading.missing(side):
        return False
    less, whole = message.reading, message.followed_by(more).reading
    fits = len(whole.missing(side)) <= len(less.missing(side)) and not whole.says_twice
    return fits and len(whole.values) > len(less.values)


def _gives_new_items(message: Message, more: Message) -> bool:
    """Returns whether `more` adds any item, even an optional one such as a further prescription."""
    less, whole = message.reading, message.followed_by(more).reading
    fits = whole.fewest_missing <= less.fewest_missing and not whole.says_twice
    return fits and len(whole.values) > len(less.values)


def _is_its_opening(attempt: Attempt, reply: Message, more: Message) -> bool:
    """Returns whether `reply` is the start of the readback in `more`.

    «DCO Salerno, Marino» or «Treno 4957» may be only a greeting, unless the readback then lacks exactly that.
    """
    if not attempt.order or not reply.small_talk or not (more.states_a_procedure or more.reading.free_text):
        return False
    if attempt.procedure.coded:
        lacking = _OWN_NAMES.intersection(more.reading.missing(Side.REPLY))
    else:
        lacking = frozenset({"train"} & attempt.order.reading.values.keys() - more.reading.values.keys())
    if not lacking:
        return False
    whole = reply.followed_by(more).reading
    return lacking <= whole.values.keys() and all(whole.uses[: len(reply.tokens)])


def _ends_the_signature(reply: Message, more: Message) -> bool:
    """Returns whether `more` is the name that completes a signature, such as «DCO Marino» after «mio numero»."""
    so_far = reply.reading.values
    if reply.is_full or "number" not in so_far or "surname" in so_far:
        return False
    given = reply.followed_by(more).reading.values.keys() - so_far.keys()
    announced = "profile" in given or any(token.word.lower() in vocabulary().roles for token in more.tokens)
    return announced and given - {"profile", "seat"} == {"surname"}


def _only_signs(message: Message) -> bool:
    if message.small_talk or message.reading.added:
        return False
    items = message.reading.items.values()
    return bool(items) and all(said[-1].clause.signature for said in items)
