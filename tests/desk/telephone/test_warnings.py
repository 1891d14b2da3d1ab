from dataclasses import replace

import pytest

from assistant.desk.telephone.participants import staff_in, train_of
from assistant.desk.telephone.warnings import Warnings, due_at_the_end, due_while_live
from assistant.logbook.queries.people import Person, Role
from assistant.telephone.journal import Joined
from assistant.transcripts import parse_transcript
from tests.conversation.support import ORDER, READBACK, WRONG, checker

HALF = READBACK.partition(" Avanzamento")[0]
HALF_AND_WRONG = HALF.replace("protezione", "partenza")


def judged(*turns):
    lines = (f"{'ADC' if number % 2 else 'DCO'}: {words}" for number, words in enumerate(turns))
    return checker().judge(parse_transcript("\n".join(lines), "call"))


@pytest.mark.parametrize(
    ("turns", "silence", "is_due"),
    [
        ((ORDER,), 9, False),
        ((ORDER, READBACK), 9, False),
        ((ORDER, WRONG), 0, False),
        ((ORDER, WRONG), 0.6, True),
        ((ORDER, WRONG, "Va bene, buon viaggio."), 0, True),
        ((ORDER, HALF), 0.6, False),
        ((ORDER, HALF, "Sì."), 0.6, False),
        ((ORDER, HALF), 2, True),
        ((ORDER, HALF_AND_WRONG), 0.6, False),
        ((ORDER, HALF_AND_WRONG), 2, True),
    ],
)
def test_a_warning_waits_until_the_readback_is_over(turns, silence, is_due):
    assert list(due_while_live(judged(*turns), lambda turn: silence)) == [0] * is_due


def test_an_order_that_nobody_read_back_is_warned_of_at_the_end():
    assert (due_at_the_end(judged(ORDER)), due_at_the_end(judged(ORDER, READBACK))) == ([0], [])


def test_each_attempt_is_warned_of_once_even_across_a_restart_until_it_is_put_right(tmp_path):
    def give(*turns):
        return Warnings(tmp_path / "a.warnings").give(0, judged(*turns).exchanges[0], 1.0, live=True)

    again = (ORDER, WRONG, f"No, ripeto. {ORDER}")
    assert [give(ORDER, HALF), give(ORDER, HALF), give(ORDER, WRONG), give(ORDER, WRONG)] == [True, False, True, False]
    assert give(*again, WRONG)
    warnings = Warnings(tmp_path / "a.warnings")
    assert (warnings.standing(judged(*again, WRONG)), warnings.standing(judged(*again, READBACK))) == ({0}, set())


def test_the_train_is_that_of_the_one_functional_number():
    desk, first, second = (Joined(number, "") for number in ("7001", "20531801", "22191401"))
    assert [train_of(call) for call in ([desk], [desk, first, first], [first, second])] == [None, "5318", None]


def test_people_are_found_by_staff_number_or_whole_name_and_never_guessed():
    dco, driver = (
        Person(1, "Paolo Marino", Role.DCO, None, False, "700112"),
        Person(2, "Anna Neri", Role.DRIVER, None, False),
    )

    def found(*participants, people=(dco, driver)):
        return [party.person for party in staff_in([Joined(*one) for one in participants], people).values()]

    assert set(found(("700112", "DCO Salerno"), ("20531801", "NERI Anna"))) == {dco, driver}
    assert found(("7001", "Marino"), ("20531801", "")) == [None, None]
    assert found(("1", "Anna Neri"), people=(driver, replace(driver, id=3))) == [None, None]
