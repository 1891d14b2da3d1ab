"""The schema's migrations. A released one is never edited: add a new one below the last."""

from sqlite_utils import Database, Migrations

from assistant.logbook.tables.derive import OF_AN_ALARM, derive_again
from assistant.logbook.tables.derive_calls import HANDLERS as OF_A_CALL

migrations = Migrations("logbook")

VERSIONS = {"version_1", "version_2", "version_3", "version_4"}
DERIVED = (
    *("calls", "bare_calls", "exchanges", "findings", "faults", "notes"),
    *("assignments", "withdrawals", "interruptions", "samples", "draws", "blind_reviews"),
    *("events", "duties", "alarm_notes", "audio", "people", "codes", "redactions"),
)
"""The tables that can be rebuilt from the chain, as `verify` does."""
TO_COMPACT = "space = 'upkeep' AND key = 'compact'"
"""Selects the row of `state` that exists until a migrated file has been vacuumed."""

_VERSION_1 = """
CREATE TABLE entries (
    seq INTEGER PRIMARY KEY, logged_at TEXT NOT NULL, kind TEXT NOT NULL, actor INTEGER, key TEXT,
    salt TEXT NOT NULL, text TEXT NOT NULL, digest TEXT NOT NULL, hash TEXT NOT NULL
);
CREATE UNIQUE INDEX entries_by_key ON entries (key) WHERE key IS NOT NULL;
CREATE INDEX entries_by_kind ON entries (kind);
CREATE TRIGGER entries_never_change BEFORE UPDATE ON entries
    BEGIN SELECT RAISE(ABORT, 'the logbook is append-only'); END;
CREATE TRIGGER entries_never_go BEFORE DELETE ON entries
    BEGIN SELECT RAISE(ABORT, 'the logbook is append-only'); END;

CREATE TABLE head (seq INTEGER NOT NULL, hash TEXT NOT NULL);
INSERT INTO head VALUES (0, hex(zeroblob(32)));

CREATE TABLE calls (call INTEGER PRIMARY KEY, version INTEGER NOT NULL, transcript TEXT NOT NULL);
CREATE VIRTUAL TABLE search USING fts5(
    transcript, content=calls, content_rowid=call, columnsize=0, tokenize='unicode61 remove_diacritics 2'
);

CREATE TABLE exchanges (
    call INTEGER NOT NULL, position INTEGER NOT NULL, version INTEGER NOT NULL, drill INTEGER NOT NULL,
    at TEXT NOT NULL, day TEXT NOT NULL, train TEXT, procedure TEXT NOT NULL,
    dispatcher INTEGER, driver INTEGER, names TEXT NOT NULL,
    verdict TEXT NOT NULL, confirmation TEXT, review TEXT, severity INTEGER NOT NULL, link INTEGER, alarm INTEGER,
    PRIMARY KEY (call, position)
) WITHOUT ROWID;
CREATE INDEX exchanges_by_train ON exchanges (train, day);
CREATE INDEX exchanges_by_day ON exchanges (day);
CREATE INDEX exchanges_by_alarm ON exchanges (alarm) WHERE alarm IS NOT NULL;

CREATE TABLE findings (
    call INTEGER NOT NULL, position INTEGER NOT NULL, linked INTEGER NOT NULL, rule TEXT NOT NULL,
    PRIMARY KEY (call, position, linked, rule)
) WITHOUT ROWID;

CREATE TABLE notes (entry INTEGER PRIMARY KEY, call INTEGER NOT NULL);
CREATE INDEX notes_by_call ON notes (call);

CREATE TABLE events (
    entry INTEGER PRIMARY KEY, id TEXT NOT NULL, type TEXT NOT NULL, at TEXT NOT NULL, day TEXT NOT NULL,
    line TEXT, detector TEXT, train TEXT, alarm INTEGER NOT NULL, lasting INTEGER NOT NULL
);
CREATE INDEX events_by_train ON events (train, day);
CREATE INDEX events_by_day ON events (day);
CREATE INDEX lasting_events ON events (day) WHERE lasting;
CREATE INDEX alarms_by_train ON events (train, day) WHERE alarm;
CREATE INDEX alarms_by_id ON events (id) WHERE alarm;

CREATE TABLE duties (entry INTEGER PRIMARY KEY, train TEXT, detector TEXT, day TEXT NOT NULL);
CREATE INDEX duties_by_train ON duties (train, day);

CREATE TABLE audio (name TEXT PRIMARY KEY, entry INTEGER NOT NULL, at TEXT NOT NULL, removed INTEGER) WITHOUT ROWID;

CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT NOT NULL, role TEXT NOT NULL, telegram INTEGER, revoked INTEGER);
CREATE TABLE codes (
    hash TEXT PRIMARY KEY, person INTEGER NOT NULL, expires TEXT NOT NULL, web_only INTEGER NOT NULL
) WITHOUT ROWID;

CREATE TABLE state (
    turn INTEGER PRIMARY KEY, space TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, UNIQUE (space, key)
);
"""

# Version 2 adds whose faults they are, who is on record for a call, samples, lines, and search by train and code.
_VERSION_2 = """
DROP TABLE search;
DROP TABLE calls;
DROP TABLE exchanges;
DROP TABLE findings;
DROP TABLE duties;

CREATE TABLE calls (call INTEGER PRIMARY KEY, version INTEGER NOT NULL, transcript TEXT NOT NULL, terms TEXT NOT NULL);
CREATE VIRTUAL TABLE search USING fts5(
    transcript, terms, content=calls, content_rowid=call, columnsize=0, tokenize='unicode61 remove_diacritics 2'
);
CREATE TABLE bare_calls (
    call INTEGER PRIMARY KEY, version INTEGER NOT NULL, drill INTEGER NOT NULL, day TEXT NOT NULL,
    line TEXT, train TEXT, dispatcher INTEGER, driver INTEGER
);

-- `dispatcher` and `driver` took part through the bot, which gives access. A `_record` is whom the call counts for.
CREATE TABLE exchanges (
    call INTEGER NOT NULL, position INTEGER NOT NULL, version INTEGER NOT NULL, drill INTEGER NOT NULL,
    urgency INTEGER NOT NULL DEFAULT 0, sealed INTEGER NOT NULL DEFAULT 0,
    at TEXT NOT NULL, day TEXT NOT NULL, train TEXT, procedure TEXT NOT NULL, line TEXT,
    dispatcher INTEGER, driver INTEGER, dispatcher_record INTEGER, driver_record INTEGER,
    verdict TEXT NOT NULL, confirmation TEXT, review TEXT, blame TEXT, blind INTEGER NOT NULL DEFAULT 0,
    link INTEGER, alarm INTEGER,
    names TEXT NOT NULL, assigned_names TEXT NOT NULL DEFAULT '',
    sender TEXT, timed INTEGER NOT NULL, tags TEXT NOT NULL, earlier TEXT,
    first_time INTEGER, dispatcher_right INTEGER, driver_right INTEGER,
    PRIMARY KEY (call, position)
);
CREATE INDEX exchanges_by_train ON exchanges (train, day);
CREATE INDEX exchanges_by_alarm ON exchanges (alarm) WHERE alarm IS NOT NULL;
CREATE INDEX exchanges_by_line ON exchanges (line);
CREATE INDEX exchanges_by_day ON exchanges (day, drill, line, first_time);
CREATE INDEX exchanges_by_procedure ON exchanges (procedure, day, drill, line, first_time);
CREATE INDEX exchanges_by_dispatcher ON exchanges (dispatcher_record, day, drill, line, dispatcher_right);
CREATE INDEX exchanges_by_driver ON exchanges (driver_record, day, drill, line, driver_right);
CREATE INDEX reviewed_exchanges ON exchanges (day) WHERE review IS NOT NULL;
CREATE INDEX exchanges_by_urgency ON exchanges (urgency DESC, day DESC, at DESC, call DESC, position, drill);

CREATE TABLE findings (
    call INTEGER NOT NULL, position INTEGER NOT NULL, linked INTEGER NOT NULL, rule TEXT NOT NULL,
    advisory INTEGER NOT NULL, PRIMARY KEY (call, position, linked, rule)
) WITHOUT ROWID;
CREATE TABLE faults (
    call INTEGER NOT NULL, position INTEGER NOT NULL, post TEXT NOT NULL, kind TEXT NOT NULL, what TEXT NOT NULL,
    stage TEXT NOT NULL, stands INTEGER NOT NULL, PRIMARY KEY (call, position, post, kind, what, stage)
) WITHOUT ROWID;
CREATE TABLE assignments (
    call INTEGER PRIMARY KEY, entry INTEGER NOT NULL, dispatcher INTEGER, driver INTEGER, names TEXT NOT NULL,
    listed_dispatcher TEXT, listed_driver TEXT
);
CREATE TABLE withdrawals (call INTEGER NOT NULL, position INTEGER NOT NULL, PRIMARY KEY (call, position)) WITHOUT ROWID;
CREATE TABLE interruptions (call INTEGER PRIMARY KEY);

CREATE TABLE samples (sample INTEGER PRIMARY KEY, since TEXT NOT NULL, until TEXT NOT NULL, line TEXT, closed INTEGER);
CREATE TABLE draws (call INTEGER NOT NULL, sample INTEGER NOT NULL, PRIMARY KEY (call, sample)) WITHOUT ROWID;
CREATE INDEX draws_by_sample ON draws (sample);
CREATE TABLE blind_reviews (
    call INTEGER NOT NULL, position INTEGER NOT NULL, entry INTEGER NOT NULL, machine TEXT NOT NULL,
    trainer TEXT NOT NULL, PRIMARY KEY (call, position)
) WITHOUT ROWID;

CREATE TABLE duties (
    entry INTEGER PRIMARY KEY, train TEXT, detector TEXT, day TEXT NOT NULL, duty TEXT NOT NULL, cause TEXT NOT NULL
);
CREATE INDEX duties_by_train ON duties (train, day);
CREATE TABLE alarm_notes (alarm INTEGER NOT NULL, entry INTEGER NOT NULL, PRIMARY KEY (alarm, entry)) WITHOUT ROWID;
CREATE INDEX events_by_detector ON events (detector, line);
CREATE INDEX alarms_by_time ON events (at) WHERE alarm;
CREATE INDEX drills_by_person ON entries (kind, actor) WHERE kind = 'drill';

ALTER TABLE people ADD COLUMN number TEXT;
"""

# Version 3 adds a review's entry, whether a sampled call had been seen, and the trains and parties of a call with no
# procedure.
_VERSION_3 = """
INSERT INTO search (search) VALUES ('delete-all');
DELETE FROM calls;
DELETE FROM exchanges;
DELETE FROM findings;
DELETE FROM faults;
DELETE FROM assignments;
DELETE FROM withdrawals;
DELETE FROM interruptions;
DELETE FROM samples;
DELETE FROM draws;
DELETE FROM blind_reviews;
DROP TABLE bare_calls;

ALTER TABLE exchanges ADD COLUMN review_entry INTEGER;
ALTER TABLE blind_reviews ADD COLUMN seen INTEGER NOT NULL DEFAULT 0;
CREATE INDEX sealed_exchanges ON exchanges (alarm) WHERE sealed;

-- `trains` is a JSON list, and `train` its first.
CREATE TABLE bare_calls (
    call INTEGER PRIMARY KEY, version INTEGER NOT NULL, drill INTEGER NOT NULL, at TEXT NOT NULL, day TEXT NOT NULL,
    line TEXT, train TEXT, trains TEXT NOT NULL,
    dispatcher INTEGER, driver INTEGER, dispatcher_record INTEGER, driver_record INTEGER,
    assigned_names TEXT NOT NULL DEFAULT ''
);
CREATE INDEX bare_calls_by_time ON bare_calls (day, at);
"""

# Version 4 adds erasure. `digest` is that of the entry's content as its latest redaction left it.
_VERSION_4 = """
CREATE TABLE redactions (
    entry INTEGER PRIMARY KEY, redaction INTEGER NOT NULL, digest TEXT NOT NULL, erased TEXT NOT NULL
);
DROP TRIGGER IF EXISTS entries_never_change;
CREATE TRIGGER entries_never_change BEFORE UPDATE ON entries
    WHEN OLD.seq NOT IN (SELECT entry FROM redactions)
      OR (NEW.seq, NEW.logged_at, NEW.kind, NEW.digest, NEW.hash)
      != (OLD.seq, OLD.logged_at, OLD.kind, OLD.digest, OLD.hash)
    BEGIN SELECT RAISE(ABORT, 'the logbook is append-only'); END;
INSERT INTO state SELECT NULL, 'upkeep', 'compact', 'true' WHERE EXISTS (SELECT 1 FROM entries);
"""


@migrations()
def version_1(db: Database) -> None:
    db.executescript(_VERSION_1)


@migrations()
def version_2(db: Database) -> None:
    db.executescript(_VERSION_2)
    derive_again(db.conn, ("duty", *OF_AN_ALARM))


@migrations()
def version_3(db: Database) -> None:
    """Only the last migration that changes the tables of calls refills them, as today's code needs today's tables."""
    db.executescript(_VERSION_3)
    derive_again(db.conn, OF_A_CALL)


@migrations()
def version_4(db: Database) -> None:
    db.executescript(_VERSION_4)


def applied(db: Database) -> list[list[object]]:
    """Returns the migrations table, row by row, as a `schema` entry records it."""
    return [
        list(row)
        for row in db.execute(
            f"SELECT id, migration_set, name, applied_at FROM {migrations.migrations_table} ORDER BY rowid"
        )
    ]
