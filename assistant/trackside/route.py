"""Lists a line's detectors and places in the order in which a train meets them, in one direction."""

from collections.abc import Container
from dataclasses import dataclass

from assistant.trackside.line import Detector, Direction, Line, run_between


@dataclass(frozen=True)
class Route:
    line: Line
    direction: Direction

    def run(self, start: str, end: str) -> int:
        return run_between(start, end, self.direction)

    def detectors(self) -> list[Detector]:
        serving = (detector for detector in self.line.detectors if detector.serves(self.direction))
        return sorted(serving, key=lambda detector: self.run("0+000", detector.km))

    def next_detector(self, km: str, skipping: Container[str] = ()) -> Detector | None:
        ahead = (detector for detector in self.detectors() if self.run(km, detector.km) > 0)
        return next((detector for detector in ahead if detector.id not in skipping), None)

    def places(self, km: str) -> list[tuple[int, str]]:
        """Returns each place in running order, with its distance in metres from `km` (negative if behind)."""
        return sorted((self.run(km, place.km), place.name) for place in self.line.places if place.km)

    def place_after(self, km: str) -> str | None:
        return next((name for distance, name in self.places(km) if distance > 0), None)

    def place_before(self, km: str) -> str | None:
        return self.last_place_within(km, -1)

    def last_place_within(self, km: str, reach: int) -> str | None:
        return next((name for distance, name in reversed(self.places(km)) if distance <= reach), None)

    def terminus(self) -> str | None:
        return next((name for _, name in reversed(self.places("0+000"))), None)

    def stop_for(self, detector: Detector) -> str | None:
        return detector.stop_at.get(self.direction) or self.place_after(detector.km)
