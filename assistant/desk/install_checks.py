"""The checks behind `inteso doctor`. Each returns what it found, or raises InputError with what is wrong."""

import os
import shutil
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from assistant.desk.checking import Checker
from assistant.logbook.store import FILE_NAME
from assistant.logbook.upkeep.verify import audit_logbook
from assistant.readback.talk.classifier_protocol import without_a_model
from assistant.talk_model import installation
from phrasebook.user_input import InputError

MIN_FREE_BYTES = 500_000_000

SAMPLE_CALL = Path(str(files("recordings"))) / "notes" / "order.ogg"


def check_model(engine: str | None, model: Path | None) -> str:
    call = Checker(engine=engine, model=model).hear(SAMPLE_CALL)
    if not any(turn.words for turn in call.turns):
        raise InputError(f"{call.model} loads, but hears no words in a sample call; replace it, or try another --model")
    return f"{call.model} ({call.engine}) loads, and hears a sample call"


def check_talk_model() -> str:
    if installation.load() is without_a_model:
        return f"no talk model, so all free talk is in doubt; run `inteso models download {installation.NAME}`"
    return f"{installation.folder()} loads"


def check_line(line: Path | None, phrasebooks: Sequence[Path]) -> str:
    checker = Checker(line, phrasebooks)
    procedures = f"{len(checker.procedures)} procedures"
    if not checker.line:
        return f"no line file: all {procedures} are active"
    return (
        f"{checker.line.name}: {len(checker.line.places)} places, {len(checker.line.detectors)} detectors, {procedures}"
    )


def check_logbook(home: Path) -> str:
    if not (home / FILE_NAME).exists():
        return f"none yet in {home}: the first entry starts one"
    if not os.access(home / FILE_NAME, os.W_OK):
        raise InputError(f"{home / FILE_NAME}: this user cannot write to it")
    audit = audit_logbook(home)
    if audit.problems:
        raise InputError(f"{audit.problems[0]}; run `inteso verify`")
    return f"intact, with {audit.entries} entries and {audit.recordings} recordings, in {home}"


def check_disk(home: Path) -> str:
    folder = next(path for path in (home, *home.absolute().parents) if path.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: not a folder that this user can write in")
    free = shutil.disk_usage(folder).free
    if free < MIN_FREE_BYTES:
        raise InputError(f"{folder}: only {free / 1e6:.0f} MB free; see `inteso retain`")
    return f"{free / 1e9:.1f} GB free in {folder}"


def check_recorder(folder: Path) -> str:
    if not folder.is_dir() or not os.access(folder, os.R_OK | os.X_OK):
        raise InputError(f"{folder}: not a folder that this user can read")
    return f"{folder} can be read"
