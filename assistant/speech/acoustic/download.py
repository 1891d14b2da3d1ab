"""Downloads a speech model, and installs it once it is whole."""

import shutil
import zipfile
from pathlib import Path, PurePosixPath

from assistant.model_files.fetching import NotServedError, fetch, fetch_from_hub, fetch_from_mirror
from assistant.model_files.folder import models_folder
from assistant.model_files.hugging_face_files import Repository
from assistant.speech.acoustic.catalogue import CatalogueEntry, staged
from phrasebook.user_input import InputError

VOSK_SITE = "https://alphacephei.com/vosk/models"
SIZE_ALLOWANCE = 4
"""Neither a download nor its unpacked files may exceed the stated size by more than this factor."""


def download(entry: CatalogueEntry, mirror: str | None = None) -> Path:
    limit = SIZE_ALLOWANCE * entry.megabytes * 10**6
    with staged(entry.name) as folder:
        if entry.engine == "vosk":
            archive = folder / f"{entry.name}.zip"
            fetch(f"{(mirror or VOSK_SITE).rstrip('/')}/{archive.name}", archive, limit)
            _unpack(archive, folder, limit)
            archive.unlink()
        elif mirror:
            _fetch_first_served(entry.repositories, folder, mirror, limit)
        else:
            fetch_from_hub(entry.repositories[0], folder)
        if (folder / "model.safetensors").exists():
            _convert(entry, folder)
    return models_folder() / entry.name


def _fetch_first_served(repositories: tuple[Repository, ...], folder: Path, mirror: str, limit: int) -> None:
    refusals = []
    for repository in repositories:
        try:
            return fetch_from_mirror(repository, folder, mirror, limit)
        except NotServedError as refusal:
            refusals.append(str(refusal))
            for file in folder.iterdir():
                file.unlink()
    raise InputError("; ".join(refusals))


def _convert(entry: CatalogueEntry, folder: Path) -> None:
    if entry.engine == "parakeet":
        from assistant.speech.acoustic.parakeet.weights import convert
    else:
        from assistant.speech.acoustic.whisper.ctranslate2_conversion import convert

    try:
        convert(folder)
    except OSError:
        raise
    except Exception as error:  # The libraries' errors share no narrower class.
        raise InputError(
            f"{entry.name}/model.safetensors: not a whole {entry.engine.title()} model: {error}"
        ) from error


def _unpack(archive: Path, folder: Path, limit: int) -> None:
    """Writes plain files only, inside `folder` only, without the archive's own top folder."""
    try:
        with zipfile.ZipFile(archive) as zipped:
            members = [member for member in zipped.infolist() if not member.is_dir()]
            if sum(member.file_size for member in members) > limit:
                raise InputError(f"{archive.name}: unpacks to far more than the model should")
            for member in members:
                name = PurePosixPath(member.filename)
                target = folder.joinpath(*name.parts[1:] or name.parts).resolve()
                if name.is_absolute() or ".." in name.parts or not target.is_relative_to(folder.resolve()):
                    raise InputError(f"{archive.name}: holds a path that leaves its folder: {member.filename}")
                target.parent.mkdir(parents=True, exist_ok=True)
                with zipped.open(member) as source, target.open("wb") as out:
                    shutil.copyfileobj(source, out)
    except zipfile.BadZipFile as error:
        raise InputError(f"{archive.name}: not a whole zip file: {error}") from error
