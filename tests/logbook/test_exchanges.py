from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from assistant.desk.intake.call_logging import CallRecorder, decide
from assistant.desk.staff import enrolment
from assistant.logbook.queries.exchanges import Filter, count_exchanges, find_exchanges, review_queue
from assistant.logbook.queries.people import Role
from assistant.readback.report import Verdict
from phrasebook.user_input import InputError
from tests.logbook.samples import TAGS, log_call, log_events, only, part_a, part_b, report, transit


def found(logbook, **wanted):
    return [logged.call for logged in find_exchanges(logbook, Filter(**wanted))]


def test_filters(logbook):
    driver = enrolment.invite(logbook, "Anna De Luca", Role.DRIVER).person.id
    log_events(logbook, transit())
    notice = log_call(logbook, part_a(surname="Gallo", text="boccola al km 42+750, località"), driver=driver)
    other = log_call(logbook, report("CTC01", "mismatch", train="77", date="03/03/2026", surname="Galloni"))
    drill = log_call(logbook, part_a(), drill=True)
    for wanted in ({"train": "8642"}, {"until": date(2026, 3, 2)}, {"procedure": "m40rtb-a"}, {"party": driver}):
        assert found(logbook, **wanted) == [notice]
    for wanted in ({"person": "GALLO"}, {"person": "de luca anna"}, {"event": "e1"}, {"finding": "no-part-b"}):
        assert found(logbook, **wanted) == [notice]
    for text in ("42+750", 'localita "bocc', "km*"):
        assert found(logbook, text=text) == [notice]
    assert found(logbook, verdict=Verdict.MISMATCH) == found(logbook, since=date(2026, 3, 3)) == [other]
    assert found(logbook, drill=True) == [drill]
    assert only(logbook, drill).link.alarm is None


@given(st.text() | st.text('"*^-+:(){} ANDORNEAR_%\0'))
def test_any_text_can_be_searched_for(logbook, text):
    assert count_exchanges(logbook, Filter(text=text)) == count_exchanges(logbook, Filter(person=text)) == 0


def test_the_queue_puts_the_worst_unreviewed_first(logbook):
    calls = {verdict: log_call(logbook, report("M3", verdict)) for verdict in reversed(Verdict)}
    log_events(logbook, transit())
    wrong_axle, closing = log_call(logbook, part_a(axle_1="41")), log_call(logbook, part_b())
    reviewed = log_call(logbook, report("M3", "mismatch"))
    decide(logbook, "review", only(logbook, reviewed), Verdict.MISMATCH, 1)
    queue = [logged.call for logged in review_queue(logbook, Filter(), 10)]
    assert queue[:5] == [calls["mismatch"], wrong_axle, calls["incomplete"], calls["unanswered"], calls["uncertain"]]
    assert {closing, reviewed, calls["complete"]} == set(queue[5:]) == set(found(logbook, pending=False))
    assert [logged.call for logged in review_queue(logbook, Filter(), 2, 1)] == queue[1:3]


def test_a_correction_is_shown_and_the_original_stays(logbook):
    call = log_call(logbook, report("CTC01", "uncertain", text="binario sei"))
    before = only(logbook, call)
    decide(logbook, "confirmation", before, Verdict.COMPLETE, 1)
    assert (only(logbook, call).exchange.verdict, only(logbook, call).outcome) == ("uncertain", "complete")
    CallRecorder(logbook, TAGS).correct(call, report("CTC01", "mismatch", text="binario sette"), 1)
    assert only(logbook, call).outcome == "mismatch"
    assert (found(logbook, text="sei"), found(logbook, text="sette")) == ([], [call])
    assert "binario sei" in logbook.entry(call).text
    assert [entry.kind for entry in logbook.about(call)] == ["confirmation", "correction"]
    with pytest.raises(InputError, match="corrected meanwhile"):
        decide(logbook, "review", before, Verdict.COMPLETE, 1)
