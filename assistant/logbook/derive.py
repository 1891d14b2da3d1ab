"""Keeps the derived tables in step with the chain.

`verify` replays old logbooks through this module, so a row may depend only on entries: never on the clock, a
phrasebook or a rule. A kind of entry that is not named here needs no code to be logged.
"""

from collections.abc import Callable
from sqlite3 import Connection

from assistant.logbook.chain import Entry

_GUARD = """
INSERT INTO audio VALUES (?, ?, ?, NULL) ON CONFLICT (name) DO UPDATE SET at = max(at, excluded.at), removed = NULL
"""
_UNINDEX = "INSERT INTO search (search, rowid, transcript) SELECT 'delete', call, transcript FROM calls WHERE call = ?"
_RANK = """
UPDATE exchanges SET severity = max(
    CASE coalesce(review, confirmation, verdict)
        WHEN 'mismatch' THEN 6 WHEN 'incomplete' THEN 4 WHEN 'unanswered' THEN 3 WHEN 'uncertain' THEN 2 ELSE 0 END,
    coalesce((SELECT max(iif(linked, 5, 1)) FROM findings f
              WHERE f.call = exchanges.call AND f.position = exchanges.position), 0))
WHERE call = ?
"""


def derive(db: Connection, entry: Entry) -> None:
    body = entry.body
    if "call" in body:
        db.execute("INSERT INTO notes VALUES (?, ?)", (entry.seq, body["call"]))
    elif clips := body.get("audio"):
        made = max((filing["at"] for filing in body.get("filings", ())), default=body.get("at", entry.logged_at))
        db.executemany(_GUARD, [(clip["name"], entry.seq, made) for clip in clips])
    if handler := _HANDLERS.get(entry.kind):
        handler(db, entry)


def _call(db: Connection, entry: Entry) -> None:
    """A call, or its correction or continuation: the new judgement takes the old one's place here, and only here."""
    body, report = entry.body, entry.body["report"]
    call = body.get("call", entry.seq)
    if call != entry.seq:
        db.execute(_UNINDEX, (call,))
        for table in ("calls", "exchanges", "findings"):
            db.execute(f"DELETE FROM {table} WHERE call = ?", (call,))
    transcript = "\n".join(turn["text"] for turn in report["turns"])
    db.execute("INSERT INTO calls VALUES (?, ?, ?)", (call, entry.seq, transcript))
    db.execute("INSERT INTO search (rowid, transcript) VALUES (?, ?)", (call, transcript))
    for position, (exchange, filing) in enumerate(zip(report["exchanges"], body["filings"], strict=True), start=1):
        db.execute(
            "INSERT INTO exchanges VALUES (:call, :position, :version, :drill, :at, :day, :train, :procedure,"
            " :dispatcher, :driver, :names, :verdict, NULL, NULL, 0, NULL, NULL)",
            body
            | exchange
            | filing
            | {"call": call, "position": position, "version": entry.seq, "names": " ".join(filing["names"])},
        )
        _add_findings(db, call, position, report["findings"] + exchange["findings"], linked=False)
    db.execute(_RANK, (call,))


def _add_findings(db: Connection, call: int, position: int, findings: list[dict[str, str]], *, linked: bool) -> None:
    rows = [(call, position, linked, finding["rule"]) for finding in findings]
    db.executemany("INSERT OR IGNORE INTO findings VALUES (?, ?, ?, ?)", rows)


def _link(db: Connection, entry: Entry) -> None:
    body = entry.body
    db.execute(
        "UPDATE exchanges SET link = :seq, alarm = :alarm, at = :at, day = :day"
        " WHERE call = :call AND position = :position",
        body | {"seq": entry.seq},
    )
    db.execute("DELETE FROM findings WHERE call = :call AND position = :position AND linked", body)
    _add_findings(db, body["call"], body["position"], body["findings"], linked=True)
    db.execute(_RANK, (body["call"],))


def _decision(db: Connection, entry: Entry) -> None:
    db.execute(f"UPDATE exchanges SET {entry.kind} = :verdict WHERE call = :call AND position = :position", entry.body)
    db.execute(_RANK, (entry.body["call"],))


def _event(db: Connection, entry: Entry) -> None:
    event = entry.body["event"]
    db.execute(
        "INSERT INTO events VALUES (:seq, :id, :type, :at, :day, :line, :detector, :train, :alarm, :lasting)",
        {name: event.get(name) for name in ("id", "type", "detector", "train")} | entry.body | {"seq": entry.seq},
    )


def _retention(db: Connection, entry: Entry) -> None:
    db.executemany("UPDATE audio SET removed = ? WHERE name = ?", [(entry.seq, name) for name in entry.body["removed"]])


def _statements(*statements: str) -> Callable[[Connection, Entry], None]:
    def handler(db: Connection, entry: Entry) -> None:
        for statement in statements:
            db.execute(statement, entry.body | {"seq": entry.seq})

    return handler


_SPEND_CODE = "DELETE FROM codes WHERE hash = :code"

_HANDLERS: dict[str, Callable[[Connection, Entry], None]] = {
    "call": _call,
    "correction": _call,
    "continuation": _call,
    "link": _link,
    "confirmation": _decision,
    "review": _decision,
    "event": _event,
    "duty": _statements("INSERT INTO duties VALUES (:seq, :train, :detector, :day)"),
    "retention": _retention,
    "person": _statements("INSERT INTO people VALUES (:seq, :name, :role, NULL, NULL)"),
    "invitation": _statements("INSERT INTO codes VALUES (:code, :person, :expires, :web_only)"),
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
