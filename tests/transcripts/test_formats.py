import json
import textwrap
import wave
from random import Random

import pytest

from assistant.transcripts import is_transcript, parse_transcript, read_transcript
from phrasebook.user_input import InputError
from tests.transcripts.calls import CALL, LABELLED, ORDER, REPLY, turns, written

NAMES = {"DCO": "Anna Marino", "ADC": "Luca Vitale"}


def srt(names=None, width=40, relabel=False):
    cues = []
    for who, text in LABELLED:
        for index, part in enumerate(textwrap.wrap(text, width, break_long_words=False)):
            cues.append(f"{names[who] if names else who}: {part}" if relabel or not index else part)
    return "\n".join(f"{n}\n00:00:{n:02},000 --> 00:00:{n:02},900\n{cue}\n" for n, cue in enumerate(cues, 1))


def telegram(names, **extra):
    messages = [{"id": 1, "type": "service", "action": "phone_call", "text": ""}]
    for n, (who, text) in enumerate(LABELLED, 2):
        pieces = [text[:5], {"type": "bold", "text": text[5:]}]
        messages.append({"id": n, "type": "message", "from": names[who], "text": pieces})
    messages[2] |= extra
    return json.dumps({"name": "Chat", "type": "personal_chat", "messages": messages}, indent=1)


FORMATS = {
    "plain": written("{who}: {text}"),
    "srt": srt(),
    "vtt": "WEBVTT - prova\n\nNOTE una nota\nDCO: no\n\n"
    + written("cue-{n}\n00:0{n}.000 --> 00:0{n}.900 align:start\n<v.loud {who}><i>{text}</i></v>\n"),
    "vtt with labels": "WEBVTT\n\n" + written("00:0{n}.000 --> 00:0{n}.900\n- {who}: {text}\n"),
    "csv": "speaker,text\n" + written('{who},"{text}"'),
    "csv with semicolons": "sep=;\nChiamata;;\n\nOra;Testo;Ruolo\n" + written('10:3{n};"{text}";{who}\n;;'),
    "csv with no header": written('{n},00:0{n},{who},"{text}"'),
    "csv with no quotes": "Parlante;Testo\n" + written("{who};{text}"),
    "tsv": written("{who}\t{text}"),
    "telegram": telegram({"DCO": "DCO Marino", "ADC": "Vitale macchinista"}),
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_format_reads_alike_whatever_its_encoding_and_name(name, encoding, tmp_path):
    path = tmp_path / "call.wav"
    path.write_text(FORMATS[name], encoding, newline="\r\n")
    assert is_transcript(path)
    assert [(turn.speaker, turn.text) for turn in read_transcript(path).turns] == CALL


@pytest.mark.parametrize("relabel", [False, True])
def test_the_cues_of_one_speaker_are_one_turn_wherever_they_break(relabel):
    for width in range(15, 90):
        assert turns(srt(width=width, relabel=relabel)) == CALL, width


@pytest.mark.parametrize(
    "text",
    [
        srt(NAMES),
        telegram(NAMES),
        written("{who}: {text}").replace("ADC:", "Luca:").replace("DCO: D", "Anna: D").replace("DCO: C", "Anna: C"),
    ],
)
def test_two_personal_names_become_two_channels(text):
    read = parse_transcript(text, "call").turns
    assert [(t.speaker, t.channel, t.text) for t in read] == [
        (None, 0, ORDER),
        (None, 1, REPLY),
        (None, 0, "Corretto."),
    ]


def test_a_role_beside_a_personal_name_is_kept():
    assert [who for who, _ in turns(telegram(NAMES | {"DCO": "DCO Marino"}))] == ["dco", None, "dco"]


def test_a_forwarded_order_is_not_the_forwarders_readback():
    assert {who for who, _ in turns(telegram({"DCO": "DCO", "ADC": "ADC"}, forwarded_from="DCO"))} == {"dco"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (srt({"DCO": "DCO", "ADC": "Vitale"}), r"line \d+: unknown speaker “Vitale”"),
        (srt(NAMES) + "\n99\n00:01:00,000 --> 00:01:01,000\nPronto.\nRicci: pronto", "“Ricci” is a third speaker"),
        ("1\n00:00:01,000 --> 00:00:02,000\nbuongiorno", "line 3: no speaker"),
        ("speaker,text\nDCO,pronto\nRossi,pronto", "line 3: unknown speaker “Rossi”"),
        ("Rossi;pronto\nDCO;pronto", "line 1: unknown speaker “Rossi”"),
        ("speaker,text\nDCO,pronto\n,pronto", "line 3: the row has no speaker"),
        ('speaker,text\nDCO,"pronto\nADC,pronto', "line 2: not valid CSV"),
        ("speaker,text,time\nDCO,pronto, chi parla,10:32", "line 2: more cells"),
        ("speaker,time\nDCO,10:32", r"line 1: the header \(speaker, time\) has no column of words"),
        ("Chiamata;;\nRuolo;Detto\nDCO;pronto", "line 2: .* has no column of words: name it “text”"),
        ("Ora;Testo\n10:32;treno 4410", "line 1: .* has no column of speakers: name it “speaker”"),
        (telegram(NAMES, media_type="voice_message"), "message 3: a recording"),
        (telegram(NAMES, text=7), "message 3: its “text” is not text"),
        (telegram(NAMES)[:-20], r"line \d+: not valid JSON"),
        ('{"chats": {}}', "not Telegram Desktop's export of one chat"),
        ("{\\rtf1 DCO: pronto}", "save it as plain text"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_place_and_cause(text, cause):
    with pytest.raises(InputError, match=f"^call: .*{cause}"):
        turns(text)


def test_audio_and_junk_are_no_transcripts_whatever_their_name(tmp_path):
    with wave.open(str(tmp_path / "audio.txt"), "wb") as audio:
        audio.setparams((1, 1, 8000, 0, "NONE", ""))
        audio.writeframes(b"\x80" * 8000)
    (tmp_path / "junk.txt").write_bytes(Random(1).randbytes(3000).replace(b"\0", b""))
    assert not is_transcript(tmp_path / "audio.txt")
    assert not is_transcript(tmp_path / "junk.txt")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.txt: No such file"):
        is_transcript(tmp_path / "gone.txt")


@pytest.mark.parametrize("name", FORMATS)
def test_fuzzed_files_are_read_or_refused_in_one_line(name):
    rng = Random(name)
    scraps = [
        *':;,"\t\n[]{}<>\\\0\u2028é',
        "-->",
        "DCO:",
        "10:32",
        "<v ",
        "null",
        "\\ud800",
        "&#1114112;",
        "\n\n",
        "中",
    ]
    for _ in range(300):
        text = FORMATS[name]
        for _ in range(rng.randint(1, 6)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(scraps) * rng.randint(0, 2) + text[at + rng.choice([0, 0, 1, 9, 200]) :]
        try:
            call = parse_transcript(text, "call")
        except InputError as error:
            assert str(error).startswith("call: ")
            assert "\n" not in str(error)
        else:
            assert call.turns
            assert all(turn.text.encode() and turn.channel in (None, 0, 1) for turn in call.turns)


@pytest.mark.parametrize(
    ("times", "words", "echo"),
    [
        ("00:01.200 --> 00:07.200", "Treno 4410, limitazione a 150.", True),
        ("00:00:02,000 --> 00:00:08,000", "limitazione a 150", True),
        ("00:06.500 --> 00:12.000", "Treno 4410, limitazione a 150.", False),
        ("00:02.000 --> 00:03.000", "Sì, ti ascolto bene.", False),
    ],
)
def test_a_cue_that_repeats_another_while_it_is_said_is_its_echo(times, words, echo):
    text = f"WEBVTT\n\n00:01.000 --> 00:07.000\n<v DCO>Treno 4410, limitazione a 150.\n\n{times}\n<v ADC>{words}\n"
    order, reply = parse_transcript(text, "call").turns
    assert all(word.sure for word in order.words)
    assert {(word.sure, word.doubt) for word in reply.words} == {(False, "echo") if echo else (True, None)}
