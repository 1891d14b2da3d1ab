"""Finds breaches in the answer to an order or readback: a refused nulla osta, an uncaught error, a partial repeat."""

from collections.abc import Iterator

from assistant.readback.attempt import Attempt
from assistant.readback.message import Message
from assistant.readback.report import Item, Status, Verdict
from assistant.readback.rule_findings import Breach, finding


def answer_breaches(attempt: Attempt, verdict: Verdict, items: dict[str, Item]) -> Iterator[Breach]:
    """Yields the breaches in the answers. `verdict` is what the order and the readback earn by themselves."""
    from_sender = [message for message in attempt.talk_after if attempt.from_sender(message)]
    from_receiver = [message for message in attempt.talk_after if not attempt.from_sender(message)]
    good = verdict in (Verdict.COMPLETE, Verdict.UNCERTAIN) and attempt.answered
    answers = [*filter(None, [attempt.reply]), *([] if good else from_receiver)]
    if attempt.procedure.refusable and any(message.says("refuse") for message in answers):
        yield finding("nulla-osta-refused"), Verdict.MISMATCH
    elif good:
        return
    elif any(message.objects for message in from_sender):
        if any(message.is_significant for message in from_receiver):
            yield finding("partial-repeat"), verdict
    elif from_sender and _accepts_a_fault(from_sender[0], items):
        yield finding("error-not-caught", verdict=verdict), verdict


def _accepts_a_fault(answer: Message, items: dict[str, Item]) -> bool:
    """Returns whether the sender accepts a faulty readback, without giving any faulty item again."""
    faults = [i for i in items.values() if i.status == Status.MISMATCH or (i.sent and i.status == Status.MISSING)]
    right_words = {word.lower() for item in faults for word in (item.sent or "").split()}
    restates = any(token.is_significant and token.word.lower() in right_words for token in answer.tokens)
    return bool(faults) and answer.says("accept") and not restates
