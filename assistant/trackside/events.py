"""Defines and validates the events of a trackside feed. `parse_event(event.to_json())` gives the event back."""

from datetime import date, datetime
from math import isfinite
from typing import Annotated, Any, Literal, get_args
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from assistant.trackside.line import Direction
from phrasebook.user_input import InputError, first_problem

ROME = ZoneInfo("Europe/Rome")
MAX_NAME_LENGTH = 200
MAX_AXLES = 2000
YEARS = range(1990, 2200)


def service_day(at: datetime) -> date:
    return at.astimezone(ROME).date()


def _instant(at: datetime) -> datetime:
    if at.year not in YEARS:
        raise ValueError(f"the year must be from {YEARS[0]} to {YEARS[-1]}")
    # A fixed offset, since times in one ZoneInfo compare by the wall clock, which repeats an hour each autumn.
    return at if at.tzinfo else datetime.fromisoformat(at.replace(tzinfo=ROME).isoformat())


def _with_time_of_day(at: object) -> object:
    if isinstance(at, str) and ":" not in at:
        raise ValueError("give a date and time such as 2026-03-02T08:10:00+01:00")
    return at.strip() if isinstance(at, str) else at


def _keyword(word: object) -> object:
    return word.strip().lower() if isinstance(word, str) else word


def _not_nan(name: object) -> object:
    if isinstance(name, float) and not isfinite(name):
        raise ValueError(f"{name} is no name or number")
    return name


_ANY_CASE = BeforeValidator(_keyword)
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH), BeforeValidator(_not_nan)]
Axle = Annotated[int, Field(ge=1, le=MAX_AXLES)]
Celsius = Annotated[float, Field(ge=-100, le=2000, allow_inf_nan=False)]
AlarmKind = Literal["assoluto", "relativo", "differenziale", "caldo", "caldissimo", "asse frenato"]
Side = Literal["destra", "sinistra", "entrambe"]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, str_strip_whitespace=True, coerce_numbers_to_str=True)

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


class Alarm(_Record):
    kind: Annotated[AlarmKind, _ANY_CASE]
    axle: Axle | None = None
    side: Annotated[Side, _ANY_CASE] | None = None
    temperature: Celsius | None = None


class Vehicle(_Record):
    number: Name
    temperatures: tuple[Celsius, ...] = Field(min_length=1)
    """One reading for each of its axle boxes."""


class _Event(_Record):
    id: Name
    at: Annotated[datetime, BeforeValidator(_with_time_of_day), AfterValidator(_instant)]


class Transit(_Event):
    """A train passes over a detector."""

    type: Literal["transit"] = "transit"
    detector: Name
    train: Name
    direction: Annotated[Direction, _ANY_CASE]
    axles: Axle | None = None
    selective: bool = True
    alarms: tuple[Alarm, ...] = ()
    readable: Literal[False] | None = None
    """False when the control post cannot show the alarm data."""

    @model_validator(mode="before")
    @classmethod
    def _assume_nothing_good(cls, fields: object) -> object:
        if not isinstance(fields, dict):
            return fields
        alarms = fields.get("alarms")
        if alarms is None and fields.get("readable") is not False and fields.get("selective") is not False:
            raise ValueError('"alarms" is missing: a clean pass says "alarms": []')
        unlocated = isinstance(alarms, list) and any(isinstance(one, dict) and not one.get("axle") for one in alarms)
        return {"selective": not unlocated} | fields | ({"readable": None} if fields.get("readable") is True else {})

    @property
    def located(self) -> bool:
        """Returns whether every box in alarm is known."""
        return self.selective and self.readable is not False

    @property
    def in_alarm(self) -> bool:
        return bool(self.alarms) or not self.located


class Inspection(_Event):
    """The outcome of the check on the ground: part B of form M40 RTB."""

    type: Literal["inspection"] = "inspection"
    train: Name
    irregularity: bool
    continues: bool
    further_check: bool | None = None
    """The driver asks for a technical check at the first suitable place."""
    vehicles: tuple[Vehicle, ...] | None = None


class OutOfService(_Event):
    type: Literal["out-of-service"] = "out-of-service"
    detector: Name
    cause: Annotated[Name, _ANY_CASE] = "fault"

    @property
    def planned(self) -> bool:
        return self.cause in ("maintenance", "manutenzione")

    @property
    def is_fault(self) -> bool:
        """Returns whether the cause is known to be a fault.

        An unknown cause calls maintenance, but establishes no fault.
        """
        return self.cause in ("fault", "guasto")


class LinkReleased(_Event):
    """Written notice that a detector's link to the signals is released (svincolo), so that it holds none at danger."""

    type: Literal["link-released"] = "link-released"
    detector: Name


class InService(_Event):
    type: Literal["in-service"] = "in-service"
    detector: Name


class MinorFault(_Event):
    """A fault that leaves the alarm data whole, or a balise's default telegram. The detector stays in service."""

    type: Literal["minor-fault"] = "minor-fault"
    detector: Name
    part: Annotated[Literal["detector", "balise"], _ANY_CASE] = "detector"


class MissedBalise(_Event):
    """A train failed to read a detector's balise group, and the system stopped it."""

    type: Literal["missed-balise"] = "missed-balise"
    detector: Name
    train: Name
    direction: Annotated[Direction, _ANY_CASE]


class LineExit(_Event):
    """A train leaves the high-speed line."""

    type: Literal["exit"] = "exit"
    train: Name
    place: Name | None = None


Event = Transit | Inspection | OutOfService | LinkReleased | InService | MinorFault | MissedBalise | LineExit

_TYPES = tuple(model.model_fields["type"].default for model in get_args(Event))
_EVENT: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="type")])


def parse_event(data: object) -> Event:
    """Returns the event that a decoded JSON object describes."""
    if not isinstance(data, dict):
        raise InputError("not an event: a feed has one JSON object a line")
    kind = _keyword(data.get("type"))
    if kind not in _TYPES:
        raise InputError(f'not an event: "type" must be one of {", ".join(_TYPES)}')
    try:
        return _EVENT.validate_python(data | {"type": kind})
    except ValidationError as error:
        raise InputError(first_problem(error).removeprefix(f"{kind}.")) from error
