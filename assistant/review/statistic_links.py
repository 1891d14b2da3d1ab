"""Builds the link from a statistic to the list of exchanges that it counts."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, Self
from urllib.parse import urlencode

from assistant.logbook.queries.filters import Filter


@dataclass(frozen=True, slots=True)
class FigureLink:
    path: str = "/"
    values: dict[str, Any] = field(default_factory=dict)
    fragment: str = ""

    @classmethod
    def of(cls, period: Filter, record: int | None = None) -> Self:
        """Links to the queue, or to a person's record, which also lists the calls that they may not open."""
        values = {
            "since": period.since,
            "until": period.until,
            "line": period.line,
            "view": "drills" if period.drill else None,
        }
        return cls(f"/people/{record}", values, "#calls") if record else cls("/", values)

    def __call__(self, **more: object) -> Self:
        return type(self)(self.path, self.values | more, self.fragment)

    def week(self, monday: date) -> Self:
        since, until = max(monday, self.values["since"]), min(monday + timedelta(days=6), self.values["until"])
        return replace(self, values=self.values | {"since": since, "until": until})

    def __str__(self) -> str:
        pairs = [_encoded(name, str(value)) for name, value in self.values.items() if value is not None]
        return f"{self.path}?{'&'.join(pairs)}{self.fragment}"


@lru_cache(maxsize=2048)
def _encoded(name: str, value: str) -> str:
    """Cached, since a page has a thousand links that share most of their values."""
    return urlencode({name: value})
