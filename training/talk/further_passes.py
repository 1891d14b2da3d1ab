"""Plans the further passes of training, each over some new files and a sample of the earlier ones."""

import tomllib
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from random import Random
from typing import NamedTuple

from phrasebook.user_input import InputError
from training.talk import dialogues
from training.talk.dialogues import Example

PASSES = "passes.toml"


class Pass(NamedTuple):
    """One further pass of training. `sentences/passes.toml` explains the fields."""

    new: Sequence[str]
    times: int = 1
    again: Sequence[str] = ()
    earlier: int | None = None
    """The number of earlier turns to mix in. By default it is as many as the new turns."""
    keep: float = 1.0

    def examples(self, sentences: Path, known: Iterable[str]) -> list[Example]:
        """Returns the examples for this pass. Earlier turns are mixed in, so that they are not forgotten."""
        chosen = read(sentences, self.new) * self.times + read(sentences, self.again)
        others = sorted(set(read(sentences, known)) - set(chosen))
        wanted = len(chosen) if self.earlier is None else self.earlier
        return chosen + Random(0).sample(others, min(len(others), wanted))


def training_files(sentences: Path) -> list[str]:
    return [path.relative_to(sentences).as_posix() for path in sorted(sentences.glob("train/*.txt"))]


def read(sentences: Path, names: Iterable[str]) -> list[Example]:
    return [example for name in names for example in dialogues.read(sentences / name)]


def listed(sentences: Path) -> list[Pass]:
    if not (path := sentences / PASSES).exists():
        return []
    try:
        passes = [Pass(**fields) for fields in tomllib.loads(path.read_text("utf-8"))["pass"]]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: not a list of passes: {error}") from error
    if absent := {name for one in passes for name in (*one.new, *one.again)} - set(training_files(sentences)):
        raise InputError(f"{path}: there is no file {min(absent)}")
    return passes


def still_to_make(sentences: Path, known: Collection[str]) -> list[Pass]:
    """Returns the listed passes that weights trained on `known` have not had, and one more for any other new file."""
    passes = [one for one in listed(sentences) if not any(name in known for name in one.new)]
    planned = {*known, *(name for one in passes for name in one.new)}
    rest = [name for name in training_files(sentences) if name not in planned]
    return [*passes, Pass(rest)] if rest else passes
