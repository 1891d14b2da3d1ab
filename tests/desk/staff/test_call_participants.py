import pytest

from assistant.desk.staff.call_participants import Mention, identify
from assistant.desk.staff.enrolment import add_person
from assistant.logbook.queries.people import Role, everyone

STAFF = [
    ("Niccolò Rossi", Role.DRIVER, None),
    ("Niccolò Rossi", Role.DCO, None),
    ("Marco Esposito", Role.DRIVER, "00123"),
    ("Marco Esposito", Role.DRIVER, "456"),
    ("Leo Conti", Role.DM, None),
]


@pytest.mark.parametrize(
    ("role", "name", "number", "meant"),
    [
        (Role.DRIVER, "ROSSI, NICCOLO'", None, 0),
        (Role.DCO, "Niccolò Rossi", None, 1),
        (Role.DRIVER, "Marco Esposito", "123", 2),
        (Role.DRIVER, None, "456", 3),
        (Role.DRIVER, "Marco Esposito", None, None),
        (Role.DRIVER, "Rossi", None, None),
        (Role.DRIVER, "N. Rossi", None, None),
        (Role.DRIVER, "Niccolò Rossi", "789", None),
        (Role.DCO, "Leo Conti", None, None),
        (Role.DRIVER, "De Luca", None, None),
        (Role.DRIVER, None, "999", None),
    ],
)
def test_only_the_one_person_who_can_be_meant_is_taken(logbook, role, name, number, meant):
    staff = [add_person(logbook, *one) for one in STAFF]
    assert identify(logbook, Mention(role, name, number)) == (None if meant is None else staff[meant])
    assert everyone(logbook) == staff


@pytest.mark.parametrize(("name", "number"), [("Eva Serra", None), ("Marco Esposito", "789"), ("Leo Conti", None)])
def test_someone_new_gets_a_record_once_and_no_code(logbook, name, number):
    staff = [add_person(logbook, *one) for one in STAFF]
    new, again = (identify(logbook, Mention(Role.DRIVER, name, number)) for _ in range(2))
    assert everyone(logbook) == [*staff, new] == [*staff, again]
    assert list(logbook.of_kind("invitation")) == []
