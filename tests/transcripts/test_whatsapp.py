import pytest

from assistant.transcripts import parse_transcript
from phrasebook.user_input import InputError
from tests.transcripts.calls import CALL, ORDER, turns, written

ANDROID = "09/04/26, 08:1{n} - {who} Neri: {text}"
IPHONE = "[09/04/26, 08:1{n}:07] {who} Neri: {text}"


@pytest.mark.parametrize(
    "pattern",
    [
        ANDROID,
        IPHONE,
        "4/9/26, 8:1{n}\u202fAM - {who}: {text} <This message was edited>",
        "09/04/2026, 08.1{n} - {who}: {text}",
        "\u200e[4/9/26, 8:1{n}:07\u202fp.m.] ~\u202f{who}: {text} \u200e<Questo messaggio è stato modificato>",
        "[08:1{n}, 9/4/2026] {who}: {text}",
        "09/04/26, 08:1{n} - Ada Neri: {who}: {text}",
    ],
)
def test_phones_and_languages(pattern):
    assert turns(written(pattern)) == CALL


def test_a_message_of_several_lines_is_one_turn():
    assert turns(written(ANDROID).replace(". ", ".\n\n").replace("condotta: ", "condotta:\n")) == CALL


@pytest.mark.parametrize(
    "line",
    [
        "09/04/26, 08:00 - I messaggi e le chiamate sono crittografati end-to-end. Scopri di più.",
        '09/04/26, 08:00 - Ada Neri ha creato il gruppo "Turno: mattina"',
        "4/9/26, 8:00 AM - Your security code with Ada Neri changed. Tap to learn more.",
        "[09/04/26, 08:00:00] Turno: \u200eMessages and calls are end-to-end encrypted.",
        "[09/04/26, 08:00:00] Turno: \u200eAda Neri ha aggiunto Ugo Sala",
        "\u200e[09/04/26, 08:00:00] Ada Neri: \u200esticker non incluso",
        "[09/04/26, 08:00:00] Ada Neri: \u200eChiamata vocale persa, \u200eTocca per richiamare",
        "09/04/26, 08:00 - Ada Neri: IMG-20260409-WA0001.jpg (file allegato)",
    ],
)
def test_notices_and_pictures_are_skipped(line):
    text = f"{line}\n{written(ANDROID)}\n{line}"
    assert turns(text) == CALL
    assert parse_transcript(text, "call").damage is None


def test_typed_words_that_resemble_a_notice_are_kept():
    assert turns("09/04/26, 08:00 - DCO: ha cambiato binario") == [("dco", "ha cambiato binario")]


@pytest.mark.parametrize(
    ("body", "what"),
    [
        ("<Media omessi>", "an attachment that may be a voice message"),
        ("<Media omitted>", "an attachment"),
        ("PTT-20260409-WA0002.opus (file allegato)", "an attachment"),
        ("\u200e<attached: 00000004-AUDIO-2026-04-09.opus>", "an attachment"),
        ("\u200eaudio omesso", "a voice or video message"),
        ("Questo messaggio è stato eliminato", "a deleted message"),
        ("\u200eYou deleted this message.", "a deleted message"),
        ("\u200eChiamata vocale, \u200e2 min", "a call"),
        ("", "an empty message"),
    ],
)
def test_words_that_the_export_lacks_are_named(body, what):
    line = f"09/04/26, 08:20 - DCO Neri: {body}"
    assert parse_transcript(f"{written(ANDROID)}\n{line}", "call").damage.startswith(f"line 4 is {what}")
    with pytest.raises(InputError, match=f"line 1 is {what}"):
        turns(line)


def test_words_with_no_sender_are_refused():
    with pytest.raises(InputError, match="line 4: no sender"):
        turns(f"{written(ANDROID)}\n09/04/26, 08:20 - anzi, binario 2")


def test_typed_text_may_stamp_only_some_turns():
    assert turns(f"[09/04/26, 08:10] DCO: {ORDER}\nADC: Inteso") == [("dco", ORDER), ("driver", "Inteso")]
