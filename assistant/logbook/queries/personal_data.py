"""Finds the entries that may mention a person, and those that are older than a retention period."""

import json
import re
from collections.abc import Callable, Collection, Iterator
from datetime import datetime

from assistant.logbook import clock
from assistant.logbook.chain.entry import Entry
from assistant.logbook.chain.unerasable_facts import IMPERSONAL
from assistant.logbook.store import Logbook
from assistant.logbook.tables.derive_calls import VERSIONS


def calls_of_person(logbook: Logbook, person: int) -> set[int]:
    """Returns the calls that a person made through the bot, or that are now assigned to them."""
    sql = """SELECT call FROM exchanges WHERE dispatcher_record = :person
             UNION SELECT call FROM exchanges WHERE driver_record = :person
             UNION SELECT call FROM bare_calls WHERE :person IN (dispatcher_record, driver_record)"""
    return {call for (call,) in logbook.rows(sql, {"person": person})}


def with_known_parties(logbook: Logbook, calls: Collection[int]) -> set[int]:
    """Returns those of these calls that went through the bot, or have both parties assigned."""
    known = """call IN (SELECT value FROM json_each(:calls))
               AND (coalesce(dispatcher, driver) NOT NULL OR dispatcher_record NOT NULL AND driver_record NOT NULL)"""
    sql = f"SELECT call FROM exchanges WHERE {known} UNION SELECT call FROM bare_calls WHERE {known}"
    return {call for (call,) in logbook.rows(sql, {"calls": json.dumps(list(calls))})}


def entries_that_may_hold(
    logbook: Logbook, person: int | None, may_name: Callable[[str], bool], after: int = 0
) -> Iterator[int]:
    """Scans the raw text of every entry that can be redacted. It does not parse it, so there are false positives."""
    has_id = re.compile(rf"{person}(?<=[:,\[]{person})[,\]}}]").search
    sql = f"SELECT seq, kind, actor, text FROM entries WHERE seq > ? AND +kind NOT IN {IMPERSONAL}"
    for seq, kind, actor, text in logbook.rows(sql, (after,)):
        # A call's text is full of small numbers, and `calls_of_person` knows its parties.
        may_have_id = kind not in VERSIONS or '"heard_names"' in text
        if may_name(text) or (person and (person in (seq, actor) or (may_have_id and has_id(text)))):
            yield seq


def entries_among(logbook: Logbook, seqs: Collection[int]) -> Iterator[Entry]:
    return logbook.entries_where("seq IN (SELECT value FROM json_each(?))", (json.dumps(list(seqs)),))


def entries_after(logbook: Logbook, seq: int) -> Iterator[Entry]:
    return logbook.entries_where(f"seq > ? AND +kind NOT IN {IMPERSONAL}", (seq,))


def filed_under(logbook: Logbook, calls: Collection[int]) -> set[int]:
    """Returns the calls' own entries, and those about them that can be redacted."""
    sql = f"""SELECT entry FROM notes CROSS JOIN entries ON seq = entry
              WHERE call IN (SELECT value FROM json_each(?)) AND +kind NOT IN {IMPERSONAL}"""
    return {*calls, *(seq for (seq,) in logbook.rows(sql, (json.dumps(list(calls)),)))}


def about_messages(logbook: Logbook, messages: Collection[int]) -> set[int]:
    """Returns the entries that hold the audio and the routing of these messages."""
    sql = """SELECT seq FROM entries WHERE kind IN ('recording', 'message-routed')
             AND json_extract(text, '$.message') IN (SELECT value FROM json_each(?))"""
    return {seq for (seq,) in logbook.rows(sql, (json.dumps(list(messages)),))} if messages else set()


def entries_before(
    logbook: Logbook, cutoff: datetime, lacking: str, but: Collection[str], by_own_time: Collection[str]
) -> list[int]:
    """Returns the old entries from which `lacking` is not yet erased, except the kinds in `but`.

    An entry about a call is as old as the call, unless its kind is in `by_own_time`.
    """
    sql = f"""SELECT seq FROM (
                  SELECT seq, logged_at, iif(kind IN (SELECT value FROM json_each(:own)), NULL,
                      iif(kind = 'call', seq, (SELECT call FROM notes WHERE entry = seq))) AS its_call
                  FROM entries WHERE +kind NOT IN {IMPERSONAL} AND +kind NOT IN (SELECT value FROM json_each(:but))
                  AND NOT EXISTS (SELECT 1 FROM redactions WHERE entry = seq AND instr(erased, :lacking)))
              WHERE min(logged_at, coalesce((SELECT max(at) FROM exchanges WHERE call = its_call),
                                            (SELECT at FROM bare_calls WHERE call = its_call), logged_at)) < :cutoff
              ORDER BY seq"""
    kinds = {"but": json.dumps(list(but)), "own": json.dumps(list(by_own_time))}
    return [seq for (seq,) in logbook.rows(sql, kinds | {"cutoff": clock.stamp(cutoff), "lacking": lacking})]


def kinds_since(logbook: Logbook, seq: int) -> set[str]:
    return {kind for (kind,) in logbook.rows("SELECT kind FROM entries WHERE seq > ?", (seq,))}


def latest_of_kind(logbook: Logbook, kind: str) -> Entry | None:
    return next(logbook.entries_where("seq = (SELECT max(seq) FROM entries WHERE kind = ?)", (kind,)), None)


def hashes_of(logbook: Logbook, seqs: Collection[int]) -> dict[int, str]:
    sql = "SELECT seq, hash FROM entries WHERE seq IN (SELECT value FROM json_each(?))"
    return dict(logbook.rows(sql, (json.dumps(list(seqs)),)))


def is_call(logbook: Logbook, call: int) -> bool:
    return bool(logbook.row("SELECT 1 FROM calls WHERE call = ?", (call,)))


def erased_from(logbook: Logbook, call: int) -> list[str]:
    """Returns what was erased from the call's latest version."""
    row = logbook.row("SELECT erased FROM calls JOIN redactions ON entry = version WHERE call = ?", (call,))
    return str(row[0]).split() if row else []
