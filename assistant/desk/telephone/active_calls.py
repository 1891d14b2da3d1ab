"""Holds the telephone calls in progress, for the dispatcher's page and the bot. Only the event loop changes it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from assistant.logbook import clock
from assistant.readback.report import Exchange

LATE_FROM = timedelta(seconds=5)
SHOWN_AFTER_LOGGING = timedelta(minutes=2)


class Stage(StrEnum):
    LIVE = "live"
    CHECKING = "checking"
    """It has ended, and the whole recording is being judged."""
    LOGGED = "logged"


@dataclass(frozen=True, slots=True)
class LiveCall:
    id: str
    line: str | None
    began: datetime
    as_of: datetime
    """The sound up to this moment has been judged."""
    stage: Stage = Stage.LIVE
    train: str | None = None
    dispatcher: int | None = None
    drill: bool = False
    exchanges: tuple[Exchange, ...] = ()
    warned: frozenset[int] = frozenset()
    """The indexes of the exchanges whose warning still stands."""
    warnings: int = 0
    """How many warnings were given in all."""
    speaking: bool = False
    unrecognised: bool = False
    """Recognition has failed, so the call is only recorded."""

    def lateness(self, now: datetime) -> timedelta | None:
        return now - self.as_of if self.stage != Stage.LOGGED and now - self.as_of > LATE_FROM else None


Listener = Callable[[LiveCall, Exchange], object]


class ActiveCalls:
    def __init__(self) -> None:
        self._calls: dict[str, LiveCall] = {}
        self._listeners: list[Listener] = []
        self.viewed_at: datetime | None = None

    def calls(self) -> list[LiveCall]:
        """Returns the calls to show, newest first."""
        return sorted(filter(_is_shown, self._calls.copy().values()), key=lambda call: call.began, reverse=True)

    def show(self, call: LiveCall, *new_warnings: Exchange) -> None:
        self._calls = {one.id: one for one in (*self.calls(), call)}
        for exchange in new_warnings:
            for listener in self._listeners:
                listener(call, exchange)

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        """Calls `listener` for each new warning."""
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)


def _is_shown(call: LiveCall) -> bool:
    return call.stage != Stage.LOGGED or clock.now() - call.as_of < SHOWN_AFTER_LOGGING
