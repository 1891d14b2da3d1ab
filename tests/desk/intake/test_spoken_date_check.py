"""The date of a message against the day of its call."""

import pytest

from assistant.desk.audit.rejudging import judge_again
from assistant.desk.intake.spoken_date_check import with_date_check
from assistant.logbook.queries.call_data_classes import Circumstances
from tests.conversation.support import ORDER, READBACK, checker
from tests.logbook.samples import at, log_call, only, report
from tests.readback.scripts import call

CODED, FORM = {"code": "CTC01"}, {"number": "12/34"}


@pytest.mark.parametrize(
    ("kind", "date", "time", "wrong"),
    [
        (CODED, "02/03", "10:00", False),
        (CODED, "01/03", "07:00", False),
        (CODED, "28/02", "00:10", True),
        (CODED, "03/03", "23:30", False),
        (CODED, "03/03", "10:00", True),
        (CODED, "02/03/2025", "10:00", True),
        (FORM, "02/03/2026", "10:00", False),
        (FORM, "01/03", "00:20", False),
        (FORM, "01/03", "07:00", True),
        ({}, "25/12", "10:00", False),
    ],
)
def test_the_date_must_be_the_calls_or_that_of_a_train_running_overnight(logbook, kind, date, time, wrong):
    logged = only(logbook, log_call(logbook, report("CTC01", date=date, **kind), at(time)))
    assert (logged.outcome, [one.rule for one in logged.findings]) == ("complete", ["wrong-date"] * wrong)


def test_a_files_time_and_a_drill_prove_nothing(logbook):
    said = report("CTC01", date="25/12", **CODED)
    for logged in (log_call(logbook, said), log_call(logbook, said, at("10:00"), drill=True)):
        assert only(logbook, logged).findings == ()


def test_a_doubted_date_is_not_blamed():
    doubted = checker().judge(call(f"D: {ORDER.replace('marzo', '~marzo')}", "A: Inteso."))
    assert with_date_check(doubted, Circumstances(at("10:00", "2026-06-01"))) == doubted


def test_the_finding_survives_judging_again_and_goes_when_the_time_is_put_right():
    words, june = call(f"D: {ORDER}", f"A: {READBACK}"), Circumstances(at("10:00", "2026-06-01"))
    held = with_date_check(checker().judge(words), june)
    assert [(one.rule, one.source) for one in held.exchanges[0].findings] == [
        ("wrong-date", "Disp. 01/2014 All. 2 §2.3")
    ]
    assert with_date_check(held, june) == held == judge_again(checker(), words, held, june)
    assert not with_date_check(held, Circumstances(at("10:00", "2026-03-03"))).flagged
