import asyncio
import json
import signal
import subprocess
from contextlib import aclosing

from assistant.trackside.feed_parsing import Malformed
from assistant.trackside.feed_source import ConnectionStatus, FeedSource, Resumed, Silence
from assistant.trackside.live_feed import follow
from tests.support import COMMAND
from tests.trackside.support import PATIENCE, events, feed_text, receive, transit

ROWS = [transit(12), transit(42, "assoluto"), transit(65)]
EVENTS, LINES = events(*ROWS), feed_text(*ROWS).splitlines(keepends=True)


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def test_a_file_is_awaited_and_followed_through_half_lines_truncation_and_rotation(tmp_path):
    path = tmp_path / "feed.jsonl"

    async def scenario():
        async with aclosing(follow(FeedSource(path))) as updates:
            assert not (await receive(updates)).up
            append(path, LINES[0] + LINES[1][:30])
            assert [await receive(updates), await receive(updates)] == [ConnectionStatus(True, str(path)), EVENTS[0]]
            append(path, LINES[1][30:].strip())
            assert await receive(updates) == EVENTS[1]
            path.write_text(LINES[2] * 3)
            assert [await receive(updates) for _ in range(3)] == [EVENTS[2]] * 3
            append(path, LINES[0])
            path.rename(tmp_path / "old")
            path.write_text(LINES[1])
            assert [await receive(updates), await receive(updates)] == EVENTS[:2]

    asyncio.run(scenario())


def test_silence_is_said_once_and_rubbish_does_not_end_it(tmp_path):
    path = tmp_path / "feed.jsonl"
    path.touch()

    async def scenario():
        async with aclosing(follow(FeedSource(path, silence=0.5))) as updates:
            assert (await receive(updates)).up
            assert await receive(updates) == Silence(0.5)
            append(path, "rubbish\n" + LINES[0])
            assert isinstance(await receive(updates), Malformed)
            assert [await receive(updates) for _ in range(3)] == [Resumed(), EVENTS[0], Silence(0.5)]

    asyncio.run(scenario())


def test_the_command_follows_until_interrupted(tmp_path):
    (tmp_path / "feed").write_text(LINES[1])
    command = [*COMMAND, "trackside", tmp_path / "feed"]

    async def scenario():
        process = await asyncio.create_subprocess_exec(*command, "--follow", "--json", stdout=subprocess.PIPE)
        try:
            first = await asyncio.wait_for(process.stdout.readline(), PATIENCE)
        finally:
            process.send_signal(signal.SIGINT)
        assert (json.loads(first)["duty"], await process.wait()) == ("stop-and-inspect", 1)

    asyncio.run(scenario())


def test_a_file_that_is_unreadable_for_a_while_is_waited_for(tmp_path):
    path = tmp_path / "feed.jsonl"
    path.write_text(LINES[0])

    async def scenario():
        async with aclosing(follow(FeedSource(path))) as updates:
            assert [await receive(updates), await receive(updates)] == [ConnectionStatus(True, str(path)), EVENTS[0]]
            for spoil, mend in ((path.mkdir, path.rmdir), (lambda: path.symlink_to(path), path.unlink)):
                path.unlink()
                spoil()
                assert not (await receive(updates)).up
                mend()
                path.write_text(LINES[1])
                assert [await receive(updates), await receive(updates)] == [
                    ConnectionStatus(True, str(path)),
                    EVENTS[1],
                ]

    asyncio.run(scenario())
