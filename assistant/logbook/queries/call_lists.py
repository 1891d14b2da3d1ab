"""Lists all calls together: the exchanges, and the calls in which no procedure was recognised."""

from collections.abc import Iterator
from datetime import date, datetime
from heapq import merge

from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.calls_without_procedure import UnmatchedCall, bare_calls
from assistant.logbook.queries.exchanges import ORDERS, Order, find_exchanges
from assistant.logbook.queries.filters import Filter, where, where_bare
from assistant.logbook.store import Logbook

Listed = LoggedExchange | UnmatchedCall

_AS_EXCHANGES = "(SELECT *, 0 AS position, 0 AS urgency, '' AS procedure FROM bare_calls)"


def find_calls(logbook: Logbook, wanted: Filter) -> Iterator[Listed]:
    """Yields the matching calls by service day, then time."""
    return merge(find_exchanges(logbook, wanted), bare_calls(logbook, wanted), key=_when)


def page_of_calls(logbook: Logbook, wanted: Filter, limit: int, offset: int, order: Order) -> list[Listed]:
    """Returns one page of calls. Call it in a snapshot. It relies on every sort order ending with call and position."""
    (of_exchanges, parameters), (of_bare, more) = where(logbook, wanted), where_bare(logbook, wanted)
    columns = ORDERS[order].replace(" DESC", "")  # A union can be ordered only by its own columns.
    sql = f"""SELECT {columns} FROM exchanges WHERE {of_exchanges}
              UNION ALL SELECT {columns} FROM {_AS_EXCHANGES} WHERE {of_bare}
              ORDER BY {ORDERS[order]} LIMIT {limit:d} OFFSET {offset:d}"""
    places = [row[-2:] for row in logbook.rows(sql, parameters | more)]
    found: dict[tuple[int, int], Listed] = {}
    for call, is_bare in {(call, not position) for call, position in places}:
        its = Filter(drill=None, call=call)
        if is_bare:
            found[call, 0] = next(bare_calls(logbook, its))
        else:
            found |= {(call, one.position): one for one in find_exchanges(logbook, its)}
    return [found[place] for place in places]


def _when(one: Listed) -> tuple[date, datetime, int]:
    if isinstance(one, UnmatchedCall):
        return one.day, one.circumstances.at, one.call
    return one.link.day, one.link.at, one.call
