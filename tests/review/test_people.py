"""Who took part, each person's record, and inviting."""

import re

from assistant.desk.staff.assigned_drills import drills_due
from assistant.desk.staff.call_participants import Party, assign
from assistant.desk.staff.enrolment import enrol
from assistant.logbook.queries.people import everyone
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.logbook.upkeep.verify import audit_logbook
from tests.review.samples import ctc01, log, text_of


def test_an_assignment_is_logged_counts_in_the_record_and_survives_a_correction(visitor, people, logbook):
    call, trainer = log(logbook, ctc01(echoed="2")), visitor(people.trainer)
    assert "Marino?" in text_of(trainer.get("/?unassigned=true"))
    for driver in (people.stranger, people.driver, people.driver):
        assert trainer.submit(f"/calls/{call}/parties", dispatcher=people.dco, driver=driver).status_code == 303
    assert [entry.actor for entry in logbook.of_kind("assignment")] == [people.trainer] * 2
    assert "Interlocutori indicati Rita Marino, Eva Serra" in text_of(trainer.get(f"/calls/{call}"))
    words = [text for _, text in ctc01(echoed="4")]
    trainer.submit(f"/calls/{call}/correction", version=call, speaker=["dco", "driver"], words=words)
    records = {who: text_of(trainer.get(f"/people/{getattr(people, who)}")) for who in ("driver", "dco", "stranger")}
    assert "Binario: difforme 1 su 1" in records["driver"]
    assert "Ordini senza errori propri 100% 1 su 1" in records["dco"]
    assert "Nessuna chiamata nel periodo" in records["stranger"]
    assert "DCO Rita Marino AdC Ivo Bianchi" in text_of(trainer.get("/?person=bianchi"))
    assert audit_logbook(logbook.home).problems == []


def test_roles_are_not_crossed_and_the_bots_word_stands(visitor, people, calls, logbook):
    call, trainer = log(logbook, ctc01()), visitor(people.trainer)
    for wrong in ({"driver": people.dco}, {"dispatcher": people.driver}, {"driver": people.trainer}, {"driver": call}):
        assert trainer.submit(f"/calls/{call}/parties", **wrong).status_code == 400
    assert trainer.submit(f"/calls/{calls.wrong}/parties", driver=people.stranger).status_code == 400
    assert list(logbook.of_kind("assignment")) == []


def test_an_assignment_shows_in_ones_own_record_and_opens_nothing(visitor, people, logbook):
    call = log(logbook, ctc01(echoed="2", place="Pisciotta"), audio=True)
    visitor(people.trainer).submit(f"/calls/{call}/parties", dispatcher=people.dco, driver=people.driver)
    for person, other in ((people.driver, "Marino"), (people.dco, "Bianchi")):
        client = visitor(person)
        answers = [client.get(f"/calls/{call}{part}") for part in ("", "/audio", "/exchanges/1/form")]
        answers += [client.get("/replay?train=5836"), client.submit("/export", call=call)]
        assert {answer.status_code for answer in answers} == {404}
        assert "5836" not in text_of(client.get("/?q=Pisciotta")) + client.submit("/export/table").text
        record = client.get("/people", follow_redirects=True)
        assert "difforme Treno 5836 CTC01" in text_of(record)
        assert not any(hidden in record.text for hidden in (f"/calls/{call}", "Pisciotta", other))


def test_calls_under_a_surname_are_claimed_only_by_a_trainers_word(visitor, people, logbook):
    for listed in ("Bianchi", "Bianchi", "Serra"):
        assign(
            logbook, log(logbook, ctc01()), {CallSide.DISPATCHER: Party(), CallSide.DRIVER: Party(None, listed)}, None
        )
    trainer, page = visitor(people.trainer), f"/people/{people.driver}"
    assert re.findall(r"«(\w+)» in (\d)", trainer.get(page).text) == [("Bianchi", "2")]
    assert "indica" not in text_of(visitor(people.driver).get(page)).replace("indicato", "")
    for listed in ("Serra", "Bianchi"):
        trainer.submit(f"{page}/calls", listed=listed)
    assert "Ripetizioni senza errori 100% 2 su 2" in text_of(trainer.get(page))
    assert "«Serra»" in trainer.get(f"/people/{people.stranger}").text
    trainer.submit("/people", name="Ugo Serra", role="driver")
    assert "«Serra»" not in trainer.get(f"/people/{people.stranger}").text


def test_a_trainer_adds_and_invites_but_a_namesake_needs_a_second_word(visitor, people, logbook):
    trainer, before = visitor(people.trainer), len(everyone(logbook))
    new = {"name": "BIANCHI  Ivo", "role": "driver", "number": "0812", "invite": "true"}
    assert (trainer.submit("/people", **new).status_code, len(everyone(logbook))) == (409, before)
    code = re.search(r'class="secret">([\w-]+)', trainer.submit("/people", **new, namesake="true").text)[1]
    person = enrol(logbook, code, 77)
    assert (person.name, person.number, logbook.entry(person.id).actor) == ("BIANCHI Ivo", "0812", people.trainer)
    assert "è già di BIANCHI Ivo" in trainer.submit(f"/people/{people.driver}/number", number="812").text
    trainer.submit(f"/people/{people.driver}/number", number="813")
    assert "matr. 813" in text_of(trainer.get("/people"))
    leaving = visitor(person.id)
    trainer.submit(f"/people/{person.id}/revocation")
    assert (leaving.get("/").status_code, trainer.submit(f"/people/{person.id}/invitation").status_code) == (303, 400)
    assert "Accesso revocato" in trainer.get(f"/people/{person.id}").text


def test_a_trainer_makes_no_trainer_or_auditor_and_no_code_for_one(visitor, people, logbook):
    trainer = visitor(people.trainer)
    head = logbook.head()
    for role in ("trainer", "auditor"):
        assert trainer.submit("/people", name="Nuovo Nome", role=role).status_code == 400
        for action in ("invitation", "revocation"):
            assert trainer.submit(f"/people/{getattr(people, role)}/{action}").status_code == 403
    assert logbook.head() == head


def test_drills_are_set_shown_and_withdrawn(visitor, people, logbook):
    trainer, page = visitor(people.trainer), f"/people/{people.driver}"
    assert trainer.submit(f"{page}/drills", procedure="BR01").status_code == 400
    trainer.submit(f"{page}/drills", procedure="CTC01", times=3)
    assert "0 su 3 CTC01" in text_of(visitor(people.driver).get(page))
    (due,) = drills_due(logbook, people.driver)
    assert trainer.submit(f"/people/{people.dco}/drills/{due.entry}/withdrawal").status_code == 404
    trainer.submit(f"{page}/drills/{due.entry}/withdrawal")
    assert drills_due(logbook, people.driver) == []


def test_people_and_their_calls_are_found_by_name_or_staff_number(visitor, people, calls):
    trainer = visitor(people.trainer)
    trainer.submit(f"/people/{people.stranger}/number", number="0812-A")
    for sought in ("ser", "812", "0812-a"):
        page = trainer.get("/people", params={"q": sought})
        assert ("Eva Serra" in text_of(page), "Bianchi" in text_of(page)) == (True, False), sought
        assert f'href="/people/{people.stranger}"' in page.text
    assert "Nessuno con questo nome" in text_of(trainer.get("/people?q=999"))
    assert set(re.findall(r'href="/calls/(\d+)', trainer.get("/?person=812a").text)) == {str(calls.other)}
    assert 'href="/calls/' not in trainer.get("/?person=813").text + visitor(people.driver).get("/?person=812a").text
