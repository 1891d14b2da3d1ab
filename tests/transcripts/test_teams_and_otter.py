import pytest

from assistant.transcripts import parse_transcript
from tests.transcripts.calls import CALL, LABELLED, turns

LAYOUTS = {
    "otter": "{who}  0:0{n}  \n{text}\n",
    "teams document": "{who}   1:00:0{n}\n{text}",
    "teams, older document": "0:0:{n}.0 --> 0:0:{n}.900\n{who}\n{text}",
    "teams, copied": "{who}\n1 minuto {n} secondi\n{text}\n",
    "teams, copied whole": "{who[0]}N\n\n{who}\n0 minutes {n} seconds0:0{n}\n{who} 0 minutes {n} seconds\n{text}",
    "time below the name": "{who}\n00:0{n}\n{text}\n",
}
ROLES = {"DCO": "DCO Neri", "ADC": "Macchinista Sala"}


def meeting(layout, names, said=LABELLED):
    return "\n".join(LAYOUTS[layout].format(who=names[who], text=text, n=n) for n, (who, text) in enumerate(said, 1))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_roles_and_the_programs_own_lines(layout):
    title = "Prova-20260409-Meeting Recording\n9 aprile 2026, 08:10AM\n1m 5s\nAda Neri ha avviato la trascrizione\n"
    end = "\nAda Neri stopped transcription\n\nTranscribed by https://otter.ai\n"
    assert turns(title + meeting(layout, ROLES) + end) == CALL


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("names", [("Speaker 1", "Speaker 2"), ("Neri, Ada (RFI)", "Ugo de Sala")])
def test_names_become_channels(layout, names):
    read = parse_transcript(meeting(layout, dict(zip(ROLES, names, strict=True))), "call").turns
    assert [(turn.channel, turn.text) for turn in read] == [(int(who == "ADC"), text) for who, text in LABELLED]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_run_of_entries_is_one_turn_and_keeps_its_short_lines(layout):
    said = [("DCO", "treno 4410, binario"), ("DCO", "2, alle ore\n10:32\nNO"), ("ADC", "Inteso")]
    assert turns(meeting(layout, ROLES, said)) == [
        ("dco", "treno 4410, binario 2, alle ore 10:32 NO"),
        ("driver", "Inteso"),
    ]


def test_an_unknown_speaker_is_no_third_person():
    text = meeting("otter", {"DCO": "Ada Neri", "ADC": "Ugo Sala"}) + "\nUnknown Speaker  0:09\nGrazie."
    assert [turn.channel for turn in parse_transcript(text, "call").turns] == [0, 1, 0, None]


def test_teams_subtitles_with_a_role_and_a_name():
    cue = "ab12/{0}-0\n00:00:0{0}.000 --> 00:00:0{0}.900\n<v {1}>treno\n4410</v>\n\n"
    text = "WEBVTT\n\n" + cue.format(1, "DCO Neri") + cue.format(2, "Ugo Sala")
    assert turns(text) == [("dco", "treno 4410"), (None, "treno 4410")]
