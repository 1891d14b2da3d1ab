"""What the talk after a readback shows: a refusal, an order undone, or an error let through.

Talk never makes a good readback wrong. It leaves it `unsettled` where it objects, or `undoing.py` says so.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

from assistant.readback.attempt import Attempt
from assistant.readback.findings import Breach, finding
from assistant.readback.message import Message
from assistant.readback.report import Item, Status, Verdict
from assistant.readback.undoing import has_authority, undoes
from phrasebook.italian.tokens import Token, as_written
from phrasebook.matching.talk import Where, figure_equal_to

MAX_QUOTED_CHARACTERS = 200


def in_the_aftermath(attempt: Attempt, verdict: Verdict, items: dict[str, Item]) -> Iterator[Breach]:
    """`verdict` is what the two messages earn by themselves."""
    from_sender = [message for message in attempt.afterwards if attempt.from_sender(message)]
    from_receiver = [message for message in attempt.afterwards if not attempt.from_sender(message)]
    answers = [*filter(None, [attempt.reply]), *from_receiver]
    if attempt.procedure.refusable and attempt.reply and attempt.reply.says("refuse"):
        yield finding("nulla-osta-refused"), Verdict.MISMATCH
    elif verdict in (Verdict.COMPLETE, Verdict.UNCERTAIN) and attempt.answered:
        yield from _after_a_good_readback(attempt)
    elif attempt.procedure.refusable and any(message.says("refuse") for message in answers):
        yield finding("nulla-osta-refused"), Verdict.MISMATCH
    elif any(message.objects for message in from_sender):
        if any(message.weighty for message in from_receiver):
            yield finding("partial-repeat"), verdict
    elif from_sender and _lets_pass(from_sender[0], items):
        yield finding("error-not-caught", verdict=verdict), verdict


def _lets_pass(answer: Message, items: dict[str, Item]) -> bool:
    """Whether the sender accepts a faulty readback, without giving any faulty item again."""
    faults = [i for i in items.values() if i.status == Status.MISMATCH or (i.sent and i.status == Status.MISSING)]
    right_words = {word.lower() for item in faults for word in (item.sent or "").split()}
    restates = any(token.weighty and token.word.lower() in right_words for token in answer.tokens)
    return bool(faults) and answer.says("accept") and not restates


def _after_a_good_readback(attempt: Attempt) -> Iterator[Breach]:
    assert attempt.reply
    later, unplaced = attempt.afterwards, []
    for previous, message in zip([attempt.reply, *later], later, strict=False):
        left = _beyond_small_talk(message, attempt.reply.reading.value("train"))
        if _doubts(attempt, message, previous) or (left and undoes(attempt, message, previous, left)):
            yield finding("unsettled", words=_quoted([message.tokens])), Verdict.UNCERTAIN
            return
        if has_authority(attempt, message):
            runs = groupby(range(len(message.tokens)), key=left.__contains__)
            found = ([message.tokens[index] for index in run] for is_left, run in runs if is_left)
            unplaced += [run for run in found if not _only_repeats(run, attempt.reply)]
    if unplaced:
        yield finding("later-talk", words=_quoted(unplaced)), Verdict.COMPLETE


def _beyond_small_talk(message: Message, train: str | None) -> set[int]:
    tokens, talk = message.tokens, message.book.talk
    slots = {**talk.slots, "train": figure_equal_to(train)}
    left = set(range(len(tokens)))
    for start in range(len(tokens)):
        left -= set(range(start, talk.harmless(tokens, start, [Where.LATER], slots)))
    return left if not all(tokens[index].light for index in left) else set()


def _only_repeats(run: Sequence[Token], reply: Message) -> bool:
    return {token.word for token in run if not token.light} <= {token.word for token in reply.tokens}


def _quoted(runs: Sequence[Sequence[Token]]) -> str:
    words = " … ".join(as_written(run) for run in runs if run)
    return words if len(words) <= MAX_QUOTED_CHARACTERS else f"{words[:MAX_QUOTED_CHARACTERS]}…"


def _doubts(attempt: Attempt, message: Message, previous: Message) -> bool:
    """The first words after a readback are its verdict. Later, a "no" or a lost word may be about anything."""
    senders = [said for said in attempt.afterwards if attempt.from_sender(said)]
    if previous is attempt.reply:
        lacking = message.says("lack") and attempt.from_sender(message)
        asks = message.says("repeat") and not message.says("accept")
        return message.says("reject") or message.says("deny") or asks or lacking or message.has_gap
    if message in senders[:1] and (previous.small_talk or not previous.asks):
        return message.objects or message.has_gap
    return message.says("reject")
