"""Keeps the status of each watched folder in the logbook's working state, for the pages to show."""

from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

from assistant.logbook import clock
from assistant.logbook.store import Logbook
from assistant.logbook.working_state import State

REFUSALS_KEPT = 50
NOTED_EVERY = timedelta(minutes=1)
WATCHED_WITHIN, FORGOTTEN_AFTER = timedelta(days=1), timedelta(days=30)
_SPACE = "recorders"


@dataclass(slots=True)
class FolderStatus:
    name: str
    readable: bool
    waiting: int = 0
    refused: int = 0
    causes: dict[str, str] = field(default_factory=dict)
    """The reason for each of the first few files that were refused."""

    def refuse(self, file: str, cause: str) -> None:
        self.refused += 1
        if len(self.causes) < REFUSALS_KEPT:
            self.causes[_as_text(file)] = _as_text(cause)


def note_status(logbook: Logbook, folder: Path, status: FolderStatus) -> None:
    state, key, now = State(logbook, _SPACE), ascii(str(folder)), clock.now()
    at, before = state.get(key) or ("", None)
    if before != asdict(status) or at < clock.stamp(now - NOTED_EVERY):
        state.put(key, (clock.stamp(now), asdict(status)))


def folder_statuses(logbook: Logbook) -> list[tuple[datetime, FolderStatus]]:
    """Returns each folder's status, with the time of its last scan."""
    noted = [(datetime.fromisoformat(at), FolderStatus(**status)) for _, (at, status) in State(logbook, _SPACE).items()]
    return [(at, status) for at, status in noted if clock.now() - at < FORGOTTEN_AFTER]


def troubled_folders(logbook: Logbook) -> list[FolderStatus]:
    """Returns the folders being watched now that are unreadable or have refused files."""
    watched = [status for at, status in folder_statuses(logbook) if clock.now() - at < WATCHED_WITHIN]
    return [status for status in watched if status.refused or not status.readable]


def _as_text(name: str) -> str:
    """Makes a file's name safe to store, since it may hold bytes that are not valid text."""
    return name.encode(errors="replace").decode()
