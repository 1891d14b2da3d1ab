"""Finds the service days on which a train appears."""

import json
from collections.abc import Iterable
from datetime import date

from assistant.logbook.store import Logbook

_ALIKE = "train = :train AND substr(day, 6) IN (SELECT value FROM json_each(:days))"


def days_alike(logbook: Logbook, train: str, days: Iterable[date], notice_tag: str) -> list[date]:
    """Returns the train's days that share a day and month with one of these, in any year.

    It returns none unless one of them has an alarm: in the feed, or notified in an exchange with that tag.
    """
    parameters = {"train": train, "days": json.dumps([f"{day:%m-%d}" for day in days]), "tag": f" {notice_tag} "}
    alarmed = f"""SELECT 1 FROM events WHERE alarm AND {_ALIKE}
                  UNION ALL SELECT 1 FROM exchanges WHERE instr(tags, :tag) AND {_ALIKE} LIMIT 1"""
    if not any(logbook.rows(alarmed, parameters)):
        return []
    sql = f"SELECT day FROM exchanges WHERE {_ALIKE} UNION SELECT day FROM events WHERE {_ALIKE}"
    return [date.fromisoformat(day) for (day,) in logbook.rows(sql, parameters)]


def latest_days(logbook: Logbook, train: str, count: int, *, bare_calls: bool = True) -> list[date]:
    """Returns the train's last `count` days, oldest first. A count of -1 gives all."""
    sql = f"""SELECT day FROM exchanges WHERE train = :train AND NOT drill
              UNION SELECT day FROM bare_calls WHERE {bare_calls:d} AND instr(trains, json_quote(:train)) AND NOT drill
              UNION SELECT day FROM events WHERE train = :train ORDER BY day DESC LIMIT :count"""
    return sorted(date.fromisoformat(day) for (day,) in logbook.rows(sql, {"train": train, "count": count}))
