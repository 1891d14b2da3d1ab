"""Computes the geometry of two drawings: a recording's waveform, and a train seen from above."""

from collections.abc import Sequence
from dataclasses import dataclass

from assistant.trackside.events import Transit

AXLES_PER_VEHICLE = 4
"""A detector counts axles and knows no vehicles, so the drawing's are only a guide."""
VEHICLES_PER_ROW = 4
MAX_ROWS = 4
_QUIETEST = 0.03


def waveform(peaks: Sequence[float]) -> str:
    """Returns an SVG path of upright strokes, one unit apart, in a box 100 high."""
    heights = (round(96 * max(peak, _QUIETEST)) for peak in peaks)
    return "".join(f"M{step}.5 {50 - height / 2:g}v{height}" for step, height in enumerate(heights))


@dataclass(frozen=True, slots=True)
class Axle:
    number: int
    hot: frozenset[str]
    """The sides in alarm: `destra`, `sinistra`, both or neither."""


def train_rows(transit: Transit) -> list[list[list[Axle]]]:
    """Returns the train as rows of vehicles of axles, from its head.

    For a long train it keeps only the first row, the last, and those in alarm.
    """
    hot: dict[int, set[str]] = {}
    for alarm in transit.alarms:
        if alarm.axle:
            sides = {"destra", "sinistra"} if alarm.side in (None, "entrambe") else {str(alarm.side)}
            hot.setdefault(alarm.axle, set()).update(sides)
    count = max(transit.axles or AXLES_PER_VEHICLE, *hot, 1)
    axles = [Axle(number, frozenset(hot.get(number, ()))) for number in range(1, count + 1)]
    vehicles = [axles[first : first + AXLES_PER_VEHICLE] for first in range(0, count, AXLES_PER_VEHICLE)]
    rows = [vehicles[first : first + VEHICLES_PER_ROW] for first in range(0, len(vehicles), VEHICLES_PER_ROW)]
    if len(rows) <= MAX_ROWS:
        return rows
    return [row for row in rows if row in (rows[0], rows[-1]) or any(axle.hot for one in row for axle in one)]
