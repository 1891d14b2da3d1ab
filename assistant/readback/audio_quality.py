"""Reports audio problems that put a verdict in doubt: noise, echo, overlapping speech, cut words and lost packets."""

from collections.abc import Iterable

from assistant.readback.attempt import Attempt, Dialogue
from assistant.readback.message import Message
from assistant.readback.report import Finding
from assistant.readback.rule_findings import finding
from assistant.readback.word_roles import WordRoles
from phrasebook.italian.tokens import GAP

_RULES = {
    "noise": "noisy-recording",
    "echo": "echo",
    "overlap": "overlapping-speech",
    "cut": "word-cut-short",
    "lost": "lost-sound",
}


def causes_of_doubt(attempt: Attempt, dialogue: Dialogue) -> list[Finding]:
    """Returns one finding for each audio problem that made a word unsure.

    If the order or the readback was not found, it looks at the talk too, since any of that may be the missing message.
    """
    talk = attempt.talk_between if attempt.answered else attempt.talk
    causes = _causes([*([attempt.order] if attempt.order else dialogue.opening_talk), attempt.reply, *talk])
    return [finding(rule) for cause, rule in _RULES.items() if cause in causes]


def is_noisy(attempt: Attempt) -> bool:
    return "noise" in _causes([attempt.order, attempt.reply])


def may_be_misheard(attempt: Attempt, word_roles: WordRoles) -> bool:
    """Returns whether the attempt's faults may come from the recogniser.

    One misheard word can spoil the parse of a whole message, and a missed change of speaker joins two messages into
    one.
    """
    stray = [token for run in word_roles.in_order for token in run.tokens if token.word != GAP]
    stray += [token for run in (*word_roles.in_reply, *word_roles.in_talk_between) for token in run.tokens]
    if not all(token.sure for token in stray):
        return True
    order = attempt.order
    heard = order and any(turn.start is not None and turn.channel is None for turn in order.turns.values())
    return bool(order and heard and not attempt.answered and len(order.reading.items.get("train", ())) > 1)


def _causes(messages: Iterable[Message | None]) -> set[str | None]:
    return {word.doubt for message in messages if message for word in message.words if not word.sure}
