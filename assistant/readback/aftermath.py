"""What the talk after a readback shows: a refusal, a doubt, or an error let through."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from assistant.readback.attempt import Attempt
from assistant.readback.findings import Breach, finding
from assistant.readback.message import Message
from assistant.readback.report import Item, Status, Verdict
from phrasebook.italian.tokens import Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.unexplained_words import is_weighty

_SPOKEN_OF_FREELY = ("treno", "ore")
"""Later talk may be of other trains and other times."""


def in_the_aftermath(attempt: Attempt, verdict: Verdict, items: dict[str, Item]) -> Iterator[Breach]:
    """`verdict` is what the two messages earn by themselves."""
    from_sender = [message for message in attempt.afterwards if attempt.from_sender(message)]
    from_receiver = [message for message in attempt.afterwards if not attempt.from_sender(message)]
    answers = [*filter(None, [attempt.reply]), *from_receiver]
    if attempt.procedure.refusable and any(message.says("refuse") for message in answers):
        yield finding("nulla-osta-refused"), Verdict.MISMATCH
    elif verdict == Verdict.COMPLETE:
        if attempt.in_doubt or _unsettles(attempt):
            yield finding("unsettled"), Verdict.UNCERTAIN
    elif any(message.objects for message in from_sender):
        if any(message.weighty for message in from_receiver):
            yield finding("partial-repeat"), verdict
    elif from_sender and _lets_pass(from_sender[0], items):
        yield finding("error-not-caught", verdict=verdict), verdict


def _lets_pass(answer: Message, items: dict[str, Item]) -> bool:
    """Whether the sender accepts a faulty readback, without giving any faulty item again."""
    faults = [i for i in items.values() if i.status == Status.MISMATCH or (i.sent and i.status == Status.MISSING)]
    right_words = {word.lower() for item in faults for word in (item.sent or "").split()}
    restates = any(is_weighty(token) and token.word.lower() in right_words for token in answer.tokens)
    return bool(faults) and answer.says("accept") and not restates


def _unsettles(attempt: Attempt) -> bool:
    assert attempt.reply
    agreed = attempt.reply.reading
    for position, message in enumerate(attempt.afterwards):
        # The first words after a readback are its verdict. Later, a "no" or a lost word may be about anything.
        doubts = message.objects or message.has_gap if position == 0 else message.says("reject")
        if doubts or (message.corrects and message.gives_a_value) or _contradicts(message.tokens, agreed.tokens):
            return True
        if not message.small_talk and set(message.reading.codes) - set(agreed.codes):
            return True
    return False


def _contradicts(later: Sequence[Token], agreed: Sequence[Token]) -> bool:
    """Whether later talk gives a new speed, or an item another value: "allora vado sul binario 2"."""
    if _speeds(later) - _speeds(agreed):
        return True
    values: dict[str, set[str]] = {}
    for name, value in _pairs(agreed):
        if not name.number and name.word not in _SPOKEN_OF_FREELY:
            values.setdefault(name.word, set()).add(value.word)
    return any(
        value.word not in values[name.word] and any(_rivals(value, old) for old in values[name.word])
        for name, value in _pairs(later)
        if name.word in values
    )


def _speeds(tokens: Sequence[Token]) -> set[str]:
    return {figure.word for figure, unit in pairwise(tokens) if figure.number and unit.word == "kmh"}


def _pairs(tokens: Sequence[Token]) -> Iterator[tuple[Token, Token]]:
    return pairwise(token for token in tokens if not token.light)


def _rivals(token: Token, word: str) -> bool:
    return (token.number and word.isdigit()) or token.word in vocabulary().rivals.get(word, ())
