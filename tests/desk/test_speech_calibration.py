import pytest

from assistant.desk import speech_calibration
from assistant.desk.audit.call_details import open_dossier
from assistant.desk.audit.transcript_correction import correct, drafts_of
from assistant.desk.intake.call_logging import decide, exchanges_of
from assistant.desk.staff.enrolment import invite
from assistant.logbook.queries.people import Role
from assistant.readback.report import Verdict
from phrasebook.user_input import InputError
from tests.review.samples import checker, ctc01, log
from tests.support import inteso


def test_only_recordings_whose_words_a_trainer_vouches_for_are_used(logbook):
    trainer = invite(logbook, "Anna Ferri", Role.TRAINER).person

    def reviewed(verdict, call):
        decide(logbook, "review", exchanges_of(logbook, call)[0], verdict, trainer.id)

    def corrected(call):
        dossier = open_dossier(logbook, call, trainer)
        drafts = [draft._replace(text=draft.text.replace("n° 2.", "n° 6.")) for draft in drafts_of(dossier.report)]
        assert correct(logbook, checker(), dossier, drafts, trainer) is None

    log(logbook, ctc01(), audio=True)
    reviewed(Verdict.COMPLETE, log(logbook, ctc01()))
    reviewed(Verdict.MISMATCH, log(logbook, ctc01(echoed="2"), audio=True))
    corrected(log(logbook, ctc01(echoed="2"), audio=True, unsure={(0, "3.")}))
    reviewed(Verdict.COMPLETE, log(logbook, ctc01(), audio=True))
    corrected(log(logbook, ctc01(echoed="2"), audio=True))
    found = list(speech_calibration.reviewed_calls(logbook, checker()))
    assert [(call.verdict, call.transcript[-5:]) for call in found] == [("complete", "n° 3."), ("mismatch", "n° 6.")]
    assert all(call.legs[0].is_file() for call in found)


def test_too_few_calls_are_refused_before_any_is_heard(logbook, home):
    log(logbook, ctc01(), audio=True)
    result = inteso("calibrate", "--home", home, "--save")
    assert (result.exit_code, "at least 10 labelled or reviewed recordings" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "row", ["{", '{"file": "a.ogg"}', '{"file": 3, "turns": []}', '{"file": "a", "turns": [3]}', "[]"]
)
def test_a_bad_label_is_named_by_its_line(tmp_path, row):
    (tmp_path / "labels.jsonl").write_text(f'\ufeff{{"file": "a.ogg", "turns": [["DCO", "Pronto"]]}}\r\n\r\n{row}\r\n')
    with pytest.raises(InputError, match=r"labels\.jsonl: line 3 is not like"):
        list(speech_calibration.labelled_folder(tmp_path))
