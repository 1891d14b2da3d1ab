"""Reports whether the bot is connected to Telegram, judging by the results of its polls."""

import logging
from time import monotonic

from telegram.error import Conflict

from assistant.bot import client_and_retries
from assistant.desk.health import ComponentKind, Health

log = logging.getLogger(__name__)

OUTAGE_SECONDS = 30
"""Polls must fail for this long before an outage is reported."""
CONFLICT_OVER_SECONDS = 30
"""Two programs on one token take turns, so one good poll does not show that the other has stopped."""


class TelegramLink:
    def __init__(self, health: Health) -> None:
        self._health = health
        self._failing_since: float | None = None
        self._conflict_until = 0.0

    def failed(self, error: Exception) -> None:
        self._failing_since = self._failing_since or monotonic()
        if not isinstance(error, Conflict):
            cause = str(client_and_retries.refusal(error) or client_and_retries.cause(error))
        elif "webhook" in error.message.lower():
            cause = client_and_retries.WEBHOOK
        else:
            cause, self._conflict_until = "another program uses this token", monotonic() + CONFLICT_OVER_SECONDS
        log.warning("no updates from Telegram (%s); trying again", cause)
        if isinstance(error, Conflict) or monotonic() - self._failing_since > OUTAGE_SECONDS:
            self._health.report(ComponentKind.BOT, False)

    def answered(self) -> None:
        self._failing_since = None
        if monotonic() >= self._conflict_until:
            self._health.report(ComponentKind.BOT, True)
