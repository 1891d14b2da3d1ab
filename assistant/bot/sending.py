"""Sends one reply to its chat, as plain text: no parse mode is ever set, so nobody's words can become markup."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterator, Sequence
from functools import partial

from telegram import Bot, InlineKeyboardButton, InlineKeyboardMarkup, LinkPreviewOptions
from telegram.constants import MessageLimit
from telegram.error import BadRequest

from assistant.bot.api import attempts, cause, insist
from assistant.bot.transport import NotFound
from assistant.conversation.core.messages import Button, Failure, Outcome, Reply
from assistant.logbook import clock
from assistant.speech.audio.synthesis import voice_note

log = logging.getLogger(__name__)

ROW_CHARACTERS, ROW_BUTTONS = 32, 4
ATTEMPTS_AT_A_FILE = 4
"""A form or a synthetic voice must not hold up the verdicts behind it for ever."""
NO_VOICE_NOTES = "VOICE_MESSAGES_FORBIDDEN"
_NO_PREVIEW = LinkPreviewOptions(is_disabled=True)


async def deliver(bot: Bot, reply: Reply) -> Outcome:
    """Text is tried until it arrives or is refused; a message passed on, only until it is stale."""
    few_times = attempts(ATTEMPTS_AT_A_FILE)

    def is_fresh() -> bool:
        return reply.relay is None or clock.now() < reply.relay.expires

    def may_retry(error: Exception) -> bool:
        limited = reply.document or reply.spoken or (reply.recording and isinstance(error, NotFound))
        return is_fresh() and (not limited or few_times(error))

    if not is_fresh():
        return Outcome(reply, clock.now(), Failure.STALE)
    stamped = None
    try:
        for request in await _requests(bot, reply):
            stamped = getattr(await insist(request, may_retry), "date", None)
    except Exception as error:
        if isinstance(error, BadRequest) and NO_VOICE_NOTES in error.message.upper():
            failure = Failure.NO_VOICE_NOTES
        else:
            failure = Failure.REFUSED if is_fresh() else Failure.STALE
        log.warning("a reply was not delivered (%s: %s)", failure, cause(error))
        return Outcome(reply, clock.now(), failure)
    return Outcome(reply, clock.now(), stamped=stamped)


async def _requests(bot: Bot, reply: Reply) -> list[Callable[[], Awaitable[object]]]:
    chat, keyboard = reply.account, _keyboard(reply.buttons)
    if recording := reply.recording:
        if recording.kind == "video_note":
            return [partial(bot.send_video_note, chat, recording.file, reply_markup=keyboard)]
        send = getattr(bot, f"send_{recording.kind}")
        return [partial(send, chat, recording.file, caption=reply.text, reply_markup=keyboard)]
    if reply.spoken:
        audio = await asyncio.to_thread(voice_note, reply.spoken)
        return [partial(bot.send_voice, chat, audio, caption=reply.text, filename="esercizio.ogg")] if audio else []
    if form := reply.document:
        return [partial(bot.send_document, chat, form.html.encode(), caption=reply.text, filename=form.name)]
    *first, last = split(reply.text)
    send_text = partial(bot.send_message, chat, link_preview_options=_NO_PREVIEW)
    return [*(partial(send_text, piece) for piece in first), partial(send_text, last, reply_markup=keyboard)]


def split(text: str) -> Iterator[str]:
    """Pieces that Telegram takes, cut at a line's or a word's end. It counts UTF-16 units."""
    while len(units := text.encode("utf-16-le", "replace")) > 2 * MessageLimit.MAX_TEXT_LENGTH:
        fits = units[: 2 * MessageLimit.MAX_TEXT_LENGTH].decode("utf-16-le", "ignore")
        end = next((at for mark in "\n " if (at := fits.rfind(mark) + 1) > len(fits) // 2), len(fits))
        yield text[:end]
        text = text[end:]
    yield text


def _keyboard(buttons: Sequence[Button]) -> InlineKeyboardMarkup | None:
    rows: list[list[InlineKeyboardButton]] = []
    for label, command in buttons:
        labels = [label, *(button.text for button in rows[-1])] if rows else []
        if not labels or len(labels) > ROW_BUTTONS or len(labels) * max(map(len, labels)) > ROW_CHARACTERS:
            rows.append([])
        rows[-1].append(InlineKeyboardButton(label, callback_data=command))
    return InlineKeyboardMarkup(rows) if rows else None
