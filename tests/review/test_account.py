"""Signing in again with a password."""

import re

import pytest

from assistant.desk.staff.enrolment import add_person, revoke
from assistant.logbook.queries.people import Role
from assistant.logbook.upkeep.verify import audit_logbook

pytestmark = pytest.mark.slow

PASSWORD, OTHER = "binario di sinistra", "marcia a vista 30"


def choose(client, password=PASSWORD, **more):
    return client.submit("/account", **{"password": password, "again": password} | more)


def enter(visitor, name="Anna Ferri", password=PASSWORD):
    """The client, if it was let in."""
    client = visitor()
    page = client.post("/sign-in", data={"name": name, "password": password}, follow_redirects=True)
    if token := re.search(r'name="token" value="(\w+)"', page.text):
        client.token = token[1]
        return client
    return None


def test_a_trainer_with_no_bot_comes_back_unaided_until_revoked(visitor, people, logbook):
    trainer, elsewhere = visitor(people.trainer), visitor(people.trainer)
    assert "Scegli una password" in trainer.get("/").text
    assert "Scegli una password" in visitor(people.driver).get("/").text
    assert choose(trainer).status_code == 303
    assert "Scegli una password" not in trainer.get("/").text
    assert elsewhere.get("/").status_code == 303
    trainer.submit("/sign-out")
    assert enter(visitor, " FERRI anna").get("/uploads").status_code == 200
    assert not enter(visitor, password=OTHER)
    assert [entry.body for entry in logbook.of_kind("password")] == [{"person": people.trainer}]
    assert PASSWORD not in "\n".join(logbook.connection.execute("SELECT group_concat(value) FROM state").fetchone())
    revoke(logbook, people.trainer)
    assert not enter(visitor)
    assert audit_logbook(logbook.home).problems == []


def test_a_weak_or_mistyped_password_is_refused_and_nobody_has_a_blank_one(visitor, people):
    trainer = visitor(people.trainer)
    answers = [
        choose(trainer, "corta"),
        choose(trainer, "a" * 20),
        choose(trainer, "Anna   Ferri"),
        choose(trainer, again=OTHER),
    ]
    assert {answer.status_code for answer in answers} == {400}
    assert not enter(visitor, password="")


def test_changing_it_takes_the_old_one_or_a_new_code(visitor, people):
    choose(visitor(people.trainer))
    passerby = enter(visitor)
    assert choose(passerby, OTHER, current="chissà").headers["location"].startswith("/sign-in")
    assert passerby.get("/").status_code == 303
    assert choose(enter(visitor), OTHER, current=PASSWORD).headers["location"] == "/account?saved=1"
    assert choose(visitor(people.trainer)).headers["location"] == "/account?saved=1"


def test_namesakes_each_enter_as_themselves(visitor, people, logbook):
    namesake = add_person(logbook, "Anna Ferri", Role.DRIVER, "812")
    choose(visitor(people.trainer))
    choose(visitor(namesake.id), OTHER)
    clients = [enter(visitor), enter(visitor, password=OTHER), enter(visitor, "812", OTHER)]
    assert [client.get("/uploads").status_code for client in clients] == [200, 403, 403]


def test_guesses_earn_a_wait_that_ones_own_sign_in_does_not_lift(visitor, people):
    choose(visitor(people.trainer))
    statuses = []
    for password in (*[OTHER] * 4, PASSWORD):
        statuses.append(visitor().post("/sign-in", data={"name": "Anna Ferri", "password": password}).status_code)
        if len(statuses) < 3:
            visitor(people.driver)
    assert statuses == [401, 401, 401, 429, 429]


def test_a_namesake_with_the_same_password_locks_nobody_out(visitor, people, logbook):
    namesake = add_person(logbook, "Anna Ferri", Role.DRIVER).id
    for person in (people.trainer, namesake):
        choose(visitor(person))
    form = {"name": "Anna Ferri", "password": PASSWORD}
    asked = visitor().post("/sign-in", data=form | {"person": people.auditor})
    assert re.findall(r'name="person" value="(\d+)"', asked.text) == [str(people.trainer), str(namesake)]
    for person, status in ((people.trainer, 200), (namesake, 403)):
        (client := visitor()).post("/sign-in", data=form | {"person": person})
        assert client.get("/uploads").status_code == status


def test_the_name_chosen_for_signing_in_is_kept(visitor, people, logbook):
    driver = visitor(people.driver)
    assert choose(driver, login="ferri anna").status_code == 400
    choose(driver, login="Niccolò 2")
    choose(visitor(people.driver), OTHER)
    choose(visitor(people.dco))
    visitor(people.trainer).submit(f"/people/{people.dco}/identity", name="Rita Marini", role="dco")
    assert enter(visitor, "Rita Marino") and enter(visitor, "Rita Marini")
    (client := enter(visitor, "Niccolò 2", OTHER)).submit("/sign-out")
    assert 'name="name" value="Niccolò 2"' in client.get("/sign-in").text
