import asyncio

import pytest

from assistant.bot.client_and_retries import ApiSettings, make_bot
from assistant.bot.voice_note_download import download
from assistant.conversation.core.messages import Recording
from tests.bot.stand_in import MAX_FILE_BYTES, PROXY_404, TOKEN, UNAVAILABLE

SOUND = b"any bytes"


def fetched(api, folder, sound=SOUND, files=None):
    async def fetch():
        access = ApiSettings(TOKEN, api.url, files=files)
        async with make_bot(access) as bot:
            return await download(bot, access, Recording(api.speak(1, sound)), folder)

    path = asyncio.run(fetch())
    return path and path.read_bytes()


def test_a_passing_failure_of_the_look_up_is_retried(api, tmp_path):
    api.failures["getFile"].extend([UNAVAILABLE, PROXY_404, UNAVAILABLE])
    assert fetched(api, tmp_path) == SOUND


def test_a_file_that_is_too_big_is_given_up(api, tmp_path):
    assert fetched(api, tmp_path, bytes(MAX_FILE_BYTES + 1)) is None


def test_a_local_servers_file_is_read_from_its_disk_and_left_there(api, tmp_path):
    api.folder, api.local = tmp_path / "server", True
    assert fetched(api, tmp_path) == SOUND
    assert [path.read_bytes() for path in api.folder.glob("*/voice/*")] == [SOUND]


@pytest.mark.parametrize("local", [True, False])
def test_the_servers_folder_may_be_seen_at_another_path(api, tmp_path, local):
    api.folder, api.local = tmp_path / "server", local
    (tmp_path / "mounted").symlink_to(api.folder)
    assert fetched(api, tmp_path, files=tmp_path / "mounted") == SOUND


def test_a_server_that_gives_no_files_is_told_how_to_start(api, tmp_path, caplog):
    api.folder = tmp_path / "server"
    assert fetched(api, tmp_path) is None
    assert "start it with --local" in caplog.text and TOKEN not in caplog.text
