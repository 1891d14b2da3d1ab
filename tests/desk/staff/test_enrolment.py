import json
from datetime import timedelta

import pytest

from assistant.desk.staff import enrolment
from assistant.desk.staff.enrolment import Refusal
from assistant.logbook import clock
from assistant.logbook.queries.people import Role, active_person, person_on_telegram
from assistant.logbook.upkeep.verify import audit_logbook
from tests.support import inteso


@pytest.fixture
def wait(monkeypatch):
    def skip(span):
        later = clock.now() + span
        monkeypatch.setattr(clock, "now", lambda: later)

    return skip


def test_a_code_works_once_and_is_stored_only_hashed(logbook):
    code = json.loads(inteso("invite", "--home", logbook.home, "--role", "dco", "--name", "Gallo", "--json").stdout)[
        "code"
    ]
    person = enrolment.enrol(logbook, f" {code.lower().replace('-', ' ').replace('0', 'o')} ", 55)
    assert (person.name, person.role, person_on_telegram(logbook, 55)) == ("Gallo", "dco", person)
    assert enrolment.enrol(logbook, code, 56) == enrolment.sign_in(logbook, code, "here") == Refusal()
    stored = b"".join(path.read_bytes() for path in logbook.home.iterdir())
    assert code.encode() not in stored and code.replace("-", "").encode() not in stored
    assert not audit_logbook(logbook.home).problems


def test_a_code_expires(logbook, wait):
    code = enrolment.invite(logbook, "Gallo", Role.DCO).code
    wait(enrolment.INVITATION_LIFE)
    assert enrolment.sign_in(logbook, code, "here") == Refusal()


def test_a_sign_in_code_cannot_move_an_account(logbook):
    person = enrolment.invite(logbook, "Russo", Role.DRIVER).person
    code = enrolment.sign_in_code(logbook, person.id).code
    assert enrolment.enrol(logbook, code, 55) == Refusal()
    assert enrolment.sign_in(logbook, code, "here") == person


def test_an_account_belongs_to_one_person(logbook):
    first = enrolment.enrol(logbook, enrolment.invite(logbook, "Russo", Role.DRIVER).code, 55)
    second = enrolment.enrol(logbook, enrolment.invite(logbook, "Russo", Role.TRAINER).code, 55)
    assert (person_on_telegram(logbook, 55), active_person(logbook, first.id).telegram) == (second, None)


def test_guessing_is_slowed_for_the_guesser_alone(logbook, wait):
    mine, other = (enrolment.invite(logbook, name, Role.DRIVER) for name in ("Russo", "Greco"))
    assert [enrolment.enrol(logbook, "WRONG", 55).wait.seconds for _ in range(4)] == [0, 0, 0, 5]
    assert enrolment.enrol(logbook, mine.code, 55).wait
    assert enrolment.enrol(logbook, other.code, 56).name == "Greco"
    wait(timedelta(seconds=5))
    assert enrolment.enrol(logbook, "WRONG", 55).wait.seconds == 15
    wait(timedelta(seconds=15))
    assert enrolment.enrol(logbook, mine.code, 55).name == "Russo"


def test_revocation_takes_effect_at_once(logbook):
    person = enrolment.enrol(logbook, enrolment.invite(logbook, "Russo", Role.DRIVER).code, 55)
    code = inteso("invite", "--home", logbook.home, "--person", person.id, "--json").stdout
    assert "revoked" in inteso("people", "--home", logbook.home, "--revoke", "russo").stdout
    assert person_on_telegram(logbook, 55) is None and active_person(logbook, person.id) is None
    assert enrolment.sign_in(logbook, json.loads(code)["code"], "here") == Refusal()
    assert inteso("invite", "--home", logbook.home, "--person", person.id).exit_code == 2


def test_namesakes_are_not_guessed_between(logbook):
    for role in (Role.DCO, Role.DRIVER):
        enrolment.invite(logbook, "Russo", role)
    result = inteso("people", "--home", logbook.home, "--revoke", "Russo")
    assert result.exit_code == 2
    assert "give one id of 2, 4" in result.stderr


@pytest.mark.parametrize("name", [" ", "x" * 81, "a\x1b[31m"])
def test_a_bad_name_is_refused(home, name):
    assert inteso("invite", "--home", home, "--role", "dco", "--name", name).exit_code == 2


def test_a_new_code_voids_the_older_but_one_for_the_pages_spares_an_invitation(logbook):
    first = enrolment.invite(logbook, "Russo", Role.DRIVER)
    person = first.person.id
    older = [first.code, enrolment.sign_in_code(logbook, person).code]
    invitation = enrolment.invite_again(logbook, person).code
    older.append(enrolment.sign_in_code(logbook, person).code)
    latest = enrolment.sign_in_code(logbook, person).code
    assert [enrolment.sign_in(logbook, code, code) for code in older] == [Refusal()] * 3
    assert enrolment.sign_in(logbook, latest, "here").id == enrolment.enrol(logbook, invitation, 55).id == person
    assert not audit_logbook(logbook.home).problems


def test_inviting_a_namesake_says_so_and_leaves_the_first_their_code(logbook):
    first = enrolment.invite(logbook, "Eva Russo", Role.DRIVER)
    result = inteso("invite", "--home", logbook.home, "--role", "driver", "--name", "Russo Eva")
    assert (result.exit_code, f"id {first.person.id} (driver) has that name" in result.stderr) == (0, True)
    assert enrolment.sign_in(logbook, first.code, "here") == first.person
