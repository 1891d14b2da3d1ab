"""The JSON of Amazon Transcribe and of Deepgram, with speakers, with channels, and with neither."""

import json
import re

import pytest

from assistant.transcripts import parse_transcript
from phrasebook.user_input import InputError
from tests.transcripts.test_whisper import ORDER, REPLY, WRONG, outcome


def timed(turns):
    words = [(who % 2, word) for who, text in enumerate(turns) for word in text.split()]
    return [(n / 2, who, word) for n, (who, word) in enumerate(words)]


def items(words, labelled=False):
    found = []
    for start, who, word in words:
        text, mark = re.fullmatch(r"(.+?)([,.:]?)", word).groups()
        label = {"speaker_label": f"spk_{who}"} if labelled else {}
        found += [{"type": "pronunciation", "start_time": str(start), "alternatives": [{"content": text}], **label}]
        found += [{"type": "punctuation", "alternatives": [{"content": mark}]}] * bool(mark)
    return found


def amazon(**results):
    return {"jobName": "call", "results": {"transcripts": [{"transcript": ""}], **results}}


def deepgram(*channels, labelled=False):
    def word(start, who, text):
        return {"word": text.lower(), "punctuated_word": text, "start": start, "speaker": who if labelled else None}

    return {"results": {"channels": [{"alternatives": [{"words": [word(*one) for one in c]}]} for c in channels]}}


def apart(words):
    return [[word for word in words if word[1] == who] for who in (0, 1)]


LAYOUTS = {
    "amazon": lambda words: amazon(items=items(words)),
    "amazon, speakers": lambda words: amazon(items=items(words, labelled=True)),
    "amazon, speakers apart": lambda words: amazon(
        items=items(words),
        speaker_labels={
            "segments": [{"items": [{"start_time": str(t), "speaker_label": f"spk_{w}"}]} for t, w, _ in words]
        },
    ),
    "amazon, channels": lambda words: amazon(
        channel_labels={
            "channels": [{"channel_label": f"ch_{n}", "items": items(c)} for n, c in enumerate(apart(words))]
        }
    ),
    "deepgram": deepgram,
    "deepgram, speakers": lambda words: deepgram(words, labelled=True),
    "deepgram, channels": lambda words: deepgram(*apart(words)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("reply", "verdict"), [(REPLY, "complete"), (WRONG, "mismatch")])
def test_the_verdict_is_that_of_the_words(layout, reply, verdict):
    assert outcome(json.dumps(LAYOUTS[layout](timed([ORDER, reply])))) == [(verdict,)]


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if "," in name])
def test_turns_keep_their_order_and_their_speakers(layout):
    call = parse_transcript(json.dumps(LAYOUTS[layout](timed([ORDER, REPLY, "Corretto."]))), "call")
    assert [(turn.channel, turn.text) for turn in call.turns] == [(0, ORDER), (1, REPLY), (0, "Corretto.")]


@pytest.mark.parametrize(
    ("export", "cause"),
    [
        (amazon(), "Amazon Transcribe's JSON, but it lacks “items”"),
        (amazon(items=[{"type": "pronunciation", "start_time": "x", "alternatives": [{"content": "a"}]}]), "laid out"),
        ({"results": {"channels": [{"alternatives": []}]}}, "Deepgram's JSON, but its"),
        (deepgram([]), "no turn found"),
    ],
)
def test_a_damaged_export_is_named(export, cause):
    with pytest.raises(InputError, match=cause):
        parse_transcript(json.dumps(export), "call")
