"""Each person's record: their calls, their own faults, their trend and their drills."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from datetime import date

from assistant.desk.audit.statistics import by_week
from assistant.desk.staff.parties import post_of
from assistant.desk.staff.people import matches_search
from assistant.desk.staff.set_drills import SetDrill, drills_set
from assistant.logbook.queries import tallies
from assistant.logbook.queries.calls import LoggedExchange
from assistant.logbook.queries.drills import drill_results
from assistant.logbook.queries.exchanges import Filter, review_queue
from assistant.logbook.queries.people import Person, everyone
from assistant.logbook.queries.samples import sampled_calls
from assistant.logbook.queries.tallies import Fault, Share, Tally
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import Post

CALLS_A_PAGE = 40
NOTHING = Tally(0, Share())


@dataclass(frozen=True, slots=True)
class Roll:
    people: dict[Post, list[tuple[Person, Tally]]]
    unassigned: dict[Post, int]
    others: list[Person]
    """Trainers and auditors, who take part in no call."""


@dataclass(frozen=True, slots=True)
class Record:
    person: Person
    post: Post
    sending: Tally
    receiving: Tally
    by_week: dict[date, Share]
    faults: list[Fault]
    calls: list[tuple[LoggedExchange, list[Fault]]]
    """One page of them, newest first, each with this person's own faults."""
    sampled: int
    awaited: int
    """The calls that were drawn for a sample and are not yet reviewed."""
    drills: dict[str, Share]
    """Those passed in the period, by procedure."""
    drills_set: list[SetDrill]

    @property
    def exchanges(self) -> int:
        return self.sending.exchanges + self.receiving.exchanges

    @property
    def weakest(self) -> str | None:
        """The procedure that is most often wrong among the calls listed."""
        counts = Counter(logged.exchange.procedure for logged, faults in self.calls if faults and not logged.sealed)
        return next((procedure for procedure, _ in counts.most_common(1)), None)

    @property
    def faultless(self) -> Share:
        return self.sending.right + self.receiving.right


def roll_of(logbook: Logbook, wanted: Filter, search: str = "") -> Roll:
    with logbook.snapshot():
        sought = (person for person in everyone(logbook) if matches_search(person, search))
        staff = sorted(sought, key=lambda person: (person.revoked, person.name.casefold()))
        found = {post: tallies.faultless_by_person(logbook, wanted, post) for post in Post}
    return Roll(
        {post: [(one, found[post].get(one.id, NOTHING)) for one in staff if post_of(one) == post] for post in Post},
        {post: found[post].get(None, NOTHING).exchanges for post in Post},
        [person for person in staff if not post_of(person)],
    )


def record_of(logbook: Logbook, person: Person, post: Post, period: Filter, page: int = 1) -> Record:
    wanted = replace(period, record=person.id)
    with logbook.snapshot():
        tasks = tallies.faultless_by_task(logbook, wanted, post)
        listed = review_queue(logbook, wanted, CALLS_A_PAGE, (page - 1) * CALLS_A_PAGE, "newest")
        drills: defaultdict[str, Share] = defaultdict(Share)
        for result in drill_results(logbook, person.id):
            if (period.since or date.min) <= result.day <= (period.until or date.max):
                drills[result.procedure] += Share(result.passed, 1)
        return Record(
            person,
            post,
            tasks.get(True, NOTHING),
            tasks.get(False, NOTHING),
            by_week(tallies.faultless_by_day(logbook, wanted, post)),
            tallies.standing_faults(logbook, wanted, post),
            [(one, tallies.faults_of(logbook, one.call, one.position)[post]) for one in listed],
            *sampled_calls(logbook, wanted),
            dict(drills),
            drills_set(logbook, person.id),
        )
