"""Parses a call's metadata (time, train, line, people) from the cells of a list or the parts of a file's name."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from pathlib import Path
from typing import Self

from assistant.desk.intake.csv_and_sheet_columns import NOTHING, plain_number
from assistant.speech.audio.file_name_conventions import AUDIO_SUFFIXES
from assistant.trackside.events import YEARS
from phrasebook.user_input import InputError

FIELDS = (
    *("at", "date", "time", "train", "line", "caller", "called"),
    *("driver", "dispatcher", "driver_number", "dispatcher_number"),
)
MAX_VALUE_LENGTH = 200

LEG = re.compile(r"[-_.](in|out)$", re.IGNORECASE)
_FUNCTIONAL_NUMBER = re.compile(r"2([0-9]{5,8})01")
"""GSM-R's number for a train's leading driver."""
_TRAIN = re.compile(r"(?:[A-Za-z]+\.? ?(?:n[°.]? ?)?)?0*([1-9][0-9]{0,7})")
_TIME = re.compile(r"(\d{1,2})[:.,h_-](\d\d)(?:[:._-](\d\d)(?:[.,]\d+)?)?(?: ?([AP]M))?|(\d\d)(\d\d)(\d\d)?", re.I)
_DAY_FIRST = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[/.-](\d{1,2})[/.-](\d{1,2})|(\d\d)(\d\d))")
_DATE_AND_TIME = re.compile(r"(\d{8}|\d+[/.-]\d+[/.-]\d+)(?:,? (?:ore )?|[T_-])?(\d.*)")
_EPOCH = re.compile(r"(\d{10})(?:\.\d+|\d{3})?")


class MonthFirstError(InputError):
    """A date is valid only with the month first, which puts every other date in its list in doubt."""


@dataclass(frozen=True, slots=True)
class Listing:
    at: datetime | None = None
    train: str | None = None
    line: str | None = None
    driver: str | None = None
    dispatcher: str | None = None
    driver_number: str | None = None
    dispatcher_number: str | None = None

    @classmethod
    def read(cls, cells: Mapping[str, str], zone: tzinfo) -> Self:
        """`cells` has some of `FIELDS`. A time with no offset is in `zone`."""
        given = {name: text for name, cell in cells.items() if (text := " ".join(cell.split())).lower() not in NOTHING}
        if long := next((name for name, text in given.items() if len(text) > MAX_VALUE_LENGTH), None):
            raise InputError(f"the {long} is over the limit of {MAX_VALUE_LENGTH} characters")
        people = {name: given.get(name) for name in FIELDS if name.startswith(("driver", "dispatcher"))}
        for post in ("driver", "dispatcher"):
            name, number = people[post], plain_number(people[f"{post}_number"] or "")
            if re.fullmatch(r"\S*\d\S*", plain_number(name or "")):
                name, number = None, number or plain_number(name or "")
            people |= {post: name, f"{post}_number": number or None}
        return cls(_moment(given, zone), _train(given), given.get("line"), **people)

    def over(self, other: "Listing") -> "Listing":
        """Returns this listing with its missing fields taken from the other."""
        return Listing(*(getattr(self, one.name) or getattr(other, one.name) for one in fields(self)))


def call_name(path: Path) -> str:
    """Returns the file's name without its extension, or the mark of its leg."""
    return LEG.sub("", path.stem) if path.suffix.lower() in AUDIO_SUFFIXES else path.stem


def train_of_functional_number(number: str) -> str | None:
    functional = _FUNCTIONAL_NUMBER.fullmatch(number)
    return (functional[1].lstrip("0") or None) if functional else None


def _train(given: Mapping[str, str]) -> str | None:
    """Returns the train. A caller or called number counts only if it is a GSM-R functional number, not a desk's."""
    numbers = (given.get(name, "") for name in ("train", "caller", "called"))
    functional = next(filter(None, map(_FUNCTIONAL_NUMBER.fullmatch, numbers)), None)
    if functional and given.get("train") in (None, functional.string):
        return train_of_functional_number(functional.string)
    if "train" not in given:
        return None
    if not (train := _TRAIN.fullmatch(plain_number(given["train"]))):
        raise InputError(f"the train {given['train']!r} is not a train's number")
    return train[1]


def _moment(given: Mapping[str, str], zone: tzinfo) -> datetime | None:
    """Returns when the call was made. A date with no time is ignored."""
    texts = [given[name] for name in ("at", "date", "time") if name in given]
    moments = list(filter(None, map(_whole, texts)))
    days, times = list(filter(None, map(_date, texts))), list(filter(None, map(_time, texts)))
    if len(moments) + len(days) + len(times) < len(texts):
        odd = next(text for text in texts if not (_whole(text) or _date(text) or _time(text)))
        raise InputError(f"the date or time {odd!r} cannot be read; write it as 02/03/2026 and 10:32")
    days += [moment.date() for moment in moments]
    found = datetime.combine(days[0], times[0]) if days and times else next(iter(moments), None)
    if found and found.year not in YEARS:
        raise InputError(f"the date or time {' '.join(texts)!r} is not in the years {YEARS[0]} to {YEARS[-1]}")
    return found and found.replace(tzinfo=found.tzinfo or zone)


def _whole(text: str) -> datetime | None:
    if epoch := _EPOCH.fullmatch(text):
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=int(epoch[1]))
    if _date(text) or not (parts := _DATE_AND_TIME.fullmatch(text)):
        return None
    if (day := _date(parts[1])) and (hour := _time(parts[2])):
        return datetime.combine(day, hour)
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    return None


def _date(text: str) -> date | None:
    with suppress(ValueError):
        if found := _YEAR_FIRST.fullmatch(text):
            return date(*map(int, filter(None, found.groups())))
        # 10.32.05 is a time, as Italians write it.
        if (found := _DAY_FIRST.fullmatch(text)) and (len(found[3]) == 4 or "." not in text):
            day, month, year = map(int, found.groups())
            if 0 < day <= 12 < month <= 31 and "/" in text:
                raise MonthFirstError(f"the date {text!r} has its month first; write dates as 31/03/2026")
            return date(year if year > 99 else 2000 + year, month, day)
    return None


def _time(text: str) -> time | None:
    if _date(text) or not (found := _TIME.fullmatch(text)):
        return None
    hour, minute, second = (int(part or 0) for part in (found.groups()[:3] if found[1] else found.groups()[4:]))
    with suppress(ValueError):
        return time(hour % 12 + 12 * (found[4].upper() == "PM") if found[4] else hour, minute, second)
    return None
