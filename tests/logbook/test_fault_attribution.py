"""Whose fault a fault is, from calls that the real judge has read."""

from dataclasses import replace

import pytest

from assistant.desk.intake.call_logging import decide
from assistant.logbook.queries.counts import Share, faultless_by_person, faults_of
from assistant.logbook.queries.exchanges import Filter
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.readback.call import Call, Speaker, Turn
from assistant.readback.report import Item, Report, Status, Verdict
from tests.logbook.samples import log_call, only, report
from tests.review.samples import ctc01, log, log_alarm, messages, part_a

DCO, DRIVER = Speaker.DCO, Speaker.DRIVER
ORDER, REPLY = ctc01()
WRONG, DATE = ("mismatch", "binario"), ("missing", "data")
PASSED = ("finding", "error-not-caught")


def charged(logbook, call):
    """The dispatcher's faults, and the driver's."""
    return tuple({fault[:2] for fault in faults_of(logbook, call, 1)[post]} for post in CallSide)


def without(words, *turns):
    assert all(words in text for _, text in turns)
    return [(speaker, text.replace(words, "")) for speaker, text in turns]


@pytest.mark.parametrize(
    ("turns", "dispatchers", "drivers"),
    [
        (ctc01(), set(), set()),
        (ctc01(echoed="2"), set(), {WRONG}),
        ([*ctc01(echoed="2"), (DCO, "Corretto.")], {PASSED}, {WRONG}),
        ([*ctc01(echoed="2"), (DCO, "No, errato. Ripeto."), *ctc01()], set(), {WRONG}),
        ([ORDER, *without("del 2 marzo", REPLY)], set(), {DATE}),
        (without("del 2 marzo", ORDER, REPLY), {DATE}, set()),
        ([*without("del 2 marzo", ORDER), REPLY], {DATE}, set()),
        ([ORDER, (DRIVER, "Inteso.")], set(), {("bare", "")}),
        ([ORDER], set(), {("unanswered", "")}),
        ([REPLY], set(), set()),
    ],
)
def test_a_wrong_readback_is_the_receivers_and_a_bad_order_the_senders(logbook, turns, dispatchers, drivers):
    assert charged(logbook, log(logbook, turns)) == (dispatchers, drivers)


def test_a_code_that_is_not_its_formulas_is_the_senders_if_it_was_only_repeated(logbook):
    conflicting = [(speaker, text.replace("CTC01", "CTC03")) for speaker, text in ctc01()]
    dispatchers, drivers = charged(logbook, log(logbook, conflicting))
    assert ("finding", "code-formula-conflict") in dispatchers
    assert not drivers
    assert charged(logbook, log(logbook, [ORDER, conflicting[1]]))[0] == set()


def test_when_the_driver_begins_the_dispatcher_is_the_receiver(logbook):
    said = {"office": "DCO", "seat": "Salerno", "surname": "Marino", "train": "5836", "date": "02/03"}
    said |= {"position": "segnale di protezione", "stop_place": "Ascea", "function": "protezione", "place": "Ascea"}
    request, consent = zip((DRIVER, DCO), messages("SR01", **said), strict=True)
    assert charged(logbook, log(logbook, [request, (DCO, consent[1].replace("5836", "5837"))])) == (
        {("mismatch", "treno")},
        set(),
    )
    assert charged(logbook, log(logbook, [request, *without("nulla osta", consent)])) == (
        {("missing", "nulla osta")},
        set(),
    )


def test_a_box_that_is_not_the_detectors_is_the_dispatchers(logbook):
    call = log(logbook, [(speaker, text.replace("n° 14", "n° 41")) for speaker, text in part_a()], "06:24")
    log_alarm(logbook)
    assert charged(logbook, call) == ({("finding", "differs-from-detector")}, set())


def test_a_trainer_lifts_moves_and_adds_faults(logbook):
    def ruled(call, verdict, **more):
        decide(logbook, "review", only(logbook, call), verdict, 1, more=more)
        return charged(logbook, call)

    wrong, good, seen = log(logbook, [*ctc01(echoed="2"), (DCO, "Corretto.")]), log(logbook, ctc01()), {("ruled", "")}
    assert ruled(wrong, Verdict.COMPLETE) == (set(), set())
    assert ruled(wrong, Verdict.MISMATCH, blame="dispatcher") == ({PASSED}, set())
    assert ruled(wrong, Verdict.MISMATCH) == ({PASSED}, {WRONG})
    assert ruled(good, Verdict.MISMATCH) == (set(), seen)
    assert ruled(good, Verdict.INCOMPLETE, blame="dispatcher") == (seen, set())
    assert ruled(good, Verdict.MISMATCH, blame="both") == (seen, seen)
    assert ruled(good, Verdict.UNCERTAIN) == (set(), set())


def test_no_reply_is_owed_in_a_call_that_was_broken_off(logbook):
    call = log(logbook, [ORDER])
    logbook.append("interruption", {"call": call, "reason": "Messaggio non consegnato."})
    assert charged(logbook, call) == (set(), set())


def test_between_two_dispatchers_no_driver_is_charged(logbook):
    judged = report("M100b", "mismatch")
    faulty = replace(judged.exchanges[0], items={"track": Item("binario", "3", "2", Status.MISMATCH)})
    turns = (Turn.typed(DCO, "tre"), Turn.typed(Speaker.DM, "due"))
    call = log_call(logbook, Report(Call("a.txt", turns), (faulty,)))
    assert charged(logbook, call) == (set(), set())
    assert faultless_by_person(logbook, Filter(post=CallSide.DRIVER)) == {None: (1, Share(0, 0))}


@pytest.mark.parametrize(
    ("sent", "read_back", "status", "post"),
    [
        ("al km 61,5", "al km 61+5", Status.MISMATCH, CallSide.DRIVER),
        ("al mio nulla osta", "al suo nulla osta", Status.MISSING, CallSide.DRIVER),
        ("Marcia a vista.", "marcia a vista", Status.MISSING, CallSide.DISPATCHER),
    ],
)
def test_wording_is_the_senders_fault_only_where_the_readback_followed_it(logbook, sent, read_back, status, post):
    judged = report("M40", "mismatch")
    faulty = replace(judged.exchanges[0], items={"text": Item("testo", sent, read_back, status)})
    faults = faults_of(logbook, log_call(logbook, replace(judged, exchanges=(faulty,))), 1)
    assert [whose for whose in CallSide if faults[whose]] == [post]


def test_a_train_said_whole_is_the_fault_of_whoever_said_it(logbook):
    whole = (DRIVER, REPLY[1].replace("5836", "cinquemilaottocentotrentasei"))
    assert charged(logbook, log(logbook, [ORDER, whole], audio=True)) == (set(), {("finding", "not-digit-by-digit")})
