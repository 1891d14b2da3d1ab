"""Whisper's files, and the verdicts on any transcript whose labels show no role."""

import json
import textwrap

import pytest

from assistant.readback.judge import judge
from assistant.transcripts import parse_transcript
from phrasebook.book import Book
from phrasebook.user_input import InputError

BOOK = Book()
BODY = (
    "treno 4410 del 9 aprile, fermo al segnale di protezione di Ascea, applicazione procedura CTC01. "
    "Avanzamento in manovra sull'itinerario di arrivo con istradamento sul binario 4."
)
ORDER = f"DCO Salerno, Neri, prescrive all'agente di condotta: {BODY}"
REPLY = f"Agente di condotta inteso dal DCO: {BODY}"
WRONG = REPLY.replace("binario 4", "binario 5")
NO_HEADER = "Treno 4410, inserite limitazione di velocità km/h 150 per treno con allarme caldo."


def cues(segments):
    return "\n".join(f"{n}\n00:00:{n:02},000 --> 00:00:{n:02},900\n{text}\n" for n, text in enumerate(segments, 1))


FORMATS = {
    "whisperx json": lambda said: json.dumps({"segments": [{"text": t, "speaker": who} for who, t in said]}),
    "whisperx text": lambda said: "\n".join(f"[{who}]: {t}" for who, t in said),
    "whisperx srt": lambda said: cues(f"[{who}]: {t}" for who, t in said),
    "json": lambda said: json.dumps({"text": "", "segments": [{"text": f" {t}"} for _, t in said]}),
    "json in a code fence": lambda said: f"```json\n{FORMATS['json'](said)}\n```\n",
    "json list": lambda said: json.dumps([{"text": t} for _, t in said]),
    "json with no segments": lambda said: json.dumps({"text": " ".join(t for _, t in said)}),
    "text": lambda said: "\n".join(t for _, t in said),
    "console": lambda said: "\n".join(f"[00:01.000 --> 00:02.000]  {t}" for _, t in said),
    "tsv": lambda said: "start\tend\ttext\n" + "\n".join(f"0\t900\t{t}" for _, t in said),
    "srt": lambda said: cues(t for _, t in said),
}


def outcome(text):
    exchanges = judge(parse_transcript(text, "call"), BOOK).exchanges
    return [(e.verdict, *(f.rule for f in e.findings if f.rule == "speakers-unknown")) for e in exchanges]


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(("reply", "verdict"), [(REPLY, "complete"), (WRONG, "mismatch")])
def test_headers_show_the_roles_wherever_segments_end(name, reply, verdict):
    for width in range(25, 260, 13):
        said = [(f"SPEAKER_0{n}", part) for n, text in enumerate([ORDER, reply]) for part in textwrap.wrap(text, width)]
        assert outcome(FORMATS[name](said)) == [(verdict,)], width


@pytest.mark.parametrize("pattern", ["Ada Neri: {}\nUgo Sala: {}", "[SPEAKER_00]: {}\n[SPEAKER_01]: {}", "{}\n{}"])
def test_nothing_is_complete_on_guessed_roles(pattern):
    assert outcome(pattern.format(NO_HEADER, NO_HEADER)) == [("uncertain", "speakers-unknown")]
    assert outcome(pattern.format(NO_HEADER, NO_HEADER.replace("150", "160")))[0][0] == "mismatch"


def test_a_header_anywhere_in_the_call_shows_the_roles():
    text = f"Ada: {NO_HEADER}\nUgo: {NO_HEADER}\nAda: {ORDER}\nUgo: {REPLY}"
    assert outcome(text) == [("complete",), ("complete",)]


def test_one_role_among_the_labels_shows_the_other():
    assert outcome(f"DCO Neri  0:01\n{NO_HEADER}\n\nUgo Sala  0:09\n{NO_HEADER}") == [("complete",)]


def test_a_readback_under_the_senders_name_is_not_complete():
    text = f"09/04/26, 08:10 - Ada Neri: {ORDER}\n09/04/26, 08:11 - Ada Neri: {REPLY}"
    assert outcome(text) == [("uncertain", "speakers-unknown")]


@pytest.mark.parametrize(
    "text",
    [f"{ORDER}\n{WRONG} No, binario 4.", f"{ORDER}\n{WRONG}\nCorreggo, binario 4.", f"{ORDER}\nNon partite.\n{REPLY}"],
)
def test_words_of_nobodys_do_not_make_a_readback_complete(text):
    assert ("complete",) not in outcome(text)


def test_a_segment_with_no_text_is_named():
    with pytest.raises(InputError, match="segment 2: it has no “text”"):
        outcome('{"segments": [{"text": "pronto"}, {"start": 1}]}')
