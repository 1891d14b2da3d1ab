"""The names are invented."""

import pytest

from assistant.desk.intake.surname_matching import enrolled_in
from assistant.logbook.queries.people import Person, Role
from assistant.readback.call import Call, Turn
from phrasebook.italian.tokens import Word

NAMES = ("Anna Tumminello", "Ugo De Luca", "Pia Rossi", "Leo Rosso")
PEOPLE = [Person(number, name, Role.DCO, None, False) for number, name in enumerate(NAMES)]


@pytest.mark.parametrize(
    ("heard", "by_ear", "names"),
    [
        ("Tuninelo,", True, ["Anna Tumminello"]),
        ("Deluca", True, ["Ugo De Luca"]),
        ("Rosi", True, []),
        ("Scalisi", True, []),
        ("Tuninelo", False, []),
    ],
)
def test_a_surname_heard_by_ear_finds_the_one_person_whom_it_fits(heard, by_ear, names):
    call = Call("", (Turn(None, (Word(heard, 0.0, 0.5, by_ear=by_ear),)),))
    assert [person.name for person in enrolled_in(call, PEOPLE).values()] == names
