"""Compares the boxes dictated in part A of form M40 RTB with those that the detector reported."""

from collections.abc import Iterator
from typing import NamedTuple

from assistant.desk.alarms.alarm_case_loading import Case
from assistant.readback.report import Exchange
from assistant.trackside.events import Alarm

FORM_ROWS = 5
BRAKED_AXLE = "asse frenato"
_FORM_KINDS = {"differenziale": "relativo", "caldo": "caldissimo"}


class Box(NamedTuple):
    kind: str | None
    axle: str
    side: str | None

    def fits(self, other: "Box") -> bool:
        """Compares two boxes, ignoring a field that either leaves out.

        The readback's verdict already reports such a gap.
        """
        return all(None in pair or pair[0] == pair[1] for pair in zip(self, other, strict=True))

    def __str__(self) -> str:
        return " ".join(filter(None, (self.kind, "asse", self.axle, self.side)))


def differences(notice: Exchange, case: Case) -> Iterator[tuple[str, str]]:
    """Yields each difference, in English and in Italian."""
    rows = [
        Box(notice.sent(f"kind_{row}"), axle, notice.sent(f"side_{row}"))
        for row in range(1, FORM_ROWS + 1)
        if (axle := notice.sent(f"axle_{row}"))
    ]
    if not rows and not case.needs_inspection:
        return
    dictated = [box for row in rows for box in _each_side(row)]
    reported = [box for alarm in case.transit.alarms if alarm.axle for box in _each_side(on_form(alarm, case))]
    non_selective = bool(notice.sent("non_selective"))
    # No list is needed if the whole train is inspected, and a full form has no room for more boxes.
    excused = (non_selective and not case.transit.located) or len(rows) == FORM_ROWS < len(reported)
    wrong = [box for box in dictated if not any(box.fits(other) for other in reported)]
    left_out = [box for box in reported if not any(box.fits(other) for other in dictated)]
    if wrong or (left_out and not excused):
        said, found = ("; ".join(map(str, boxes)) or "—" for boxes in (dictated, reported))
        yield f"Dictated: {said}. The detector reported: {found}.", f"Dettato: {said}. L'RTB ha segnalato: {found}."
    if not case.transit.located and not non_selective:
        yield (
            "The alarm was non-selective, so every box needs inspecting, and part A does not say so.",
            "L'allarme era non selettivo, quindi vanno visitate tutte le boccole, e la parte A non lo dice.",
        )


def on_form(alarm: Alarm, case: Case) -> Box:
    """Returns the box as the form names it. On a high-speed line, any alarm that stops a train is «caldissimo»."""
    if alarm.kind == BRAKED_AXLE:
        return Box(None, str(alarm.axle), BRAKED_AXLE)
    stop = case.duty("stop-and-inspect")
    kind = "caldissimo" if stop and stop.notify_as == "caldissimo" else _FORM_KINDS.get(alarm.kind, alarm.kind)
    return Box(kind, str(alarm.axle), alarm.side)


def _each_side(box: Box) -> list[Box]:
    return [box._replace(side=side) for side in ("destra", "sinistra")] if box.side == "entrambe" else [box]
