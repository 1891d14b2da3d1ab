import re

import pytest

from assistant.desk.intake.call_logging import CallRecorder
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.readback.call import Speaker
from tests.logbook.samples import HIGH_SPEED, at, log_events, report, transit
from tests.review.samples import checker, ctc01, log, messages, table_of, text_of
from tests.support import inteso


def test_each_register_is_served_as_a_sheet_whose_style_the_policy_allows(visitor, people, calls, logbook):
    trainer = visitor(people.trainer)
    assert "<option>RTB-42</option>" in trainer.get("/registers").text
    form = {"train": "3712", "day": "2026-03-02", "km": "40", "first": "Rutino", "second": "Omignano", "pilot": "Gallo"}
    sheets = {
        "/registers/m125?detector=RTB-42": "02/03/2026 06:19 3712",
        "/registers/riepilogo?train=3712": "M40RTB-A n° 25/97",
        trainer.submit("/registers/pilotage", **form).headers["location"]: "Il pilota: Gallo",
    }
    for path, words in sheets.items():
        sheet = trainer.get(path)
        assert words in text_of(sheet)
        assert "sha256-" in sheet.headers["content-security-policy"]
        assert "style=" not in sheet.text
    assert [entry.actor for entry in logbook.of_kind("pilotage")] == [people.trainer]


def test_the_m100b_keeps_to_its_period_and_line(visitor, people, logbook):
    for line, number in (("Una", "7/21"), ("Altra", "9/34")):
        known = Circumstances(at("10:00"), line=line)
        CallRecorder.using(logbook, checker()).record(report("RTB-LIMIT-CALDO", number=number), known)
    trainer = visitor(people.trainer)
    shown = [trainer.get(f"/registers/m100b?{query}").text for query in ("", "line=Una", "since=2026-03-03")]
    assert [("7/21" in page, "9/34" in page) for page in shown] == [(True, True), (True, False), (False, False)]


def test_two_lines_detectors_of_one_name_are_kept_apart(visitor, people, calls, logbook):
    log_events(logbook, transit(train="9512"), line=HIGH_SPEED)
    trainer, path = visitor(people.trainer), "/registers/m125?detector=RTB-42"
    assert "scegli la linea" in trainer.get(path).text
    sheet = trainer.get(f"{path}&line={HIGH_SPEED.name}").text
    assert ("9512" in sheet, "3712" in sheet) == (True, False)


def test_what_is_not_there_is_said_in_italian(visitor, people):
    trainer = visitor(people.trainer)
    for path, words in (
        ("m125?detector=X", "non è registrato nulla"),
        ("riepilogo?train=1", "Controlla il numero"),
        ("riepilogo", "«Treno» va compilato"),
    ):
        assert words in trainer.get(f"/registers/{path}").text


def dispatch(procedure, **said):
    signed = {"train": "5836", "date": "02/03", "time": "09:58", "number": "7/21", "profile": "DM", "surname": "Conti"}
    received = {"receiver_profile": "agente di condotta", "receiver_number": "3/44", "receiver_name": "Bianchi"}
    return list(zip((Speaker.DM, Speaker.DRIVER), messages(procedure, **signed | received | said), strict=True))


def test_the_m100b_gives_the_times_that_were_dictated_and_in_their_order(trainer, logbook):
    log(logbook, dispatch("M100b", text="binario libero", receiver_time="10:01"), "10:07")
    log(logbook, dispatch("M100b", text="linea sgombra", time="09:40", number="6/15"), "10:30")
    sheet = text_of(trainer.get("/registers/m100b"))
    assert re.search("09 40 6/15 .* 3/44 Bianchi 09 58 7/21 .* 3/44 10 01 Bianchi", sheet)


def test_the_riepilogo_has_a_row_for_each_station(trainer, logbook):
    for station in ("Agropoli", "Ascea", "Ascea", None):
        log(logbook, dispatch("M40", text="rallentate al ponte", **({"station": station} if station else {})))
    assert "Agropoli – 1 – – Ascea – 2 – – non detta – 1" in text_of(trainer.get("/registers/riepilogo?train=5836"))


def test_an_alarm_keeps_its_number_whatever_the_period(trainer, logbook):
    log_events(logbook, *(transit(f"e{day}", day=f"2026-03-0{day}") for day in (2, 3, 4)))
    for period, numbers in (
        ("", "123"),
        ("since=2026-03-03", "23"),
        ("since=2026-03-04", "3"),
        ("since=2026-03-05", ""),
    ):
        sheets = text_of(trainer.get(f"/registers/m125?detector=RTB-42&{period}"))
        assert re.findall(r"Progr\. (\d)", sheets) == list(numbers)


@pytest.mark.parametrize("path", ["/", "/figures", "/people", "/sample", "/registers/m100b", "/registers/m125"])
def test_swapped_dates_are_named(trainer, calls, path):
    swapped = {"since": "2026-03-08", "until": "2026-03-01"}
    answers = [trainer.get(path, params=swapped | {"detector": "RTB-42"})]
    answers += [trainer.submit(form, **swapped) for form in ("/export", "/export/table", "/sample")]
    assert {(answer.status_code, "date sono invertite" in answer.text) for answer in answers} == {(400, True)}


def test_an_unknown_train_day_or_line_is_named(trainer, calls, home):
    for path in ("/registers/riepilogo?day=2026-03-02&", "/replay?", "/?"):
        assert "Il treno 5863 non compare nel registro" in trainer.get(f"{path}train=5863").text
    assert "non compare nel registro" in trainer.submit("/export", train="5863").text
    for path in ("/registers/riepilogo", "/replay"):
        assert "compare è il 02/03/2026" in trainer.get(f"{path}?train=5836&day=2026-03-20").text
    for path in ("/", "/figures", "/people", "/registers/m100b"):
        assert "della linea «Nessuna»" in trainer.get(f"{path}?line=Nessuna").text
    for command, cause in (
        (("register", "riepilogo", "5863", "--date", "2026-03-02"), "check its number"),
        (("register", "riepilogo", "5836", "--date", "2026-03-20"), "its last day is 2026-03-02"),
        (("log", "--train", "5863"), "check its number"),
        (("log", "--on-line", "Nessuna"), "no call is logged on the line"),
    ):
        result = inteso(*command, "--home", home)
        assert (result.stdout, cause in result.stderr) == ("", True)


def test_the_workbook_names_the_reviewer_and_the_reason(trainer, logbook):
    call = log(logbook, ctc01(echoed="2"))
    trainer.submit(f"/calls/{call}/exchanges/1/review", verdict="complete", version=call, text="=Dice tre.")
    (row,) = table_of(trainer.submit("/export/table", format="xlsx"))
    assert (row["Esito"], row["Rivisto da"], row["Motivo"]) == ("completo", "Anna Ferri", "=Dice tre.")


def test_a_pilotage_is_withdrawn_and_can_be_logged_again(trainer, logbook, home):
    form = {"train": "77", "day": "2026-03-02", "km": "40", "first": "Rutino", "second": "Omignano", "pilot": "Gallo"}
    assert "nel futuro" in trainer.submit("/registers/pilotage", **form | {"day": "2062-03-02"}).text
    sheet = trainer.submit("/registers/pilotage", **form).headers["location"]
    (withdrawal,) = re.findall(r"/registers/pilotage/\d+/withdrawal", trainer.get("/registers?train=77").text)
    assert trainer.submit(withdrawal, text="Treno sbagliato.").status_code == 303
    assert "Gallo" not in trainer.get(sheet).text + trainer.get("/registers").text
    trainer.submit("/registers/pilotage", **form)
    assert "Gallo" in trainer.get(sheet).text
    *_, again = logbook.of_kind("pilotage")
    assert [inteso("register", "withdraw-pilotage", again.seq, "--home", home).exit_code for _ in "12"] == [0, 2]
