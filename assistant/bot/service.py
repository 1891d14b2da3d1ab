"""Runs the bot: Telegram's updates and the feed go to the conversation, and its replies go back."""

import asyncio
import gc
import logging
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any
from weakref import WeakValueDictionary

from telegram import Bot, Update
from telegram.error import Conflict, RetryAfter

from assistant.bot import api
from assistant.bot.downloads import download
from assistant.bot.sending import deliver
from assistant.bot.updates import WANTED, incoming, seconds
from assistant.conversation.calls import hearing
from assistant.conversation.commands import COMMANDS
from assistant.conversation.core.desk import Settings, Work
from assistant.conversation.core.limits import Waits
from assistant.conversation.core.memory import Note
from assistant.conversation.core.messages import Outcome, Reply
from assistant.conversation.service import Conversation
from assistant.desk.checking import Checker
from assistant.desk.error_logging import describe
from assistant.logbook.errors import LogbookError
from assistant.logbook.store import Logbook
from assistant.trackside.events import Event
from assistant.trackside.feed import Malformed
from assistant.trackside.live import follow
from assistant.trackside.source import FeedSource, Link, Resumed, Silence

log = logging.getLogger(__name__)

POLL_SECONDS = 10
"""Waits are checked only after an empty reply, so this is how late a reminder can be."""
SHORTEST_POLL_SECONDS = 0.05
"""For a server that answers at once when it has nothing."""
OFFSET_LASTS_SECONDS = 24 * 3600
"""After an idle week ids start again, perhaps below the offset."""
TICK_SECONDS = 1.0
MESSAGES_PER_TRANSACTION = 25
RECOGNISERS = 4
FAREWELL_SECONDS = 3


async def run_bot(
    home: Path,
    checker: Checker,
    access: api.Access,
    stop: asyncio.Event,
    feed: FeedSource | None = None,
    waits: Waits | None = None,
) -> None:
    """Runs until `stop` is set. Raises InputError for what retrying cannot mend, such as a refused token."""
    loop, bot = asyncio.get_running_loop(), api.make_bot(access)
    with ThreadPoolExecutor(1, "desk") as desk_thread:
        logbook = await loop.run_in_executor(desk_thread, lambda: Logbook.open(home, create=True))
        try:
            settings = Settings("bot", waits or Waits())
            conversation = await loop.run_in_executor(desk_thread, Conversation, logbook, checker, settings)
            await _Service(bot, access, checker, conversation, desk_thread, settings.waits).run(stop, feed)
        finally:
            await api.close(bot)
            await loop.run_in_executor(desk_thread, logbook.close)


class _Service:
    def __init__(
        self,
        bot: Bot,
        access: api.Access,
        checker: Checker,
        conversation: Conversation,
        desk_thread: ThreadPoolExecutor,
        waits: Waits,
    ) -> None:
        self._access, self._poll_seconds = access, min(POLL_SECONDS, max(1, waits.reminder.seconds // 4))
        self._bot, self._checker, self._conversation, self._desk_thread = bot, checker, conversation, desk_thread
        self._recognisers = ThreadPoolExecutor(RECOGNISERS, "speech")
        self._warming = self._recognisers.submit(hearing.warm, checker)
        # The phrasebook and the model never die, and searching them for garbage would stall a burst of calls.
        self._warming.add_done_callback(lambda _: gc.freeze())
        self._tasks: set[asyncio.Task[None]] = set()
        self._sending: set[asyncio.Task[None]] = set()
        # A lock is given in the order asked, which keeps each chat's replies and each train's notes in order.
        self._turns: WeakValueDictionary[int | str, asyncio.Lock] = WeakValueDictionary()
        self._outcomes: list[Outcome] = []
        self._settling = asyncio.Lock()
        self._failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._running = asyncio.Event()
        """Set once Telegram has answered. From then on no error of its own stops the bot."""

    async def run(self, stop: asyncio.Event, feed: FeedSource | None) -> None:
        main, stopping = self._spawn(self._serve(feed)), asyncio.ensure_future(stop.wait())
        endings: list[asyncio.Future[Any]] = [stopping, self._failure]
        try:
            await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
            main.cancel()
            if self._sending:
                await asyncio.wait(self._sending, timeout=FAREWELL_SECONDS)
        finally:
            for task in (tasks := [stopping, *self._tasks]):
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            self._recognisers.shutdown(wait=False, cancel_futures=True)
        if self._failure.done():
            self._failure.result()

    def _spawn(self, job: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        def ended(task: asyncio.Task[None]) -> None:
            self._tasks.discard(task)
            self._sending.discard(task)
            if not task.cancelled() and (error := task.exception()) and not self._failure.done():
                self._failure.set_exception(error)

        task = asyncio.create_task(job)
        self._tasks.add(task)
        task.add_done_callback(ended)
        return task

    async def _step(self, step: Callable[..., Work], *arguments: object) -> None:
        work = await asyncio.get_running_loop().run_in_executor(self._desk_thread, step, *arguments)
        self._sending.update(self._spawn(self._send(reply)) for reply in work.replies)
        for note in work.to_hear:
            self._spawn(self._hear(note))

    async def _serve(self, feed: FeedSource | None) -> None:
        """The feed and the outbox do not wait for Telegram's messages."""
        await self._step(self._conversation.resume)
        if feed:
            self._spawn(self._follow(feed))
        await api.optional(self._bot.initialize())
        offset, moved, ticked, caught_up = None, monotonic(), 0.0, False
        while True:
            offset = offset if monotonic() - moved < OFFSET_LASTS_SECONDS else None
            updates = await self._poll(offset, self._poll_seconds if caught_up else 0)
            # A short reply proves nothing: asked twice in half a second, the server gives one update only.
            if caught_up := not updates:
                if monotonic() - ticked >= TICK_SECONDS:
                    ticked = monotonic()
                    await self._tick()
                continue
            messages = [message for update in updates if (message := incoming(update))]
            for start in range(0, len(messages), MESSAGES_PER_TRANSACTION):
                await self._step(self._conversation.receive, messages[start : start + MESSAGES_PER_TRANSACTION])
            offset, moved = updates[-1].update_id + 1, monotonic()
            for press in filter(None, (update.callback_query for update in updates)):
                self._spawn(api.optional(self._bot.answer_callback_query(press.id)))

    async def _poll(self, offset: int | None, patience: int) -> tuple[Update, ...]:
        """Asking with an offset acknowledges every update before it."""
        pauses, webhook = api.pauses(), False
        while True:
            began = monotonic()
            try:
                updates = await self._bot.get_updates(offset, timeout=patience, allowed_updates=WANTED)
            except Exception as error:
                if not self._running.is_set() and (refusal := api.refusal(error)):
                    raise refusal from None
                if isinstance(error, Conflict) and "webhook" in error.message.lower() and not webhook:
                    webhook = True
                    await self._step(self._conversation.cut_off, True)
                log.warning("no updates from Telegram (%s); trying again", api.WEBHOOK if webhook else _why(error))
                await asyncio.sleep(seconds(error.retry_after) if isinstance(error, RetryAfter) else next(pauses))
                patience = 0
                continue
            if webhook:
                await self._step(self._conversation.cut_off, False)
            if not self._running.is_set():
                self._running.set()
                menu = [(name, command.help) for name, command in COMMANDS.items() if command.help]
                self._spawn(api.optional(self._bot.set_my_commands(menu)))
                log.info("the bot is running")
            if not updates and patience:
                await asyncio.sleep(began + SHORTEST_POLL_SECONDS - monotonic())
            return updates

    async def _tick(self) -> None:
        try:
            await self._settle()
            await self._step(self._conversation.tick)
        except Exception as error:
            log.error("%s", describe(error))

    async def _send(self, reply: Reply) -> None:
        async with self._turns.setdefault(reply.account, asyncio.Lock()):
            outcome = await deliver(self._bot, reply)
        self._outcomes.append(outcome)
        with suppress(LogbookError):  # The next tick tries again.
            await self._settle()

    async def _settle(self) -> None:
        async with self._settling:
            if outcomes := self._outcomes.copy():
                await self._step(self._conversation.settle, outcomes)
                del self._outcomes[: len(outcomes)]

    async def _hear(self, note: Note) -> None:
        assert note.recording
        async with self._turns.setdefault(note.lane, asyncio.Lock()):
            await self._running.wait()  # A note left from before a restart must not be given up for an outage.
            with TemporaryDirectory(prefix="inteso-") as folder:
                audio = await download(self._bot, self._access, note.recording, Path(folder))
                await asyncio.shield(asyncio.wrap_future(self._warming))
                heard = await asyncio.wrap_future(self._recognisers.submit(hearing.hear, self._checker, audio))
                await self._step(self._conversation.heard, note, heard)

    async def _follow(self, feed: FeedSource) -> None:
        was_down = False
        feed = await asyncio.wrap_future(self._desk_thread.submit(self._conversation.follow, feed))
        async with aclosing(follow(feed)) as updates:
            async for update in updates:
                if isinstance(update, Event):
                    await self._store(self._conversation.take_event, update)
                    continue
                log.warning("%s", update)
                down = isinstance(update, Silence) or (isinstance(update, Link) and not update.up)
                if isinstance(update, Malformed):
                    await self._step(self._conversation.feed_unreadable)
                elif isinstance(update, Link | Silence | Resumed) and down != was_down:
                    was_down = down
                    await self._step(self._conversation.feed_changed, not down)
                await self._store(self._conversation.feed_noted, update)

    async def _store(self, step: Callable[..., Work], update: object) -> None:
        """The feed waits here until the update is stored, so that it is not acknowledged."""
        for attempt, pause in enumerate(api.pauses()):
            try:
                await self._step(step, update)
                return
            except LogbookError as error:
                log.error("%s", error)
                if not attempt and isinstance(update, Event):
                    await self._step(self._conversation.warn_of, update)
                await asyncio.sleep(pause)


def _why(error: Exception) -> str:
    return (
        "another program uses this token"
        if isinstance(error, Conflict)
        else str(api.refusal(error) or api.cause(error))
    )
