"""A call's page, its audio, and what a trainer adds to it."""

import csv
import io
import re
import wave
from datetime import timedelta
from zipfile import ZipFile

import pytest

from assistant.desk.intake.call_logging import exchanges_of
from assistant.desk.staff.enrolment import invite
from assistant.logbook import clock
from assistant.logbook.audio import audio_path, remove_audio
from assistant.logbook.queries.people import Role
from assistant.logbook.upkeep.verify import audit_logbook
from assistant.readback.call import Speaker
from tests.review.samples import MARKUP, ctc01, log, text_of


def marked(page, status):
    aligned = page[page.index('class="aligned') :].partition("</table>")[0]
    return re.findall(rf'class="word[^"]* {status}[^>]*>([^<]*)<', aligned)


def test_the_page_marks_only_the_words_at_fault(visitor, people, calls, logbook):
    (order, reply), trainer = ctc01(), visitor(people.trainer)
    assert marked(trainer.get(f"/calls/{calls.wrong}").text, "mismatch") == ["3.", "2."]
    turned = log(logbook, [order, (reply[0], reply[1].replace("arrivo", "partenza"))])
    assert marked(trainer.get(f"/calls/{turned}").text, "mismatch") == ["arrivo", "partenza"]
    dateless = log(logbook, [order, (reply[0], reply[1].replace("del 2 marzo", ""))])
    assert marked(trainer.get(f"/calls/{dateless}").text, "missing") == ["2", "marzo,"]


def test_the_page_shows_the_alarm_findings_and_earlier_attempts(visitor, people, calls, logbook):
    trainer = visitor(people.trainer)
    page = trainer.get(f"/calls/{calls.notice}").text
    assert re.findall(r'data-axle="(\d+)" data-side="(\w+)"', page) == [("14", "destra")]
    assert re.search("Manca la parte B.*<cite>Disp. 48/2001 art. 4.3</cite>", page)
    again = log(logbook, [*ctc01(echoed="2"), (Speaker.DCO, "No, errato. Ripeto."), *ctc01()])
    assert re.search("Tentativo precedente.*difforme", trainer.get(f"/calls/{again}").text)


def test_the_audio_is_a_wav_that_can_be_sought(visitor, people, calls, logbook):
    trainer, path = visitor(people.trainer), f"/calls/{calls.wrong}/audio"
    whole = trainer.get(path).content
    with wave.open(io.BytesIO(whole)) as file:
        seconds = file.getnframes() / file.getframerate()
    assert seconds == pytest.approx(exchanges_of(logbook, calls.wrong)[0].report.call.seconds, abs=0.01)
    for asked, part in (("10-19", whole[10:20]), ("300000-", whole[300000:]), ("-7", whole[-7:])):
        answer = trainer.get(path, headers={"Range": f"bytes={asked}"})
        assert (answer.status_code, answer.content) == (206, part)
    assert trainer.get(path, headers={"Range": f"bytes={len(whole)}-"}).status_code == 416


def test_audio_that_was_changed_or_removed_is_not_played(visitor, people, calls, logbook):
    trainer, page = visitor(people.trainer), f"/calls/{calls.wrong}"
    assert trainer.get(f"{page}/audio").status_code == 200
    with audio_path(logbook.home, logbook.entry(calls.wrong).body["audio"][0]["name"]).open("ab") as file:
        file.write(b"\0\0")
    assert trainer.get(f"{page}/audio").status_code == 404
    assert "non è più quello registrato" in trainer.get(page).text
    remove_audio(logbook, clock.now() + timedelta(days=9999))
    assert trainer.get(f"{page}/audio").status_code == 404
    assert "periodo di conservazione" in trainer.get(page).text


def test_a_comment_and_a_verdict_are_appended(visitor, people, calls, logbook, home):
    trainer, page, original = visitor(people.trainer), f"/calls/{calls.wrong}", logbook.entry(calls.wrong)
    review = {"path": f"{page}/exchanges/1/review", "verdict": "complete", "version": calls.wrong}
    assert trainer.submit(**review).status_code == trainer.submit(f"{page}/comments", text=" ").status_code == 400
    assert trainer.submit(**review | {"version": 1}, text="Tardi.").status_code == 409
    trainer.submit(**review, text="Dice tre.")
    trainer.submit(f"{page}/comments", text="Da portare in aula.")
    (logged,) = exchanges_of(logbook, calls.wrong)
    assert (logged.exchange.verdict, logged.review) == ("mismatch", "complete")
    assert [(entry.kind, entry.actor) for entry in logbook.about(calls.wrong)] == [
        ("review", people.trainer),
        ("comment", people.trainer),
    ]
    shown = visitor(people.driver).get(page).text
    assert all(text in shown for text in ("Dice tre.", "Da portare in aula.", "esito automatico: difforme"))
    assert logbook.entry(calls.wrong) == original
    assert audit_logbook(home).problems == []


def test_the_form_never_says_complete_against_a_trainer(visitor, people, calls):
    trainer, exchange = visitor(people.trainer), f"/calls/{calls.notice}/exchanges/1"
    assert "Collazionamento completo" in trainer.get(f"{exchange}/form").text
    trainer.submit(f"{exchange}/review", verdict="mismatch", version=calls.notice, text="Dice quaranta.")
    assert "Collazionamento completo" not in trainer.get(f"{exchange}/form").text


def test_a_stale_correction_is_refused_and_its_text_kept(visitor, people, calls):
    trainer, path = visitor(people.trainer), f"/calls/{calls.wrong}/correction"
    form = {"version": calls.wrong, "speaker": ["dco", "driver"]}
    assert trainer.submit(path, **form, words=[text for _, text in ctc01()]).status_code == 303
    late = trainer.submit(path, **form, words=["parole mie", "altre"])
    assert (late.status_code, "parole mie" in late.text) == (409, True)
    assert trainer.submit(path, **form, words=["una sola"]).status_code == 400


def test_markup_and_formulas_stay_text_everywhere(visitor, logbook):
    person, driver = (invite(logbook, MARKUP, role).person.id for role in (Role.TRAINER, Role.DRIVER))
    (order, reply), formula = ctc01(), "=HYPERLINK(1)"
    turns = [order, (reply[0], reply[1].replace("manovra", f"manovra {MARKUP}")), (Speaker.DCO, f"</textarea>{MARKUP}")]
    call = log(logbook, turns, audio=True, source=formula, driver=driver, train=MARKUP, line=None)
    client = visitor(person)
    client.submit(f"/calls/{call}/comments", text=MARKUP)
    paths = ["/", f"/?q={MARKUP}", f"/replay?train={MARKUP}", "/figures", f"/calls/{call}", f"/calls/{call}/correction"]
    paths += ["/people", f"/people/{driver}"]
    for path in paths:
        page = client.get(path).text
        assert "<script>alert" not in page
        assert "&lt;script&gt;alert" in page.partition("<main")[2]
    assert "<script" not in client.get(f"/calls/{call}/exchanges/1/form").text
    with ZipFile(io.BytesIO(client.submit("/export", train=MARKUP).content)) as archive:
        assert not any(b"<script>" in archive.read(name) for name in archive.namelist() if name.endswith(".html"))
        tables = [archive.read("exchanges.csv"), client.submit("/export/table").content]
    for table in tables:
        (row,) = csv.DictReader(io.StringIO(table.decode("utf-8-sig")))
        assert (row["id"], row["source"], row["train"]) == (f"{call}.1", f"'{formula}", MARKUP)


def test_a_withdrawn_order_says_so_beside_its_verdict(visitor, people, calls, logbook):
    body = {"call": calls.other, "position": 1, "message": None, "text": "Annullo tutto."}
    logbook.append("withdrawal", body, actor=people.dm)
    logbook.append("undelivered", {"call": calls.other, "to": people.stranger, "cause": "blocked"})
    trainer = visitor(people.trainer)
    page = text_of(trainer.get(f"/calls/{calls.other}"))
    assert re.search("Ordine annullato o modificato dopo l'esito, da Leo Conti .*«Annullo tutto.»", page)
    assert "Avviso non consegnato a Eva Serra" in page
    assert "Ordine annullato o modificato" in trainer.get("/replay?train=5836").text
    assert "Ordine annullato o modificato" in trainer.get("/").text
    assert "CTC01, poi annullato o modificato" in trainer.get("/registers/riepilogo?train=5836").text
