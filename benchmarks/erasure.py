"""Kills during migration and erasure: `python -m benchmarks.erasure [--kills N]`.

Each round copies a logbook that an earlier release wrote, and starts a process that migrates it, erases one person and
sweeps. It is killed at a random moment. The logbook must then verify against its old checkpoint, and hold either all
that it did or exactly what an undisturbed erasure leaves. Once the erasure is run again, the name must be in no file.
"""

import json
import random
import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from assistant.desk.privacy.erasure import carry_out, erasures, plan_person
from assistant.desk.privacy.requester_and_reason import Request
from assistant.desk.privacy.subjects import find_subject
from assistant.logbook.chain.checkpoint import Checkpoint
from assistant.logbook.store import Logbook
from assistant.logbook.tables import schema
from assistant.logbook.upkeep.erased_data_sweep import is_unswept, sweep
from assistant.logbook.upkeep.verify import audit_logbook

ROOT = Path(__file__).parents[1]
RELEASES = sorted((ROOT / "tests/logbook/releases").iterdir())
NAME, SURNAME = "Paolo Marino", b"marino"
"""An invented dispatcher, who is in each of those logbooks."""
_BESIDE_THE_HOME = shutil.ignore_patterns("log.jsonl", "export.zip", "checkpoint.json")


def erase(logbook: Logbook, who: str) -> None:
    carry_out(plan_person(logbook, find_subject(logbook, who)), Request("Benchmark", by="benchmark"))
    if not sweep(logbook):
        raise click.ClickException("the files were not swept")


def _run(release: Path, home: Path, life: float | None) -> float:
    """Returns how long the process worked, once it had loaded."""
    shutil.copytree(release, home, ignore=_BESIDE_THE_HOME)
    command = [sys.executable, "-m", "benchmarks.erasure", "--erase", str(home)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT) as process:
        assert process.stdout
        process.stdout.readline()
        began = time.monotonic()
        if life is None:
            process.stdout.readline()
        else:
            time.sleep(life)
        process.kill()
        return time.monotonic() - began


def _contents(logbook: Logbook, last: int) -> list[object]:
    """All that the release logged, its working state, and the recordings that are kept."""
    entries = [(one.kind, one.actor, one.key, one.text, one.hash) for one in logbook.entries_where("seq <= ?", [last])]
    state = logbook.rows("SELECT space, key, value FROM state WHERE space NOT IN ('upkeep', 'unswept') ORDER BY 1, 2")
    return [entries, list(state), list(logbook.rows("SELECT name FROM audio WHERE removed IS NULL"))]


def _stage(home: Path) -> str:
    with Logbook(home / "logbook.db") as logbook:
        if schema.migrations.pending(logbook.db):
            return "before_migration_ended"
        return "before_erasure_ended" if not erasures(logbook) else "in_sweep" if is_unswept(logbook) else "after"


def kill_at_random(folder: Path, rounds: int) -> dict[str, int]:
    chance, counts = random.Random(rounds), Counter({"kills": rounds, "unclean": 0, "lost": 0, "name_left": 0})
    for number, release in enumerate(RELEASES):
        checkpoint = Checkpoint.read(release / "checkpoint.json")
        untouched = shutil.copytree(release, folder / f"{number}-untouched", ignore=_BESIDE_THE_HOME)
        seconds = _run(release, undisturbed := folder / f"{number}-undisturbed", None)
        with Logbook.open(untouched) as one, Logbook.open(undisturbed) as other:
            before, after = _contents(one, checkpoint.entry), _contents(other, checkpoint.entry)
        for turn in range(number, rounds, len(RELEASES)):
            _run(release, home := folder / str(turn), chance.uniform(0, seconds))
            counts[stage := _stage(home)] += 1
            counts["unclean"] += bool(audit_logbook(home, [checkpoint]).problems)
            with Logbook.open(home) as logbook:
                whole = _contents(logbook, checkpoint.entry) == (before if stage.startswith("before") else after)
                erase(logbook, NAME)
                counts["lost"] += not whole or _contents(logbook, checkpoint.entry) != after
            counts["unclean"] += bool(audit_logbook(home, [checkpoint]).problems)
            files = (path for path in home.rglob("*") if path.is_file())
            counts["name_left"] += any(SURNAME in path.read_bytes().lower() for path in files)
    return dict(counts)


@click.command()
@click.option("--kills", default=200, help="Rounds.")
@click.option("--erase", "home", type=click.Path(path_type=Path), hidden=True)
def main(kills: int, home: Path | None) -> None:
    if home:
        print("loaded", flush=True)
        with Logbook.open(home) as logbook:
            erase(logbook, NAME)
        print("done", flush=True)
        return
    with TemporaryDirectory() as folder:
        click.echo(json.dumps(kill_at_random(Path(folder), kills)))


if __name__ == "__main__":
    main()
