"""Downloads a voice note from Telegram, or copies it from the disk of a self-hosted server, which serves no files."""

import asyncio
import logging
import shutil
from pathlib import Path, PurePosixPath
from time import monotonic

from telegram import Bot, File
from telegram.error import NetworkError

from assistant.bot.client_and_retries import FILES_VARIABLE, PUBLIC_API, ApiSettings, attempts, cause, with_retries
from assistant.bot.transport import NotFound
from assistant.conversation.core.limits import MAX_RECORDING_BYTES
from assistant.conversation.core.messages import Recording

log = logging.getLogger(__name__)

LOOK_UP_SECONDS = 30
DOWNLOAD_ATTEMPTS = 3
SELF_HOSTED = (
    "a self-hosted Bot API server serves no files: start it with --local, and let this user read its --dir"
    f" at the same path, or at the one in {FILES_VARIABLE}"
)


async def download(bot: Bot, access: ApiSettings, recording: Recording, folder: Path) -> Path | None:
    deadline = monotonic() + LOOK_UP_SECONDS
    try:
        file = await with_retries(lambda: bot.get_file(recording.file), lambda _: monotonic() < deadline)
    except Exception as error:
        log.warning("Telegram did not give a voice note (%s)", cause(error))
        return None
    if (file.file_size or 0) > MAX_RECORDING_BYTES:
        return None
    path = folder / f"note{'.ogg' if recording.kind == 'voice' else Path(file.file_path or '').suffix[:7]}"

    async def fetch() -> Path | None:
        if on_disk := _on_disk(bot, access, file):
            await asyncio.to_thread(shutil.copyfile, on_disk, path)
        else:
            await file.download_to_drive(path)
        # An Ogg file that is cut between two pages still looks valid, so only its size shows the loss.
        if (size := path.stat().st_size) < (file.file_size or recording.size):
            raise NetworkError("the download was cut short")
        return path if size <= MAX_RECORDING_BYTES else None

    try:
        return await with_retries(fetch, attempts(DOWNLOAD_ATTEMPTS))
    except Exception as error:
        unserved = access.api != PUBLIC_API and isinstance(error, NotFound | OSError)
        log.warning("a voice note could not be downloaded (%s)%s", cause(error), f"; {SELF_HOSTED}" if unserved else "")
        return None


def _on_disk(bot: Bot, access: ApiSettings, file: File) -> Path | None:
    """Returns the file's path on a self-hosted server: DIR/TOKEN/KIND/NAME.

    The server gives all of it only with `--local`.
    """
    kind_and_name = PurePosixPath((file.file_path or "").removeprefix(f"{bot.base_file_url}/")).parts[-2:]
    return access.files.joinpath(access.token, *kind_and_name) if access.files else None
