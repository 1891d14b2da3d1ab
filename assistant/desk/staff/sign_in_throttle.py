"""Throttles wrong codes and passwords. Each caller has their own delay, so a stranger cannot lock others out."""

from dataclasses import dataclass
from datetime import timedelta

from assistant.logbook import clock
from assistant.logbook.store import Logbook
from assistant.logbook.working_state import State

WAIT_SECONDS = (0, 0, 0, 5, 15, 60, 300, 900)
"""The delay after the first failure, the second, and so on. The last delay then repeats."""
GUESSES_REMEMBERED = timedelta(hours=1)
MAX_GUESSERS = 1000


@dataclass(frozen=True, slots=True)
class Refusal:
    """A failed sign-in. It gives no reason, so an unknown, used, expired or revoked code all look alike."""

    wait: timedelta = timedelta()
    """How long this caller must wait before trying again."""


class SignInThrottle:
    """Counts one caller's failures. Use it inside a transaction, so that concurrent attempts are all counted."""

    def __init__(self, logbook: Logbook, caller: str) -> None:
        self._state, self._caller, self._now = State(logbook, "guesses"), caller, clock.now()
        count, barred_until = self._state.get(caller) or (0, 0.0)
        self._count = int(count)
        self._wait = timedelta(seconds=barred_until - self._now.timestamp())

    @property
    def barred(self) -> Refusal | None:
        return Refusal(self._wait) if self._wait > timedelta() else None

    def right(self) -> None:
        self._state.delete(self._caller)

    def wrong(self) -> Refusal:
        count = 1 if -self._wait > GUESSES_REMEMBERED else self._count + 1
        wait = timedelta(seconds=WAIT_SECONDS[min(count, len(WAIT_SECONDS)) - 1])
        self._state.delete(self._caller)
        self._state.put(self._caller, (count, (self._now + wait).timestamp()))
        for oldest, _ in self._state.items()[:-MAX_GUESSERS]:
            self._state.delete(oldest)
        return Refusal(wait)
