"""Checks and logs uploaded calls, one at a time, while the pages go on answering.

An upload is saved in the home before it is accepted. Those that wait when the server stops resume at its next start.
"""

import logging
import re
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from pathlib import Path, PureWindowsPath
from typing import Any, BinaryIO

from assistant.desk.intake.call_logging import CallRecorder, file_key, logged_call
from assistant.desk.intake.line_checkers import Lines
from assistant.logbook.atomic_files import write_whole
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.logbook.queries.people import active_person
from assistant.logbook.store import Logbook
from assistant.logbook.working_state import State
from phrasebook.user_input import InputError

MAX_UPLOAD_BYTES = 200_000_000
MAX_WAITING_UPLOADS = 8
MAX_NAME_LENGTH = 120
UPLOADS_REMEMBERED = 200
MAX_ATTEMPTS = 3
"""A file whose check kills the server must not do so at every start."""
STRAY_AFTER_SECONDS = 3600
"""A file with no upload is deleted only at this age, since another server may still be accepting it."""

_SPACE = _FOLDER = "uploads"
_SUFFIX = re.compile(r"\.\w{1,8}$", re.ASCII)
_log = logging.getLogger(__name__)


class Stage(StrEnum):
    WAITING = "waiting"
    CHECKING = "checking"
    LOGGED = "logged"
    KNOWN = "known"
    """The same file was already in the logbook."""
    REFUSED = "refused"


@dataclass(frozen=True, slots=True)
class Upload:
    id: str
    name: str
    sender: int
    circumstances: dict[str, Any]
    stage: str = Stage.WAITING
    attempts: int = 0
    call: int | None = None
    cause: str | None = None

    @property
    def pending(self) -> bool:
        return self.stage in (Stage.WAITING, Stage.CHECKING)


def upload_files(home: Path) -> list[Path]:
    """Returns the saved files. Each is named after its upload's id."""
    return sorted((home / _FOLDER).glob("*"))


def uploads_of(logbook: Logbook, sender: int) -> dict[str, Upload]:
    return {upload.id: upload for upload in remembered_uploads(logbook) if upload.sender == sender}


class Uploads:
    def __init__(self, home: Path, lines: Lines) -> None:
        self._home, self._lines = home, lines
        self._worker = ThreadPoolExecutor(1, "upload")

    def resume(self, logbook: Logbook) -> None:
        waiting = [upload for upload in remembered_uploads(logbook) if upload.pending]
        for path in set(upload_files(self._home)) - set(map(self._path, waiting)):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > STRAY_AFTER_SECONDS:
                    path.unlink()
        for upload in waiting:
            self._worker.submit(self._work, upload)

    def take(self, logbook: Logbook, file: BinaryIO, name: str, known: Circumstances, sender: int) -> Upload | None:
        """Saves and queues an upload, or returns None if too many wait.

        `name` is only displayed, and never used as a path.
        """
        upload = Upload(secrets.token_hex(8), PureWindowsPath(name).name[-MAX_NAME_LENGTH:], sender, known.to_json())
        write_whole(file, self._path(upload))
        with logbook.transaction():
            earlier = remembered_uploads(logbook)
            if sum(other.pending for other in earlier) >= MAX_WAITING_UPLOADS:
                self._path(upload).unlink()
                return None
            for old in [other for other in earlier if not other.pending][:-UPLOADS_REMEMBERED]:
                State(logbook, _SPACE).delete(old.id)
            State(logbook, _SPACE).put(upload.id, asdict(upload))
        self._worker.submit(self._work, upload)
        return upload

    def close(self) -> None:
        """Stops the worker once the current upload is finished."""
        self._worker.shutdown(cancel_futures=True)

    def _path(self, upload: Upload) -> Path:
        suffix = _SUFFIX.search(upload.name)
        return self._home / _FOLDER / (upload.id + (suffix[0] if suffix else ""))

    def _work(self, upload: Upload) -> None:
        try:
            with Logbook.open(self._home) as logbook:
                upload = replace(upload, stage=Stage.CHECKING, attempts=upload.attempts + 1)
                if _advance(logbook, upload):
                    _advance(logbook, self._checked(logbook, upload))
            self._path(upload).unlink(missing_ok=True)
        except (InputError, OSError) as error:
            _log.error("an upload waits for the next start: %s", error)

    def _checked(self, logbook: Logbook, upload: Upload) -> Upload:
        path, cause = self._path(upload), None
        try:
            if upload.attempts <= MAX_ATTEMPTS:
                return self._record(logbook, upload, path)
        except (InputError, OSError) as error:
            cause = str(error).replace(str(path), upload.name)
        except Exception as error:  # The sender must not wait for ever. The message may quote the call.
            _log.error("checking an upload failed with %s", type(error).__name__)
        return replace(upload, stage=Stage.REFUSED, cause=cause)

    def _record(self, logbook: Logbook, upload: Upload, path: Path) -> Upload:
        known = Circumstances.from_json(upload.circumstances)
        key, checker = file_key(path), self._lines.required(known.line)
        if not logged_call(logbook, path, key):
            report = checker.judge(replace(checker.hear(path), source=upload.name))
            if not active_person(logbook, upload.sender):
                raise InputError("the sender's access was revoked")
            if call := CallRecorder.using(logbook, checker).record_file(path, key, report, known, upload.sender):
                return replace(upload, stage=Stage.LOGGED, call=call)
        return replace(upload, stage=Stage.KNOWN, call=logged_call(logbook, path, key))


def remembered_uploads(logbook: Logbook) -> list[Upload]:
    return [Upload(**stored) for _, stored in State(logbook, _SPACE).items()]


def _advance(logbook: Logbook, upload: Upload) -> bool:
    """Stores an upload's new stage. Returns False if another server on this home has already finished it."""
    uploads = State(logbook, _SPACE)
    with logbook.transaction():
        if is_open := bool((stored := uploads.get(upload.id)) and Upload(**stored).pending):
            uploads.put(upload.id, asdict(upload))
    return is_open
