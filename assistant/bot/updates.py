"""Turns Telegram's updates into the conversation's messages."""

from datetime import timedelta

from telegram import Chat, Message, Update

from assistant.conversation.core.messages import Incoming, Recording

WANTED = (Update.MESSAGE, Update.EDITED_MESSAGE, Update.CALLBACK_QUERY)


def incoming(update: Update) -> Incoming | None:
    """Converts an update, or returns None if it needs no answer.

    Update ids restart after an idle week, so the key holds more than the id.
    """
    if (press := update.callback_query) and (press.data or "").startswith("/"):
        chat = press.message.chat if press.message else Chat(press.from_user.id, Chat.PRIVATE)
        key = f"{update.update_id}:{press.id}"
        return Incoming(key, chat.id, press.data, private=chat.type == Chat.PRIVATE, pressed=True)
    if not (message := update.message or update.edited_message):
        return None
    return Incoming(
        f"{update.update_id}:{message.chat_id}:{message.message_id}",
        message.chat_id,
        message.text,
        _recording(message),
        message.caption,
        private=message.chat.type == Chat.PRIVATE,
        edited=update.message is None,
        # Older Bot API servers mark a forward with a date alone.
        forwarded=message.forward_origin is not None or "forward_date" in message.api_kwargs,
        sent_at=message.date,
        quoted=_first_button(message.reply_to_message),
    )


def _recording(message: Message) -> Recording | None:
    for kind, media in (("voice", message.voice), ("audio", message.audio), ("video_note", message.video_note)):
        if media:
            return Recording(media.file_id, kind, media.file_size or 0, seconds(media.duration))
    if (document := message.document) and (document.mime_type or "").startswith("audio/"):
        return Recording(document.file_id, "document", document.file_size or 0)
    return None


def seconds(period: int | timedelta | None) -> float:
    return period.total_seconds() if isinstance(period, timedelta) else period or 0


def _first_button(message: Message | None) -> str | None:
    rows = message.reply_markup.inline_keyboard if message and message.reply_markup else ()
    return next((str(button.callback_data) for row in rows for button in row), None)
