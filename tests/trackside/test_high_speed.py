import pytest

from tests.trackside.support import HIGH_SPEED as LINE
from tests.trackside.support import changed, duties, inspection, out, story, transit

MISSED = {"type": "missed-balise", "detector": "RTB-27", "train": "100", "direction": "up"}
TWO_CALDO = [transit(27, "caldo"), transit(51, "caldo")]


def with_marker(km):
    detectors = [detector.model_dump() | {"marker": {"up": km}} for detector in LINE.detectors[:2]]
    return changed(LINE, appendix="torino-novara", detectors=[*detectors, *LINE.detectors[2:]])


@pytest.mark.parametrize("kind", ["caldo", "relativo", "differenziale"])
@pytest.mark.parametrize("selective", [True, False])
def test_a_first_alarm_slows_the_train_until_a_clean_pass(kind, selective):
    rows = [transit(51, kind, direction="down", selective=selective), transit(27, direction="down")]
    reduce, lift = duties(LINE, *rows)
    assert (reduce.duty, reduce.place, reduce.speed) == ("reduce-speed", "Labico", 150)
    assert (lift.duty, lift.alarm) == ("lift-reduction", "1")


@pytest.mark.parametrize(
    ("rows", "last"),
    [
        ([transit(27, "caldo", "caldissimo")], "1 stop-and-inspect:caldissimo"),
        ([transit(27, "asse frenato")], "1 stop-and-inspect:caldissimo"),
        ([transit(27, "caldissimo", selective=False)], "1 stop-and-inspect:non selettivo"),
        ([transit(27, selective=False)], "1 stop-and-inspect:non selettivo"),
        ([transit(27, "relativo"), transit(51, "caldo")], "2 stop-and-inspect:caldissimo"),
        ([transit(27, "caldo"), transit(51, "caldo", selective=False)], "2 stop-and-inspect:non selettivo"),
        ([transit(27, "caldo"), out(51), transit(51), transit(75, "caldo")], "4 stop-and-inspect:caldissimo"),
        ([transit(27, "caldo"), transit(51), transit(75, "caldo")], "3 reduce-speed"),
        ([transit(27, "caldo"), transit(51, "caldo", train="102")], "2 reduce-speed"),
        ([transit(27, "caldissimo"), inspection(), transit(51, "caldo")], "3 reduce-speed"),
        ([*TWO_CALDO, inspection(), transit(75)], "4 lift-reduction"),
        ([out(51), transit(27, "caldissimo")], "2 stop-and-inspect:caldissimo"),
        ([transit(27, "caldissimo", selective=False), inspection()], "2 limit-70"),
        ([out(27), transit(27, "caldissimo")], "2 query-alarm"),
    ],
)
def test_what_follows(rows, last):
    assert story(LINE, *rows)[-1] == last


def test_a_detector_out_of_service_lifts_nothing():
    assert story(LINE, transit(27, "caldo"), out(51), transit(51), transit(75)) == [
        "1 reduce-speed",
        "4 lift-reduction",
    ]


def test_a_line_without_speeds_invents_none():
    [duty] = duties(changed(LINE, speeds={}), transit(27, "caldo"))
    assert duty.speed is None and "km/h" not in duty.text


def test_a_train_in_alarm_is_handed_over_once_as_it_leaves():
    leaves = {"type": "exit", "train": "100", "place": "Cassino"}
    assert story(LINE, transit(27, "caldo"), leaves) == ["1 reduce-speed", "2 hand-over-alarm"]
    assert story(LINE, transit(189, "caldo"), leaves) == ["1 reduce-speed", "1 hand-over-alarm"]
    assert story(LINE, transit(27), leaves) == []


def test_a_missed_balise_with_no_alarm():
    assert story(LINE, transit(27), MISSED) == ["2 check-alarms"]


def test_a_missed_balise_with_caldo_needs_both_formulas():
    _, _, hold, limit, _, lift = duties(LINE, transit(27, "caldo"), MISSED, transit(51))
    assert hold.place == lift.place == "Anagni"
    assert "«Inserite limitazione di velocità Km/h 150 per treno con Allarme Caldo»" in limit.text_it
    assert "«Rimuovete limitazione di velocità inserita per treno con allarme caldo»" in lift.text_it


def test_a_missed_balise_with_caldissimo_holds_the_train_at_its_check_point():
    *_, hold = duties(LINE, transit(27, "caldissimo"), MISSED)
    assert (hold.duty, hold.place) == ("hold-at-check-point", "Labico")


def test_the_appendix_stops_caldissimo_at_the_marker_and_two_caldo_at_a_place():
    [stop] = duties(with_marker("35+000"), transit(27, "caldissimo"))
    assert (stop.place, stop.details["marker"]) == (None, "35+000")
    assert duties(with_marker("35+000"), *TWO_CALDO)[-1].place == "Anagni"


@pytest.mark.parametrize(("marker", "slowed"), [("35+000", True), ("42+000", False)])
def test_the_appendix_slows_a_written_order_that_reaches_past_the_marker(marker, slowed):
    last = duties(with_marker(marker), transit(27, "caldissimo"), MISSED)[-1]
    assert ("Km/h 60 per treno con Allarme Caldissimo" in last.text_it) == slowed


def test_only_the_appendix_waives_the_inspection_and_only_for_two_caldo():
    appendix = changed(LINE, appendix="torino-novara")
    assert story(appendix, *TWO_CALDO, transit(75))[2:] == ["3 waive-inspection", "3 lift-reduction"]
    assert story(LINE, *TWO_CALDO, transit(75))[2:] == ["3 inspection-overdue", "3 lift-reduction"]
    assert story(appendix, transit(27, "caldissimo"), transit(51))[1:] == ["2 inspection-overdue"]
