"""A sound that the formula has no place for, on sounds made from text."""

import pytest

from phrasebook.italian.phonetics import phones
from phrasebook.italian.tokens import UNINTELLIGIBLE
from tests.speech.phone_model import frame_of, hear, heard_in, scores_of, text


@pytest.mark.parametrize(
    "spoken",
    [
        "inserite eliminazione di velocità",
        "superate il segnale di partenza disposto a vita impedita",
        "con istradamento dal binario di destra",
        "con istradamento per binario di destra",
        "avanzamento in manovra sull'itinerario di avvio con istradamento",
    ],
)
def test_a_real_word_a_sound_or_two_away_is_written_as_said(spoken):
    assert text(hear(spoken)).lower() == spoken


@pytest.mark.parametrize(
    "spoken",
    [
        "superamento segnale di blocco numero tre gia via impedita",
        "il di ci o Fontana dà avviso gial'agente di condotta",
    ],
)
def test_a_word_that_shares_its_vowel_with_the_next_is_not_lost(spoken):
    assert {"già", UNINTELLIGIBLE} & set(text(hear(spoken)).split())


@pytest.mark.parametrize(
    ("spoken", "word"),
    [
        ("fermo sull'itinerario di pentenza applicazione", "partenza"),
        ("inserite elminazione di velocità", "limitazione"),
    ],
)
def test_sounds_that_spell_no_word_do_not_pass_for_the_formulas(spoken, word):
    assert word not in text(one for one in hear(spoken) if one.sure).split()


@pytest.mark.parametrize("spoken", ["segnale di patenza esterno numero due", "avanzamento i manovra sul binario"])
def test_one_lost_sound_casts_no_doubt(spoken):
    assert all(word.sure for word in hear(spoken))


def passes_for(words, formula):
    return text(words).lower().replace(".", "") == text(hear(formula)).lower().replace(".", "") and all(
        w.sure for w in words
    )


@pytest.mark.parametrize(
    ("before", "faint", "after"),
    [
        ("con istradamento sul binario numero quattro", "ter", ""),
        ("si ordina all'agente di condotta", "dopo", "del treno otto otto uno tre"),
        ("fermo al segnale di protezione di Agropoli", "mai", "applicazione procedura"),
        ("", "già", "marcia a vista fino al successivo segnale"),
        ("marcia a vista", "non", "fino al successivo segnale"),
    ],
)
def test_a_faint_word_beside_the_formulas_is_not_taken_for_silence(before, faint, after):
    scores, first = scores_of(f"{before} {faint} {after}"), frame_of(before)
    scores[first : first + 3 * len(phones(faint)) : 3, 0] = -2.0
    assert not passes_for(heard_in(scores), f"{before} {after}")


def test_a_real_word_with_one_sound_more_does_not_pass_for_the_formulas():
    formula = "con segnale di avanzamento attivo a luce fissa"
    assert not passes_for(hear(formula.replace("attivo", "cattivo")), formula)


def test_a_word_does_not_take_its_end_from_another_across_a_pause():
    formula = "fermo al segnale di protezione di Battipaglia applicazione procedura"
    assert not passes_for(hear(formula.replace("Battipaglia", "Battipa | già")), formula)


def test_a_negation_is_not_hidden_in_words_that_carry_no_meaning():
    formula = "marcia a vista fino al successivo segnale"
    assert not passes_for(hear(formula.replace("fino", "e mai fino")), formula)
