"""Slows down whoever guesses at codes or passwords. A wait is the caller's own, so a stranger locks nobody else out."""

from dataclasses import dataclass
from datetime import timedelta

from assistant.logbook import clock
from assistant.logbook.state import State
from assistant.logbook.store import Logbook

WAIT_SECONDS = (0, 0, 0, 5, 15, 60, 300, 900)
"""After the first wrong guess, the second, and so on; the last wait then repeats."""
GUESSES_REMEMBERED = timedelta(hours=1)
MAX_GUESSERS = 1000


@dataclass(frozen=True, slots=True)
class Refusal:
    """Says nothing of why: an unknown, spent, expired and revoked code look alike."""

    wait: timedelta = timedelta()
    """How long until this caller's next guess is looked at."""


class SignInThrottle:
    """One caller's. Use it inside a transaction, so that guesses made together are counted one by one."""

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
