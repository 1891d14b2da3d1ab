"""Fetches a model from its publisher."""

import shutil
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import httpx

from assistant.speech.engines.models import Offer, models_folder, staged
from phrasebook.user_input import InputError

SIZE_ALLOWANCE = 4
"""Neither a download nor its unpacked files may exceed the stated size by more than this factor."""
TIMEOUT_SECONDS = 60

Progress = Callable[[int], None]


def download(offer: Offer, progress: Progress, mirror: str | None = None) -> Path:
    """`progress` is told of each batch of bytes."""
    limit = SIZE_ALLOWANCE * offer.megabytes * 10**6
    with staged(offer.name) as folder:
        for name in offer.files:
            url = f"{(mirror or offer.publisher).rstrip('/')}/{name}"
            file = folder / PurePosixPath(name).name
            _fetch(url, file, limit, progress)
            if file.suffix == ".zip":
                _unpack(file, folder, limit)
                file.unlink()
    return models_folder() / offer.name


def _fetch(url: str, file: Path, limit: int, progress: Progress) -> None:
    try:
        with (
            httpx.stream("GET", url, follow_redirects=True, timeout=TIMEOUT_SECONDS) as response,
            file.open("wb") as out,
        ):
            if not response.is_success:
                raise InputError(f"{url}: the server answered {response.status_code}")
            for chunk in response.iter_bytes():
                progress(out.write(chunk))
                if out.tell() > limit:
                    raise InputError(f"{url}: far larger than the model should be")
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise InputError(f"{url}: the download failed: {error}") from error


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
