"""Exports evidence: the audio, transcripts, forms, offline report and proof of one timeline.

The hash of every file is logged in an `export` entry. The proof includes that entry, and a signature seals it.
"""

import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from datetime import date
from mmap import mmap
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, Literal
from zipfile import ZIP_DEFLATED, ZipFile

from assistant.desk.audit.call_details import Dossier, form_of
from assistant.desk.audit.evidence_check import FORMAT, PROOF, SEAL, files_in
from assistant.desk.audit.excel_export import write_workbook
from assistant.desk.audit.json_and_csv import csv_lines
from assistant.desk.audit.timeline import Scope, Timeline, build_timeline
from assistant.desk.audit.verdicts_seen_by_trainers import note_opened
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.staff.access_rules import visible_to
from assistant.logbook import clock
from assistant.logbook.audio import audio_path, content_hash
from assistant.logbook.chain.checkpoint import KEY_FILE_NAME, Checkpoint, signing_key
from assistant.logbook.queries.call_lists import Listed, find_calls
from assistant.logbook.queries.calls_without_procedure import bare_calls, count_bare_calls
from assistant.logbook.queries.exchanges import Filter, count_exchanges, find_exchanges
from assistant.logbook.queries.people import Person
from assistant.logbook.store import Logbook
from assistant.logbook.upkeep.proof import prove, with_redactions
from assistant.paper import offline_report
from phrasebook.user_input import InputError

REPORT = "index.html"

Rows = Literal["exchanges", "bare", "all"]
"""What a table lists: exchanges, the calls with no procedure, or both."""

_FINDERS: dict[Rows, Callable[[Logbook, Filter], Iterable[Listed]]] = {
    "exchanges": find_exchanges,
    "bare": bare_calls,
    "all": find_calls,
}
_Content = str | bytes | mmap | Path


class NothingToExportError(InputError):
    """The scope holds nothing that the viewer may see."""


class SealedError(InputError):
    """A call awaits blind review. It cannot be left out of the evidence, and the proof would reveal its verdict."""


def write_report(logbook: Logbook, lines: Lines, train: str, folder: Path) -> Path:
    """Writes a train's evidence into a new or empty folder, and returns the page to open."""
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder}: the folder is not empty")
    _write_folder(logbook, lines, _story(logbook, Scope(train), None), folder, None)
    return folder / REPORT


def write_zip(
    logbook: Logbook,
    lines: Lines,
    scope: Scope,
    target: BinaryIO,
    viewer: Person | None = None,
    reason: str | None = None,
    by: str | None = None,
) -> tuple[Timeline, Checkpoint]:
    """Writes the evidence as a zip. With no viewer, `by` names the user of the command line."""
    story = _story(logbook, scope, viewer)
    with TemporaryDirectory(prefix="inteso-export-") as name, ZipFile(target, "w", ZIP_DEFLATED) as archive:
        seal = _write_folder(logbook, lines, story, Path(name), viewer, reason, by)
        for inside, path in files_in(Path(name)).items():
            archive.write(path, inside)
    if viewer:
        note_opened(logbook, viewer, (dossier.call for dossier in story.dossiers))
    return story, seal


def write_table(
    logbook: Logbook,
    wanted: Filter,
    target: BinaryIO,
    viewer: Person,
    kind: Literal["csv", "xlsx"],
    rows: Rows,
    reason: str | None,
) -> None:
    """Writes a list as CSV or as an Italian Excel workbook, and logs the export."""
    wanted = visible_to(viewer, wanted)
    counts = {
        "exchanges": 0 if rows == "bare" else count_exchanges(logbook, wanted),
        "bare_calls": 0 if rows == "exchanges" else count_bare_calls(logbook, wanted),
    }
    logbook.append("export", {"format": kind, "scope": _as_json(wanted), **counts, "reason": reason}, actor=viewer.id)
    if kind == "xlsx":
        write_workbook(logbook, _FINDERS[rows](logbook, wanted), target)
    else:
        target.writelines(line.encode() for line in _for_spreadsheets(csv_lines(_FINDERS[rows](logbook, wanted))))


def _story(logbook: Logbook, scope: Scope, viewer: Person | None) -> Timeline:
    story = build_timeline(logbook, scope, viewer)
    if not story.scenes:
        asked = ", ".join(f"{name} {value}" for name, value in _as_json(scope).items())
        raise NothingToExportError(f"nothing is logged for {asked or 'any day'}")
    # The proof includes a call's links, and their findings reveal the verdicts of other calls about the alarm.
    beside = (logged for dossier in story.dossiers for case in dossier.cases for logged in case.exchanges)
    if any(dossier.withheld for dossier in story.dossiers) or any(logged.withheld for logged in beside):
        raise SealedError("a call among these awaits its review in a sample")
    return story


def _write_folder(
    logbook: Logbook,
    lines: Lines,
    story: Timeline,
    folder: Path,
    viewer: Person | None,
    reason: str | None = None,
    by: str | None = None,
) -> Checkpoint:
    key = signing_key(logbook.home / KEY_FILE_NAME)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for name, content in _contents(logbook, lines, story, viewer.name if viewer else by):
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, Path):
            shutil.copyfile(content, path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    shown = with_redactions(logbook, story.entries)
    body = {
        "format": FORMAT,
        "scope": _as_json(story.scope),
        "calls": [dossier.call for dossier in story.dossiers],
        "entries": sorted(shown),
        "files": {name: content_hash(path) for name, path in files_in(folder).items()},
        "reason": reason,
        "by": by,
    }
    entry = logbook.append("export", body, actor=viewer.id if viewer else None)
    with (folder / PROOF).open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(line + "\n" for line in prove(logbook, {*shown, entry.seq}))
    seal = Checkpoint.sign(entry.seq, entry.hash, key)
    (folder / SEAL).write_text(seal.model_dump_json() + "\n", encoding="utf-8")
    return seal


def _contents(logbook: Logbook, lines: Lines, story: Timeline, maker: str | None) -> Iterator[tuple[str, _Content]]:
    context = {"procedures": lines.procedures, "made": clock.now(), "maker": maker}
    yield REPORT, offline_report.render_story(story=story, **context)
    yield from offline_report.assets()
    exchanges = (logged for dossier in story.dossiers for logged in dossier.exchanges)
    yield "exchanges.csv", "".join(_for_spreadsheets(csv_lines(exchanges)))
    for dossier in story.dossiers:
        yield f"calls/{dossier.call}/index.html", offline_report.render_call(dossier=dossier, **context)
        yield from _of_call(logbook, lines, dossier)


def _of_call(logbook: Logbook, lines: Lines, dossier: Dossier) -> Iterator[tuple[str, _Content]]:
    folder = f"calls/{dossier.call}"
    yield f"{folder}/transcript.txt", offline_report.transcript(dossier.report.call)
    for deed in dossier.history:
        if deed.report and deed.entry.seq != dossier.version:
            yield f"{folder}/transcript-{deed.entry.seq}.txt", offline_report.transcript(deed.report.call)
    for logged in dossier.exchanges:
        if form := form_of(logbook, logged, lines):
            yield f"{folder}/form-{logged.position}.html", form
    if dossier.track:
        yield f"{folder}/audio.wav", dossier.track.wav()
        yield from ((f"audio/{clip.name}", audio_path(logbook.home, clip.name)) for clip in dossier.track.clips)


def _for_spreadsheets(lines: Iterable[str]) -> Iterator[str]:
    """Adds a byte-order mark, without which Excel misreads the accents."""
    yield "\ufeff"
    yield from lines


def _as_json(scope: Scope | Filter) -> dict[str, object]:
    given = {name: value for name, value in asdict(scope).items() if value is not None}
    return {name: value.isoformat() if isinstance(value, date) else value for name, value in given.items()}
