import pytest

from assistant.desk.audit.call_details import open_dossier
from assistant.desk.audit.playback_track import GAP_SECONDS
from assistant.desk.audit.transcript_correction import DOUBT, CorrectionRefusal, Draft, correct, drafts_of
from assistant.desk.intake.call_logging import CallRecorder
from assistant.desk.staff.enrolment import invite
from assistant.logbook.queries.call_data_classes import Circumstances, Clip
from assistant.logbook.queries.people import Role
from assistant.readback.call import Call, Speaker
from tests.logbook.samples import at
from tests.review.samples import checker, ctc01, log, timed, tone


@pytest.fixture
def edit(logbook):
    """Corrects a call with `change(drafts)`, and returns the objection or the call as it then stands."""
    trainer = invite(logbook, "Anna Ferri", Role.TRAINER).person

    def run(call, change):
        dossier = open_dossier(logbook, call, trainer)
        objection = correct(logbook, checker(), dossier, change(drafts_of(dossier.report)), trainer)
        return objection or open_dossier(logbook, call, trainer)

    return run


def swap(old, new):
    return lambda drafts: [draft._replace(text=draft.text.replace(old, new)) for draft in drafts]


def test_new_words_take_the_time_of_those_they_replace(logbook, edit):
    call = log(logbook, ctc01(echoed="2"), audio=True)
    before = open_dossier(logbook, call, None).report.call.turns[1].words
    corrected = edit(call, swap("n° 2.", "numero tre."))
    after = corrected.report.call.turns[1].words
    assert corrected.exchanges[0].outcome == "complete"
    assert after[:-2] == before[:-2]
    assert (after[-2].start, after[-1].end) == (before[-2].start, before[-1].end)


def test_a_doubt_stays_until_its_mark_is_removed(logbook, edit):
    call = log(logbook, ctc01(), audio=True, unsure={(1, "3.")})
    assert edit(call, swap("Marino", "Marini")).exchanges[0].outcome == "uncertain"
    assert edit(call, swap(DOUBT, "")).exchanges[0].outcome == "complete"


def test_a_blank_line_hands_the_rest_to_the_other_party(logbook, edit):
    (_, order), (_, reply) = ctc01()
    call = log(logbook, [(Speaker.DCO, f"{order} {reply}")], audio=True)
    corrected = edit(call, lambda _: [Draft(Speaker.DCO, f"{order}\r\n\r\n{reply}")])
    assert corrected.report.call.turns == timed(ctc01())
    assert corrected.exchanges[0].outcome == "complete"


def test_objections_log_nothing(logbook, edit):
    call, head = log(logbook, ctc01()), logbook.head()
    assert edit(call, swap(" ", "  ")) == CorrectionRefusal.UNCHANGED
    assert edit(call, lambda drafts: [Draft(None, " ")] * 2) == CorrectionRefusal.EMPTY
    assert edit(call, lambda drafts: drafts[:1]) == CorrectionRefusal.STALE
    assert logbook.head() == head
    assert edit(log(logbook, ctc01(), line="Altra"), swap("Marino", "Marini")) == CorrectionRefusal.OTHER_LINE


def test_voice_notes_make_one_track_and_keep_their_turns(logbook, edit):
    driver = invite(logbook, "Ivo Bianchi", Role.DRIVER).person.id
    turns = tuple(timed([turn])[0] for turn in ctc01())
    clips = tuple(Clip(tone(logbook, turn.end), (index,)) for index, turn in enumerate(turns))
    report = checker().judge(Call("chat", turns, sum(turn.end for turn in turns)))
    call = CallRecorder.using(logbook, checker()).record(report, Circumstances(at("10:00"), driver=driver, audio=clips))
    dossier = open_dossier(logbook, call, None)
    assert dossier.script.turns[1].time == pytest.approx((turns[0].end + GAP_SECONDS, dossier.track.seconds), abs=0.01)
    assert edit(call, swap("applicazione", "\n\napplicazione")) == CorrectionRefusal.TURNS_FIXED
