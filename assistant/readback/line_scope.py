"""Holds the part of a line file that the judge needs: which procedures belong on the line."""

from dataclasses import dataclass

from phrasebook.formulas.model import Procedure


@dataclass(frozen=True)
class LineScope:
    """A line's name, equipment and phrasebooks, which decide the procedures that may be used on it."""

    name: str
    equipment: frozenset[str]
    phrasebooks: frozenset[str]
    lists_places: bool = False
    appendix: str | None = None

    def uses(self, procedure: Procedure) -> bool:
        fitted = not self.equipment or procedure.equipment is None or procedure.equipment.upper() in self.equipment
        return fitted and procedure.phrasebook in self.phrasebooks
