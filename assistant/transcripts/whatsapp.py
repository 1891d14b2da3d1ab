"""Reads a WhatsApp chat, as Android and iPhone export it in Italian or English, or as copied from the desktop app."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from assistant.transcripts import plain_text
from assistant.transcripts.role_names import role_of
from assistant.transcripts.speaker_labels import opens_with_role
from assistant.transcripts.turns import Utterance, tidy
from phrasebook.user_input import InputError

_NOT_TYPED = "\ue000"
"""This stands for the left-to-right mark that an iPhone puts before its own notices, which `tidy` would remove."""

_DATE = r"\d{1,4}[/.-]\d{1,2}(?:[/.-]\d{1,4})?"
_TIME = r"\d{1,2}[:.]\d\d(?:[:.]\d\d)?(?: ?[ap]\.? ?m\.?)?"
_STAMPED = re.compile(
    rf"\s*(?:\[(?:{_DATE},? {_TIME}|{_TIME}, {_DATE})\]|{_DATE},? {_TIME} [-–]) +"
    r"(?:(?P<sender>[^:\"“]{1,80}):(?: |$))?(?P<body>.*)",
    re.I,
)
_EDITED = re.compile(r"<(?:questo messaggio è stato modificato|this message was edited)\.?>", re.I)
_NOTICE = re.compile(
    r"\b(?:crittograf|end-to-end|codice di sicurezza|security code|messaggi effimeri|disappearing messages|tocca per"
    r"|tap to|tuoi contatti|un contatto|is a contact|account business|business account|amministrator|admin\b"
    r"|(?:hai?|sei stat[oa]) (?:creat|aggiunt|rimoss|abbandonat|cambiat|modificat|fissat|s?bloccat|eliminat)"
    r"|è (?:uscit|entrat)|si è unit|(?:created|added|removed|left|joined|changed|pinned|(?:un)?blocked)\b)",
    re.I,
)
_WORDLESS = re.compile(
    r"(?:i messaggi e le chiamate sono crittografati|messages and calls are) end-to-end.*"
    r"|(?:immagine|image|sticker|adesivo|gif|scheda (?:del )?contatto|contact card)"
    r" (?:omess[oa]|omitted|non inclus[oa]|esclus[oa])"
    r"|.{0,200}(?:documento omesso|document omitted)"
    r"|<(?:allegato|attached): [^>]+\.(?:jpe?g|png|webp|gif|pdf|vcf)>"
    r"|.{1,200}\.(?:jpe?g|png|webp|gif|pdf|vcf) \((?:file allegato|file attached)\)"
    r"|(?:video)?chiamata (?:vocale )?persa\b.{0,40}|missed (?:voice |video )?call\b.{0,40}"
    r"|(?:posizione|location): https?://\S+",
    re.I,
)
_ABSENT = {
    "a deleted message": r"questo messaggio è stato eliminato|hai eliminato questo messaggio"
    r"|this message was deleted|you deleted this message",
    "a voice or video message": r"(?:audio|video|messaggio vocale|voice message|videomessaggio|video note|nota video)"
    r" (?:omess[oa]|omitted|non inclus[oa])",
    "an attachment that may be a voice message": r"<[^<>]{0,40}(?:omess[aeio]|omitted|non inclus[aeio])>"
    r"|<(?:allegato|attached): [^>]+>|.{1,200} \((?:file allegato|file attached)\)",
    "a call": r"(?:chiamata vocale|videochiamata|voice call|video call)(?:[.,]? +\d+ ?(?:sec|min|h|or[ae])\w*)?",
    "a message that was not exported": r"null|in attesa del messaggio.{0,60}|waiting for this message.{0,60}",
}
"""The placeholders that an export has in place of someone's words."""


class _Message(NamedTuple):
    sender: str | None
    lines: list[tuple[int, str]]
    stamp: str


class Chat(NamedTuple):
    utterances: list[Utterance]
    absent: list[str]
    """The messages whose words the export does not hold, as "line 3 is a deleted message"."""

    @property
    def damage(self) -> str | None:
        if not self.absent:
            return None
        more = f" (and {len(self.absent) - 1} more)" if self.absent[1:] else ""
        return f"{self.absent[0]}, whose words are not in the export{more}"


def chat_of(text: str) -> Chat | None:
    """Parses a chat from text that has not been tidied yet. Returns None if it is not a WhatsApp chat."""
    lines = tidy(text.replace(": \u200e", f": {_NOT_TYPED}")).split("\n")
    messages = _messages(lines)
    if not any(message.sender for message in messages) or _is_typed_by_hand(lines, messages):
        return None
    absent: list[str] = []
    said = [one._replace(lines=kept) for one in messages if (kept := list(_typed_lines(one, absent)))]
    if absent and not said:
        raise InputError(f"{absent[0]}, whose words are not in the export: check the audio files")
    if all(opens_with_role(message.lines[0][1]) for message in said):  # One person typed the call, with its labels.
        return Chat(list(plain_text.utterances((line for one in said for line in one.lines), titled=False)), absent)
    return Chat([_utterance(message) for message in said], absent)


def _messages(lines: list[str]) -> list[_Message]:
    messages: list[_Message] = []
    for number, line in enumerate(lines, 1):
        if stamped := _STAMPED.match(line):
            messages.append(_Message(stamped["sender"], [(number, stamped["body"])], line[: stamped.start("body")]))
        elif messages and line.strip():
            messages[-1].lines.append((number, line))
    return messages


def _is_typed_by_hand(lines: list[str], messages: list[_Message]) -> bool:
    """Returns whether this is plain text with WhatsApp-like timestamps. Such text also has turns without them."""
    above = [line for line in lines[: messages[0].lines[0][0] - 1] if line.strip()]
    if not plain_text.is_title(above) or any(map(opens_with_role, above)):
        return True
    by_role = all(role_of(message.sender) for message in messages if message.sender)
    return by_role and any(opens_with_role(line) for message in messages for _, line in message.lines[1:])


def _typed_lines(message: _Message, absent: list[str]) -> Iterator[tuple[int, str]]:
    """Yields the lines that a person typed. It leaves out WhatsApp's notices, and adds its placeholders to `absent`."""
    for index, (number, line) in enumerate(message.lines):
        words = _EDITED.sub("", line.replace(_NOT_TYPED, "")).strip()
        if message.sender is None:
            if index or not _NOTICE.search(words):
                raise InputError(f"line {number}: no sender: delete the line if it is a notice of WhatsApp's")
        elif _WORDLESS.fullmatch(words):
            continue
        elif what := next((what for what, mark in _ABSENT.items() if re.fullmatch(mark, words.rstrip("."), re.I)), ""):
            absent.append(f"line {number} is {what}")
        elif words and not (line.startswith(_NOT_TYPED) and _NOTICE.search(words)):
            yield number, words
        elif not line.strip() and len(message.lines) == 1:  # This is how Android exports a view-once voice message.
            absent.append(f"line {number} is an empty message")


def _utterance(message: _Message) -> Utterance:
    assert message.sender
    where, parts = f"line {message.lines[0][0]}", [line for _, line in message.lines]
    return Utterance(where, message.sender.strip("~ "), parts, message.stamp)
