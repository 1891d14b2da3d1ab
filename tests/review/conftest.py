from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from assistant.desk.intake.line_checkers import Lines
from assistant.desk.staff.enrolment import invite
from assistant.logbook.queries.people import Role
from tests.logbook.fixtures import home, logbook
from tests.review.samples import checker, ctc01, log, log_alarm, part_a
from tests.review.serving import Visitor, served

__all__ = ["home", "logbook"]

NAMES = {
    "trainer": ("Anna Ferri", Role.TRAINER),
    "auditor": ("Ugo Leone", Role.AUDITOR),
    "dco": ("Rita Marino", Role.DCO),
    "dm": ("Leo Conti", Role.DM),
    "driver": ("Ivo Bianchi", Role.DRIVER),
    "stranger": ("Eva Serra", Role.DRIVER),
}


@pytest.fixture
def people(logbook):
    with logbook.transaction():
        return SimpleNamespace(**{key: invite(logbook, *who).person.id for key, who in NAMES.items()})


@pytest.fixture
def calls(logbook, people):
    """`wrong` and `notice` are between dco and driver; `other` is between dm and stranger, on the same train."""
    with logbook.transaction():
        alarm, ours = log_alarm(logbook), {"dispatcher": people.dco, "driver": people.driver, "audio": True}
        return SimpleNamespace(
            alarm=alarm.entry,
            wrong=log(logbook, ctc01(echoed="2"), **ours),
            notice=log(logbook, part_a(), "06:24", **ours),
            other=log(
                logbook, ctc01(place="Pisciotta"), "11:00", dispatcher=people.dm, driver=people.stranger, audio=True
            ),
        )


@pytest.fixture
def lines():
    return Lines(checker())


@pytest.fixture
def address(home, logbook, lines):
    with served(home, lines) as address:
        yield address


@pytest.fixture
def visitor(address, logbook):
    """Makes a client that is signed in as the given person, or as nobody."""

    def make(person=None):
        client = clients.enter_context(Visitor(address))
        return client.enter(logbook, person) if person else client

    with ExitStack() as clients:
        yield make


@pytest.fixture
def trainer(visitor, people):
    return visitor(people.trainer)
