"""Sends one reply to its chat, as plain text: no parse mode is ever set, so nobody's words can become markup."""

import asyncio
import json
import logging
from collections.abc import Awaitable, Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial

from telegram import Bot, InlineKeyboardMarkup
from telegram.constants import MessageLimit
from telegram.error import BadRequest

from assistant.bot.client_and_retries import attempts, cause, with_retries
from assistant.bot.transport import NotFound, ServerError, Transport, UnreadableAnswer
from assistant.conversation.core.messages import Button, Failure, Outcome, Reply
from assistant.logbook import clock
from assistant.speech.audio.synthesis import voice_note
from phrasebook.user_input import as_typed

log = logging.getLogger(__name__)

ROW_CHARACTERS, ROW_BUTTONS = 32, 4
ATTEMPTS_AT_A_FILE = 4
"""Limited, so that a form or a synthetic voice note cannot block the verdicts queued behind it."""
ATTEMPTS_AT_A_SERVER_ERROR = 6
"""These attempts take 15 to 30 seconds in all."""
NO_VOICE_NOTES = "VOICE_MESSAGES_FORBIDDEN"
_NO_PREVIEW = json.dumps({"is_disabled": True})

_Rows = Sequence[Sequence[dict[str, str]]]


async def deliver(bot: Bot, reply: Reply) -> Outcome:
    """Sends a reply. Text is retried until it arrives or is refused, and a forwarded message until it expires.

    A server error is final only if the server accepts other requests meanwhile. Otherwise it is a temporary outage.
    """
    few_times, server_errors = attempts(ATTEMPTS_AT_A_FILE), attempts(ATTEMPTS_AT_A_SERVER_ERROR)
    successes = [_successes(bot)] * 2  # Those of all requests, as each attempt began.

    def is_fresh() -> bool:
        return reply.relay is None or clock.now() < reply.relay.expires

    def may_retry(error: Exception) -> bool:
        if isinstance(error, ServerError) and not server_errors(error) and successes[-1] > successes[-2]:
            return False
        successes.append(_successes(bot))
        limited = reply.document or reply.spoken or (reply.recording and isinstance(error, NotFound))
        return is_fresh() and (not limited or few_times(error))

    if not is_fresh():
        return Outcome(reply, clock.now(), Failure.STALE)
    stamped, failure = None, None
    try:
        for request in await _requests(bot, reply):
            try:
                result = await with_retries(request, may_retry)
                stamped = result if isinstance(result, datetime) else None
            except (UnreadableAnswer, LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
                log.warning("the answer to a reply could not be read (%s)", cause(error))
                failure = Failure.UNCONFIRMED
    except Exception as error:
        if isinstance(error, BadRequest) and NO_VOICE_NOTES in error.message.upper():
            failure = Failure.NO_VOICE_NOTES
        elif is_fresh():
            failure = Failure.SERVER_ERROR if isinstance(error, ServerError) else Failure.REFUSED
        else:
            failure = Failure.STALE
        log.warning("a reply was not delivered (%s: %s)", failure, cause(error))
        return Outcome(reply, clock.now(), failure)
    return Outcome(reply, clock.now(), failure, stamped)


def _successes(bot: Bot) -> int:
    return bot.request.successes if isinstance(bot.request, Transport) else 0


async def _requests(bot: Bot, reply: Reply) -> list[Callable[[], Awaitable[object]]]:
    chat, text, rows = reply.account, as_typed(reply.text), _rows(reply.buttons)
    if recording := reply.recording:
        keyboard = InlineKeyboardMarkup.de_json({"inline_keyboard": rows}) if rows else None
        if recording.kind == "video_note":
            return [partial(bot.send_video_note, chat, recording.file, reply_markup=keyboard)]
        send = getattr(bot, f"send_{recording.kind}")
        return [partial(send, chat, recording.file, caption=text, reply_markup=keyboard)]
    if reply.spoken:
        audio = await asyncio.to_thread(voice_note, reply.spoken)
        return [partial(bot.send_voice, chat, audio, caption=text, filename="esercitazione.ogg")] if audio else []
    if form := reply.document:
        return [partial(bot.send_document, chat, form.html.encode(), caption=text, filename=form.name)]
    *first, last = split(text)
    return [*(partial(_send_text, bot, chat, piece) for piece in first), partial(_send_text, bot, chat, last, rows)]


async def _send_text(bot: Bot, chat: int, text: str, rows: _Rows = ()) -> datetime | None:
    """Sends text as plain JSON, since building the library's objects would take longer than the request."""
    fields = {"chat_id": chat, "text": text, "link_preview_options": _NO_PREVIEW}
    if rows:
        fields["reply_markup"] = json.dumps({"inline_keyboard": rows})
    sent = await bot.do_api_request("sendMessage", fields)
    return datetime.fromtimestamp(sent["date"], UTC) if isinstance(sent, dict) and "date" in sent else None


def split(text: str) -> Iterator[str]:
    """Splits text to fit Telegram's limit, which is in UTF-16 units. It cuts at the end of a line or a word."""
    while len(units := text.encode("utf-16-le", "replace")) > 2 * MessageLimit.MAX_TEXT_LENGTH:
        fits = units[: 2 * MessageLimit.MAX_TEXT_LENGTH].decode("utf-16-le", "ignore")
        end = next((at for mark in "\n " if (at := fits.rfind(mark) + 1) > len(fits) // 2), len(fits))
        yield text[:end]
        text = text[end:]
    yield text


def _rows(buttons: Sequence[Button]) -> _Rows:
    rows: list[list[dict[str, str]]] = []
    for label, command in buttons:
        labels = [label, *(button["text"] for button in rows[-1])] if rows else []
        if not labels or len(labels) > ROW_BUTTONS or len(labels) * max(map(len, labels)) > ROW_CHARACTERS:
            rows.append([])
        rows[-1].append({"text": as_typed(label), "callback_data": command})
    return rows
