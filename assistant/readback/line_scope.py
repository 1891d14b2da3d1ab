"""The part of a line file that the judge needs."""

from dataclasses import dataclass

from phrasebook.formulas.model import Procedure


@dataclass(frozen=True)
class LineScope:
    """What a line file says about which procedures belong on it."""

    name: str
    equipment: frozenset[str]
    phrasebooks: frozenset[str]
    lists_places: bool = False
    appendix: str | None = None

    def uses(self, procedure: Procedure) -> bool:
        fitted = not self.equipment or procedure.equipment is None or procedure.equipment.upper() in self.equipment
        return fitted and procedure.phrasebook in self.phrasebooks
