"""Finds the bot's messages that make up a call. The bot logs each as it arrives, before it belongs to any call."""

from collections import Counter
from datetime import datetime, timedelta

from assistant.logbook import clock
from assistant.logbook.chain.entry import Entry
from assistant.logbook.store import Logbook

REACH = timedelta(hours=1)
"""How long before a call's time its first message may have been logged."""


def entries_of_call(logbook: Logbook, call: int) -> list[Entry]:
    """Returns a call's entries, with the messages, voice notes and undelivered notices that repeat its words."""
    filed = [logbook.entry(call), *logbook.about(call)]
    last = [entry for entry in filed if entry.kind in ("call", "continuation")][-1]
    if not (last.body["dispatcher"] or last.body["driver"]):
        return filed
    said = _turns(logbook, last)
    messages = {entry.body.get("message") or entry.seq for entry in said}
    messages |= {entry.body["message"] for entry in filed if entry.body.get("message")}
    others = {entry.seq: entry for entry in (*said, *map(logbook.entry, messages), *_about(logbook, messages, last))}
    return sorted(({entry.seq: entry for entry in filed} | others).values(), key=lambda entry: entry.seq)


def _turns(logbook: Logbook, version: Entry) -> list[Entry]:
    """Finds, for each turn, the latest message or voice note of either party that has its words or its recording."""
    body, found = version.body, []
    texts, clips = Counter(turn["text"] for turn in body["report"]["turns"]), {clip["name"] for clip in body["audio"]}
    earliest = clock.stamp(datetime.fromisoformat(body["at"]) - REACH)
    sql = "SELECT seq, logged_at, kind, actor FROM entries WHERE seq < ? ORDER BY seq DESC"
    for seq, logged_at, kind, actor in logbook.rows(sql, (version.seq,)):
        if logged_at < earliest or not (texts or clips):
            break
        if kind in ("message", "recording") and actor in (body["dispatcher"], body["driver"]):
            entry = logbook.entry(seq)
            text, own = " ".join((entry.body["text"] or "").split()), {c["name"] for c in entry.body.get("audio", ())}
            if own & clips or (text in texts and not own):
                found.append(entry)
                texts, clips = texts - Counter([text]), clips - own
    return found


def _about(logbook: Logbook, messages: set[int], version: Entry) -> list[Entry]:
    """Finds what happened to those messages, and the notices about that train that a party may not have received."""
    body, found = version.body, []
    latest = clock.stamp(datetime.fromisoformat(logbook.entry(max([version.seq, *messages])).logged_at) + REACH)
    sql = """SELECT seq, logged_at FROM entries INDEXED BY entries_by_kind
             WHERE kind = ? AND seq > ? ORDER BY seq"""
    for kind in ("recording", "message-routed", "undelivered", "unconfirmed"):
        for seq, logged_at in logbook.rows(sql, (kind, min([version.seq, *messages]))):
            if logged_at > latest:
                break
            its = (entry := logbook.entry(seq)).body
            to_a_party = "call" not in its and its.get("to") in (body["dispatcher"], body["driver"])
            if its.get("message") in messages or (to_a_party and f"treno {body['train']}" in (its.get("text") or "")):
                found.append(entry)
    return found
