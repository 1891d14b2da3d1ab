"""Reads metadata from a recording's file name, by a pattern such as `{date}-{time}_{train}_*`."""

import re
from datetime import datetime, tzinfo
from pathlib import Path

from assistant.desk.intake.recorders.metadata_parsing import FIELDS, LEG, Listing, call_name
from phrasebook.user_input import InputError

PRESETS = {"freepbx": "*-{called}-{caller}-{date}-{time}-*"}
MAX_PIECES = 24

_PIECE = re.compile(r"\{(\w*)(?::([^{}]*))?\}|\*|[^*]")
_SHAPES = {
    "date": r"\d{8}|\d{4}[-.]\d\d[-.]\d\d|\d\d[-.]\d\d[-.]\d{4}",
    "time": r"\d\d[-._h]?\d\d(?:[-._]?\d\d)?",
    "at": r"\d{14}|\d{13}|\d{10}|\d{8}[-_T]\d{6}",
    "train": r"\d+",
}
_DIRECTIVES = {"%Y": r"\d{4}", **dict.fromkeys(("%y", "%m", "%d", "%H", "%M", "%S"), r"\d\d")}
_WRITTEN = {"date": "%Y-%m-%d", "time": "%H:%M:%S", "at": "%Y-%m-%d %H:%M:%S"}
_WITH_SPACES = ("driver", "dispatcher", "line")


class NamePattern:
    def __init__(self, pattern: str) -> None:
        """The pattern has no extension. With a `/`, it also matches the folders above the file."""
        self._formats: dict[str, str] = {}
        pieces = list(_PIECE.finditer(PRESETS.get(pattern.lower(), pattern)))
        names = [piece[1] for piece in pieces if piece[1] is not None]
        if unknown := [name for name in names if name not in FIELDS or names.count(name) > 1] or not names:
            what = "has no field" if unknown is True else f"has {{{unknown[0]}}}, which is unknown or repeated"
            raise InputError(f"the pattern {what}; give {', '.join(PRESETS)}, or fields among {', '.join(FIELDS)}")
        if len(names) + pattern.count("*") > MAX_PIECES:
            raise InputError(f"the pattern is over the limit of {MAX_PIECES} fields")
        self._depth = pattern.count("/")
        self._expression = re.compile("".join(map(self._expression_of, pieces)), re.IGNORECASE)

    def read(self, path: Path, zone: tzinfo) -> Listing | None:
        """Returns the metadata in the name, or None if the name does not match."""
        folders = path.absolute().parts[:-1][-self._depth :] if self._depth else ()
        names = ("/".join([*folders, name]) for name in (call_name(path), path.stem, path.name))
        if not (found := next(filter(None, map(self._expression.fullmatch, names)), None)):
            return None
        cells = {name: LEG.sub("", text) for name, text in found.groupdict().items()}
        cells |= {name: cells[name].replace("_", " ") for name in _WITH_SPACES if name in cells}
        if "time" in cells and "time" not in self._formats:
            cells["time"] = re.sub(r"\D", "", cells["time"])
        for name, written in self._formats.items():
            try:
                cells[name] = datetime.strptime(cells[name], written).replace(tzinfo=zone).strftime(_WRITTEN[name])
            except ValueError:
                raise InputError(f"the date or time {cells[name]!r} cannot be read as {written}") from None
        return Listing.read(cells, zone)

    def _expression_of(self, piece: re.Match[str]) -> str:
        name, written = piece.groups()
        if name is None:
            return "[^/]*?" if piece[0] == "*" else re.escape(piece[0])
        if written is None:
            return f"(?P<{name}>{_SHAPES.get(name, '[^/]+?')})"
        parts = re.findall(r"%.?|.", written)
        if name not in _WRITTEN or any(part.startswith("%") and part not in _DIRECTIVES for part in parts):
            raise InputError(f"in {piece[0]}, only a date or time takes a format, made of {' '.join(_DIRECTIVES)}")
        self._formats[name] = written
        return f"(?P<{name}>{''.join(_DIRECTIVES.get(part, re.escape(part)) for part in parts)})"
