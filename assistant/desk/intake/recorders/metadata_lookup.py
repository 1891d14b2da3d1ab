"""Looks up a recording's metadata in the recorder's lists and in the file's name. A list's row takes precedence."""

from collections import defaultdict
from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import reduce
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

from assistant.desk.intake.recorders.call_lists import HEADINGS, CallList, lookup_keys, read_list
from assistant.desk.intake.recorders.metadata_parsing import Listing
from assistant.desk.intake.recorders.name_patterns import NamePattern
from assistant.trackside.events import ROME
from phrasebook.user_input import InputError


@dataclass
class MetadataLookup:
    pattern: NamePattern | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    zone: tzinfo = ROME
    revision: int = 0
    """Changes whenever a list does."""
    _lists: dict[Path, tuple[CallList, Path | None]] = field(default_factory=dict)
    """Each list, with the folder at and below which it applies. None means that it applies everywhere."""
    _naming: defaultdict[str, set[Path]] = field(default_factory=lambda: defaultdict(set))
    """The lists that name each call."""

    @classmethod
    def of(cls, pattern: str | None, columns: Mapping[str, str], timezone: str = ROME.key) -> Self:
        """Builds the lookup from the user's settings, and validates them."""
        if unknown := columns.keys() - HEADINGS.keys():
            raise InputError(f"columns.{min(unknown)}: unknown key; the columns are {', '.join(HEADINGS)}")
        try:
            zone = ZoneInfo(timezone)
        except (LookupError, ValueError, OSError):
            raise InputError(f"timezone: {timezone!r} is none such as Europe/Rome or UTC") from None
        return cls(NamePattern(pattern) if pattern else None, columns, zone)

    def add_list(self, path: Path, *, everywhere: bool = False) -> bool:
        """Loads or reloads a list. Returns False if the file is not a list."""
        self._drop(path)
        if found := read_list(path, self.columns, self.zone):
            self._lists[path] = found, None if everywhere else path.parent
            for name in found.names:
                self._naming[name].add(path)
            self.revision += 1
        return found is not None

    def keep_only(self, files: Set[Path]) -> None:
        for gone in self._lists.keys() - files:
            self._drop(gone)

    def _drop(self, path: Path) -> None:
        if path in self._lists:
            for name in self._lists.pop(path)[0].names:
                self._naming[name].discard(path)
            self.revision += 1

    def row(self, file: Path) -> Listing | None:
        """Returns the file's row, from the nearest lists that have one."""
        naming = {path for key in lookup_keys(file) for path in self._naming.get(key, ())}
        lists = [self._lists[path] for path in sorted(naming)]
        for folder in (*file.parents, None) if lists else ():
            rows = [row for found, scope in lists if scope == folder for row in found.listings(file)]
            if rows:
                merged = reduce(Listing.over, rows)
                if any(row.over(merged) != merged for row in rows):
                    raise InputError("the lists give this file several rows, which disagree")
                return merged
        return None

    def listing(self, file: Path) -> Listing:
        try:
            named = self.pattern.read(file, self.zone) if self.pattern else None
            return (self.row(file) or Listing()).over(named or Listing())
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
