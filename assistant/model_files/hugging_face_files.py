"""Names a model's files on Hugging Face."""

from typing import NamedTuple


class Repository(NamedTuple):
    name: str
    """The owner and the model, such as `openai/whisper-small`."""
    files: tuple[str, ...]
    revision: str | None = None
    """The commit to download from the hub. A repository that has none is only looked for on a mirror."""
