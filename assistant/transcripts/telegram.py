"""Reads one chat, as Telegram Desktop exports it in JSON."""

from typing import Any

from assistant.transcripts.role_names import role_of
from assistant.transcripts.speaker_labels import split_label
from assistant.transcripts.turns import Utterance, tidy
from phrasebook.user_input import InputError

_SPOKEN_MEDIA = ("voice_message", "video_message", "audio_file")


def is_export(export: object) -> bool:
    messages = export.get("messages") if isinstance(export, dict) else None
    return isinstance(messages, list) and all(isinstance(message, dict) for message in messages)


def utterances(messages: list[dict[str, Any]]) -> list[Utterance]:
    said = [one for message in messages if (one := _utterance(message))]
    # One person may type a whole call, labelling each message.
    openings = [split_label(one.parts[0], after_gap=False) for one in said]
    labelled = [
        Utterance(one.where, opening.label, [opening.words], one.stamp)
        for one, opening in zip(said, openings, strict=True)
        if opening and role_of(opening.label)
    ]
    return labelled if len(labelled) == len(said) else said


def _utterance(message: dict[str, Any]) -> Utterance | None:
    if message.get("type") == "service":
        return None
    where = f"message {str(message.get('id', '?'))[:20]}"
    if message.get("media_type") in _SPOKEN_MEDIA:
        raise InputError(f"{where}: a recording, whose words are not in the export: check its audio file")
    content = message.get("text", "")
    pieces = [
        p.get("text") if isinstance(p, dict) else p for p in (content if isinstance(content, list) else [content])
    ]
    if not all(isinstance(piece, str) for piece in pieces):
        raise InputError(f"{where}: its “text” is not text")
    if not (words := tidy("".join(map(str, pieces))).strip()):
        return None
    # Forwarding an order is not repeating it: the words stay their author's.
    author = message.get("forwarded_from") or message.get("from") or message.get("from_id")
    if not isinstance(author, str):
        raise InputError(f"{where}: it has no sender")
    return Utterance(where, " ".join(tidy(author).split()), [words], str(message.get("date", "")))
