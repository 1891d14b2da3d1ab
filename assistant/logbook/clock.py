"""Times are stored in UTC and shown in Italian time."""

from datetime import UTC, datetime, timedelta

from assistant.trackside.events import ROME

SLACK = timedelta(hours=1)
"""How far another clock may run ahead of this one."""


def now() -> datetime:
    return datetime.now(UTC)


def is_future(moment: datetime) -> bool:
    return moment > now() + SLACK


def stamp(moment: datetime) -> str:
    """Formats a time in UTC at a fixed width, so that sorting the text sorts by time."""
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def local(moment: datetime) -> datetime:
    return moment.astimezone(ROME)
