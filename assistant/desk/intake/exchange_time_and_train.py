"""Works out when each exchange of a call took place, and which train, detector and people it concerns."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import TypeVar

from assistant.logbook.queries.call_data_classes import Circumstances, Filing, TimeFrom
from assistant.logbook.queries.search import name_words
from assistant.readback.report import Exchange, Report
from assistant.trackside.events import ROME, YEARS, service_day
from assistant.trackside.line import Line

Tags = Mapping[str, Collection[str]]
"""Each procedure's tags, from the phrasebook."""

DAY = timedelta(days=1)
_LONGEST_WAIT_FOR_A_DATE = 8  # years, for 29 February
_DATE = re.compile(r"(\d{1,2})/(\d{1,2})(?:/(\d{4}))?")

_Value = TypeVar("_Value")


def file_call(
    report: Report, known: Circumstances, tags: Tags, line: Line | None, parties: Sequence[str]
) -> list[Filing]:
    """Returns a `Filing` for each exchange. One that names no date or time takes that of its neighbour in the call."""
    exchanges, today = report.exchanges, service_day(known.at)
    dates = _spread([_spoken_date(exchange, today) for exchange in exchanges])
    times = _spread([time_of_day(said(exchange, "time")) for exchange in exchanges])
    trains = {train for exchange in exchanges if (train := said(exchange, "train"))}
    only_train = trains.pop() if len(trains) == 1 else None
    filings = []
    for exchange, spoken_date, spoken_time in zip(exchanges, dates, times, strict=True):
        day, year_said = spoken_date or (today, True)
        recent = today - DAY <= day <= today
        at, time_from = known.at, known.time_from
        if time_from == TimeFrom.GIVEN:
            day = day if recent else today  # a train that set out yesterday keeps its day; any other is a slip
        elif spoken_time is not None:
            at, time_from = datetime.combine(day, spoken_time, ROME), TimeFrom.SPOKEN
        names = [*parties, said(exchange, "surname") or "", said(exchange, "receiver_name") or ""]
        filings.append(
            Filing(
                at,
                time_from,
                day,
                year_known=year_said or recent or time_from == TimeFrom.GIVEN,
                train=known.train or said(exchange, "train") or only_train,
                detector=_detector_at(line, exchange.sent("km")),
                names=tuple(dict.fromkeys(name_words(" ".join(names)))),
                tags=tuple(sorted(tags.get(exchange.procedure, ()))),
            )
        )
    return filings


def said(exchange: Exchange, name: str) -> str | None:
    """Returns an item's value as the sender said it, or else as the receiver did."""
    item = exchange.items.get(name)
    return (item.sent or item.read_back) if item else None


def time_of_day(value: str | None) -> time | None:
    with suppress(ValueError):
        return time.fromisoformat(value.zfill(5)) if value else None
    return None


def _detector_at(line: Line | None, km: str | None) -> str | None:
    return next((detector.id for detector in line.detectors if detector.km == km), None) if line else None


def _spoken_date(exchange: Exchange, today: date) -> tuple[date, bool] | None:
    """Returns the spoken date, and whether it had a year. With no year, it is the last such date up to tomorrow."""
    if not (match := _DATE.fullmatch(said(exchange, "date") or "")):
        return None
    day, month, year = match.groups()
    for candidate in [int(year)] if year else range(today.year + 1, today.year - _LONGEST_WAIT_FOR_A_DATE, -1):
        with suppress(ValueError):
            found = date(candidate, int(month), int(day))
            if candidate in YEARS and (year or found <= today + DAY):
                return found, bool(year)
    return None


def _spread(values: list[_Value | None]) -> list[_Value | None]:
    latest = next((value for value in values if value is not None), None)
    return [latest := latest if value is None else value for value in values]
