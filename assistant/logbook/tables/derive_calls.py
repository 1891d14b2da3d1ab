"""The part of `derive` that follows calls: their exchanges, parties, faults and place in the queue."""

import json
from collections.abc import Callable, Iterable
from datetime import datetime
from sqlite3 import Connection

from assistant.logbook import clock
from assistant.logbook.chain.entry import Entry
from assistant.logbook.tables.fault_attribution import Charge, Json, Post, charges, link_charges, sender_of
from assistant.logbook.tables.trains_named import trains_named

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
_OUTCOME = "coalesce(review, confirmation, verdict)"
_FAILED = f"{_OUTCOME} IN ('mismatch', 'incomplete', 'unanswered')"
_ITS_FAULTS = "FROM faults f WHERE f.call = exchanges.call AND f.position = exchanges.position"
_WEIGH_FAULTS = (
    "DELETE FROM faults WHERE call = :call AND kind = 'ruled'",
    f"""UPDATE faults SET stands = (
            SELECT {_FAILED} AND (kind = 'finding' OR coalesce(blame, post) IN (post, 'both'))
            FROM exchanges e WHERE e.call = faults.call AND e.position = faults.position)
        WHERE call = :call AND stage = 'verdict'""",
    # A fault that only a person saw is the receiver's, unless they said whose. One who decided blind and
    # did not say may have meant a fault that the sender already bears.
    f"""INSERT INTO faults SELECT call, position, side, 'ruled', '', 'verdict', 1
        FROM exchanges, (SELECT 'dispatcher' AS side UNION SELECT 'driver') WHERE call = :call AND {_FAILED}
        AND coalesce(blame IN (side, 'both'), side != sender AND verdict IN ('complete', 'uncertain')
                     AND NOT (blind AND EXISTS (SELECT 1 {_ITS_FAULTS} AND post = sender AND stands)))
        AND NOT EXISTS (SELECT 1 {_ITS_FAULTS} AND post = side AND stage = 'verdict' AND stands)""",
)
_SEALED = """EXISTS (SELECT 1 FROM draws JOIN samples USING (sample) WHERE call = :call AND closed IS NULL)
             AND NOT EXISTS (SELECT 1 FROM blind_reviews WHERE call = :call)"""
_IS_RIGHT = f"""CASE WHEN {_SEALED} THEN NULL WHEN EXISTS (SELECT 1 {_ITS_FAULTS} AND post = '{{}}' AND stands) THEN 0
                     WHEN {_OUTCOME} != 'uncertain' AND sender NOT NULL THEN 1 END"""
# Every sealed exchange has one urgency and counts in no figure, so that neither gives its verdict away.
# A trainer who passed or doubted an exchange blind has not seen what the machine had against it, and is asked again.
_RANK = f"""
UPDATE exchanges SET
    sealed = {_SEALED},
    urgency = CASE WHEN {_SEALED} THEN 1
    WHEN review IS NOT NULL AND NOT (blind AND review IN ('complete', 'uncertain')) THEN 0
    ELSE max(
        iif(review = 'uncertain', 3, 0),
        CASE iif(blind, nullif(verdict, 'uncertain'), {_OUTCOME})
            WHEN 'mismatch' THEN 7 WHEN 'incomplete' THEN 5 WHEN 'unanswered' THEN 4 WHEN 'uncertain' THEN 3 ELSE 0 END,
        coalesce((SELECT max(iif(linked, 6, 2)) FROM findings f
                  WHERE f.call = :call AND f.position = exchanges.position AND NOT advisory), 0)) END,
    first_time = CASE WHEN {_SEALED} THEN NULL WHEN {_FAILED} OR earlier = 'failed' THEN 0
                      WHEN {_OUTCOME} = 'complete' AND earlier IS NULL THEN 1 END,
    dispatcher_right = {_IS_RIGHT.format(Post.DISPATCHER)},
    driver_right = {_IS_RIGHT.format(Post.DRIVER)}
WHERE call = :call
"""
# Nobody owes a reply to an order that was withdrawn, or never arrived.
_EXCUSE = "DELETE FROM faults WHERE call = :call AND kind = 'unanswered' AND :call IN (SELECT call FROM interruptions)"
_NAME_PARTIES = """
UPDATE {} SET (dispatcher_record, driver_record, assigned_names) = (
    SELECT dispatcher, driver, names FROM assignments WHERE call = :call)
WHERE call = :call AND EXISTS (SELECT 1 FROM assignments WHERE call = :call)
"""
_ADVICE_BEFORE_IT_WAS_MARKED = "no-advance-notice"
_SEARCHED_ITEMS = ("train", "code")


def _call(db: Connection, entry: Entry) -> None:
    """A call, or a later version of it: the new judgement takes the old one's place here, and only here."""
    body, report = entry.body, entry.body["report"]
    call, turns = body.get("call", entry.seq), report["turns"]
    if call != entry.seq:
        db.execute(_UNINDEX, (call,))
        for table in ("calls", "bare_calls", "exchanges", "findings", "faults"):
            db.execute(f"DELETE FROM {table} WHERE call = ?", (call,))
    texts = [turn["text"] for turn in turns]
    trains = list(dict.fromkeys(filter(None, [body["train"], *(() if report["exchanges"] else trains_named(texts))])))
    words = ("\n".join(texts), _terms(report, trains))
    db.execute("INSERT INTO calls VALUES (?, ?, ?, ?)", (call, entry.seq, *words))
    db.execute("INSERT INTO search (rowid, transcript, terms) VALUES (?, ?, ?)", (call, *words))
    own = body | {"call": call, "version": entry.seq}
    if not report["exchanges"]:
        named = {"train": next(iter(trains), None), "trains": json.dumps(trains, ensure_ascii=False)}
        db.execute(_BARE_CALL, own | named | {"day": _day_of(body["at"])})
    for position, (exchange, filing) in enumerate(zip(report["exchanges"], body["filings"], strict=True), start=1):
        db.execute(_EXCHANGE, own | exchange | filing | _worked_out(exchange, filing, turns) | {"position": position})
        _add_findings(db, call, position, report["findings"] + exchange["findings"], linked=False)
        _add_faults(db, call, position, charges(exchange, turns))
    if call != entry.seq:
        _name_parties(db, call)
    _rank(db, call)


def _amendment(db: Connection, entry: Entry) -> None:
    """Another time, line or drill mark. Decisions stand where the entry says that the judgement is the same."""
    body = entry.body
    decided = db.execute(f"SELECT {_DECISIONS}, call, position FROM exchanges WHERE call = :call", body).fetchall()
    _call(db, entry)
    if body["decisions_stand"]:
        db.executemany(
            f"UPDATE exchanges SET ({_DECISIONS}) = (?, ?, ?, ?, ?) WHERE call = ? AND position = ?", decided
        )
        _weigh(db, body["call"])
    made = max((filing["at"] for filing in body["filings"]), default=body["at"])
    db.executemany("UPDATE audio SET at = ? WHERE name = ?", [(made, clip["name"]) for clip in body["audio"]])


def _name_parties(db: Connection, call: int) -> None:
    for table in ("exchanges", "bare_calls"):
        db.execute(_NAME_PARTIES.format(table), {"call": call})


def _terms(report: Json, trains: list[str]) -> str:
    """Trains and codes as the judge read them, so that a search finds them however they were said."""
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


def _add_faults(db: Connection, call: int, position: int, found: Iterable[Charge]) -> None:
    db.executemany(
        "INSERT OR IGNORE INTO faults VALUES (?, ?, ?, ?, ?, ?, 1)", [(call, position, *one) for one in found]
    )


def _rank(db: Connection, call: int) -> None:
    db.execute(_EXCUSE, {"call": call})
    db.execute(_RANK, {"call": call})


def _link(db: Connection, entry: Entry) -> None:
    body, its = entry.body, "call = :call AND position = :position"
    db.execute(
        f"UPDATE exchanges SET link = :seq, alarm = :alarm, at = :at, day = :day WHERE {its}", body | {"seq": entry.seq}
    )
    db.execute(f"DELETE FROM findings WHERE {its} AND linked", body)
    db.execute(f"DELETE FROM faults WHERE {its} AND stage = 'link'", body)
    _add_findings(db, body["call"], body["position"], body["findings"], linked=True)
    for (sender,) in db.execute(f"SELECT sender FROM exchanges WHERE {its} AND sender NOT NULL", body).fetchall():
        _add_faults(db, body["call"], body["position"], link_charges(body["findings"], Post(sender)))
    _rank(db, body["call"])


def _decision(db: Connection, entry: Entry) -> None:
    body = {"blame": None, "seen": False} | entry.body | {"seq": entry.seq}
    more = f", review_entry = :seq, blame = :blame, blind = {'machine' in body:d}" if entry.kind == "review" else ""
    db.execute(f"UPDATE exchanges SET {entry.kind} = :verdict{more} WHERE call = :call AND position = :position", body)
    if "machine" in body:
        db.execute(
            "INSERT OR IGNORE INTO blind_reviews VALUES (:call, :position, :seq, :machine, :verdict, :seen)", body
        )
    _weigh(db, entry.body["call"])


def _weigh(db: Connection, call: int) -> None:
    for statement in _WEIGH_FAULTS:
        db.execute(statement, {"call": call})
    _rank(db, call)


def _assignment(db: Connection, entry: Entry) -> None:
    body: Json = entry.body | {"seq": entry.seq, "names": " ".join(entry.body["names"])}
    row = [*(body[name] for name in ("call", "seq", *Post, "names")), *(body["listed"].get(post) for post in Post)]
    db.execute("INSERT OR REPLACE INTO assignments VALUES (?, ?, ?, ?, ?, ?, ?)", row)
    _name_parties(db, body["call"])


def _withdrawal(db: Connection, entry: Entry) -> None:
    db.execute("INSERT OR IGNORE INTO withdrawals VALUES (:call, :position)", entry.body)


def _interruption(db: Connection, entry: Entry) -> None:
    db.execute("INSERT OR IGNORE INTO interruptions VALUES (:call)", entry.body)
    _rank(db, entry.body["call"])


def _sample(db: Connection, entry: Entry) -> None:
    db.execute("INSERT INTO samples VALUES (:seq, :since, :until, :line, NULL)", entry.body | {"seq": entry.seq})
    for call in {call for lot in entry.body["lots"] for call in lot["drawn"]}:
        db.execute("INSERT INTO draws VALUES (?, ?)", (call, entry.seq))
        _rank(db, call)


def _sample_closed(db: Connection, entry: Entry) -> None:
    db.execute("UPDATE samples SET closed = ? WHERE sample = ?", (entry.seq, entry.body["sample"]))
    for (call,) in db.execute("SELECT call FROM draws WHERE sample = :sample", entry.body).fetchall():
        _rank(db, call)


HANDLERS: dict[str, Callable[[Connection, Entry], None]] = {
    **dict.fromkeys(("call", "correction", "continuation", "listing"), _call),
    **dict.fromkeys(("confirmation", "review"), _decision),
    "amendment": _amendment,
    "link": _link,
    "assignment": _assignment,
    "withdrawal": _withdrawal,
    "interruption": _interruption,
    "sample": _sample,
    "sample-closed": _sample_closed,
}
