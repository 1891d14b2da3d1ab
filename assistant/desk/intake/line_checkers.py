"""Holds a checker for each railway line on this server, so that each call is judged with its own line file."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Self

from assistant.desk.checking import Checker
from assistant.logbook.queries.search import name_words
from phrasebook.formulas.model import Procedure
from phrasebook.user_input import InputError


class Lines:
    def __init__(self, *checkers: Checker, unnamed: Checker | None = None) -> None:
        """`unnamed` judges a call whose line is not known; by default, the first does."""
        self.checkers, self.unnamed = checkers, unnamed or checkers[0]
        self.names = [checker.line.name for checker in checkers if checker.line]
        if twice := next((name for name in self.names if self.names.count(name) > 1), None):
            raise InputError(f"two line files have the name {twice!r}")

    @classmethod
    def load(
        cls,
        files: Sequence[Path],
        phrasebooks: Sequence[Path] = (),
        engine: str | None = None,
        model: Path | None = None,
    ) -> Self:
        """Loads the line files.

        With several, a call that names no line is judged with none, as a guess could mislead.
        """
        checkers = [Checker(file, phrasebooks, engine, model) for file in files]
        unnamed = checkers[0] if len(checkers) == 1 else Checker(None, phrasebooks, engine, model)
        return cls(*checkers or [unnamed], unnamed=unnamed)

    def checker_for(self, line: str | None) -> Checker | None:
        """Returns the line's checker, or None for an unknown line.

        With no line files at all, one checker serves any call.
        """
        if not line or not self.names:
            return self.unnamed
        return next((one for one in self.checkers if one.line and name_words(one.line.name) == name_words(line)), None)

    def required(self, line: str | None) -> Checker:
        if checker := self.checker_for(line):
            return checker
        raise InputError(f"the line {line!r} has no line file here; there are {', '.join(map(repr, self.names))}")

    @cached_property
    def procedures(self) -> dict[str, Procedure]:
        return {name: one for checker in reversed(self.checkers) for name, one in checker.book.procedures.items()}

    def procedures_for(self, line: str | None) -> dict[str, Procedure]:
        """Returns the procedures as this line has them, since two lines may word one differently."""
        checker = self.checker_for(line) if line else None
        return self.procedures | (checker.book.procedures if checker else {})

    @cached_property
    def in_use(self) -> dict[str, Procedure]:
        return {procedure.id: procedure for checker in self.checkers for procedure in checker.procedures}
