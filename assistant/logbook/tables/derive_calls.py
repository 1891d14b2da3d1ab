"""Derives the tables about calls: their exchanges, parties, decisions and samples."""

import json
from collections.abc import Callable, Iterable
from datetime import datetime
from sqlite3 import Connection
from typing import Any

from assistant.logbook import clock
from assistant.logbook.chain.entry import Entry
from assistant.logbook.tables.blind_review_hidden_findings import calls_beside
from assistant.logbook.tables.fault_attribution import AttributedFault, CallSide, Json, charges, link_charges, sender_of
from assistant.logbook.tables.scoring_and_priority import rank, weigh
from assistant.logbook.tables.train_number_extraction import trains_named

Handler = Callable[[Connection, Entry], None]

VERSIONS = ("call", "correction", "continuation", "listing", "amendment")
"""The kinds of entry that hold a whole judgement of a call."""

_UNINDEX = """
INSERT INTO search (search, rowid, transcript, terms) SELECT 'delete', call, transcript, terms FROM calls WHERE call = ?
"""
_EXCHANGE = """
INSERT INTO exchanges (call, position, version, drill, at, day, train, procedure, dispatcher, driver, names, verdict,
                       line, sender, timed, tags, earlier, dispatcher_record, driver_record)
VALUES (:call, :position, :version, :drill, :at, :day, :train, :procedure, :dispatcher, :driver, :names, :verdict,
        :line, :sender, :timed, :tags, :earlier, :dispatcher, :driver)
"""
_BARE_CALL = """
INSERT INTO bare_calls
VALUES (:call, :version, :drill, :at, :day, :line, :train, :trains, :dispatcher, :driver, :dispatcher, :driver, '')
"""
_DECISIONS = "confirmation, review, review_entry, blame, blind"
_NAME_PARTIES = """
UPDATE {} SET (dispatcher_record, driver_record, assigned_names) = (
    SELECT dispatcher, driver, names FROM assignments WHERE call = :call)
WHERE call = :call AND EXISTS (SELECT 1 FROM assignments WHERE call = :call)
"""
_SET_PARTIES = """
UPDATE {} SET (dispatcher, driver, dispatcher_record, driver_record) = (:dispatcher, :driver, :dispatcher, :driver)
WHERE call = :call
"""
_ADVICE_BEFORE_IT_WAS_MARKED = "no-advance-notice"
_SEARCHED_ITEMS = ("train", "code")


def _call(db: Connection, entry: Entry) -> None:
    """Derives a call or a later version of it. The new judgement replaces the old in the tables, not in the chain."""
    body, report = entry.body, entry.body["report"]
    call, turns = body.get("call", entry.seq), report["turns"]
    if call != entry.seq:
        db.execute(_UNINDEX, (call,))
        for table in ("calls", "bare_calls", "exchanges", "findings", "faults"):
            db.execute(f"DELETE FROM {table} WHERE call = ?", (call,))
    trains = _trains(body)
    _index(db, call, entry, trains)
    own = body | {"call": call, "version": entry.seq}
    if not report["exchanges"]:
        named = {"train": next(iter(trains), None), "trains": json.dumps(trains, ensure_ascii=False)}
        db.execute(_BARE_CALL, own | named | {"day": _day_of(body["at"])})
    for position, (exchange, filing) in enumerate(zip(report["exchanges"], body["filings"], strict=True), start=1):
        db.execute(_EXCHANGE, own | exchange | filing | _worked_out(exchange, filing, turns) | {"position": position})
        _add_findings(db, call, position, report["findings"] + exchange["findings"], linked=False)
        _add_faults(db, call, position, _charges(exchange, turns))
    if call != entry.seq:
        _name_parties(db, call)
    rank(db, call)


def with_conclusions(body: Json, redacted: Json) -> dict[str, Any]:
    """Adds to a redacted call the trains and faults that were derived from its words, as it no longer has them."""
    report = body["report"]
    exchanges = [
        after | {"charges": list(_charges(before, report["turns"]))}
        for before, after in zip(report["exchanges"], redacted["report"]["exchanges"], strict=True)
    ]
    return {**redacted, "trains": _trains(body), "report": redacted["report"] | {"exchanges": exchanges}}


def derive_redacted(db: Connection, entry: Entry) -> None:
    """Updates a redacted call's words, names and parties, if this is its latest entry. Nothing else can change."""
    body = entry.body
    own = body | {"call": body.get("call", entry.seq), "seq": entry.seq}

    def is_latest(table: str, column: str) -> bool:
        return bool(db.execute(f"SELECT 1 FROM {table} WHERE call = :call AND {column} = :seq", own).fetchone())

    if entry.kind == "assignment" and is_latest("assignments", "entry"):
        _assignment(db, entry)
    elif entry.kind in VERSIONS and is_latest("calls", "version"):
        db.execute(_UNINDEX, (own["call"],))
        db.execute("DELETE FROM calls WHERE call = :call", own)
        _index(db, own["call"], entry, _trains(body))
        db.execute(_SET_PARTIES.format("exchanges" if body["filings"] else "bare_calls"), own)
        names = [(" ".join(filing["names"]), own["call"], place) for place, filing in enumerate(body["filings"], 1)]
        db.executemany("UPDATE exchanges SET names = ? WHERE call = ? AND position = ?", names)
        _name_parties(db, own["call"])


def _trains(body: Json) -> list[str]:
    if "trains" in body:
        return list(body["trains"])
    report = body["report"]
    named = () if report["exchanges"] else trains_named(turn["text"] for turn in report["turns"])
    return list(dict.fromkeys(filter(None, [body["train"], *named])))


def _charges(exchange: Json, turns: list[Json]) -> Iterable[AttributedFault]:
    return [AttributedFault(*one) for one in exchange["charges"]] if "charges" in exchange else charges(exchange, turns)


def _index(db: Connection, call: int, version: Entry, trains: list[str]) -> None:
    report = version.body["report"]
    words = ("\n".join(turn["text"] for turn in report["turns"]), _terms(report, trains))
    db.execute("INSERT INTO calls VALUES (?, ?, ?, ?)", (call, version.seq, *words))
    db.execute("INSERT INTO search (rowid, transcript, terms) VALUES (?, ?, ?)", (call, *words))


def _amendment(db: Connection, entry: Entry) -> None:
    """Derives a new time, line or drill mark. Decisions are kept if the entry says that the judgement is the same."""
    body = entry.body
    decided = db.execute(f"SELECT {_DECISIONS}, call, position FROM exchanges WHERE call = :call", body).fetchall()
    _call(db, entry)
    if body["decisions_stand"]:
        db.executemany(
            f"UPDATE exchanges SET ({_DECISIONS}) = (?, ?, ?, ?, ?) WHERE call = ? AND position = ?", decided
        )
        weigh(db, body["call"])
    made = max((filing["at"] for filing in body["filings"]), default=body["at"])
    db.executemany("UPDATE audio SET at = ? WHERE name = ?", [(made, clip["name"]) for clip in body["audio"]])


def _name_parties(db: Connection, call: int) -> None:
    for table in ("exchanges", "bare_calls"):
        db.execute(_NAME_PARTIES.format(table), {"call": call})


def _terms(report: Json, trains: list[str]) -> str:
    """Returns trains and codes as the judge read them, so that a search finds them however they were said."""
    terms = list(trains)
    for exchange in report["exchanges"]:
        for attempt in (*exchange["attempts"], exchange):
            items = [attempt["items"][name] for name in _SEARCHED_ITEMS if name in attempt["items"]]
            terms += [attempt["procedure"], *(item[side] for item in items for side in ("sent", "read_back"))]
    return " ".join(dict.fromkeys(filter(None, terms)))


def _worked_out(exchange: Json, filing: Json, turns: list[Json]) -> dict[str, object]:
    earlier = {attempt["verdict"] for attempt in exchange["attempts"]} - {"complete"}
    return {
        "names": " ".join(filing["names"]),
        "sender": sender_of(exchange, turns),
        "timed": filing["time_from"] != "file" or _day_of(filing["at"]) == filing["day"],
        "tags": f" {' '.join(filing['tags'])} ",
        "earlier": "failed" if earlier - {"uncertain"} else "uncertain" if earlier else None,
    }


def _day_of(stamp: str) -> str:
    return clock.local(datetime.fromisoformat(stamp)).date().isoformat()


def _add_findings(db: Connection, call: int, position: int, findings: list[Json], *, linked: bool) -> None:
    rows = [
        (call, position, linked, one["rule"], bool(one.get("advisory") or one["rule"] == _ADVICE_BEFORE_IT_WAS_MARKED))
        for one in findings
    ]
    db.executemany("INSERT OR IGNORE INTO findings VALUES (?, ?, ?, ?, ?)", rows)


def _add_faults(db: Connection, call: int, position: int, found: Iterable[AttributedFault]) -> None:
    db.executemany(
        "INSERT OR IGNORE INTO faults VALUES (?, ?, ?, ?, ?, ?, 1)", [(call, position, *one) for one in found]
    )


def _rank_drawn(db: Connection, call: int) -> None:
    for one in (call, *calls_beside(db, call)):
        rank(db, one)


def _and_those_beside(handler: Handler) -> Handler:
    """Wraps a handler to rank the other calls of the alarm too, as the entry may unseal this call or move it."""

    def both(db: Connection, entry: Entry) -> None:
        call = entry.body["call"]
        before = calls_beside(db, call)
        handler(db, entry)
        for other in before | calls_beside(db, call):
            rank(db, other)

    return both


def _link(db: Connection, entry: Entry) -> None:
    body, its = entry.body, "call = :call AND position = :position"
    db.execute(
        f"UPDATE exchanges SET link = :seq, alarm = :alarm, at = :at, day = :day WHERE {its}", body | {"seq": entry.seq}
    )
    db.execute(f"DELETE FROM findings WHERE {its} AND linked", body)
    db.execute(f"DELETE FROM faults WHERE {its} AND stage = 'link'", body)
    _add_findings(db, body["call"], body["position"], body["findings"], linked=True)
    for (sender,) in db.execute(f"SELECT sender FROM exchanges WHERE {its} AND sender NOT NULL", body).fetchall():
        _add_faults(db, body["call"], body["position"], link_charges(body["findings"], CallSide(sender)))
    rank(db, body["call"])


def _decision(db: Connection, entry: Entry) -> None:
    body = {"blame": None, "seen": False} | entry.body | {"seq": entry.seq}
    more = f", review_entry = :seq, blame = :blame, blind = {'machine' in body:d}" if entry.kind == "review" else ""
    db.execute(f"UPDATE exchanges SET {entry.kind} = :verdict{more} WHERE call = :call AND position = :position", body)
    if "machine" in body:
        db.execute(
            "INSERT OR IGNORE INTO blind_reviews VALUES (:call, :position, :seq, :machine, :verdict, :seen)", body
        )
    weigh(db, entry.body["call"])


def _assignment(db: Connection, entry: Entry) -> None:
    body: Json = entry.body | {"seq": entry.seq, "names": " ".join(entry.body["names"])}
    row = [
        *(body[name] for name in ("call", "seq", *CallSide, "names")),
        *(body["listed"].get(post) for post in CallSide),
    ]
    db.execute("INSERT OR REPLACE INTO assignments VALUES (?, ?, ?, ?, ?, ?, ?)", row)
    _name_parties(db, body["call"])


def _withdrawal(db: Connection, entry: Entry) -> None:
    db.execute("INSERT OR IGNORE INTO withdrawals VALUES (:call, :position)", entry.body)


def _interruption(db: Connection, entry: Entry) -> None:
    db.execute("INSERT OR IGNORE INTO interruptions VALUES (:call)", entry.body)
    rank(db, entry.body["call"])


def _sample(db: Connection, entry: Entry) -> None:
    db.execute("INSERT INTO samples VALUES (:seq, :since, :until, :line, NULL)", entry.body | {"seq": entry.seq})
    for call in {call for lot in entry.body["lots"] for call in lot["drawn"]}:
        db.execute("INSERT INTO draws VALUES (?, ?)", (call, entry.seq))
        _rank_drawn(db, call)


def _sample_closed(db: Connection, entry: Entry) -> None:
    db.execute("UPDATE samples SET closed = ? WHERE sample = ?", (entry.seq, entry.body["sample"]))
    for (call,) in db.execute("SELECT call FROM draws WHERE sample = :sample", entry.body).fetchall():
        _rank_drawn(db, call)


HANDLERS: dict[str, Handler] = {
    "call": _call,
    **dict.fromkeys(("correction", "continuation", "listing"), _and_those_beside(_call)),
    **dict.fromkeys(("confirmation", "review"), _and_those_beside(_decision)),
    "amendment": _and_those_beside(_amendment),
    "link": _and_those_beside(_link),
    "assignment": _assignment,
    "withdrawal": _withdrawal,
    "interruption": _interruption,
    "sample": _sample,
    "sample-closed": _sample_closed,
}
