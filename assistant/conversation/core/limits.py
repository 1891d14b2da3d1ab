"""The conversation's limits and waits."""

from collections import OrderedDict
from dataclasses import dataclass
from datetime import timedelta

MAX_TEXT_CHARACTERS = 3000
MAX_RECORDING_BYTES = 20 * 1024 * 1024
MAX_RECORDING_SECONDS = 300
MAX_WAITING_NOTES = 20
"""The most notes that one train may have waiting for recognition."""
MAX_TURNS = 40
"""The most turns in one exchange, counting all its attempts."""
MAX_LISTED = 30
"""The most trains or alarms listed in one reply."""
MAX_BUTTONS = 8
MAX_COMMAND_BYTES = 64
"""The longest command that a button can carry."""
ORDER_SECONDS = 8
"""A shorter voice note cannot hold a header and a formula."""

RATE_WINDOW_SECONDS = 60
MAX_RATE_OF_STRANGERS, MAX_RATE, MAX_RATE_OF_DISPATCHERS = 20, 120, 600
"""The most messages and button presses allowed in one window."""
MAX_RATED_ACCOUNTS = 10_000

MAX_WAIT_SECONDS = 3600
"""The longest that either of the `Waits` may be set to."""
LATE = timedelta(minutes=2)
SKEW = timedelta(seconds=30)
"""The tolerance between Telegram's clock and ours, on top of the measured offset."""
MAX_CLOCK_ERROR = timedelta(hours=3)
LATER_TALK_WINDOW = timedelta(minutes=30)
"""How long after a complete readback the sender's messages can still put the order in doubt."""
SHIFT = timedelta(hours=8)
"""How far back a handover lists orders."""
LONGEST_ALARM_PAUSE = timedelta(minutes=30)
REPEATS_REMEMBERED = timedelta(hours=48)
"""How long the keys of messages are kept, to detect duplicates. Telegram keeps an update for 24 hours."""
LOCK_WAIT_SECONDS = 5
ADJACENT_TRACK_WORD_LASTS = timedelta(minutes=15)


@dataclass(frozen=True, slots=True)
class Waits:
    """The timeouts for a readback. Both are counted from the exchange's last order or verdict."""

    reminder: timedelta = timedelta(minutes=2)
    unanswered: timedelta = timedelta(minutes=5)


class RateCounter:
    def __init__(self) -> None:
        self._windows: OrderedDict[int, tuple[float, int]] = OrderedDict()

    def count(self, account: int, now: float) -> int:
        """Counts a message, and returns how many the account has sent in its present window."""
        start, count = self._windows.pop(account, (now, 0))
        if not 0 <= now - start < RATE_WINDOW_SECONDS:
            start, count = now, 0
        self._windows[account] = (start, count + 1)
        if len(self._windows) > MAX_RATED_ACCOUNTS:
            self._windows.popitem(last=False)
        return count + 1
