import io
import re
from datetime import date, time

from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from assistant.logbook import clock
from assistant.readback.call import Speaker
from assistant.review.pages.queue import PAGE_SIZE
from tests.logbook.samples import at
from tests.review.samples import ctc01, log, log_alarm, part_a, text_of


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


def test_good_calls_and_advice_ask_for_no_review(visitor, people, calls, logbook):
    advised = log(logbook, [(Speaker.DCO, "Pronto, buongiorno."), (Speaker.DRIVER, "Buongiorno."), *ctc01()])
    trainer = visitor(people.trainer)
    assert listed(trainer, finding="no-advance-notice") == [advised]
    assert listed(trainer, pending="true") == [calls.wrong, calls.notice]
    assert "4 scambi, 2 da rivedere" in text_of(trainer.get("/"))
    assert trainer.get("/").text.count("<b>Da rivedere</b>") == 2


def test_this_week_all_bad_verdicts_and_each_order(visitor, people, calls, logbook, monkeypatch):
    silent = log(logbook, ctc01(train="21914")[:1], at("09:00", "2026-03-10"))
    bare = log(logbook, [ctc01(train="77")[0], (Speaker.DRIVER, "Inteso.")], at("09:00", "2026-03-15"))
    monkeypatch.setattr(clock, "now", lambda: at("12:00", "2026-03-15"))
    trainer = visitor(people.trainer)
    week = re.search(r'href="([^"]*)">Questa settimana', trainer.get("/").text)[1]
    assert week == "?since=2026-03-09&amp;until=2026-03-15"
    assert listed(trainer, failed="true") == [calls.wrong, bare, silent]
    oldest = [calls.notice, calls.wrong, calls.other, silent, bare]
    assert listed(trainer, sort="oldest") == listed(trainer, sort="newest")[::-1] == oldest
    assert listed(trainer, sort="train") == [bare, calls.notice, calls.other, calls.wrong, silent]
    assert listed(trainer, sort="procedure")[-1] == calls.notice


def test_deciding_leads_to_the_next_of_the_same_queue_and_back_to_one_that_was_skipped(visitor, people, logbook):
    first, second, third = (log(logbook, ctc01(echoed="2"), hour) for hour in ("08:00", "09:00", "10:00"))
    log(logbook, ctc01(train="77", echoed="2"))
    trainer, queue = visitor(people.trainer), "train=5836&sort=oldest"

    def decided(call):
        form = {"verdict": "mismatch", "version": call, "onward": "true", "queue": queue}
        return trainer.get(trainer.submit(f"/calls/{call}/exchanges/1/review", **form).headers["location"]).url

    def skipped(**place):
        return trainer.get("/next", params={"queue": queue, **place}, follow_redirects=True).url.path

    assert (skipped(), skipped(call=first)) == (f"/calls/{first}", f"/calls/{second}")
    assert [decided(call).path for call in (second, third)] == [f"/calls/{third}", f"/calls/{first}"]
    assert decided(first).raw_path.decode() == f"/?{queue}"


def test_an_alarm_is_in_the_queue_until_it_is_notified_or_noted(visitor, people, logbook):
    alarm, trainer = log_alarm(logbook).entry, visitor(people.trainer)

    def is_listed():
        found = f"alarm={alarm}" in trainer.get("/?view=alarms").text
        assert ("Allarmi non notificati (1)" in trainer.get("/").text) == found
        return found

    log(logbook, [part_a()[0], (Speaker.DRIVER, "Inteso.")], "06:22")
    assert is_listed()
    notice = log(logbook, part_a(), "06:24")
    assert not is_listed()
    trainer.submit(f"/calls/{notice}/exchanges/1/review", verdict="mismatch", version=notice, text="Dice quaranta.")
    assert is_listed()
    logbook.append("undelivered", {"alarm": alarm, "to": people.dco, "cause": "blocked"})
    assert trainer.submit(f"/alarms/{notice}/note", text="x").status_code == 404
    trainer.submit(f"/alarms/{alarm}/note", text="Notificato da un altro telefono.")
    assert not is_listed()
    story = text_of(trainer.get(f"/replay?alarm={alarm}"))
    assert re.search(
        "Allarme non notificato.*non consegnato a Rita Marino.*Presa visione Anna Ferri.*altro telefono", story
    )


def test_the_italian_table_has_real_dates_and_users_text_stays_text(visitor, people, calls, logbook):
    log(logbook, ctc01(), "12:00", train="=1+1")
    answer = visitor(people.trainer).submit("/export/table", format="xlsx", procedure="CTC01")
    header, *rows = CalamineWorkbook.from_filelike(io.BytesIO(answer.content)).get_sheet_by_name("Scambi").to_python()
    wrong, _, odd = (dict(zip(header, row, strict=True)) for row in rows)
    assert (wrong["Scambio"], wrong["Data"], wrong["Ora"]) == (f"{calls.wrong}.1", date(2026, 3, 2), time(10))
    assert (wrong["Esito"], wrong["Agente di condotta"]) == ("difforme", f"Ivo Bianchi (scheda {people.driver})")
    assert (wrong["Errori del regolatore"], wrong["Errori dell'agente di condotta"]) == ("", "Binario: difforme")
    assert odd["Treno"] == "=1+1"
    assert [entry.body["format"] for entry in logbook.of_kind("export")] == ["xlsx"]
