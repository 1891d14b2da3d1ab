"""Finds the random samples that were drawn, and their blind reviews."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from assistant.logbook.chain.entry import ANONYMOUS
from assistant.logbook.queries.filters import Filter, where
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.readback.report import Verdict


class SampleRow(NamedTuple):
    entry: int
    since: date
    until: date
    line: str | None
    closed: bool
    calls: int
    decided: int


class BlindReview(NamedTuple):
    machine: Verdict
    trainer: Verdict


def calls_by_person(logbook: Logbook, wanted: Filter) -> dict[int | None, list[int]]:
    """Groups calls by person, with None for those that have no known party. Calls with erased words are left out."""
    condition, parameters = where(logbook, wanted)
    found: dict[int | None, list[int]] = {}
    posts = ", ".join(f"{post}_record" for post in CallSide)
    sql = f"""SELECT DISTINCT call, {posts} FROM exchanges WHERE {condition}
              AND NOT EXISTS (SELECT 1 FROM redactions WHERE entry = version AND instr(erased, 'words'))
              ORDER BY call"""
    for call, *parties in logbook.rows(sql, parameters):
        for person in set(parties) - {None, ANONYMOUS} or {None}:
            found.setdefault(person, []).append(call)
    return found


def latest_samples(logbook: Logbook, count: int) -> Iterator[SampleRow]:
    sql = """SELECT sample, since, until, line, closed, (SELECT count(*) FROM draws WHERE sample = samples.sample),
                 (SELECT count(*) FROM draws WHERE sample = samples.sample AND call IN (SELECT call FROM blind_reviews))
             FROM samples ORDER BY sample DESC LIMIT ?"""
    for entry, since, until, line, closed, calls, decided in logbook.rows(sql, (count,)):
        yield SampleRow(entry, date.fromisoformat(since), date.fromisoformat(until), line, bool(closed), calls, decided)


def is_open(logbook: Logbook, sample: int) -> bool | None:
    """Returns whether a sample is open, or None if that entry is not a sample."""
    return next(
        (not closed for (closed,) in logbook.rows("SELECT closed FROM samples WHERE sample = ?", (sample,))), None
    )


def sealed_by(logbook: Logbook, call: int) -> int | None:
    """Returns the sample for which this call awaits a review."""
    sql = """SELECT sample FROM draws JOIN samples USING (sample) WHERE call = :call AND closed IS NULL
             AND EXISTS (SELECT 1 FROM exchanges WHERE call = :call AND sealed) ORDER BY sample DESC"""
    return next((sample for (sample,) in logbook.rows(sql, {"call": call})), None)


def sealed_calls(logbook: Logbook, sample: int) -> list[int]:
    sql = "SELECT DISTINCT call FROM draws CROSS JOIN exchanges USING (call) WHERE sample = ? AND sealed ORDER BY call"
    return [call for (call,) in logbook.rows(sql, (sample,))]


def blind_reviews(logbook: Logbook, sample: int) -> dict[int, list[BlindReview]]:
    """Returns a sample's reviews by call, in the order of each call's exchanges."""
    sql = (
        "SELECT call, machine, trainer FROM draws JOIN blind_reviews USING (call) WHERE sample = ? ORDER BY 1, position"
    )
    found: dict[int, list[BlindReview]] = {}
    for call, machine, trainer in logbook.rows(sql, (sample,)):
        found.setdefault(call, []).append(BlindReview(Verdict(machine), Verdict(trainer)))
    return found


def count_sampled(logbook: Logbook, wanted: Filter) -> tuple[int, int]:
    """Returns how many of these exchanges were decided in a sample, and how many await it."""
    condition, parameters = where(logbook, wanted)
    sql = f"SELECT total(call IN (SELECT call FROM blind_reviews)), total(sealed) FROM exchanges WHERE {condition}"
    decided, awaited = logbook.row(sql, parameters)
    return int(decided), int(awaited)
