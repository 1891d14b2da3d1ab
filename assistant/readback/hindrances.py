"""What kept a recording from being heard: noise, an echo, another voice, or a word cut short."""

from assistant.readback.attempt import Attempt
from assistant.readback.findings import finding
from assistant.readback.report import Finding

_RULES = {"noise": "noisy-recording", "echo": "echo", "overlap": "overlapping-speech", "cut": "word-cut-short"}


def hindrances(attempt: Attempt) -> list[Finding]:
    """One for each cause of doubt. Until the readback is found, any later talk may be it."""
    messages = [attempt.order, attempt.reply, *(attempt.asides if attempt.answered else attempt.talk)]
    causes = {word.doubt for message in messages if message for word in message.words if not word.sure}
    return [finding(rule) for cause, rule in _RULES.items() if cause in causes]
