"""Loads and validates a line file: places, equipment, detectors, and the settings that the rules leave to each line."""

import logging
import re
from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PositiveInt, ValidationInfo, model_validator

from phrasebook.italian.phonetics import fold, phonetic_key
from phrasebook.user_input import read_toml

log = logging.getLogger(__name__)

Direction = Literal["up", "down"]
"""`up` is rising chainage."""
LineKind = Literal["conventional", "high-speed"]
DIRECTIONS: tuple[Direction, Direction] = ("up", "down")

# Disp. 48/2001 art. 2.2: the highest settings allowed on a conventional line, in °C.
MAX_THRESHOLDS = {"absolute": 90.0, "relative": 75.0, "difference": 30.0}

_CHAINAGE = re.compile(r"(?:km\s*)?([0-9]{1,4})(?:\s*\+\s*([0-9]{3})|[.,]([0-9]{1,3}))?", re.IGNORECASE)


def _chainage(value: object) -> str:
    match = _CHAINAGE.fullmatch(str(value).strip())
    if not match:
        raise ValueError(f'{value!r} is not a chainage such as "175+057"')
    return f"{int(match[1])}+{(match[2] or match[3] or '').ljust(3, '0')}"


def _keyword(value: object) -> object:
    return re.sub(r"[\s_]+", "-", value.strip().lower()) if isinstance(value, str) else value


def _one_or_more(value: object) -> object:
    return [value] if isinstance(value, str) else value


Chainage = Annotated[str, BeforeValidator(_chainage)]
Name = Annotated[str, Field(min_length=1)]
Degrees = Annotated[float, Field(gt=0, lt=1000)]


def metres(km: str) -> int:
    return int(km.replace("+", ""))


def run_between(start: str, end: str, direction: Direction) -> int:
    """Returns the metres that a train runs from one chainage to another. They are negative if `end` lies behind it."""
    return (metres(end) - metres(start)) * (1 if direction == "up" else -1)


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, str_strip_whitespace=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_misspellings(cls, table: object, info: ValidationInfo) -> object:
        """Refuses an unknown key that is close to a known one.

        A railway may keep keys of its own here, but `stafed = true` must not pass for an unstaffed place.
        """
        if isinstance(table, dict):
            for key in sorted(table.keys() - cls.model_fields.keys()):
                # Files from before `aliases` may have an `alias` of their own, and must still open.
                if meant := get_close_matches(key.lower(), cls.model_fields.keys() - {"aliases"}, n=1, cutoff=0.8):
                    raise ValueError(f"unknown key {key!r}: did you mean {meant[0]!r}?")
                if isinstance(info.context, set):
                    info.context.add(key)
        return table


class Place(_Table):
    name: Name
    km: Chainage | None = None
    staffed: bool = False
    aliases: Annotated[tuple[Name, ...], BeforeValidator(_one_or_more)] = ()
    """Other names that staff use for it."""


class Detector(_Table):
    id: Name
    km: Chainage
    stop_at: dict[Direction, Name] = {}
    """Where a train in alarm is stopped. A detector that names one direction works in that one only."""
    marker: dict[Direction, Chainage] = {}
    """The check point, where it is an end-of-section marker and not a place (Torino-Novara appendix, art. 1)."""

    def serves(self, direction: Direction) -> bool:
        return not self.stop_at or direction in self.stop_at


class Thresholds(_Table):
    """Alarm settings in °C. Only the simulator needs them: a real detector sends its own verdict."""

    absolute: Degrees = MAX_THRESHOLDS["absolute"]
    relative: Degrees = MAX_THRESHOLDS["relative"]
    difference: Degrees = MAX_THRESHOLDS["difference"]
    caldo: Degrees | None = None
    caldissimo: Degrees | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (self.caldo is None) != (self.caldissimo is None):
            raise ValueError("give both caldo and caldissimo, or neither")
        if self.caldo and self.caldissimo and self.caldo >= self.caldissimo:
            raise ValueError("caldo must be lower than caldissimo")
        return self


class Speeds(_Table):
    """The km/h allowed to a train in alarm on a high-speed line."""

    caldo: PositiveInt | None = None
    caldissimo: PositiveInt | None = None


class Line(_Table):
    name: Name
    kind: Annotated[LineKind | None, BeforeValidator(_keyword)] = None
    seat: str | None = None
    max_speed: PositiveInt | None = None
    appendix: Annotated[Literal["torino-novara"] | None, BeforeValidator(_keyword)] = None
    equipment: tuple[str, ...] = ()
    phrasebooks: tuple[str, ...] = ("rfi",)
    """Built-in phrasebooks by name, and a railway's own files by path."""
    thresholds: Thresholds = Field(default_factory=Thresholds)
    speeds: Speeds = Field(default_factory=Speeds)
    places: tuple[Place, ...] = ()
    detectors: tuple[Detector, ...] = ()

    @property
    def aliases(self) -> dict[str, str]:
        return {alias: place.name for place in self.places for alias in place.aliases}

    def detector(self, id: str | None) -> Detector | None:
        return next((detector for detector in self.detectors if detector.id == id), None)

    def km_of(self, place: str | None) -> str | None:
        return next((known.km for known in self.places if known.name == place), None)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _refuse_repeats("place", (place.name for place in self.places))
        for alias, owner in ((alias, place) for place in self.places for alias in place.aliases):
            for other in self.places:
                if other is not owner and _sound_of(alias) in map(_sound_of, (other.name, *other.aliases)):
                    raise ValueError(f"the alias {alias!r} of {owner.name!r} could also mean {other.name!r}")
        _refuse_repeats("detector", (detector.id for detector in self.detectors))
        if self.appendix and self.kind != "high-speed":
            raise ValueError('the appendix applies only where kind = "high-speed"')
        for setting, highest in MAX_THRESHOLDS.items():
            if self.kind == "conventional" and getattr(self.thresholds, setting) > highest:
                raise ValueError(f"thresholds.{setting}: at most {highest:g} °C (Disp. 48/2001 art. 2.2)")
        if self.detectors:
            self._check_detectors()
        return self

    def _check_detectors(self) -> None:
        if self.kind is None or self.max_speed is None:
            raise ValueError("a line with detectors needs its kind and max_speed")
        for place in self.places:
            if place.km is None:
                raise ValueError(f"place {place.name!r} needs its km, since the line has detectors")
        for detector in self.detectors:
            for place_name in detector.stop_at.values():
                if self.km_of(place_name) is None:
                    raise ValueError(f"detector {detector.id!r} stops trains at {place_name!r}, which is not a place")
            if detector.marker and not self.appendix:
                raise ValueError(f'detector {detector.id!r} has a marker, which needs appendix = "torino-novara"')


def _sound_of(name: str) -> str:
    return phonetic_key(*re.findall(r"\w+", fold(name)))


def _refuse_repeats(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{what} {name!r} is listed twice")


def load_line(path: Path) -> Line:
    unknown_keys: set[str] = set()
    line = read_toml(path, Line, unknown_keys)
    if unknown_keys:
        log.warning("%s: Inteso does not know these keys, and ignores them: %s", path, ", ".join(sorted(unknown_keys)))
    folder = path.absolute().parent
    phrasebooks = tuple(str(folder / book) if book.endswith(".toml") else book for book in line.phrasebooks)
    return line.model_copy(update={"phrasebooks": phrasebooks})
