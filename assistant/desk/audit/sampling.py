"""Draws a random sample of each person's calls, for a trainer to review before seeing the machine's verdict.

The entry holds the seed and every call that could have been drawn, so anyone can repeat the draw from it alone.
"""

import json
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from hashlib import sha256

from assistant.desk.audit.verdicts_seen_by_trainers import had_opened
from assistant.desk.intake.call_logging import decide, exchanges_of
from assistant.desk.staff.call_participants import side_of
from assistant.logbook.queries import samples
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.exchanges import Filter
from assistant.logbook.queries.people import Person, everyone, person_name
from assistant.logbook.queries.samples import BlindReview
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import FAILED
from assistant.readback.report import Verdict

MAX_EACH = 50


@dataclass(frozen=True, slots=True)
class PersonSample:
    """The calls drawn for one person. `person` is None for the calls in which neither party is known."""

    person: Person | None
    among: int
    drawn: list[int]
    due: list[int]


@dataclass(frozen=True, slots=True)
class Sample:
    entry: int
    at: datetime
    trainer: str
    """The name of the trainer who drew the sample."""
    since: date
    until: date
    line: str | None
    each: int
    seed: str
    is_open: bool
    lots: list[PersonSample]
    """One for each person. Those with calls still to review come first."""
    without_calls: list[Person]
    reviews: dict[int, list[BlindReview]]

    @property
    def calls(self) -> set[int]:
        return {call for lot in self.lots for call in lot.drawn}

    @property
    def due(self) -> set[int]:
        return {call for lot in self.lots for call in lot.due}


def new_seed() -> str:
    return secrets.token_hex(4)


def pick(seed: str, person: int | None, calls: Iterable[int], count: int) -> list[int]:
    """Picks the calls with the lowest hashes.

    Unlike a library's generator, this is the same in any version or language.
    """
    return sorted(sorted(calls, key=lambda call: sha256(f"{seed} {person or 0} {call}".encode()).digest())[:count])


def draw(
    logbook: Logbook, since: date, until: date, line: str | None, each: int, seed: str, trainer: int
) -> int | None:
    """Logs a sample and returns its entry; None if the period has no calls. The same draw twice is logged once."""
    found = samples.calls_by_person(logbook, Filter(since=since, until=until, line=line))
    if not found:
        return None
    lots = [{"person": who, "among": calls, "drawn": pick(seed, who, calls, each)} for who, calls in found.items()]
    idle = [one.id for one in everyone(logbook) if side_of(one) and not one.revoked and one.id not in found]
    body = {"since": since.isoformat(), "until": until.isoformat(), "line": line, "each": each, "seed": seed}
    key = f"sample:{sha256(json.dumps([body, lots]).encode()).hexdigest()}"
    return logbook.append("sample", body | {"lots": lots, "without_calls": idle}, actor=trainer, key=key).seq


def close(logbook: Logbook, sample: int, trainer: int) -> None:
    """Closes a sample. The verdicts of its undecided calls are then shown again."""
    logbook.append("sample-closed", {"sample": sample}, actor=trainer, key=f"sample-closed:{sample}")


def load_sample(logbook: Logbook, sample: int) -> Sample | None:
    with logbook.snapshot():
        if (is_open := samples.is_open(logbook, sample)) is None:
            return None
        entry, reviews = logbook.entry(sample), samples.blind_reviews(logbook, sample)
        people = {person.id: person for person in everyone(logbook)}
    body = entry.body
    lots = [
        PersonSample(
            people.get(lot["person"]), len(lot["among"]), lot["drawn"], [c for c in lot["drawn"] if c not in reviews]
        )
        for lot in body["lots"]
    ]
    return Sample(
        sample,
        datetime.fromisoformat(entry.logged_at),
        person_name(logbook, entry.actor or 0),
        date.fromisoformat(body["since"]),
        date.fromisoformat(body["until"]),
        body["line"],
        body["each"],
        body["seed"],
        is_open,
        sorted(lots, key=lambda lot: (not lot.due, not lot.person, lot.person.name.casefold() if lot.person else "")),
        [people[person] for person in body["without_calls"] if person in people],
        reviews,
    )


def repeats(logbook: Logbook, sample: int) -> bool:
    """Returns whether drawing again from the entry gives the same calls."""
    body = logbook.entry(sample).body
    return all(pick(body["seed"], lot["person"], lot["among"], body["each"]) == lot["drawn"] for lot in body["lots"])


def next_due(logbook: Logbook, sample: int, after: int = 0) -> int | None:
    due = samples.sealed_calls(logbook, sample)
    return next((call for call in due if call > after), next(iter(due), None))


def decide_blind(
    logbook: Logbook,
    exchanges: Sequence[LoggedExchange],
    verdicts: Mapping[int, Verdict],
    trainer: int,
    reason: str = "",
    blames: Mapping[int, str] | None = None,
) -> bool:
    """Logs a blind review: each exchange's verdict and blame, by position.

    Returns False if the call changed meanwhile.
    """
    call = exchanges[0].call
    with logbook.transaction():
        sample = samples.sealed_by(logbook, call)
        if sample is None or exchanges_of(logbook, call)[0].version != exchanges[0].version:
            return False
        seen = {"seen": True} if had_opened(logbook, trainer, call, sample) else {}
        for logged, machine in zip(exchanges, _unaided_verdicts(logbook, exchanges), strict=True):
            verdict, blame = verdicts[logged.position], (blames or {}).get(logged.position)
            more = {
                "sample": sample,
                "machine": machine,
                **seen,
                **({"blame": blame} if blame and verdict in FAILED else {}),
            }
            decide(logbook, "review", logged, verdict, trainer, reason=reason, more=more)
    return True


def _unaided_verdicts(logbook: Logbook, exchanges: Sequence[LoggedExchange]) -> list[Verdict]:
    """Returns the machine's verdicts from before any correction, since a corrected transcript would flatter it."""
    call = exchanges[0].call
    unaided = logbook.entry(call)
    for entry in logbook.about(call):
        if entry.kind == "correction":
            break
        unaided = entry if "report" in entry.body else unaided
    then = [Verdict(exchange["verdict"]) for exchange in unaided.body["report"]["exchanges"]]
    # If the machine did not even find these exchanges, it neither passed nor flagged them.
    return then if len(then) == len(exchanges) else [Verdict.UNCERTAIN] * len(exchanges)
