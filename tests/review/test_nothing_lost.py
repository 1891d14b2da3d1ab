"""Stale pages, double clicks, expired sessions and restarts."""

import html
import io
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from assistant.desk.intake import uploads
from assistant.desk.staff.enrolment import add_person, invite_again, sign_in
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.logbook.queries.people import Role
from assistant.logbook.working_state import State
from tests.logbook.samples import at, only
from tests.review.samples import MARKUP, ctc01, log, log_alarm, text_of, transcript
from tests.review.serving import Visitor, served
from tests.review.test_upload import checked


@pytest.fixture
def colleague(visitor, logbook):
    return visitor(add_person(logbook, "Aldo Neri", Role.TRAINER).id)


def hidden_fields(page, action):
    form = re.search(f'<form[^>]*action="{action}".*?</form>', page.text, re.S)[0]
    fields = {}
    for name, value in re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form):
        fields.setdefault(name, []).append(html.unescape(value))
    return fields


def test_a_stale_page_undoes_no_decision_until_its_sender_has_seen_it(trainer, colleague, people, logbook):
    call = log(logbook, ctc01(echoed="2"))
    page, review, parties = trainer.get(f"/calls/{call}"), f"/calls/{call}/exchanges/1/review", f"/calls/{call}/parties"
    editor = hidden_fields(trainer.get(correction := f"/calls/{call}/correction"), correction)
    colleague.submit(review, verdict="complete", version=call, text="Dice tre.")
    colleague.submit(parties, driver=people.driver)
    head, words = logbook.head(), {"speaker": ["dco", "driver"], "words": [text for _, text in ctc01(echoed="4")]}
    answers = [
        (conflict := trainer.submit(review, **hidden_fields(page, review)), "Dice tre."),
        (trainer.submit(review, verdict="mismatch", version=call), "Dice tre."),
        (trainer.submit(correction, **editor, **words), "Dice tre."),
        (trainer.submit(parties, **hidden_fields(page, parties), driver=people.stranger), "Ivo Bianchi"),
    ]
    for answer, newer in answers:
        assert (answer.status_code, newer in answer.text, "Aldo Neri" in answer.text) == (409, True, True)
    assert logbook.head() == head
    assert "Conferma:" not in trainer.get(f"/calls/{call}").text
    trainer.submit(review, **hidden_fields(conflict, review), text="Riascoltato: dice due.")
    assert only(logbook, call).review == "mismatch"


@pytest.mark.parametrize(("verdict", "said"), [("complete", "completo"), ("incomplete", "incompleto")])
def test_the_form_states_only_the_verdict_that_stands(trainer, logbook, verdict, said):
    call = log(logbook, ctc01(echoed="2"))
    trainer.submit(f"/calls/{call}/exchanges/1/review", verdict=verdict, version=call, text="Dice tre.")
    form = trainer.get(f"/calls/{call}/exchanges/1/form").text
    assert f"Collazionamento {said}" in form and "deciso da Anna Ferri (istruttore): «Dice tre.»" in form
    assert not re.search("difforme|[Rr]ipetuto", form)


def test_a_double_click_is_carried_out_once_with_one_answer(trainer, people, logbook):
    call, drawn = log(logbook, ctc01(echoed="2")), log(logbook, ctc01(date="05/03"), at("10:00", "2026-03-05"))
    words = {"speaker": ["dco", "driver"], "words": [text for _, text in ctc01()]}
    forms = [
        (f"/calls/{call}/comments", {"text": "Una volta."}),
        (f"/calls/{call}/exchanges/1/review", {"verdict": "mismatch", "version": call, "as_of": drawn}),
        (f"/calls/{call}/correction", {"version": call, **words}),
        ("/sample", {"since": "2026-03-05", "until": "2026-03-05"}),
        (f"/calls/{drawn}/sample-review", {"version": drawn, "verdict_1": "complete"}),
        ("/people", {"name": "Ugo Gallo", "role": "driver"}),
        (f"/people/{people.dm}/drills", {"procedure": "CTC01"}),
        (f"/people/{people.dm}/revocation", {}),
        (f"/people/{people.driver}/invitation", {}),
    ]
    with ThreadPoolExecutor(2) as pool:
        for path, fields in forms:
            before, _ = logbook.head()
            first, second = (sent.result() for sent in [pool.submit(trainer.submit, path, **fields) for _ in "12"])
            assert (first.status_code < 400, second.status_code, logbook.head()[0]) == (
                True,
                first.status_code,
                before + 1,
            ), path
            assert (first.text, first.headers.get("location")) == (second.text, second.headers.get("location"))
    assert sign_in(logbook, re.search(r'class="secret">([\w-]+)', second.text)[1], "here").id == people.driver


def test_a_double_click_on_signing_in_spends_the_code_once(visitor, people, logbook):
    client, code = visitor(), invite_again(logbook, people.trainer).code
    form = hidden_fields(client.get("/sign-in"), "/sign-in") | {"code": code}
    assert [client.post("/sign-in", data=form).status_code for _ in "12"] == [303, 303]
    assert visitor().post("/sign-in", data=form | {"attempt": "altro"}).status_code == 401


def test_typed_text_outlives_a_session_and_a_password_does_not(trainer, people, logbook):
    path = f"/calls/{log(logbook, ctc01())}/comments"
    trainer.submit("/sign-out")
    assert "segretissima" not in trainer.submit("/account", password="segretissima").text
    page = trainer.submit(path, text=MARKUP)
    assert (page.status_code, MARKUP in page.text, MARKUP in text_of(page)) == (401, False, True)
    for code in ("sbagliato", invite_again(logbook, people.trainer).code):
        page = trainer.post("/sign-in", data=hidden_fields(page, "/sign-in") | {"code": code})
    from_another_tab = trainer.submit(path, text="Dall'altra scheda.")
    assert (from_another_tab.status_code, list(logbook.of_kind("comment"))) == (403, [])
    for held in (page, from_another_tab):
        trainer.submit(path, **hidden_fields(held, path))
    assert [entry.body["text"] for entry in logbook.of_kind("comment")] == [MARKUP, "Dall'altra scheda."]


@pytest.mark.parametrize(("attempts", "outcome"), [(1, "Treno 5836"), (uploads.MAX_ATTEMPTS, "Non registrato")])
def test_an_accepted_upload_is_checked_after_a_restart(home, logbook, people, lines, attempts, outcome):
    stopped = uploads.Uploads(home, lines)
    stopped.close()
    with pytest.raises(RuntimeError, match="shutdown"):  # It is accepted, and no worker is left to check it.
        stopped.take(logbook, io.BytesIO(transcript().encode()), "a.txt", Circumstances(at("10:00")), people.trainer)
    ((name, stored),) = State(logbook, "uploads").items()
    State(logbook, "uploads").put(name, stored | {"stage": "checking", "attempts": attempts})
    with served(home, lines) as address, Visitor(address) as client:
        assert outcome in text_of(checked(client.enter(logbook, people.trainer), f"/uploads/{name}"))
    assert list((home / "uploads").iterdir()) == []


def test_every_form_leads_back_into_the_same_queue(trainer, people, logbook):
    call, alarm = log(logbook, ctc01(echoed="2")), log_alarm(logbook).entry
    forms = {
        "comments": {"text": "x"},
        "exchanges/1/review": {"verdict": "mismatch", "version": call},
        "parties": {"driver": people.driver},
        "details": {"version": call, "at": "2026-03-02T10:00"},
    }
    for action, fields in forms.items():
        assert (
            "?queue=train%3D5836"
            in trainer.submit(f"/calls/{call}/{action}", queue="train=5836", **fields).headers["location"]
        )
    noted = trainer.submit(f"/alarms/{alarm}/note", text="x", queue="view=alarms&train=3712")
    assert noted.headers["location"] == "/?view=alarms&train=3712"
    by_bot = log(logbook, ctc01(), driver=people.driver)
    assert ["riga vuota" in trainer.get(f"/calls/{one}/correction").text for one in (call, by_bot)] == [True, False]
