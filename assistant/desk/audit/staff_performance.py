"""Builds each person's record: their calls, their own faults, their trend and their drills."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date

from assistant.desk.audit.statistics import by_week
from assistant.desk.staff.assigned_drills import AssignedDrill, drills_set
from assistant.desk.staff.call_participants import side_of
from assistant.desk.staff.enrolment import matches_search
from assistant.logbook.queries import counts
from assistant.logbook.queries.calls_without_procedure import count_bare_calls
from assistant.logbook.queries.counts import Fault, Share, Tally
from assistant.logbook.queries.exchange_summaries import summaries
from assistant.logbook.queries.exchanges import Filter, count_exchanges
from assistant.logbook.queries.people import Person, everyone
from assistant.logbook.queries.samples import count_sampled
from assistant.logbook.queries.statistic_definitions import Measure
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import CallSide

FAULTY_CALLS_WEIGHED = 40
NOTHING = Tally(0, Share())


@dataclass(frozen=True, slots=True)
class StaffOverview:
    people: dict[CallSide, list[tuple[Person, Tally]]]
    unassigned: dict[CallSide, int]
    others: list[Person]
    """Trainers and auditors, who take part in no call."""


@dataclass(frozen=True, slots=True)
class PersonRecord:
    person: Person
    post: CallSide
    sending: Tally
    receiving: Tally
    by_week: dict[date, Share]
    faults: list[Fault]
    sampled: int
    awaited: int
    """The exchanges that were drawn for a sample and are not yet reviewed."""
    drills: dict[str, Share]
    """The share of drills passed in the period, by procedure."""
    drills_set: list[AssignedDrill]
    weakest: str | None
    """The procedure in which they have lately most often had a fault."""
    at_other_post: int
    """The exchanges from before their role was changed."""
    bare_calls: int

    @property
    def exchanges(self) -> int:
        return self.sending.exchanges + self.receiving.exchanges

    @property
    def faultless(self) -> Share:
        return self.sending.right + self.receiving.right


def staff_overview(logbook: Logbook, wanted: Filter, search: str = "") -> StaffOverview:
    with logbook.snapshot():
        sought = (person for person in everyone(logbook) if matches_search(person, search))
        staff = sorted(sought, key=lambda person: (person.revoked, person.name.casefold()))
        found = {post: counts.faultless_by_person(logbook, replace(wanted, post=post)) for post in CallSide}
    return StaffOverview(
        {
            post: [
                (one, found[post].get(one.id, NOTHING))
                for one in staff
                if side_of(one) == post or one.id in found[post]
            ]
            for post in CallSide
        },
        {post: found[post].get(None, NOTHING).exchanges for post in CallSide},
        [person for person in staff if not side_of(person)],
    )


def record_of(logbook: Logbook, person: Person, post: CallSide, period: Filter) -> PersonRecord:
    wanted = replace(period, record=person.id, post=post)
    with logbook.snapshot():
        tasks = counts.faultless_by_task(logbook, wanted)
        drills = counts.by_procedure(logbook, replace(wanted, drill=True, post=None), Measure.DRILL_PASSED)
        latest_faulty = summaries(
            logbook, replace(wanted, measure=Measure.FAULTLESS, result="miss"), FAULTY_CALLS_WEIGHED
        )
        return PersonRecord(
            person,
            post,
            tasks.get(True, NOTHING),
            tasks.get(False, NOTHING),
            by_week(counts.by_day(logbook, wanted, Measure.FAULTLESS)),
            counts.standing_faults(logbook, wanted),
            *count_sampled(logbook, wanted),
            {procedure: tally.right for procedure, tally in drills.items() if tally.right.of},
            drills_set(logbook, person.id),
            next((name for name, _ in Counter(one.procedure for one in latest_faulty).most_common(1)), None),
            count_exchanges(logbook, replace(wanted, post=post.other)),
            count_bare_calls(logbook, wanted),
        )
