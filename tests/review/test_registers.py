from assistant.desk.intake.call_logging import CallRecorder
from assistant.logbook.queries.calls import Circumstances
from tests.logbook.samples import HIGH_SPEED, at, log_events, report, transit
from tests.review.samples import checker, text_of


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
