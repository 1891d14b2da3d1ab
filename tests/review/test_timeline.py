import pytest
from markupsafe import escape

from assistant.desk.alarms.event_logging import EventRecorder
from assistant.paper.waveform_and_train_drawings import train_rows
from assistant.trackside.simulator import simulate
from tests.logbook.samples import CONVENTIONAL, HIGH_SPEED, transit


@pytest.mark.parametrize(
    ("line", "scenario"),
    [(CONVENTIONAL, name) for name in ("braked-axle", "non-selective", "unreadable-data", "failing-bearing")]
    + [(HIGH_SPEED, name) for name in ("warm-then-clean", "missed-balise")],
)
def test_the_timeline_shows_every_event_and_duty_of_the_train(visitor, people, logbook, line, scenario):
    taken = EventRecorder(logbook, line).take(simulate(line, 1, scenario=scenario))
    train = taken[0][0].event.train
    events = [logged for logged, _ in taken if getattr(logged.event, "train", None) == train]
    duties = [duty for _, raised in taken for duty in raised if duty.train == train]
    page = visitor(people.auditor).get("/replay", params={"train": train}).text
    assert page.count('<li id="step-') == len(events) + len(duties)
    assert duties
    assert all(escape(duty.text_it) in page for duty in duties)


def test_a_long_train_is_drawn_by_its_ends_and_its_hot_axles():
    alarms = [{"kind": "assoluto", "axle": 70, "side": "sinistra"}, {"kind": "asse frenato", "axle": 71}]
    rows = train_rows(transit(axles=130, alarms=alarms))
    assert [row[0][0].number for row in rows] == [1, 65, 129]
    hot = {axle.number: axle.hot for row in rows for vehicle in row for axle in vehicle if axle.hot}
    assert hot == {70: {"sinistra"}, 71: {"destra", "sinistra"}}
