"""Disp. 48/2001 art. 5.3 b, and the safe side where it is silent."""

from datetime import timedelta

import pytest

from assistant.desk.alarms.event_logging import EventRecorder
from assistant.logbook.store import Logbook
from tests.trackside.support import CONVENTIONAL, HIGH_SPEED, back, duties, events, inspection, out, story, transit

FAULT, ALARM = out(42, "fault"), transit(42, "assoluto")
RELEASE = {"type": "link-released", "detector": "RTB-42"}
FALSE_ALARMS = [row for train in "123" for row in (transit(42, "assoluto", train=train), inspection(train))]


def at(degrees):
    return ALARM | {"alarms": [ALARM["alarms"][0] | {"temperature": degrees}]}


@pytest.mark.parametrize(
    "rows",
    [
        [FAULT, ALARM],
        [out(42, "Guasto"), at(70)],
        [out(42), FAULT, ALARM],
        [*FALSE_ALARMS, ALARM],
        [transit(42, train="9", readable=False), transit(42, readable=False)],
        [FAULT, RELEASE, back(42), FAULT, ALARM],
        [FAULT, RELEASE | {"detector": "RTB-65"}, ALARM],
        [transit(12, "assoluto"), inspection(), FAULT, ALARM],
    ],
)
def test_an_established_fault_waives_the_inspection_until_the_release(rows):
    (duty,) = [duty for duty in duties(CONVENTIONAL, *rows) if duty.event == str(len(rows))]
    assert (duty.duty, duty.article) == ("waive-inspection", "Disp. 48/2001 art. 5.3")
    assert "own_reading" not in duty.to_json()


@pytest.mark.parametrize(
    "rows",
    [
        [out(42, "maintenance"), ALARM],
        [out(42, "lavori"), ALARM],
        [out(42), transit(42, readable=False)],
        [FAULT, back(42), out(42), ALARM],
        [FAULT, RELEASE, ALARM],
        [RELEASE, FAULT, ALARM],
        [FAULT, at(140)],
        [FAULT, transit(12, "assoluto"), ALARM],
        [FAULT, transit(12, selective=False), inspection(), ALARM],
        [FAULT, transit(12, "assoluto"), inspection(continues=False), ALARM],
    ],
)
def test_any_other_alarm_from_a_detector_that_is_out_stops_the_train(rows):
    raised = duties(CONVENTIONAL, *rows)
    assert "waive-inspection" not in [duty.duty for duty in raised]
    stop = raised[-1]
    assert (stop.event, stop.duty, stop.to_json()["own_reading"]) == (str(len(rows)), "stop-and-inspect", True)
    assert "own reading" in stop.text and "lettura prudenziale" in stop.text_it


def test_at_high_speed_a_fault_waives_nothing():
    slowed, query = duties(HIGH_SPEED, out(27, "fault"), transit(27, "caldo"))[1:]
    assert (slowed.duty, slowed.details["own_reading"], query.duty) == ("reduce-speed", True, "query-alarm")


def test_a_train_that_goes_on_though_unable_to_is_stopped_until_a_new_report():
    rows = [transit(12, "assoluto"), inspection(irregularity=True, continues=False), transit(42)]
    stop = duties(CONVENTIONAL, *rows)[-1]
    assert (stop.duty, stop.place, stop.details["own_reading"]) == ("stop-unfit-train", "Omignano", True)
    assert story(CONVENTIONAL, *rows, inspection(), transit(65))[1:] == ["3 stop-unfit-train"]


def test_a_release_is_remembered_for_as_long_as_the_fault(tmp_path):
    fault, release, alarm = events(FAULT, RELEASE, ALARM)
    later = alarm.model_copy(update={"at": alarm.at + timedelta(days=60)})
    with Logbook.open(tmp_path, create=True) as logbook:
        EventRecorder(logbook, CONVENTIONAL).take([fault, release])
        ((_, raised),) = EventRecorder(logbook, CONVENTIONAL).take([later])
    assert [duty.duty for duty in raised] == ["stop-and-inspect"]
