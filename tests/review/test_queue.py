import re

from hypothesis import given, settings
from hypothesis import strategies as st

from assistant.readback.call import Speaker
from assistant.review.pages.queue import PAGE_SIZE
from tests.logbook.samples import at
from tests.review.samples import ctc01, log


def listed(client, **query):
    page = client.get("/", params=query)
    assert page.status_code == 200
    return [int(call) for call in re.findall(r'href="/calls/(\d+)', page.text)]


def test_the_worst_comes_first_until_it_is_reviewed(visitor, people, calls):
    trainer = visitor(people.trainer)
    assert listed(trainer) == [calls.wrong, calls.notice, calls.other]
    trainer.submit(f"/calls/{calls.wrong}/exchanges/1/review", verdict="mismatch", version=calls.wrong)
    assert listed(trainer) == [calls.notice, calls.other, calls.wrong]
    assert listed(trainer, reviewed="True") == [calls.wrong]


def test_each_filter_narrows_the_queue(visitor, people, calls, logbook):
    later = log(logbook, ctc01(train="77"), at("10:00", "2026-03-09"))
    drill = log(logbook, ctc01(), drill=True)
    chatter = log(logbook, [(Speaker.DCO, "Pronto, che tempo fa?")])
    trainer = visitor(people.trainer)
    assert listed(trainer, since="2026-03-03", until="", train="") == [later]
    assert later not in listed(trainer, until="2026-03-02")
    assert listed(trainer, train=" 3712 ") == listed(trainer, procedure="M40RTB-A") == [calls.notice]
    assert listed(trainer, finding="no-part-b") == [calls.notice]
    assert listed(trainer, person="serra") == listed(trainer, q="pisc") == [calls.other]
    assert listed(trainer, verdict="mismatch") == [calls.wrong]
    assert listed(trainer, view="drills") == [drill]
    assert listed(trainer, view="unrecognised") == listed(trainer, view="unrecognised", q="tempo") == [chatter]
    assert listed(trainer, view="unrecognised", q="neve") == listed(visitor(people.driver), view="unrecognised") == []
    assert "Nessuna procedura riconosciuta" in trainer.get(f"/calls/{chatter}").text


def test_pages_keep_the_filter_and_lose_nothing(visitor, people, logbook):
    with logbook.transaction():
        logged = [log(logbook, ctc01()) for _ in range(PAGE_SIZE + 2)]
    trainer = visitor(people.trainer)
    assert sorted(listed(trainer) + listed(trainer, page=2)) == logged
    assert 'href="?train=5836&amp;page=2"' in trainer.get("/?train=5836").text
    assert 'rel="next"' not in trainer.get("/?page=2").text


def test_search_survives_any_punctuation(visitor, people, calls):
    trainer = visitor(people.trainer)
    assert listed(trainer, q='"km 42+750"') == listed(trainer, q="dà (avviso) all’agente*") == [calls.notice]

    @settings(max_examples=40)
    @given(st.text("\"'*^:()-+{}%_\\;,.\0 ", max_size=8), st.text(max_size=12))
    def survives(punctuation, anything):
        assert listed(trainer, q=f"{punctuation}Pisciotta{punctuation}") == [calls.other]
        assert len(listed(trainer, q=anything, person=anything)) <= 3

    survives()


def test_bad_values_get_a_page_in_italian(visitor, people):
    trainer = visitor(people.trainer)
    for path in ("/?since=ieri", "/?page=0", f"/?page={10**30}", "/figures?until=0001-01-01", "/replay?alarm=x"):
        answer = trainer.get(path)
        assert (answer.status_code, "Richiesta non valida" in answer.text) == (400, True)
    for path in (f"/calls/{10**30}", "/calls/x", f"/calls/{people.trainer}", f"/replay?alarm={people.trainer}"):
        assert trainer.get(path).status_code == 404
    assert {trainer.get(path).status_code for path in ("/", "/figures", "/replay", "/uploads")} == {200}
