"""Lists exchanges as one row each, from the derived tables alone, since a person's record may have thousands."""

import json
from datetime import date, datetime
from typing import NamedTuple

from assistant.logbook.queries.exchanges import ORDERS
from assistant.logbook.queries.filters import ITS_FAULTS, Filter, where
from assistant.logbook.store import Logbook
from assistant.logbook.tables.scoring_and_priority import OUTCOME
from assistant.readback.report import Verdict


class Summary(NamedTuple):
    call: int
    position: int
    train: str | None
    procedure: str
    day: date
    at: datetime | None
    outcome: Verdict | None
    """None if it is withheld."""
    faults: list[tuple[str, str]]
    """The kind and item of each fault that counts against the filter's side or person."""
    retried: bool
    reviewed: bool
    pending: bool
    parties: tuple[int | None, int | None]
    """Those who took part through the bot."""


def summaries(logbook: Logbook, wanted: Filter, limit: int = -1, offset: int = 0) -> list[Summary]:
    """Returns the matching exchanges, newest first."""
    condition, parameters = where(logbook, wanted)
    sql = f"""SELECT call, position, train, procedure, day, iif(timed, at, NULL), {OUTCOME}, earlier IS 'failed',
                  review NOT NULL, urgency > 0, dispatcher, driver, sealed AND {logbook.withholds:d},
                  (SELECT json_group_array(DISTINCT json_array(kind, what)) FROM faults f WHERE {ITS_FAULTS})
              FROM exchanges WHERE {condition} ORDER BY {ORDERS["newest"]} LIMIT {limit:d} OFFSET {offset:d}"""
    found = []
    for row in logbook.rows(sql, parameters):
        call, position, train, procedure, day, at, outcome, retried, reviewed, pending, *parties, withheld, faults = row
        said = (call, position, train, procedure, date.fromisoformat(day), at and datetime.fromisoformat(at))
        if withheld:
            found.append(Summary(*said, None, [], False, False, True, tuple(parties)))
        else:
            own = [(kind, what) for kind, what in json.loads(faults)]
            found.append(
                Summary(*said, Verdict(outcome), own, bool(retried), bool(reviewed), bool(pending), tuple(parties))
            )
    return found
