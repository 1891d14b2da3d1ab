"""Verifies exported evidence, zipped or unpacked, without access to the logbook."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import IO
from zipfile import BadZipFile, ZipFile

from pydantic import BaseModel, ValidationError

from assistant.logbook.chain.checkpoint import Checkpoint
from assistant.logbook.errors import DamageError
from assistant.logbook.upkeep.proof import proven
from phrasebook.user_input import InputError

FORMAT = "inteso-evidence-1"
PROOF, SEAL = "proof.jsonl", "seal.json"
MAX_LINE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 50 * 2**30
_CHUNK_BYTES = 2**20
_ZIP_MARK = b"PK"
_ZIP_FAULTS = (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, UnicodeError)

_Opener = Callable[[str], IO[bytes]]


class _Manifest(BaseModel):
    format: str
    calls: list[int]
    entries: list[int]
    files: dict[str, str]


@dataclass(slots=True)
class EvidenceAudit:
    calls: int = 0
    entries: int = 0
    files: int = 0
    signer: str | None = None
    signed_at: str | None = None
    before_checkpoint: int = 0
    """How many of its entries the given checkpoints vouch for."""
    problems: list[str] = field(default_factory=list)


def files_in(folder: Path) -> dict[str, Path]:
    return {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*")) if path.is_file()}


def audit_evidence(path: Path, checkpoints: Sequence[Checkpoint] = (), signer: str | None = None) -> EvidenceAudit:
    """Verifies an export. `signer` is the key that must have sealed it."""
    audit = EvidenceAudit()
    try:
        with _opened(path) as (names, read):
            if PROOF not in names and SEAL not in names:
                raise InputError(f"{path}: not an export of Inteso: it has no {PROOF}; for a logbook, use --home")
            manifest = _manifest(names, read, checkpoints, signer, audit)
            audit.problems.extend(_against_files(manifest, names, read))
    except DamageError as error:
        audit.problems.append(str(error))
    except _ZIP_FAULTS as error:
        audit.problems.append(f"the zip is damaged: {error}")
    return audit


@contextmanager
def _opened(path: Path) -> Iterator[tuple[list[str], _Opener]]:
    if path.is_dir():
        yield list(files_in(path)), lambda name: (path / name).open("rb")
        return
    with path.open("rb") as file:
        if file.read(len(_ZIP_MARK)) != _ZIP_MARK:
            raise InputError(f"{path}: not a zip file or a folder")
        with ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**30} GiB")
            yield [name for name in archive.namelist() if not name.endswith("/")], archive.open


def _manifest(
    names: list[str], read: _Opener, checkpoints: Sequence[Checkpoint], signer: str | None, audit: EvidenceAudit
) -> _Manifest:
    """Returns the list of contents, after checking it against the proof and the seal."""
    for name in (PROOF, SEAL):
        if name not in names:
            raise DamageError(f"{name} is missing")
    try:
        with read(SEAL) as file:
            seal = Checkpoint.model_validate_json(file.read(_CHUNK_BYTES))
        if fault := seal.fault(signer):
            raise DamageError(fault.replace("checkpoint", "seal", 1))
        with read(PROOF) as file:
            entries = proven(iter(partial(file.readline, MAX_LINE_BYTES), b""), [seal, *checkpoints])
        if not entries or (entries[-1].seq, entries[-1].kind) != (seal.entry, "export"):
            raise DamageError("the proof does not end with the entry that was sealed")
        manifest = _Manifest.model_validate_json(entries.pop().text)
    except ValidationError as error:
        raise DamageError(f"{SEAL} or the entry that it seals is malformed") from error
    if manifest.format != FORMAT:
        raise InputError(f"the export is in the format {manifest.format}, from a later release of Inteso")
    if [entry.seq for entry in entries] != manifest.entries:
        raise DamageError("the proof does not show the entries that were exported")
    vouched = max((checkpoint.entry for checkpoint in checkpoints), default=0)
    audit.calls, audit.entries, audit.files = len(manifest.calls), len(entries), len(manifest.files)
    audit.signer, audit.signed_at = seal.signer, seal.signed_at
    audit.before_checkpoint = sum(
        entry.seq <= vouched and (entry.intact or entry.commits_to_facts) for entry in entries
    )
    return manifest


def _against_files(manifest: _Manifest, names: list[str], read: _Opener) -> Iterator[str]:
    counts = Counter(names)
    yield from (f"{name} is missing" for name in manifest.files if name not in counts)
    for name, count in counts.items():
        if count > 1:
            yield f"{name} is there more than once"
        elif name in manifest.files:
            digest = sha256()
            with read(name) as file:
                while chunk := file.read(_CHUNK_BYTES):
                    digest.update(chunk)
            if digest.hexdigest() != manifest.files[name]:
                yield f"{name} was changed"
        elif name not in (PROOF, SEAL):
            yield f"{name} was added"
