"""One server with several lines."""

import pytest

from assistant.desk.intake.call_logging import exchanges_of
from assistant.desk.intake.line_checkers import Lines
from phrasebook.user_input import InputError
from tests.logbook.samples import CONVENTIONAL, HIGH_SPEED, LINES
from tests.review.samples import ctc01, log, text_of, transcript
from tests.review.test_queue import listed
from tests.review.test_upload import logged, upload

FILES = [LINES / "conventional.toml", LINES / "high-speed.toml"]


@pytest.fixture(scope="module")
def lines():
    return Lines.load(FILES)


def test_each_call_is_corrected_with_its_own_line(visitor, people, logbook):
    trainer, findings = visitor(people.trainer), []
    for line in (CONVENTIONAL, HIGH_SPEED):
        call = log(logbook, ctc01(echoed="2"), line=line.name)
        form = {"version": call, "speaker": ["dco", "driver"], "words": [text for _, text in ctc01()]}
        assert trainer.submit(f"/calls/{call}/correction", **form).status_code == 303
        findings.append([finding.rule for finding in exchanges_of(logbook, call)[0].findings])
        assert listed(trainer, line=line.name) == [call]
        assert "Scambi 1 " in text_of(trainer.get("/figures", params={"line": line.name}))
    assert findings == [[], ["not-for-this-line"]]


def test_a_line_that_is_not_loaded_is_said_before_any_work_is_done(visitor, people, logbook):
    call, trainer = log(logbook, ctc01(), line="Altra"), visitor(people.trainer)
    page = trainer.get(f"/calls/{call}").text
    assert ("non hanno il file della linea Altra" in page, "/correction" in page) == (True, False)
    editor = trainer.get(f"/calls/{call}/correction")
    assert (editor.status_code, "textarea" in editor.text) == (400, False)
    assert listed(trainer, line="Altra") == [call]


def test_an_upload_is_judged_on_the_line_chosen_and_on_none_if_none_is(visitor, people, logbook):
    trainer = visitor(people.trainer)
    for track, line in (("1", HIGH_SPEED.name), ("2", None)):
        page = upload(trainer, "a.txt", transcript(track=track).encode(), line=line or "")
        assert logged(logbook, page).circumstances.line == line
    assert trainer.submit("/uploads", files={"file": ("a.txt", b"x")}, line="Altra").status_code == 400


def test_two_files_of_one_line_are_refused():
    with pytest.raises(InputError, match="two line files have the name"):
        Lines.load([FILES[0]] * 2)
