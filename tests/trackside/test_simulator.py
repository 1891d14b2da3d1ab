import json

import pytest

from assistant.trackside.engine import Engine
from assistant.trackside.events import Transit
from assistant.trackside.simulator import simulate
from assistant.trackside.simulator.scenarios import scenarios
from assistant.trackside.simulator.temperatures import AlarmThresholds
from tests.support import inteso
from tests.trackside.support import CONVENTIONAL, CONVENTIONAL_FILE, HIGH_SPEED, changed

STOP = "stop-and-inspect"
LESSONS = {
    "selective-alarm": [STOP],
    "failing-bearing": [STOP, "drop-vehicle"],
    "braked-axle": [STOP],
    "non-selective": [STOP, "limit-70", "lift-70"],
    "unreadable-data": [STOP, "detector-out-of-service", "call-maintenance", "limit-70", "lift-70"],
    "next-detector-out": ["call-maintenance", STOP, "notify-next-detector-out"],
    "three-false-alarms": [STOP, STOP, STOP, "detector-out-of-service", "call-maintenance"],
    "two-detectors-out": ["call-maintenance", "limit-150", "lift-150"],
    "warm-then-clean": ["reduce-speed", "lift-reduction"],
    "warm-twice": ["reduce-speed", STOP, "lift-reduction"],
    "missed-balise": [
        *("reduce-speed", "check-alarms", "hold-at-check-point", "prescribe-limit", "lift-reduction", "prescribe-lift")
    ],
}


def raised(line, feed):
    engine = Engine(line)
    return [duty.duty for event in feed for duty in engine.take(event)]


def alarms(feed):
    return [(event.train, alarm) for event in feed if isinstance(event, Transit) for alarm in event.alarms]


@pytest.mark.parametrize("name", scenarios())
def test_each_scenario_teaches_its_lesson(name):
    for line in CONVENTIONAL, HIGH_SPEED:
        if scenarios()[name].get("kind", line.kind) == line.kind:
            assert raised(line, simulate(line, 3, scenario=name)) == LESSONS[name]


@pytest.mark.parametrize("line", [CONVENTIONAL, HIGH_SPEED], ids=["conventional", "high-speed"])
def test_days_are_seeded_orderly_and_lawful(line):
    days = [simulate(line, seed) for seed in range(4)]
    assert days[0] == simulate(line, 0) != days[1]
    for day in days:
        assert day == sorted(day, key=lambda event: event.at)
        assert len({event.id for event in day}) == len(day)
        assert not Engine(line, day).state.out
    names = {name for day in days for name in raised(line, day)}
    assert {STOP, "drop-vehicle", "call-maintenance"} <= names
    assert not names & {"inspection-overdue", "waive-inspection", "query-alarm", "reconsider"}


def test_a_failing_bearing_is_hotter_at_the_next_detector():
    readings = {}
    for train, alarm in alarms(simulate(HIGH_SPEED, 1, trains=200)):
        readings.setdefault(train, []).append(alarm.temperature)
    repeated = [each for each in readings.values() if len(each) > 1]
    assert repeated and all(first < second for first, second in repeated)


@pytest.mark.parametrize(
    ("thresholds", "hot", "others", "kinds"),
    [
        ({}, 90.1, 80, ["assoluto"]),
        ({}, 90, 59.9, ["relativo"]),
        ({}, 76, 50, []),
        ({}, 75, 20, []),
        ({"absolute": 70}, 75, 50, ["assoluto"]),
    ],
)
def test_thresholds_come_from_the_line(thresholds, hot, others, kinds):
    calibration = AlarmThresholds.of(changed(CONVENTIONAL, thresholds=thresholds))
    boxes = {(axle, "destra"): others for axle in range(2, 9)} | {(1, "destra"): hot}
    assert [alarm.kind for alarm in calibration.alarms(boxes) if alarm.axle == 1] == kinds


def test_the_command_prints_or_appends_the_same_feed(tmp_path):
    options = ["simulate", "--line", CONVENTIONAL_FILE, "--scenario", "selective-alarm", "--start", "2026-07-01T09:00"]
    printed = inteso(*options).stdout
    assert inteso(*options, "--to", tmp_path / "feed", "--speed", 1e6).stdout == ""
    assert (tmp_path / "feed").read_text() == printed
    assert json.loads(printed.splitlines()[0])["at"] == "2026-07-01T09:05:00+02:00"


def test_a_scenario_that_does_not_fit_the_line_says_so():
    result = inteso("simulate", "--line", CONVENTIONAL_FILE, "--scenario", "warm-twice")
    assert result.exit_code == 2 and "needs a high-speed line" in result.stderr
