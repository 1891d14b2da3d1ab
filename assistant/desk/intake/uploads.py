"""Checks and logs uploaded calls, one at a time, while the pages go on answering."""

import logging
import re
import secrets
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from threading import Lock
from typing import BinaryIO

from assistant.desk.intake.call_logging import CallRecorder, file_key, logged_call
from assistant.desk.intake.lines import Lines
from assistant.logbook.queries.calls import Circumstances
from assistant.logbook.queries.people import active_person
from assistant.logbook.store import Logbook
from phrasebook.user_input import InputError

MAX_UPLOAD_BYTES = 200_000_000
MAX_WAITING_UPLOADS = 8
MAX_NAME_LENGTH = 120
UPLOADS_REMEMBERED = 200

_SUFFIX = re.compile(r"\.\w{1,8}$", re.ASCII)
_log = logging.getLogger(__name__)


class Stage(StrEnum):
    WAITING = "waiting"
    CHECKING = "checking"
    LOGGED = "logged"
    KNOWN = "known"
    """The same file was already in the logbook."""
    REFUSED = "refused"


@dataclass(slots=True)
class Upload:
    id: str
    name: str
    sender: int
    stage: Stage = Stage.WAITING
    call: int | None = None
    cause: str | None = None

    @property
    def pending(self) -> bool:
        return self.stage in (Stage.WAITING, Stage.CHECKING)


class Uploads:
    def __init__(self, home: Path, lines: Lines) -> None:
        self._home, self._lines = home, lines
        self._worker = ThreadPoolExecutor(1, "upload")
        self._folder = TemporaryDirectory(prefix="inteso-uploads-")
        self._uploads: dict[str, Upload] = {}
        self._lock = Lock()

    def take(self, file: BinaryIO, name: str, known: Circumstances, sender: int) -> Upload | None:
        """None if too many are already waiting. The name is only ever shown: it picks no path."""
        upload = Upload(secrets.token_hex(8), PureWindowsPath(name).name[-MAX_NAME_LENGTH:], sender)
        suffix = _SUFFIX.search(upload.name)
        path = Path(self._folder.name, upload.id + (suffix[0] if suffix else ""))
        with self._lock:
            if sum(other.pending for other in self._uploads.values()) >= MAX_WAITING_UPLOADS:
                return None
            with path.open("wb") as copy:
                shutil.copyfileobj(file, copy)
            self._uploads = dict([*self._uploads.items(), (upload.id, upload)][-UPLOADS_REMEMBERED:])
        self._worker.submit(self._work, upload, path, known)
        return upload

    def of(self, sender: int) -> dict[str, Upload]:
        """As they stand at this moment."""
        return {key: replace(upload) for key, upload in self._uploads.items() if upload.sender == sender}

    def close(self) -> None:
        """The upload in hand is finished; those that wait are dropped."""
        self._worker.shutdown(cancel_futures=True)
        self._folder.cleanup()

    def _work(self, upload: Upload, path: Path, known: Circumstances) -> None:
        upload.stage = Stage.CHECKING
        try:
            with Logbook.open(self._home) as logbook:
                upload.call, upload.stage = self._record(logbook, upload, path, known)
        except (InputError, OSError) as error:
            upload.cause, upload.stage = str(error).replace(str(path), upload.name), Stage.REFUSED
        except Exception as error:  # The sender must not wait for ever. The message may quote the call.
            _log.error("checking an upload failed with %s", type(error).__name__)
            upload.stage = Stage.REFUSED
        finally:
            path.unlink(missing_ok=True)

    def _record(self, logbook: Logbook, upload: Upload, path: Path, known: Circumstances) -> tuple[int | None, Stage]:
        key, checker = file_key(path), self._lines.required(known.line)
        if not logged_call(logbook, path, key):
            report = checker.judge(replace(checker.hear(path), source=upload.name))
            if not active_person(logbook, upload.sender):
                raise InputError("the sender's access was revoked")
            if call := CallRecorder.using(logbook, checker).record_file(path, key, report, known, upload.sender):
                return call, Stage.LOGGED
        return logged_call(logbook, path, key), Stage.KNOWN
