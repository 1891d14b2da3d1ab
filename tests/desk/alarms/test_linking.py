from dataclasses import replace
from datetime import date
from itertools import permutations

import pytest

from assistant.desk.alarms.alarm_case_loading import load_case
from assistant.desk.alarms.crosscheck import of_alarm
from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.intake.call_logging import decide, exchanges_of
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.store import Logbook
from assistant.readback.report import Verdict
from tests.logbook.samples import (
    CONVENTIONAL,
    COPIED,
    HIGH_SPEED,
    at,
    event,
    log_call,
    log_events,
    only,
    part_a,
    part_b,
    report,
    transit,
)


def link(logbook, call):
    logged = only(logbook, call)
    return logged.link.event, [finding.rule for finding in logged.link.findings]


def test_the_order_of_arrival_does_not_matter(tmp_path):
    steps = [
        lambda logbook: log_events(logbook, transit()),
        lambda logbook: log_call(logbook, part_a(date="02/03")),
        lambda logbook: log_call(logbook, report("CTC01"), at("10:50")),
        lambda logbook: log_call(logbook, part_b()),
    ]
    for number, order in enumerate(permutations(steps)):
        with Logbook.open(tmp_path / str(number), create=True) as logbook:
            for step in order:
                step(logbook)
            links = [link(logbook, logged.call) for logged in find_exchanges(logbook, Filter())]
        assert links == [("e1", []), ("e1", ["movement-before-inspection"]), ("e1", [])]


@pytest.mark.parametrize(
    ("alarm", "said", "expected"),
    [
        ({"train": "8643"}, {}, (None, [])),
        ({"day": "2026-03-01"}, {}, (None, [])),
        ({"day": "2025-03-02"}, {}, (None, [])),
        ({"detector": "RTB-12"}, {}, (None, ["wrong-detector"])),
        ({"detector": "RTB-12"}, {"axle_1": None, "detector_failed": "sì"}, (None, [])),
        ({"day": "2026-03-01", "time": "23:55"}, {"time": "00:05"}, ("e1", ["no-part-b"])),
        ({"day": "2025-03-01", "time": "23:55"}, {"time": "00:05", "date": "02/03"}, ("e1", ["no-part-b"])),
        ({"day": "2027-03-02"}, {"date": "02/03", "time": None}, ("e1", ["no-part-b"])),
    ],
)
@pytest.mark.parametrize("feed_first", [True, False])
def test_train_detector_and_day_must_agree(logbook, alarm, said, expected, feed_first):
    if feed_first:
        log_events(logbook, transit(**alarm))
    call = log_call(logbook, part_a(**said))
    log_events(logbook, transit(**alarm))
    assert link(logbook, call) == expected


def test_an_alarm_settles_the_year_unless_the_time_was_given(logbook):
    unknown, given = log_call(logbook, part_a(date="02/03")), log_call(logbook, part_a(date="02/03"), at("10:32"))
    log_events(logbook, transit(day="2024-03-02"))
    assert only(logbook, unknown).link.at == at("10:32", "2024-03-02")
    assert link(logbook, given) == (None, [])


def test_two_alarms_that_fit_are_reported_not_guessed(logbook):
    call = log_call(logbook, part_a())
    log_events(logbook, transit(), transit("later", "15:00"), transit("elsewhere", "10:00", detector="RTB-12"))
    assert link(logbook, call)[0] == "e1"
    log_events(logbook, transit("rival", "09:00"))
    assert link(logbook, call) == (None, ["ambiguous-alarm"])


def test_without_a_line_one_alarm_still_links(logbook):
    log_events(logbook, transit(), line=None)
    assert link(logbook, log_call(logbook, part_a(axle_1="15"), line=None)) == (
        "e1",
        ["differs-from-detector", "no-part-b"],
    )


BOTH_SIDES = [{"kind": "assoluto", "axle": 14, "side": side} for side in ("destra", "sinistra")]


@pytest.mark.parametrize(
    ("alarm", "said", "differs"),
    [
        ({}, {}, False),
        ({}, {"axle_1": "41"}, True),
        ({}, {"side_1": "sinistra"}, True),
        ({}, {"kind_1": "relativo"}, True),
        ({}, {"axle_2": "3"}, True),
        ({"alarms": BOTH_SIDES}, {}, True),
        ({"alarms": BOTH_SIDES}, {"side_1": "entrambe"}, False),
        ({"kind": "differenziale"}, {"kind_1": "relativo"}, False),
        ({"kind": "asse frenato"}, {"side_1": "asse frenato"}, False),
        ({"selective": False}, {}, True),
        ({"selective": False}, {"non_selective": "sì", "axle_1": None}, False),
    ],
)
def test_what_was_dictated_is_checked_against_the_detector(logbook, alarm, said, differs):
    log_events(logbook, transit(**alarm))
    log_call(logbook, part_b())
    assert link(logbook, log_call(logbook, part_a(**said))) == ("e1", ["differs-from-detector"] * differs)


def test_an_alarm_stays_open_until_both_parts_are_complete(logbook):
    ((alarm, _),) = log_events(logbook, transit())
    log_call(logbook, part_a(verdict="mismatch"))
    assert [finding.rule for finding in of_alarm(load_case(logbook, alarm))] == ["alarm-not-notified"]
    notice, doubtful = log_call(logbook, part_a(time="10:35")), log_call(logbook, part_b(verdict="uncertain"))
    assert (of_alarm(load_case(logbook, alarm)), link(logbook, notice)) == ([], ("e1", ["no-part-b"]))
    decide(logbook, "confirmation", only(logbook, doubtful), Verdict.COMPLETE, 1)
    assert link(logbook, notice) == ("e1", [])


def test_only_orders_from_the_alarm_to_the_restart_belong_to_it(logbook):
    log_events(logbook, transit())
    untimed = log_call(logbook, report("CTC01"))
    assert link(logbook, untimed) == ("e1", ["movement-before-inspection"])
    log_call(logbook, part_b())
    orders = [log_call(logbook, report("CTC01"), at(time)) for time in ("09:00", "10:40", "11:10", "13:00")]
    assert [link(logbook, call) for call in (*orders, untimed)] == [
        *((None, []), ("e1", ["movement-before-inspection"]), ("e1", []), (None, []), ("e1", []))
    ]


def test_exchanges_in_one_call_keep_their_order(logbook):
    log_events(logbook, transit())
    parts = (part_a(), report("CTC01", date=None), part_b(train=None), report("CTC01"))
    call = log_call(logbook, replace(parts[0], exchanges=tuple(part.exchanges[0] for part in parts)))
    assert [(one.link.event, len(one.link.findings)) for one in exchanges_of(logbook, call)] == [
        *(("e1", 0), ("e1", 1), ("e1", 0), ("e1", 0))
    ]


@pytest.mark.parametrize(("said", "rules"), [(None, ["next-detector-not-notified"]), ("sì", [])])
def test_the_next_detector_being_out_must_be_said(logbook, said, rules):
    log_events(logbook, event("e0", "08:00", "2025-11-01", type="out-of-service", detector="RTB-65"))
    log_events(logbook, transit())
    log_call(logbook, part_b())
    assert link(logbook, log_call(logbook, part_a(next_detector_out=said))) == ("e1", rules)


def test_a_radio_block_order_to_a_train_in_alarm_needs_its_limit(logbook):
    passes = transit(kind="caldo", detector="RTB-27"), transit("e2", "11:00", kind=None, detector="RTB-51")
    log_events(logbook, *passes, line=HIGH_SPEED)
    bare, later = (log_call(logbook, report("BR01"), at(time)) for time in ("10:30", "11:10"))
    on_form = log_call(logbook, report("BR01", alarm_limit="150"), at("10:31"))
    assert [link(logbook, call) for call in (bare, on_form, later)] == [
        ("e1", ["limit-not-prescribed"]),
        ("e1", []),
        (None, []),
    ]
    limit = log_call(logbook, report("RTB-LIMIT-CALDO", speed="160"), at("10:32"))
    assert [link(logbook, call) for call in (bare, limit)] == [("e1", []), ("e1", ["wrong-limit"])]


@pytest.mark.parametrize(
    ("given", "said", "expected"),
    [
        (at("12:00"), {}, (at("12:00"), "given", date(2026, 3, 2))),
        (at("00:30", "2026-03-03"), {}, (at("00:30", "2026-03-03"), "given", date(2026, 3, 2))),
        (None, {"date": "25/12"}, (at("10:32", "2025-12-25"), "spoken", date(2025, 12, 25))),
        (None, {"date": "29/02"}, (at("10:32", "2024-02-29"), "spoken", date(2024, 2, 29))),
        (None, {"time": None}, (COPIED, "file", date(2026, 3, 2))),
        (None, {"date": "31/02", "time": "25:00"}, (COPIED, "file", COPIED.date())),
    ],
)
def test_the_time_is_the_option_else_what_was_said_else_the_file(logbook, given, said, expected):
    filing = only(logbook, log_call(logbook, part_a(**said), given)).filing
    assert (filing.at, filing.time_from, filing.day) == expected


def test_two_recorders_share_the_state_of_the_rules(logbook):
    one, other = EventRecorder(logbook, HIGH_SPEED), EventRecorder(logbook, HIGH_SPEED)
    other.take([transit("e0", "09:00", kind=None, detector="RTB-27", train="1")])
    one.take([transit(kind="caldo", detector="RTB-27")])
    ((_, duties),) = other.take([transit("e2", "10:30", kind="caldo", detector="RTB-51")])
    assert [duty.duty for duty in duties] == ["stop-and-inspect"]


def test_an_event_that_was_rolled_back_is_taken_again(logbook):
    recorder = EventRecorder(logbook, CONVENTIONAL)
    with pytest.raises(KeyError), logbook.transaction():
        recorder.take([transit()])
        raise KeyError
    assert [len(duties) for _, duties in recorder.take([transit(), transit()])] == [1]
    assert recorder.take([transit()]) == []


@pytest.mark.parametrize(
    ("said", "omitted"),
    [
        ({"no_limit": "sì"}, True),
        ({"technical_check": "sì"}, True),
        ({"limit": "sì", "speed": "100"}, True),
        ({"limit": "sì", "speed": "70"}, False),
        ({"verdict": "uncertain"}, False),
    ],
)
@pytest.mark.parametrize("shown_by", ["feed", "part A"])
def test_part_b_after_a_non_selective_alarm_must_give_the_limit(logbook, shown_by, said, omitted):
    call = log_call(logbook, part_b(**said))
    assert link(logbook, call) == (None, [])
    if shown_by == "feed":
        log_events(logbook, transit(selective=False))
    else:
        log_call(logbook, part_a(non_selective="sì", axle_1=None))
    assert link(logbook, call)[1] == ["limit-70-omitted"] * omitted


def test_part_b_answers_the_last_part_a_before_it(logbook):
    for time, non_selective in (("08:00", "sì"), ("10:32", None), ("15:00", "sì")):
        log_call(logbook, part_a(time=time, non_selective=non_selective))
    assert link(logbook, log_call(logbook, part_b(no_limit="sì"))) == (None, [])


@pytest.mark.parametrize(
    ("said", "beyond"),
    [({"km": "40+400"}, False), ({"km": "45+000"}, True), ({"pD_km": "45+000"}, True), ({"stop_km": "45+000"}, False)],
)
def test_an_order_to_a_train_in_alarm_ends_at_its_check_point(logbook, said, beyond):
    missed = event("e2", "10:21", type="missed-balise", detector="RTB-27", train="8642", direction="up")
    log_events(logbook, transit(kind="caldissimo", detector="RTB-27"), missed, line=HIGH_SPEED)
    order = log_call(logbook, report("BR01", **said), at("10:30"))
    assert link(logbook, order) == ("e1", ["beyond-check-point"] * beyond)


def test_a_detector_left_off_after_a_track_closure_calls_maintenance(logbook):
    left_off = event("e0", "08:00", type="out-of-service", detector="RTB-42", cause="not-reactivated")
    raised = [[duty.duty for duty in duties] for _, duties in log_events(logbook, left_off, transit())]
    assert raised == [["call-maintenance"], ["stop-and-inspect"]]
