"""The pages of personal data, and what the other pages make of an erasure."""

import io
import json
from datetime import date
from zipfile import ZipFile

import pytest

from assistant.desk.audit.sampling import draw
from assistant.desk.privacy.erasure import erasures
from assistant.desk.privacy.expiry import expire
from assistant.desk.privacy.policy import Policy, set_policy
from assistant.desk.staff.enrolment import invite_again
from assistant.logbook.queries.holds import active_holds
from tests.desk.privacy.support import erase, found_in
from tests.review.samples import MARKUP, text_of
from tests.review.test_access import filled, routes

DAY = date(2026, 3, 2)


def reasons(logbook, kind):
    return [entry.body["reason"] for entry in logbook.of_kind(kind)]


def test_a_reason_is_given_once_and_stands_until_the_work_is_over(trainer, calls, logbook):
    audio = f"/calls/{calls.wrong}/audio"
    trainer.get(audio)
    trainer.submit("/reason", reason=MARKUP)
    trainer.get(audio)
    trainer.submit("/export", call=calls.other)
    trainer.submit("/export/table", reason="Solo questa")
    page = trainer.get(f"/calls/{calls.wrong}")
    assert MARKUP not in page.text and "<dialog" not in page.text
    assert all(words in text_of(page) for words in ("Chi ha ascoltato 2 ascolti Anna Ferri", "motivo non indicato"))
    assert trainer.submit("/reason", next="//elsewhere.invalid").headers["location"] == "/"
    trainer.submit("/export/table")
    assert (reasons(logbook, "listening"), reasons(logbook, "export")) == (
        [None, MARKUP],
        [MARKUP, "Solo questa", None],
    )


def test_a_sample_is_its_own_reason_and_keeps_a_trainer_from_the_persons_data(trainer, visitor, people, calls, logbook):
    sample = draw(logbook, DAY, DAY, None, 9, "x", people.trainer)
    assert "<dialog" not in trainer.get(f"/calls/{calls.wrong}").text
    trainer.get(f"/calls/{calls.wrong}/audio")
    assert reasons(logbook, "listening") == [f"Controllo a campione n. {sample}"]
    assert trainer.submit("/data/person/export", who=people.driver).status_code == 409
    with ZipFile(
        io.BytesIO(visitor(people.auditor).submit("/data/person/export", who=people.driver).content)
    ) as archive:
        assert json.loads(archive.read("data.json"))["name"] == "Ivo Bianchi"


def test_an_erasure_needs_a_reason_and_a_confirmation_and_spares_overseers(trainer, people, calls, logbook):
    asked = {"who": "Ivo Bianchi", "reason": "Richiesta", "confirmed": "true"}
    for change, status in (
        ({"reason": " "}, 400),
        ({"confirmed": ""}, 400),
        ({"who": people.auditor}, 403),
        ({"who": "Ivo"}, 404),
    ):
        assert trainer.submit("/data/person/erasure", **asked | change).status_code == status
    assert erasures(logbook) == [] and "Ivo Bianchi" in trainer.get("/data/person?who=ivo").text
    assert trainer.submit("/data/person/erasure", **asked).status_code == 303
    assert ([one.actor for one in erasures(logbook)], found_in(logbook.home, "bianchi")) == ([people.trainer], [])


def test_a_trainer_releases_only_their_own_holds(trainer, visitor, people, calls, logbook):
    auditor = visitor(people.auditor)
    auditor.submit("/data/holds", alarm=calls.alarm, reason="Inchiesta")
    (hold,) = active_holds(logbook)
    assert "Blocco legale. Inchiesta" in text_of(trainer.get(f"/calls/{calls.notice}"))
    assert "Inchiesta" not in visitor(people.driver).get(f"/calls/{calls.notice}").text
    assert trainer.submit(f"/calls/{calls.notice}/erasure", reason="x", confirmed="true").status_code == 409
    assert trainer.submit(f"/data/holds/{hold.entry}/release", reason="x").status_code == 403
    assert [trainer.submit("/data/holds", reason="x", **scope).status_code for scope in ({}, {"call": 1})] == [400, 404]
    auditor.submit(f"/data/holds/{hold.entry}/release", reason="Chiusa")
    assert active_holds(logbook) == []


@pytest.mark.slow
@pytest.mark.parametrize("how", ["person", "trainer", "call", "expiry"])
def test_every_page_opens_afterwards(trainer, visitor, people, calls, logbook, how):
    trainer.submit(f"/calls/{calls.wrong}/exchanges/1/review", verdict="complete", version=calls.wrong, text="Va bene")
    trainer.get(f"/calls/{calls.wrong}/audio")
    sample = draw(logbook, DAY, DAY, None, 1, "x", people.trainer)
    trainer.submit(f"/sample/{sample}/closing")
    if how == "expiry":
        set_policy(logbook, Policy(1, 1, 1))
        assert expire(logbook)
    else:
        erase(
            logbook.home,
            *{"person": ("--person", people.dco), "trainer": ("--person", people.trainer)}.get(
                how, ("--call", calls.wrong)
            ),
        )
    client = visitor(people.auditor) if how == "trainer" else trainer
    extra = [
        "/replay?train=5836",
        "/replay?train=3712",
        "/registers/riepilogo?train=3712",
        f"/data/person?who={people.driver}",
    ]
    for route in (*routes("GET"), *extra):
        for call in (calls.wrong, calls.notice):
            assert client.get(filled(route, call=call, person=people.driver, sample=sample)).status_code < 500, route
    assert client.submit("/export/table", format="xlsx").status_code == 200
    assert client.submit("/data/person/export", who=people.driver).status_code == 200
    if how != "trainer":
        assert "sono state cancellate" in client.get(f"/calls/{calls.wrong}").text
        assert client.get(f"/calls/{calls.wrong}/correction").status_code == 409


def test_the_notice_comes_at_the_first_sign_in_and_when_it_changes(visitor, people, logbook):
    def lands_on():
        form = {"code": invite_again(logbook, people.driver).code, "next": "/figures"}
        return visitor().post("/sign-in", data=form, follow_redirects=True)

    assert lands_on().url.path == "/figures"
    for notice in ("Prima", MARKUP):
        set_policy(logbook, Policy(notice=notice))
        page = lands_on()
        assert notice in text_of(page) and MARKUP not in page.text and 'href="/figures">Continua' in page.text
        assert lands_on().url.path == "/figures"


@pytest.mark.parametrize(
    ("policy", "shown"),
    [
        (Policy(), (True, True)),
        (Policy(rankings=False), (False, True)),
        (Policy(personal_statistics=False), (False, False)),
    ],
)
def test_rankings_and_personal_statistics_can_be_switched_off(trainer, visitor, people, calls, logbook, policy, shown):
    set_policy(logbook, policy)
    figures, record = trainer.get("/figures").text, trainer.get(f"/people/{people.driver}").text
    assert "Giusti al primo tentativo" in figures and f"/calls/{calls.wrong}" in record
    pages = (trainer.get("/people").text, record, visitor(people.driver).get("/figures").text)
    assert ("Ivo Bianchi" in figures, *{"measure=" in page for page in pages}) == shown
