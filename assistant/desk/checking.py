"""Checks a call, typed or recorded, against the phrasebook of a line."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assistant.readback.call import Call
from assistant.readback.judge import judge
from assistant.readback.line_scope import LineScope
from assistant.readback.report import Report
from assistant.speech.audio.file_name_conventions import is_sound_by_name, legs_of
from assistant.talk_model.installation import sort_remark
from assistant.transcripts import is_transcript, read_transcript
from phrasebook.book import Book
from phrasebook.formulas.loading import BUILT_IN
from phrasebook.formulas.model import Procedure

if TYPE_CHECKING:
    from assistant.speech.recognizer import Recognizer
    from assistant.trackside.line import Line


class Checker:
    """Holds the phrasebook and, from the first recording on, the speech model."""

    def __init__(
        self,
        line: "Line | Path | None" = None,
        phrasebooks: Sequence[Path] = (),
        engine: str | None = None,
        model: Path | None = None,
    ) -> None:
        self.line = _load_line(line) if isinstance(line, Path) else line
        self.threads = 0
        """How many threads the speech engine uses. 0 means one for each core."""
        self._arguments = (self.line, tuple(phrasebooks), engine, model)
        selected = self.line.phrasebooks if self.line else ()
        own_files = [*(Path(name) for name in selected if name not in BUILT_IN), *phrasebooks]
        self.book = Book(own_files, _place_names(self.line), self.line.aliases if self.line else None)
        self._territory: LineScope | None = None
        if self.line:
            equipment = frozenset(name.upper() for name in self.line.equipment)
            in_use = frozenset([*selected, *map(str, own_files)])
            self._territory = LineScope(self.line.name, equipment, in_use, bool(self.line.places), self.line.appendix)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles only the arguments, so that a worker process builds its own phrasebook and loads its own model."""
        return Checker, self._arguments

    @property
    def procedures(self) -> list[Procedure]:
        """The procedures in use on the line, or all of them if there is no line file."""
        return [p for p in self.book.procedures.values() if not self._territory or self._territory.uses(p)]

    @cached_property
    def listener(self) -> "Recognizer":
        from assistant.speech.recognizer import Recognizer  # The speech libraries take a second to import.

        _, _, engine, model = self._arguments
        return Recognizer(self.book, self.procedures, engine, model, self.threads)

    def is_for_another_line(self, name: str | None) -> bool:
        return bool(name and self.line and name != self.line.name)

    def hear(self, path: Path) -> Call:
        """Returns the words of a transcript or a recording, with its other leg if a recorder wrote one file a
        direction.
        """
        if not is_recording(path):
            return read_transcript(path)
        return replace(self.listener.hear(*legs_of(path)), source=str(path))

    def judge(self, call: Call) -> Report:
        return judge(call, self.book, self._territory, sort_remark)

    def check_file(self, path: Path) -> Report:
        return self.judge(self.hear(path))


def is_recording(path: Path) -> bool:
    return is_sound_by_name(path) or not is_transcript(path)


def _load_line(path: Path) -> "Line":
    from assistant.trackside.line import load_line  # Pydantic is slow to import, and a call needs no line.

    return load_line(path)


def _place_names(line: "Line | None") -> list[str]:
    return [*(place.name for place in line.places), *filter(None, [line.seat])] if line else []
