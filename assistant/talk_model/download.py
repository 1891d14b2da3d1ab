"""Downloads the talk model's encoder from its publisher, and keeps only the part that Italian needs."""

import hashlib
import json
import re
from pathlib import Path

import numpy as np
from safetensors import safe_open
from safetensors.numpy import save

from assistant.model_files.fetching import fetch_from_hub, fetch_from_mirror
from assistant.model_files.folder import scratch_folder
from assistant.model_files.hugging_face_files import Repository
from assistant.talk_model import installation
from phrasebook.user_input import InputError

MODEL = "mDeBERTa-v3-base-mnli-xnli"
SHA256 = {
    "tokenizer.json": "3aca3ce69a0a35aeb144a52c4f1d41c4246b8785f8f398315cc8fb6b24057810",
    "model.safetensors": "65af59b1ff4450b09ecbf13ca35c840dbf038b26ff8e10e5ea89ca724828ed1e",
}
"""The fine-tuned changes are valid only for exactly these weights."""
REPOSITORY = Repository(f"MoritzLaurer/{MODEL}", tuple(SHA256), "8adb042d524ecd5c26d3e3ba0e3fbcf7e2d0864c")

_WORDS = "deberta.embeddings.word_embeddings.weight"
_USEFUL_PIECE = re.compile(r"[a-z0-9àèéìòù\W]*")
"""The tokens to keep. Input is in lower case, and the rest are of other languages and would only slow loading."""
_SPECIAL_PIECES = 4


def download(mirror: str | None = None) -> Path:
    with scratch_folder(installation.NAME) as folder:
        if mirror:
            fetch_from_mirror(REPOSITORY, folder, mirror, installation.MEGABYTES * 10**6)
        else:
            fetch_from_hub(REPOSITORY, folder)
        for name, digest in SHA256.items():
            with (folder / name).open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() != digest:
                    raise InputError(f"{MODEL}/{name}: not the file that the talk model was trained on")
        reduce(folder)
        try:
            folder.rename(installation.folder())
        except OSError:
            if not installation.is_installed():  # Otherwise another process got there first.
                raise
    return installation.folder()


def reduce(folder: Path) -> None:
    """Converts the published files to the installed ones, dropping the tokens that Italian does not need."""
    tokenizer = json.loads((folder / "tokenizer.json").read_text("utf-8"))
    pieces = tokenizer["model"]["vocab"]
    kept = [n for n, (piece, _) in enumerate(pieces) if n < _SPECIAL_PIECES or _USEFUL_PIECE.fullmatch(piece)]
    tokenizer["model"]["vocab"] = [pieces[n] for n in kept]
    tokenizer |= {"added_tokens": [], "truncation": None, "padding": None, "post_processor": None}
    (folder / installation.TOKENIZER).write_text(json.dumps(tokenizer), "utf-8")
    with safe_open(folder / "model.safetensors", "np") as weights:
        np.save(folder / installation.EMBEDDINGS, weights.get_tensor(_WORDS)[kept])
        layers = {name: weights.get_tensor(name) for name in weights.keys() if name != _WORDS}  # noqa: SIM118
    (folder / installation.LAYERS).write_bytes(save(layers))
    (folder / "model.safetensors").unlink()
