"""Fetches a model from its publisher."""

import shutil
import zipfile
from pathlib import Path, PurePosixPath

from assistant.model_files.fetching import NotServedError, Progress, fetch
from assistant.model_files.folder import models_folder
from assistant.speech.acoustic.catalogue import Offer, Source, staged
from phrasebook.user_input import InputError

SIZE_ALLOWANCE = 4
"""Neither a download nor its unpacked files may exceed the stated size by more than this factor."""


def download(offer: Offer, progress: Progress, mirror: str | None = None) -> Path:
    refusals = []
    for source in offer.sources:
        try:
            with staged(offer.name) as folder:
                _fill(folder, source, mirror, SIZE_ALLOWANCE * offer.megabytes * 10**6, progress)
        except NotServedError as refusal:
            refusals.append(str(refusal))
        else:
            return models_folder() / offer.name
    raise InputError("; ".join(refusals))


def _fill(folder: Path, source: Source, mirror: str | None, limit: int, progress: Progress) -> None:
    for name in source.files:
        url, file = f"{(mirror or source.publisher).rstrip('/')}/{name}", folder / PurePosixPath(name).name
        fetch(url, file, limit, progress)
        if file.suffix == ".zip":
            _unpack(file, folder, limit)
            file.unlink()
        elif file.suffix == ".safetensors":
            _convert(url, folder)


def _convert(url: str, folder: Path) -> None:
    from assistant.speech.acoustic.whisper.conversion import convert

    try:
        convert(folder)
    except OSError:
        raise
    except Exception as error:  # The libraries' errors share no narrower class.
        raise InputError(f"{url}: not a whole Whisper model: {error}") from error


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
