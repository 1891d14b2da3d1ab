"""Finds a person's calls in the files that are not logged yet: uploads, and the telephone's journals."""

import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from assistant.desk.intake.recorders.metadata_parsing import train_of_functional_number
from assistant.desk.intake.uploads import remembered_uploads, upload_files
from assistant.desk.privacy.name_masking import Names
from assistant.desk.staff.name_comparison import number_key
from assistant.logbook.audio import stray_audio
from assistant.logbook.locks import sole_telephone
from assistant.logbook.queries.holds import Hold, Holds
from assistant.logbook.store import Logbook
from assistant.telephone import journal
from assistant.trackside.events import service_day
from assistant.transcripts import read_transcript
from phrasebook.user_input import InputError

IN_PROGRESS_SECONDS = 60
_TELEPHONE = "telephone"


@dataclass
class WaitingFiles:
    to_delete: list[Path] = field(default_factory=list)
    holds: list[Hold] = field(default_factory=list)
    """The hold on each file that must be kept."""
    unread: list[Path] = field(default_factory=list)
    """Audio that is not recognised yet, which may or may not be theirs, and their calls in progress."""
    uploads_kept: set[str] = field(default_factory=set)


def waiting_files(
    logbook: Logbook, holds: Holds, calls: Collection[int], names: Names, number: str | None
) -> WaitingFiles:
    """Finds the files that are left over from these calls, or that have one of these names or this staff number."""

    def is_theirs(party: journal.Joined) -> bool:
        numbers = {number_key(word) for word in (party.number, *party.name.split()) if word}
        return names.occur_in_label(f"{party.name} {party.number}") or bool(number and number_key(number) in numbers)

    found = WaitingFiles(unread=stray_audio(logbook) if names.phrases else [])
    _uploads(logbook, holds, calls, names, found)
    for path in sorted((logbook.home / _TELEPHONE).glob(f"*{journal.SUFFIX}")):
        with suppress(FileNotFoundError):  # It was logged meanwhile.
            _journal(logbook, holds, calls, is_theirs if names.phrases or number else None, path, found)
    return found


def _uploads(logbook: Logbook, holds: Holds, calls: Collection[int], names: Names, found: WaitingFiles) -> None:
    uploads = {upload.id: upload for upload in remembered_uploads(logbook)}
    for path in upload_files(logbook.home):
        upload, words = uploads.get(path.stem), _words_in(path)
        named = names.occur_in(words or "") or (upload and names.occur_in_label(upload.name))
        day = service_day(datetime.fromisoformat(upload.circumstances["at"])) if upload else None
        if named and upload and day and (hold := holds.on_run(upload.circumstances["train"], day)):
            found.holds.append(hold)
            found.uploads_kept.add(upload.id)
        elif named or (upload and upload.call in calls):
            found.to_delete.append(path)
        elif words is None and names.phrases:
            found.unread.append(path)


def _words_in(path: Path) -> str | None:
    """Returns a file's text, or None for a recording. It includes the raw text, as speaker labels may hold names."""
    with suppress(InputError, OSError):
        turns = read_transcript(path).turns
        return " ".join([path.read_bytes().decode(errors="replace"), *(turn.text for turn in turns)])
    with suppress(UnicodeError, OSError):
        return path.read_text("utf-8")
    return None


def _journal(
    logbook: Logbook,
    holds: Holds,
    calls: Collection[int],
    is_theirs: Callable[[journal.Joined], bool] | None,
    path: Path,
    found: WaitingFiles,
) -> None:
    events = [one for _, one in journal.JournalReader(path).new_records() if not isinstance(one, journal.Packet)]
    parties, logged = (
        [one for one in events if isinstance(one, journal.Joined)],
        logbook.find(f"{_TELEPHONE}:{path.stem}"),
    )
    if not (logged and logged.seq in calls) and not (is_theirs and any(map(is_theirs, parties))):
        found.unread += [path] if is_theirs and not logged else []
        return
    began = next((one.at for one in events if isinstance(one, journal.Began)), path.stat().st_mtime)
    day, trains = (
        service_day(datetime.fromtimestamp(began, UTC)),
        [train_of_functional_number(p.number) for p in parties],
    )
    if hold := next(filter(None, (holds.on_run(train, day) for train in (None, *trains))), None):
        found.holds.append(hold)
    elif time.time() - path.stat().st_mtime < IN_PROGRESS_SECONDS and _is_listening(logbook.home):
        found.unread.append(path)  # Deleting it would silence the dispatcher's warnings.
    else:
        found.to_delete += sorted(path.parent.glob(f"{path.stem}.*"))


def _is_listening(home: Path) -> bool:
    try:
        with sole_telephone(home):
            return False
    except InputError:
        return True
