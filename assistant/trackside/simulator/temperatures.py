"""Simulates the temperatures of axle boxes, and the alarms that a detector raises for them."""

from dataclasses import dataclass
from random import Random
from typing import Self

from assistant.trackside.events import Alarm, AlarmKind, Side
from assistant.trackside.line import Line

Box = tuple[int, Side]
SIDES: tuple[Side, Side] = ("destra", "sinistra")

# The rules publish no high-speed settings. These stand in, for simulation only, when the line file gives none.
STAND_IN_CALDO, STAND_IN_CALDISSIMO = 80.0, 100.0
HEALTHY_CELSIUS, HEALTHY_SPREAD = 38.0, 4.0


@dataclass(frozen=True)
class AlarmThresholds:
    levels: tuple[tuple[AlarmKind, float], ...]
    """The absolute thresholds, gravest first."""
    relative: float
    difference: float

    @classmethod
    def of(cls, line: Line) -> Self:
        given = line.thresholds
        levels: tuple[tuple[AlarmKind, float], ...] = (("assoluto", given.absolute),)
        if line.kind == "high-speed":
            levels = (("caldissimo", given.caldissimo or STAND_IN_CALDISSIMO), ("caldo", given.caldo or STAND_IN_CALDO))
        return cls(levels, given.relative, given.difference)

    @property
    def highest(self) -> float:
        return self.levels[0][1]

    @property
    def lowest(self) -> float:
        return self.levels[-1][1]

    @property
    def healthy(self) -> float:
        """Returns a healthy box's temperature.

        It is low enough that a box just over any threshold stands out from the rest.
        """
        return min(HEALTHY_CELSIUS, min(self.relative, self.lowest) - self.difference - HEALTHY_SPREAD)

    def healthy_boxes(self, axles: int, rng: Random) -> dict[Box, float]:
        healthy = self.healthy
        return {
            (axle, side): round(healthy + rng.uniform(-HEALTHY_SPREAD, HEALTHY_SPREAD), 1)
            for axle in range(1, axles + 1)
            for side in SIDES
        }

    def alarms(self, boxes: dict[Box, float]) -> list[Alarm]:
        total, found = sum(boxes.values()), []
        for (axle, side), celsius in boxes.items():
            if kind := self._kind(celsius, others=(total - celsius) / (len(boxes) - 1)):
                found.append(Alarm(kind=kind, axle=axle, side=side, temperature=celsius))
        return found

    def _kind(self, celsius: float, others: float) -> AlarmKind | None:
        for kind, threshold in self.levels:
            if celsius > threshold:
                return kind
        return "relativo" if celsius > self.relative and celsius - others > self.difference else None
