import json
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from assistant.trackside import engine as engine_module
from assistant.trackside.duty import Duty, catalogue
from assistant.trackside.engine import Engine
from assistant.trackside.events import parse_event
from tests.trackside.support import (
    CONVENTIONAL,
    HIGH_SPEED,
    LINES,
    back,
    changed,
    events,
    inspection,
    out,
    story,
    summary,
    transit,
)

KM = st.sampled_from([12, 27, 42, 51, 65, 75, 89, 189])
TRAIN, DIRECTION = st.sampled_from("123"), st.sampled_from(["up", "down"])
KIND = st.sampled_from(["caldo", "caldissimo", "relativo", "assoluto", "asse frenato"])
ROW = st.one_of(
    st.builds(transit, KM, train=TRAIN, direction=DIRECTION, readable=st.booleans()),
    st.builds(transit, KM, KIND, train=TRAIN, direction=DIRECTION, selective=st.booleans()),
    st.builds(inspection, TRAIN, irregularity=st.booleans(), continues=st.booleans()),
    st.builds(out, KM, st.sampled_from(["fault", "maintenance"])),
    st.builds(back, KM),
    st.builds(transit, KM, train=TRAIN, type=st.sampled_from(["missed-balise", "minor-fault", "exit"])),
)
LINE = st.sampled_from([CONVENTIONAL, HIGH_SPEED, changed(HIGH_SPEED, appendix="torino-novara"), None])


def take_all(engine, feed):
    return [duty for event in feed for duty in engine.take(event)]


@given(LINE, st.lists(ROW, max_size=25), st.integers(0, 999))
def test_any_order_with_repeats_ends_in_the_same_duties_and_raises_none_twice(line, rows, seed):
    feed = events(*rows)
    arrivals = Random(seed).sample(feed * 2, 2 * len(feed))
    raised = take_all(Engine(line), arrivals)
    standing = set()
    for duty in raised:
        if duty.duty == "reconsider":
            standing.remove(duty.details["about_key"])
        else:
            standing.add(duty.details.get("about_key", duty.key))
    assert standing == {duty.key for duty in take_all(Engine(line), feed)}
    assert len({duty.key for duty in raised}) == len(raised)


@given(LINE, st.lists(ROW, max_size=15), st.integers(0, 15))
def test_an_engine_rebuilt_from_stored_events_carries_on_the_same(line, rows, cut):
    feed = events(*rows)
    first = Engine(line)
    take_all(first, feed[:cut])
    stored = [parse_event(json.loads(json.dumps(event.to_json()))) for event in feed[:cut]]
    assert stored == feed[:cut]
    rest = take_all(first, feed[cut:])
    assert take_all(Engine(line, stored), feed) == rest
    assert [Duty.from_json(json.loads(json.dumps(duty.to_json()))) for duty in rest] == rest


def test_a_late_first_caldo_turns_the_second_into_a_stop():
    first, second = events(transit(27, "caldo"), transit(51, "caldo"))
    assert summary(take_all(Engine(HIGH_SPEED), [second, first])) == [
        "2 reduce-speed",
        "1 reduce-speed",
        "2 stop-and-inspect:caldissimo",
        "1 reconsider",
    ]


def test_an_event_too_late_to_reorder_does_not_undo_a_newer_one(monkeypatch):
    monkeypatch.setattr(engine_module, "REORDER_WINDOW", 1)
    old, *newer = events(back(12), out(12), transit(42))
    assert "RTB-12" in Engine(CONVENTIONAL, [*newer, old]).state.out


def test_a_repeat_under_a_new_id_or_time_is_still_a_repeat():
    alarm = transit(27, "caldo", at="2026-03-02T08:00:00+01:00")
    rows = [alarm, alarm | {"at": "2026-03-02T07:00:00Z"}, transit(27, "caldo", id="1")]
    assert story(HIGH_SPEED, *rows) == ["1 reduce-speed"]


def test_a_reused_id_does_not_hide_an_alarm():
    assert story(CONVENTIONAL, transit(12), transit(42, "assoluto", id="1")) == ["1 stop-and-inspect:assoluto"]


@pytest.mark.parametrize(
    ("later", "duty"),
    [("2026-03-03T00:05:00+01:00", "2 stop-and-inspect:caldissimo"), ("2026-03-03T23:40:00+01:00", "2 reduce-speed")],
)
def test_a_run_crosses_midnight_but_tomorrows_train_starts_afresh(later, duty):
    rows = [transit(27, "caldo", at="2026-03-02T23:55:00+01:00"), transit(51, "caldo", at=later)]
    assert story(HIGH_SPEED, *rows)[-1] == duty


def test_an_unknown_detector_raises_alarms_and_lifts_nothing():
    assert story(HIGH_SPEED, transit(5, "caldo"), transit(5)) == ["1 unknown-detector", "1 reduce-speed"]


def test_without_a_line_the_alarm_shows_which_rules_apply():
    rows = [transit(1, "caldo"), transit(2), transit(3, "relativo")]
    assert story(None, *rows) == ["1 reduce-speed", "2 lift-reduction", "3 stop-and-inspect:relativo"]


def test_every_duty_is_documented():
    manual = (LINES.parents[1] / "docs" / "trackside.md").read_text(encoding="utf-8")
    assert [rule for rule, entry in catalogue().items() if f"`{entry.get('duty', rule)}`" not in manual] == []
