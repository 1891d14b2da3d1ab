"""The results file of `inteso check --resume`: one JSON result a line, which a later run appends to."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from assistant.cli.shared.output_files import naming
from assistant.readback.report import Report
from phrasebook.user_input import InputError

_OPENING = b'{"source": '


class Results:
    """`file` is open for reading and appending."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._flagged: dict[Path, bool] = {}
        self._errors: dict[Path, str] = {}
        file.seek(0)
        for number, line in enumerate(file, 1):
            try:
                if line.strip():
                    self._remember(json.loads(line))
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
                if line.endswith(b"\n") or not _OPENING.startswith(line.rstrip(b"\0")[: len(_OPENING)]):
                    raise InputError(f"{file.name}: line {number}: not a result of `inteso check`") from None
                file.truncate(file.tell() - len(line))  # A run died while writing it.
                break
            if not line.endswith(b"\n"):
                file.write(b"\n")

    def flagged(self, call: Path) -> bool | None:
        """Returns whether a call was flagged, or None if it has no verdict yet. An unreadable one is tried again."""
        return self._flagged.get(call.absolute())

    def add(self, result: dict[str, Any]) -> None:
        if "error" not in result or self._errors.get(Path(result["source"]).absolute()) != result["error"]:
            with naming(Path(self._file.name)):
                self._file.write(json.dumps(result).encode() + b"\n")
                self._file.flush()

    def _remember(self, result: dict[str, Any]) -> None:
        call = Path(result["source"]).absolute()
        if "error" in result:
            self._errors[call] = result["error"]
        else:
            self._flagged[call] = Report.from_json(result).flagged


@contextmanager
def open_results(path: Path) -> Iterator[Results]:
    file = path.open("a+b")
    try:
        yield Results(file)
    finally:
        with naming(path):  # Closing tries once more to write what a full disk refused.
            file.close()
