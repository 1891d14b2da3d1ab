"""Runs the bot: Telegram's updates and the feeds go to the conversation, and its replies go back."""

import asyncio
import gc
import logging
from collections.abc import Callable, Coroutine, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any
from weakref import WeakValueDictionary

from telegram import Bot, Update
from telegram.error import Conflict, RetryAfter

from assistant.bot import client_and_retries
from assistant.bot.connection_health import TelegramLink
from assistant.bot.sending import deliver
from assistant.bot.updates import WANTED, incoming, seconds
from assistant.bot.voice_note_download import download
from assistant.conversation.calls import voice_note_transcription
from assistant.conversation.commands import COMMANDS
from assistant.conversation.core.context import PendingWork, Settings
from assistant.conversation.core.limits import Waits
from assistant.conversation.core.messages import Failure, Outcome, Reply
from assistant.conversation.core.persistent_state import Note
from assistant.conversation.service import Conversation
from assistant.desk.alarms.feed_health import follow_and_report
from assistant.desk.error_logging import describe
from assistant.desk.health import ComponentKind, Health
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.preloading import warm
from assistant.desk.telephone.active_calls import ActiveCalls, LiveCall
from assistant.logbook.errors import LogbookError
from assistant.logbook.locks import sole_bot
from assistant.logbook.store import Logbook
from assistant.readback.report import Exchange
from assistant.trackside.events import Event
from assistant.trackside.feed_parsing import Malformed
from assistant.trackside.feed_source import FeedSource

log = logging.getLogger(__name__)

POLL_SECONDS = 10
"""Timeouts are checked only after an empty poll, so a reminder can be this late."""
SHORTEST_POLL_SECONDS = 0.05
"""Prevents a busy loop with a server that answers at once when it has nothing."""
OFFSET_LASTS_SECONDS = 24 * 3600
"""The offset is dropped after this long. After an idle week Telegram restarts its ids, perhaps below the offset."""
TICK_SECONDS = 1.0
MESSAGES_PER_TRANSACTION = 25
RECOGNISERS = 4
SHUTDOWN_SECONDS = 3


async def run_bot(
    home: Path,
    lines: Lines,
    access: client_and_retries.ApiSettings,
    feeds: Mapping[str | None, FeedSource],
    settings: Settings,
    health: Health,
    stop: asyncio.Event,
    *,
    board: ActiveCalls | None = None,
) -> None:
    """Runs until `stop` is set. Raises InputError for a failure that retrying cannot fix, such as a refused token.

    `feeds` is keyed by the name of the line. Warnings about the calls on `board` are sent to dispatchers.
    """
    loop, bot = asyncio.get_running_loop(), client_and_retries.make_bot(access)
    health.report(ComponentKind.BOT, None)
    for line in feeds:
        health.report(ComponentKind.FEED, None, line or "")
    with sole_bot(home), ThreadPoolExecutor(1, "desk") as logbook_thread:
        logbook = await loop.run_in_executor(logbook_thread, lambda: Logbook.open(home, create=True))
        try:
            conversation = await loop.run_in_executor(logbook_thread, Conversation, logbook, lines, settings)
            service = _Service(bot, access, lines, conversation, logbook_thread, settings.waits, health)
            with (board or ActiveCalls()).listening(service.warn):
                await service.run(stop, feeds)
        finally:
            health.heartbeat(ComponentKind.BOT, last=True)
            await client_and_retries.close(bot)
            await loop.run_in_executor(logbook_thread, logbook.close)


class _Service:
    def __init__(
        self,
        bot: Bot,
        access: client_and_retries.ApiSettings,
        lines: Lines,
        conversation: Conversation,
        logbook_thread: ThreadPoolExecutor,
        waits: Waits,
        health: Health,
    ) -> None:
        self._access, self._poll_seconds = access, min(POLL_SECONDS, max(1, waits.reminder.seconds // 4))
        self._bot, self._lines, self._conversation, self._logbook_thread = bot, lines, conversation, logbook_thread
        self._health, self._link = health, TelegramLink(health)
        self._recognisers = ThreadPoolExecutor(RECOGNISERS, "speech")
        self._warming = self._recognisers.submit(warm, lines.checkers[0])
        self._tasks: set[asyncio.Task[None]] = set()
        self._sending: set[asyncio.Task[None]] = set()
        # Locks are granted in the order requested, which keeps each chat's replies and each train's notes in order.
        self._turns: WeakValueDictionary[int | str, asyncio.Lock] = WeakValueDictionary()
        self._outcomes: list[Outcome] = []
        self._settling = asyncio.Lock()
        self._failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._running = asyncio.Event()
        """Set once Telegram has answered. From then on, no error from Telegram stops the bot."""

    async def run(self, stop: asyncio.Event, feeds: Mapping[str | None, FeedSource]) -> None:
        main, stopping = self._spawn(self._serve(feeds)), asyncio.ensure_future(stop.wait())
        endings: list[asyncio.Future[Any]] = [stopping, self._failure]
        try:
            await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
            main.cancel()
            if self._sending:
                await asyncio.wait(self._sending, timeout=SHUTDOWN_SECONDS)
        finally:
            for task in (tasks := [stopping, *self._tasks]):
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            self._recognisers.shutdown(wait=False, cancel_futures=True)
        if self._failure.done():
            self._failure.result()

    def warn(self, call: LiveCall, exchange: Exchange) -> None:
        self._spawn(self._step(self._conversation.warn_of_readback, call, exchange))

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

    async def _step(self, step: Callable[..., PendingWork], *arguments: object) -> None:
        work = await asyncio.get_running_loop().run_in_executor(self._logbook_thread, step, *arguments)
        self._sending.update(self._spawn(self._send(reply)) for reply in work.replies)
        for note in work.to_hear:
            self._spawn(self._hear(note))

    async def _serve(self, feeds: Mapping[str | None, FeedSource]) -> None:
        """Polls Telegram. The feeds and the outbox are started first, so that they do not wait for it."""
        await self._step(self._conversation.resume)
        for job in (self._warm(), self._report(), *(self._follow(feed, line) for line, feed in feeds.items())):
            self._spawn(job)
        await client_and_retries.optional(self._bot.initialize())
        offset, moved, ticked, caught_up = None, monotonic(), 0.0, False
        while True:
            offset = offset if monotonic() - moved < OFFSET_LASTS_SECONDS else None
            updates = await self._poll(offset, self._poll_seconds if caught_up else 0)
            # Only an empty poll shows that nothing waits. Polled twice in half a second, the server gives just one
            # update.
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
                self._spawn(client_and_retries.optional(self._bot.answer_callback_query(press.id)))

    async def _warm(self) -> None:
        """Preloads the models one line at a time, so that the other recognisers stay free for voice notes."""
        self._health.model_failed |= not await asyncio.shield(asyncio.wrap_future(self._warming))
        others = [one for one in (*self._lines.checkers, self._lines.unnamed) if one is not self._lines.checkers[0]]
        for checker in others if self._lines.unnamed.listener.has_model and not self._health.model_failed else ():
            await asyncio.wrap_future(self._recognisers.submit(warm, checker))
        gc.freeze()  # The phrasebooks and the model never die, and searching them for garbage would stall calls.

    async def _report(self) -> None:
        """Passes on each change in the service's health, and sends a heartbeat while the logbook's thread responds."""
        with self._health.listening(lambda part: self._spawn(self._step(self._conversation.part_changed, part))):
            while True:
                await self._step(PendingWork)
                self._health.heartbeat(ComponentKind.BOT)
                await asyncio.sleep(TICK_SECONDS)

    async def _poll(self, offset: int | None, patience: int) -> tuple[Update, ...]:
        """Fetches updates, retrying until it succeeds. Passing an offset acknowledges every update before it."""
        pauses = client_and_retries.pauses()
        while True:
            began = monotonic()
            try:
                updates = await self._bot.get_updates(offset, timeout=patience, allowed_updates=WANTED)
            except Exception as error:
                if not self._running.is_set() and (refusal := client_and_retries.refusal(error)):
                    raise refusal from None
                self._link.failed(error)
                if isinstance(error, Conflict):  # Replies still go out.
                    await self._tick(caught_up=False)
                await asyncio.sleep(seconds(error.retry_after) if isinstance(error, RetryAfter) else next(pauses))
                patience = 0
                continue
            self._link.answered()
            if not self._running.is_set():
                self._running.set()
                menu = [(name, command.help) for name, command in COMMANDS.items() if command.help]
                self._spawn(client_and_retries.optional(self._bot.set_my_commands(menu)))
                log.info("the bot is running")
            if not updates and patience:
                await asyncio.sleep(began + SHORTEST_POLL_SECONDS - monotonic())
            return updates

    async def _tick(self, caught_up: bool = True) -> None:
        try:
            await self._settle()
            await self._step(self._conversation.tick, caught_up)
        except Exception as error:
            log.error("%s", describe(error))

    async def _send(self, reply: Reply) -> None:
        async with self._turns.setdefault(reply.account, asyncio.Lock()):
            outcome = await deliver(self._bot, reply)
        self._outcomes.append(outcome)
        self._health.undelivered.inc(outcome.failure not in (None, Failure.UNCONFIRMED))
        with suppress(LogbookError):  # The next tick tries again.
            await self._settle()

    async def _settle(self) -> None:
        async with self._settling:
            if outcomes := self._outcomes.copy():
                await self._step(self._conversation.settle, outcomes)
                del self._outcomes[: len(outcomes)]

    async def _hear(self, note: Note) -> None:
        assert note.recording
        async with self._turns.setdefault(note.queue_key, asyncio.Lock()):
            await self._running.wait()  # A note left from before a restart must not be given up for an outage.
            checker = self._lines.checker_for(note.line) or self._lines.unnamed
            with self._health.audio_waiting(), TemporaryDirectory(prefix="inteso-") as folder:
                audio = await download(self._bot, self._access, note.recording, Path(folder))
                await asyncio.shield(asyncio.wrap_future(self._warming))
                heard = await asyncio.wrap_future(
                    self._recognisers.submit(voice_note_transcription.hear, checker, audio)
                )
                await self._step(self._conversation.heard, note, heard)

    async def _follow(self, feed: FeedSource, line: str | None) -> None:
        feed = await asyncio.wrap_future(self._logbook_thread.submit(self._conversation.follow, feed, line))
        async with aclosing(follow_and_report(feed, line, self._health)) as updates:
            async for update in updates:
                if isinstance(update, Event):
                    await self._store(self._conversation.take_event, update, line)
                elif isinstance(update, Malformed):
                    await self._step(self._conversation.feed_unreadable, line)
                else:
                    await self._store(self._conversation.feed_noted, update, line)

    async def _store(self, step: Callable[..., PendingWork], update: object, line: str | None) -> None:
        """Retries until a feed's update is stored.

        The feed waits meanwhile, so the update is not acknowledged early.
        """
        for attempt, pause in enumerate(client_and_retries.pauses()):
            try:
                await self._step(step, update, line)
                return
            except LogbookError as error:
                log.error("%s", error)
                if not attempt and isinstance(update, Event):
                    await self._step(self._conversation.warn_of, update, line)
                await asyncio.sleep(pause)
