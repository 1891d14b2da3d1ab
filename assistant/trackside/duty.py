"""Defines `Duty`, an action that the rules require, and builds its text from its entry in `duties.toml`."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from functools import cache
from importlib.resources import files
from typing import Any, Self

from assistant.trackside.events import Event
from assistant.trackside.line import LineKind

_OPTIONAL_PART = re.compile(r"\[([^]]*)]")
_SLOT = re.compile(r"{(\w+)}")
_ENGLISH_SIDES = {"destra": "right", "sinistra": "left", "entrambe": "both sides", "": ""}
# What tells apart the duties of one name that a single event can raise.
_IDENTITY = ("train", "detector", "detectors", "vehicle", "notify_as", "alarm", "about_key")
_OWN_READING = " The rules are silent here: this is Inteso's own reading."
_OWN_READING_IT = " Le norme non prevedono il caso: è una lettura prudenziale di Inteso."


@dataclass(frozen=True)
class Duty:
    event: str
    """The id of the event that raised it."""
    duty: str
    at: datetime
    key: str
    """It is the same whenever the same event raises the same duty, and different otherwise."""
    article: str
    text: str
    text_it: str
    train: str | None = None
    detector: str | None = None
    place: str | None = None
    direction: str | None = None
    notify_as: str | None = None
    speed: int | None = None
    alarm: str | None = None
    """The id of the earlier transit whose alarm this duty follows from."""
    details: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def urgent(self) -> bool:
        """Returns whether a dispatcher must acknowledge it."""
        return catalogue()[self.duty].get("urgency") == "alarm"

    def to_json(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in _FIELDS} | {"at": self.at.isoformat()}
        return {name: value for name, value in own.items() if value is not None} | dict(self.details)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        own = {name: data[name] for name in _FIELDS if name in data}
        own["at"] = datetime.fromisoformat(data["at"])
        return cls(**own, details={name: value for name, value in data.items() if name not in _FIELDS})


_FIELDS = tuple(each.name for each in fields(Duty) if each.name != "details")


@cache
def catalogue() -> dict[str, dict[str, str]]:
    return tomllib.loads(files(__package__).joinpath("duties.toml").read_text(encoding="utf-8"))


def make_duty(rule: str, event: Event, kind: LineKind, about_text: str = "", **given: Any) -> Duty:
    """Builds the duty of a catalogue entry.

    It has the event's train, detector and direction, unless others are given.
    """
    entry = catalogue()[rule]
    inherited = {name: getattr(event, name, None) for name in ("train", "detector", "direction")}
    facts = {name: value for name, value in (inherited | given).items() if value not in (None, [])}
    name = entry.get("duty", rule)
    slots = _slots(facts, italian=False)
    identity = [slots[fact] for fact in _IDENTITY if fact in facts]
    return Duty.from_json(
        facts
        | {
            "event": event.id,
            "duty": name,
            "at": event.at.isoformat(),
            "key": "|".join([event.id, event.at.astimezone(UTC).isoformat(), name, *identity]),
            "article": entry.get(kind) or entry.get("conventional") or entry["high-speed"],
            "text": _fill(entry["en"], slots),
            "text_it": _fill(entry["it"], _slots(facts, italian=True) | {"about_text": about_text}),
        }
    )


def as_own_reading(duty: Duty) -> Duty:
    """Marks a duty that the rules do not give for this case, and that Inteso raises to be safe."""
    details = {**duty.details, "own_reading": True}
    return replace(duty, text=duty.text + _OWN_READING, text_it=duty.text_it + _OWN_READING_IT, details=details)


def _slots(facts: Mapping[str, Any], *, italian: bool) -> dict[str, str]:
    slots = {name: ", ".join(map(str, fact)) if isinstance(fact, list) else str(fact) for name, fact in facts.items()}
    slots["limit"] = slots.get("speed", "…")
    if boxes := [_box(alarm, italian) for alarm in facts.get("alarms", ()) if "axle" in alarm]:
        slots["boxes"] = "; ".join(boxes)
    for direction, ends in facts.get("stretches", {}).items():
        slots[direction] = ("da {from} a {to}" if italian else "from {from} to {to}").format_map(ends)
    return slots


def _box(alarm: Mapping[str, Any], italian: bool) -> str:
    # On form M40 RTB, «asse frenato» is written in place of the side (Disp. 48/2001 art. 4.1, as amended).
    if alarm["kind"] == "asse frenato":
        where = "«asse frenato»"
    else:
        where = alarm.get("side", "") if italian else _ENGLISH_SIDES[alarm.get("side", "")]
    return f"{'asse' if italian else 'axle'} {alarm['axle']} {where}".strip()


def _fill(template: str, slots: Mapping[str, str]) -> str:
    kept = _OPTIONAL_PART.sub(lambda part: part[1] if set(_SLOT.findall(part[1])) <= slots.keys() else "", template)
    return kept.format_map(slots)
