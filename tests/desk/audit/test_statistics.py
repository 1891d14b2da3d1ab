from datetime import date

import pytest

from assistant.desk.audit.staff_performance import record_of
from assistant.desk.audit.statistics import count_figures
from assistant.desk.intake.call_logging import decide
from assistant.desk.staff.enrolment import add_person
from assistant.logbook.queries.counts import Share
from assistant.logbook.queries.exchanges import Filter
from assistant.logbook.queries.people import Role
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.readback.call import Speaker
from assistant.readback.report import Verdict
from tests.logbook.samples import at, only
from tests.review.samples import ctc01, log, log_alarm, part_a


@pytest.fixture
def trainer(logbook):
    return add_person(logbook, "Anna Ferri", Role.TRAINER)


def test_right_first_time_counts_retries_against_and_leaves_out_doubts_and_drills(logbook, trainer):
    driver = add_person(logbook, "Ivo Bianchi", Role.DRIVER)
    log(logbook, ctc01(), driver=driver.id)
    log(logbook, [*ctc01(echoed="2"), (Speaker.DCO, "No, errato. Ripeto."), *ctc01()], driver=driver.id)
    log(logbook, ctc01(), at("10:00", "2026-03-15"))
    log(logbook, ctc01(), audio=True, unsure={(1, "3.")})
    log(logbook, [ctc01()[0], (Speaker.DRIVER, "Inteso.")], drill=True)
    service, drills = (count_figures(logbook, Filter(drill), trainer) for drill in (False, True))
    assert (service.exchanges, service.first_time, service.by_procedure) == (4, Share(2, 3), {"CTC01": Share(2, 3)})
    assert service.by_week == {date(2026, 3, 2): Share(1, 2), date(2026, 3, 9): Share(1, 1)}
    assert service.by_person == {CallSide.DRIVER: {driver: Share(1, 2)}, CallSide.DISPATCHER: {}}
    assert service.unassigned == {CallSide.DRIVER: 2, CallSide.DISPATCHER: 4}
    assert (service.wrong, service.missing) == ({"binario": 1}, {})
    assert (drills.first_time, drills.bare_replies) == (Share(0, 1), 1)


def test_a_dispatcher_is_ranked_on_their_own_faults_and_not_the_drivers(logbook, trainer):
    careful, careless = (add_person(logbook, "Rita Marino", Role.DCO) for _ in range(2))
    driver = add_person(logbook, "Rita Marino", Role.DRIVER)
    for _ in range(2):
        mended = [*ctc01(echoed="2"), (Speaker.DCO, "No, errato. Ripeto."), *ctc01()]
        log(logbook, mended, dispatcher=careful.id, driver=driver.id)
    for turns in (ctc01(date="09/03"), [*ctc01(echoed="2", date="09/03"), (Speaker.DCO, "Corretto.")]):
        log(logbook, turns, at("10:00", "2026-03-09"), dispatcher=careless.id, driver=driver.id)
    assert count_figures(logbook, Filter(), trainer).by_person == {
        CallSide.DISPATCHER: {careful: Share(2, 2), careless: Share(1, 2)},
        CallSide.DRIVER: {driver: Share(1, 4)},
    }
    record = record_of(logbook, driver, CallSide.DRIVER, Filter())
    assert (record.sending.right, record.receiving.right) == (Share(), Share(1, 4))
    assert record.by_week == {date(2026, 3, 2): Share(0, 2), date(2026, 3, 9): Share(1, 2)}
    assert (record.faults, record.weakest) == ([("mismatch", "binario", 3)], "CTC01")
    assert record_of(logbook, careless, CallSide.DISPATCHER, Filter()).faults == [("finding", "error-not-caught", 1)]


def test_a_trainers_verdict_counts_and_so_does_overruling(logbook, trainer):
    for verdict in (Verdict.MISMATCH, Verdict.COMPLETE):
        decide(logbook, "review", only(logbook, log(logbook, ctc01(echoed="2"))), verdict, trainer.id)
    figures = count_figures(logbook, Filter(), trainer)
    assert figures.overruled_by_verdict == {Verdict.MISMATCH: Share(1, 2)}
    assert (figures.first_time, figures.wrong) == (Share(1, 2), {"binario": 1})


def test_time_from_alarm_to_the_first_complete_notice(logbook, trainer):
    alarm = log_alarm(logbook)
    log(logbook, [part_a()[0], (Speaker.DRIVER, "Inteso.")], "06:20")
    log(logbook, part_a(), "06:27")
    figures = count_figures(logbook, Filter(), trainer)
    assert figures.median_notice == pytest.approx((at("06:27") - alarm.event.at).total_seconds() / 60)
    assert figures.notice_bands == [(2, 0), (5, 0), (10, 1), (20, 0), (None, 0)]
