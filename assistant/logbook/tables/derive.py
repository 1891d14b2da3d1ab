"""Keeps the derived tables in step with the chain.

`verify` replays old logbooks through this module, so a row may depend only on entries: never on the clock, a
phrasebook or a rule. A kind of entry that is not named here needs no code to be logged.
"""

import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from sqlite3 import Connection, IntegrityError, ProgrammingError

from assistant.logbook.chain.entry import ANONYMOUS, COLUMNS, Entry
from assistant.logbook.tables import derive_calls

MALFORMED = (LookupError, TypeError, ValueError, AttributeError, IntegrityError, ProgrammingError)
"""The errors that `derive` raises for an entry that Inteso did not write."""

OF_AN_ALARM = ("undelivered", "alarm-taken", "alarm-repeated", "alarm-noted")

_GUARD = """
INSERT INTO audio VALUES (?, ?, ?, NULL) ON CONFLICT (name) DO UPDATE SET at = max(at, excluded.at), removed = NULL
"""


def derive(db: Connection, entry: Entry) -> None:
    body = entry.body
    if "call" in body:
        db.execute("INSERT INTO notes VALUES (?, ?)", (entry.seq, body["call"]))
    elif clips := body.get("audio"):
        made = max((filing["at"] for filing in body.get("filings", ())), default=body.get("at", entry.logged_at))
        db.executemany(_GUARD, [(clip["name"], entry.seq, made) for clip in clips])
    if (handler := _HANDLERS.get(entry.kind)) and body.get("person") != ANONYMOUS:
        handler(db, entry)


def derive_redacted(db: Connection, entry: Entry) -> None:
    """Updates the tables as if the entry had always had its redacted content."""
    if entry.kind != "person":
        derive_calls.derive_redacted(db, entry)
    elif entry.body.get("person") == ANONYMOUS:
        db.execute("DELETE FROM people WHERE id = ?", (entry.seq,))
        db.execute("DELETE FROM codes WHERE person = ?", (entry.seq,))


def derive_again(db: Connection, kinds: Iterable[str]) -> None:
    """Refills the tables that a migration has recreated. A damaged entry is skipped, for `verify` to report."""
    sql = f"SELECT {COLUMNS} FROM entries WHERE +kind IN (SELECT value FROM json_each(?)) ORDER BY seq"
    for row in db.execute(sql, (json.dumps(list(kinds)),)):
        entry = Entry(*row)
        with suppress(*MALFORMED):
            _HANDLERS[entry.kind](db, entry)


def _event(db: Connection, entry: Entry) -> None:
    event = entry.body["event"]
    db.execute(
        "INSERT INTO events VALUES (:seq, :id, :type, :at, :day, :line, :detector, :train, :alarm, :lasting)",
        {name: event.get(name) for name in ("id", "type", "detector", "train")} | entry.body | {"seq": entry.seq},
    )


def _duty(db: Connection, entry: Entry) -> None:
    duty = entry.body["duty"]
    named = {"seq": entry.seq, "duty": duty["duty"], "cause": duty.get("alarm") or duty["event"]}
    db.execute("INSERT INTO duties VALUES (:seq, :train, :detector, :day, :duty, :cause)", entry.body | named)


def _alarm_note(db: Connection, entry: Entry) -> None:
    if alarm := entry.body.get("alarm"):
        db.execute("INSERT INTO alarm_notes VALUES (?, ?)", (alarm, entry.seq))


def _person(db: Connection, entry: Entry) -> None:
    values = {"seq": entry.seq, "number": None} | entry.body
    db.execute("INSERT INTO people VALUES (:seq, :name, :role, NULL, NULL, :number)", values)


def _invitation(db: Connection, entry: Entry) -> None:
    """A code for the pages alone must not void an invitation that is still to be used in the bot."""
    if entry.body.get("replaces"):
        db.execute("DELETE FROM codes WHERE person = :person AND (web_only OR NOT :web_only)", entry.body)
    db.execute("INSERT INTO codes VALUES (:code, :person, :expires, :web_only)", entry.body)


def _retention(db: Connection, entry: Entry) -> None:
    db.executemany("UPDATE audio SET removed = ? WHERE name = ?", [(entry.seq, name) for name in entry.body["removed"]])


def _redaction(db: Connection, entry: Entry) -> None:
    rows = [(seq, entry.seq, digest, erased) for seq, digest, erased in entry.body["entries"]]
    db.executemany("INSERT OR REPLACE INTO redactions VALUES (?, ?, ?, ?)", rows)


def _statements(*statements: str) -> Callable[[Connection, Entry], None]:
    def handler(db: Connection, entry: Entry) -> None:
        for statement in statements:
            db.execute(statement, entry.body | {"seq": entry.seq})

    return handler


_SPEND_CODE = "DELETE FROM codes WHERE hash = :code"

_HANDLERS: dict[str, Callable[[Connection, Entry], None]] = {
    **derive_calls.HANDLERS,
    "event": _event,
    "duty": _duty,
    **dict.fromkeys(OF_AN_ALARM, _alarm_note),
    "retention": _retention,
    "redaction": _redaction,
    "person": _person,
    "staff-number": _statements("UPDATE people SET number = :number WHERE id = :person"),
    "person-amended": _statements("UPDATE people SET name = :name, role = :role WHERE id = :person"),
    "reinstatement": _statements("UPDATE people SET revoked = NULL WHERE id = :person"),
    "invitation": _invitation,
    "sign-in": _statements(_SPEND_CODE),
    "enrolment": _statements(
        _SPEND_CODE,
        "UPDATE people SET telegram = NULL WHERE telegram = :telegram",
        "UPDATE people SET telegram = :telegram WHERE id = :person",
    ),
    "revocation": _statements(
        "UPDATE people SET revoked = :seq, telegram = NULL WHERE id = :person",
        "DELETE FROM codes WHERE person = :person",
    ),
}
