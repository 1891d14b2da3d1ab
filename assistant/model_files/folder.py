"""The folder that holds the installed models."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_data_path


def models_folder() -> Path:
    """Returns the folder. Models are large and the same for every logbook, so they are kept outside `--home`."""
    return Path(os.environ.get("INTESO_MODELS") or user_data_path("inteso") / "models")


@contextmanager
def scratch_folder(name: str) -> Iterator[Path]:
    """Yields a temporary folder to fill and then move into place. If it is not moved, it is removed."""
    models_folder().mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".part-", dir=models_folder()) as scratch:
        (folder := Path(scratch) / name).mkdir()
        yield folder
