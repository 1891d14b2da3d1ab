"""Fetches one file of a model."""

from collections.abc import Callable
from pathlib import Path

import httpx

from phrasebook.user_input import InputError

TIMEOUT_SECONDS = 300
"""A mirror may fetch the whole file itself before it answers."""

Progress = Callable[[int, int | None], None]
"""It is told how many bytes of a file have come, and of how many."""


class NotServedError(InputError):
    """The server does not have the file."""


def fetch(url: str, file: Path, limit: int, progress: Progress) -> None:
    try:
        with (
            httpx.stream("GET", url, follow_redirects=True, timeout=TIMEOUT_SECONDS) as response,
            file.open("wb") as out,
        ):
            if not response.is_success:
                raise NotServedError(f"{url}: the server answered {response.status_code}")
            stated = response.headers.get("content-length", "")
            for chunk in response.iter_bytes():
                out.write(chunk)
                progress(response.num_bytes_downloaded, int(stated) if stated.isdecimal() else None)
                if out.tell() > limit:
                    raise InputError(f"{url}: far larger than the model should be")
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise InputError(f"{url}: the download failed: {error}") from error
