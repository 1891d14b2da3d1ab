"""Locates the talk model's encoder, and loads it at the first free talk. Importing this loads no numerical library."""

from functools import cache
from pathlib import Path
from threading import Lock

from assistant.model_files.folder import models_folder
from assistant.readback.talk.classifier_protocol import Remark, TalkLabel, TalkModel, without_a_model

NAME, MEGABYTES = "talk", 580
TOKENIZER, EMBEDDINGS, LAYERS = "tokenizer.json", "embeddings.npy", "layers.safetensors"

_loading = Lock()


def folder() -> Path:
    return models_folder() / NAME


def is_installed() -> bool:
    return folder().is_dir()


def load() -> TalkModel:
    """Loads the model. One that is installed but cannot run raises an error, and is never treated as missing."""
    if not is_installed():
        return without_a_model
    with _loading:
        return _load(folder())


def sort_remark(remark: Remark) -> TalkLabel:
    return load()(remark)


@cache
def _load(path: Path) -> TalkModel:
    from assistant.talk_model.classifier import Classifier  # A call with no free talk does not wait for it.

    return Classifier(path).sort
