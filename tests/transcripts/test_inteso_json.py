"""A recording's words, saved by `inteso transcribe --json` and checked later."""

import json

import pytest

from assistant.readback.judge import judge
from assistant.transcripts import parse_transcript
from phrasebook.user_input import InputError
from tests.speech.clips import LINE, RECORDINGS, checker
from tests.support import inteso


@pytest.fixture(scope="module")
def printed():
    return inteso("transcribe", RECORDINGS / "calls" / "restart.ogg", "--line", LINE, "--json").stdout


def verdict(export):
    return judge(parse_transcript(json.dumps(export), "saved"), checker().book).exchanges[-1].verdict


def last_word(export):
    return export["turns"][-1]["words"][-1]


def test_every_word_comes_back_as_it_was_heard(printed):
    assert [turn.to_json() for turn in parse_transcript(printed, "saved").turns] == json.loads(printed)["turns"]
    assert verdict(json.loads(printed)) == "complete"


def test_a_word_that_was_not_sure_is_still_not(printed):
    last_word(export := json.loads(printed)).update(sure=False, doubt="cut")
    assert verdict(export) == "uncertain"


def test_a_damaged_recording_is_still_damaged(printed):
    assert verdict(json.loads(printed) | {"damage": "the file is cut short"}) == "uncertain"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"text": "altro"}, "differs from the “words”"),
        ({"end": "late"}, r"turns/\d+/words/\d+/end: "),
        ({"end": float("nan")}, "finite"),
    ],
)
def test_a_file_that_was_spoilt_is_refused(printed, change, cause):
    last_word(export := json.loads(printed)).update(change)
    with pytest.raises(InputError, match=cause):
        verdict(export)
