import pytest

from tests.trackside.support import CONVENTIONAL, HIGH_SPEED, back, changed, duties, inspection, out, story, transit


def false_alarm(train, km=65, direction="up", **outcome):
    return [transit(km, "assoluto", train=train, direction=direction), inspection(train, **outcome)]


def goes_out(*rows):
    return [duty.event for duty in duties(CONVENTIONAL, *rows) if duty.duty == "detector-out-of-service"]


@pytest.mark.parametrize(
    ("between", "broken"),
    [
        ([transit(65, train="9")], True),
        (false_alarm("9", irregularity=True), True),
        (false_alarm("9", vehicles=[{"number": "1", "temperatures": [90]}]), True),
        ([transit(65, "assoluto", train="9")], True),
        ([out(65), back(65)], True),
        ([transit(65, train="9", direction="down")], False),
        (false_alarm("9", direction="down", irregularity=True), False),
        ([transit(42, train="9")], False),
    ],
)
def test_what_breaks_a_run_of_three(between, broken):
    assert bool(goes_out(*false_alarm("1"), *false_alarm("2"), *between, *false_alarm("3"))) != broken


def test_a_run_is_counted_in_order_of_passage_not_of_inspection():
    first, second, third = (false_alarm(train) for train in "123")
    rows = [first[0], second[0], third[0], transit(65, train="4"), third[1], first[1], second[1]]
    assert goes_out(*rows) == ["7"]


def test_a_run_needs_three_different_trains_going_one_way():
    assert not goes_out(*false_alarm("1"), *false_alarm("1"), *false_alarm("2"))
    assert not goes_out(*false_alarm("1"), *false_alarm("2", direction="down"), *false_alarm("3"))


def test_a_detector_put_out_by_false_alarms_is_out_like_any_other():
    rows = [out(89), *false_alarm("1"), *false_alarm("2"), *false_alarm("3"), out(65, "fault"), back(65)]
    assert story(CONVENTIONAL, *rows, *false_alarm("4"))[-6:-2] == [
        "7 detector-out-of-service",
        "7 call-maintenance",
        "7 limit-150",
        "9 lift-150",
    ]


def test_maintenance_is_called_once_for_a_fault_and_not_for_its_own_work():
    assert story(CONVENTIONAL, out(12), out(12, "fault"), out(12, "fault"), back(12), out(12, "guasto")) == [
        "2 call-maintenance",
        "5 call-maintenance",
    ]


@pytest.mark.parametrize(("part", "article"), [("detector", "art. 4.1"), ("balise", "art. 3.8 C")])
def test_a_minor_fault_leaves_the_detector_in_service(part, article):
    fault = {"type": "minor-fault", "detector": "RTB-27", "part": part}
    call, reduce = duties(HIGH_SPEED, fault, transit(27, "caldo"))
    assert (call.duty, call.article, reduce.duty) == ("call-maintenance", f"Disp. 51/2005 {article}", "reduce-speed")


def test_limit_150_needs_neighbours_a_fast_line_and_no_staffed_place():
    assert story(CONVENTIONAL, out(89), out(65), out(65), back(89), back(65)) == ["2 limit-150", "4 lift-150"]
    assert story(CONVENTIONAL, out(12), out(65)) == []
    assert story(CONVENTIONAL, out(42), out(65)) == []
    assert story(changed(CONVENTIONAL, max_speed=150), out(65), out(89)) == []


def test_staffed_places_do_not_matter_at_high_speed():
    staffed = changed(HIGH_SPEED, places=[place.model_dump() | {"staffed": True} for place in HIGH_SPEED.places])
    assert story(staffed, out(51), out(75)) == ["2 limit-150"]


def test_the_slow_stretches():
    assert duties(CONVENTIONAL, out(65), out(89))[0].details["stretches"] == {
        "up": {"from": "Ascea", "to": "Sapri"},
        "down": {"from": "Policastro", "to": "Rutino"},
    }
    assert duties(HIGH_SPEED, out(51), out(75))[0].details["stretches"] == {
        "up": {"from": "Anagni", "to": "RTB-98"},
        "down": {"from": "Anagni", "to": "RTB-27"},
    }


def test_with_three_out_each_pair_has_its_own_limit():
    raised = duties(HIGH_SPEED, out(51), out(75), out(98), back(51), back(75))
    assert [duty.duty for duty in raised] == ["limit-150", "limit-150", "lift-150", "lift-150"]
    assert "The limit set for RTB-75, RTB-98 stands" in raised[2].text
