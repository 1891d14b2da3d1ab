"""Lists the speed limits and detector outages that are in force on a line."""

from dataclasses import asdict, dataclass
from typing import Any

from assistant.logbook import clock
from assistant.trackside.engine import Engine
from assistant.trackside.rules import limit_70, outages


@dataclass(frozen=True, slots=True)
class Restrictions:
    trains: tuple[tuple[str, int | None], ...]
    """Each train with its limit in km/h, or None if the line file gives none."""
    stretches: tuple[tuple[str, str, int], ...]
    """The start, the end and the limit in km/h of each slow stretch, for each direction."""
    detectors_out: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def in_force(engine: Engine) -> Restrictions:
    state, trains = engine.state.copy_for(clock.now()), list[tuple[str, int | None]]()
    for number, train in state.trains.items():
        if train.limit_70 or train.limit_on_restart:
            trains.append((number, limit_70.SPEED))
        elif train.reduced_by:
            trains.append((number, engine.line.speeds.caldo))
    gaps = outages.slow_stretches(engine.line, state.out).values()
    stretches = dict.fromkeys((ends["from"], ends["to"], outages.SPEED) for gap in gaps for ends in gap.values())
    return Restrictions(tuple(trains), tuple(stretches), tuple(state.out))
