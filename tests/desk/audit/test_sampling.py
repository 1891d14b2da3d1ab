from collections import Counter
from datetime import date
from hashlib import sha256

import pytest

from assistant.desk.audit import sampling
from assistant.desk.audit.accuracy import accuracy_of, interval
from assistant.desk.intake.call_logging import CallRecorder, exchanges_of
from assistant.desk.staff.enrolment import add_person
from assistant.logbook.queries.counts import Share
from assistant.logbook.queries.exchanges import Filter
from assistant.logbook.queries.people import Role
from assistant.logbook.queries.samples import blind_reviews
from assistant.readback.report import Verdict
from tests.logbook.samples import TAGS, at, log_call, only, report

DAY = date(2026, 3, 2)


@pytest.fixture
def trainer(logbook):
    return add_person(logbook, "Anna Ferri", Role.TRAINER).id


def call(logbook, verdict="complete", day="2026-03-02", **known):
    return log_call(logbook, report("CTC01", verdict, date=None), at("10:00", day), **known)


def draw(logbook, trainer, each=2, seed="prova"):
    return sampling.load_sample(logbook, sampling.draw(logbook, DAY, DAY, None, each, seed, trainer))


def test_so_many_calls_are_drawn_for_each_person_and_the_entry_repeats_the_draw(logbook, trainer):
    busy, quiet, absent = (add_person(logbook, "Ivo Bianchi", Role.DRIVER) for _ in range(3))
    with logbook.transaction():
        many, one, nobodys = (
            [call(logbook, driver=busy.id) for _ in range(9)],
            call(logbook, driver=quiet.id),
            call(logbook),
        )
        call(logbook, driver=absent.id, drill=True)
        call(logbook, day="2026-03-03", driver=absent.id)
    sample = draw(logbook, trainer)
    by_hand = sorted(sorted(many, key=lambda entry: sha256(f"prova {busy.id} {entry}".encode()).hexdigest())[:2])
    assert {lot.person: lot.due for lot in sample.lots} == {busy: by_hand, quiet: [one], None: [nobodys]}
    assert sample.without_calls == [absent]
    assert draw(logbook, trainer).entry == sample.entry
    assert len({frozenset(draw(logbook, trainer, seed=seed).calls) for seed in "abcd"}) > 1
    call(logbook, driver=busy.id)
    assert sampling.repeats(logbook, sample.entry)
    assert sampling.draw(logbook, date(2020, 1, 1), date(2020, 1, 2), None, 2, "x", trainer) is None


def test_every_call_is_as_likely_to_be_drawn():
    drawn = Counter(call for seed in range(2000) for call in sampling.pick(str(seed), 7, range(10), 2))
    assert all(340 < drawn[call] < 460 for call in range(10))


def test_a_call_is_decided_blind_once_and_against_the_machines_unaided_verdict(logbook, trainer):
    mended = call(logbook, "mismatch")
    CallRecorder(logbook, TAGS).correct(mended, report("CTC01", date=None), trainer)
    sample, exchanges = draw(logbook, trainer), exchanges_of(logbook, mended)
    assert only(logbook, mended).sealed
    assert [sampling.decide_blind(logbook, exchanges, {1: Verdict.COMPLETE}, trainer) for _ in "12"] == [True, False]
    assert blind_reviews(logbook, sample.entry) == {mended: [("mismatch", "complete")]}
    assert not sampling.load_sample(logbook, sample.entry).due
    assert not draw(logbook, trainer, seed="altro").due
    assert not only(logbook, mended).sealed


def test_closing_a_sample_gives_its_calls_back_to_the_queue(logbook, trainer):
    good, bad = call(logbook), call(logbook, "mismatch")
    sampling.close(logbook, draw(logbook, trainer).entry, trainer)
    assert [(only(logbook, one).sealed, only(logbook, one).pending) for one in (good, bad)] == [
        (False, False),
        (False, True),
    ]


def test_the_machines_errors_are_counted_each_way(logbook, trainer):
    counts = {("complete", "complete"): 8, ("complete", "mismatch"): 1, ("incomplete", "mismatch"): 6}
    counts |= {("mismatch", "complete"): 3, ("uncertain", "complete"): 7, ("uncertain", "mismatch"): 3}
    counts |= {("complete", "uncertain"): 2}
    with logbook.transaction():
        calls = {call(logbook, machine): Verdict(said) for machine, said in Counter(counts).elements()}
        draw(logbook, trainer, each=50)
        for one, verdict in calls.items():
            sampling.decide_blind(logbook, exchanges_of(logbook, one), {1: verdict}, trainer)
    found = accuracy_of(logbook, Filter())
    assert (found.missed, found.false_alarm, found.wrongly_passed) == (Share(1, 10), Share(3, 18), Share(1, 9))
    assert (found.undecided, found.doubted.hits) == (Share(10, 28), 2)


@pytest.mark.parametrize(
    ("share", "bounds"), [(Share(0, 10), (0, 27.75)), (Share(5, 10), (23.66, 76.34)), (Share(81, 263), (25.53, 36.62))]
)
def test_the_intervals_are_wilsons(share, bounds):
    assert interval(share) == pytest.approx(bounds, abs=0.01)
