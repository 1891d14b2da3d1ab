"""Keeps an alarm whose details cannot be read. The train must be stopped, whatever its temperature field holds."""

from typing import Any

from pydantic import ValidationError

from assistant.trackside.events import Alarm, Transit, parse_event
from phrasebook.user_input import InputError

_DETAILS = ("axle", "side", "temperature")


def rescue(data: object) -> Transit | None:
    """Returns the transit without its bad details, or None unless it is in alarm and names its detector and train."""
    if not isinstance(data, dict) or not (given := data.get("alarms")):
        return None
    alarms = [_rescued(alarm) for alarm in (given if isinstance(given, list) else [given])]
    # An alarm of no known kind may be the gravest, so the lesser ones must not decide.
    kept = [alarm for alarm in alarms if alarm] if all(alarms) else []
    located = bool(kept) and all("axle" in alarm for alarm in kept) and data.get("selective", True) is True
    mended = data | {"alarms": kept, "selective": located, "readable": data.get("readable") is not False}
    for fields in (mended, mended | {"axles": None}):
        try:
            event = parse_event(fields)
        except InputError:
            continue
        return event if isinstance(event, Transit) else None
    return None


def _rescued(alarm: object) -> dict[str, Any] | None:
    fields = alarm if isinstance(alarm, dict) else {"kind": alarm}
    try:
        return Alarm.model_validate(fields).to_json()
    except ValidationError as error:
        bad = {problem["loc"][0] for problem in error.errors()}
    return _rescued({name: value for name, value in fields.items() if name not in bad}) if bad <= {*_DETAILS} else None
