import pytest

from tests.trackside.support import CONVENTIONAL as LINE
from tests.trackside.support import back, changed, duties, inspection, out, story, transit

NON_SELECTIVE = transit(12, "assoluto", selective=False)
LIMITED = ["1 stop-and-inspect:non selettivo", "2 limit-70"]


@pytest.mark.parametrize(
    ("passage", "notify_as"),
    [
        (transit(42, "assoluto"), "assoluto"),
        (transit(42, "relativo"), "relativo"),
        (transit(42, "differenziale"), "relativo"),
        (transit(42, "relativo", "assoluto"), "assoluto"),
        (transit(42, "asse frenato"), "assoluto"),
        (transit(42, "relativo", selective=False), "non selettivo"),
        (transit(42, selective=False), "non selettivo"),
        (transit(42, alarms=[{"kind": "assoluto"}]), "non selettivo"),
    ],
)
def test_any_alarm_stops_the_train(passage, notify_as):
    assert story(LINE, passage) == [f"1 stop-and-inspect:{notify_as}"]


@pytest.mark.parametrize(("direction", "place"), [("up", "Omignano"), ("down", "Rutino")])
def test_the_stop_names_place_box_and_article(direction, place):
    [stop] = duties(LINE, transit(42, "assoluto", direction=direction))
    assert (stop.place, stop.article) == (place, "Disp. 48/2001 art. 4.1")
    assert f"at {place}" in stop.text and "axle 7 left" in stop.text
    assert f"a {place}" in stop.text_it and "asse 7 sinistra" in stop.text_it


def test_a_braked_axle_is_named_in_place_of_the_side():
    assert "asse 7 «asse frenato»" in duties(LINE, transit(42, "asse frenato"))[0].text_it


@pytest.mark.parametrize(
    ("km", "direction", "told"), [(65, "up", True), (12, "down", True), (12, "up", False), (89, "up", False)]
)
def test_only_the_next_detector_ahead_is_notified(km, direction, told):
    assert ("2 notify-next-detector-out" in story(LINE, out(km), transit(42, "assoluto", direction=direction))) == told


def test_no_notice_without_an_alarm_or_once_the_detector_is_back():
    assert story(LINE, out(65), transit(42), back(65), transit(42, "relativo", train="102")) == [
        "4 stop-and-inspect:relativo"
    ]


def test_a_detector_for_the_other_direction_is_not_the_next():
    detectors = [detector.model_dump() for detector in LINE.detectors]
    detectors[2]["stop_at"] = {"down": "Ascea"}
    *_, notice = duties(changed(LINE, detectors=detectors), out(89), transit(42, "assoluto"))
    assert notice.details["next_detector"] == "RTB-89"


def test_the_next_detector_failing_during_the_stop_amends_the_notice():
    assert story(LINE, transit(42, "assoluto"), out(65))[1:] == ["2 amend-notice"]


def test_running_on_uninspected_is_reported_once():
    assert story(LINE, transit(12, "assoluto"), transit(42), transit(65))[1:] == ["2 inspection-overdue"]


def test_limit_70_ends_at_the_trains_own_clean_pass_over_a_working_detector():
    rows = [NON_SELECTIVE, inspection(), transit(42, train="102"), out(42), transit(42), transit(65), transit(89)]
    assert story(LINE, *rows) == [*LIMITED, "6 lift-70"]


def test_limit_70_outlasts_another_alarm():
    rows = [NON_SELECTIVE, inspection(), transit(42, "relativo"), inspection(), transit(65)]
    assert story(LINE, *rows) == [*LIMITED, "3 stop-and-inspect:relativo", "5 lift-70"]


def test_limit_70_waits_until_the_train_goes_on():
    assert story(LINE, NON_SELECTIVE, inspection(continues=False), inspection())[1:] == ["3 limit-70"]


def test_a_selective_alarm_sets_limit_70_only_when_the_driver_asks_for_a_check():
    assert story(LINE, transit(12, "assoluto"), inspection())[1:] == []
    assert story(LINE, transit(12, "assoluto"), inspection(further_check=True))[1:] == ["2 limit-70"]


def test_the_80_km_bound():
    detectors = [LINE.detectors[0].model_dump(), {"id": "RTB-98", "km": "98+000"}]
    line = changed(LINE, detectors=detectors)
    raised = duties(line, NON_SELECTIVE, inspection(), transit(98))
    assert [duty.duty for duty in raised[2:]] == ["arrange-technical-check", "beyond-80-km", "lift-70"]
    assert raised[2].place == "Policastro"
    assert raised[3].details["distance_km"] == 80.4
    detectors[1]["km"] = "97+600"
    assert story(changed(LINE, detectors=detectors), NON_SELECTIVE, inspection(), transit(98)) == [
        *LIMITED,
        "3 lift-70",
    ]


def test_losing_the_last_detector_within_reach_calls_for_a_technical_check():
    rows = [transit(65, selective=False), inspection(), out(89)]
    assert story(LINE, *rows) == [*LIMITED, "3 arrange-technical-check"]


def test_unreadable_data_takes_the_detector_out_and_inspects_the_whole_train():
    assert story(LINE, transit(12, readable=False), inspection()) == [
        "1 stop-and-inspect:non selettivo",
        "1 detector-out-of-service",
        "1 call-maintenance",
        "2 limit-70",
    ]


@pytest.mark.parametrize(
    ("temperatures", "dropped"),
    [([70, 69, 68], False), ([70.1, 69, 68], True), ([45, 31, 29], True), ([44.9, 31, 29], False), ([71], True)],
)
def test_the_criteria_for_dropping_a_vehicle(temperatures, dropped):
    report = inspection(vehicles=[{"number": "3", "temperatures": temperatures}])
    assert ("2 drop-vehicle" in story(LINE, transit(12, "assoluto"), report)) == dropped
