"""A sound that the formula has no place for, on sounds made from text."""

import numpy as np
import pytest

from assistant.speech.acoustic.emissions import FRAME_SECONDS
from assistant.speech.acoustic.protocol import WordScore
from assistant.speech.audio.samples import RATE
from assistant.speech.decoding.grammar.terms import TermKind
from assistant.speech.decoding.rescoring import Rescored
from assistant.speech.decoding.segment_evidence import measure_segment
from assistant.speech.decoding.word_evidence import measure_fits
from assistant.speech.word_certainty import SYLLABLE_PHONES
from phrasebook.italian.phonetics import phones
from phrasebook.italian.tokens import UNINTELLIGIBLE
from tests.speech.phone_model import PhoneModel, decoded, frame_of, hear, heard_in, scores_of, text

FLASHING = "con lettera luminosa di accesa a luce lampeggiante"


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


@pytest.mark.parametrize("spoken", ["segnale di patenza esterno numero due", "avanzamento i manovra sull'itinerario"])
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


def test_a_condition_straight_after_the_formula_is_not_taken_for_a_farewell():
    scores, first = scores_of(f"{FLASHING} ma dopo"), frame_of(FLASHING)
    segment = decoded(scores)[0]
    added = [word.step for word in segment.words if word.step.start >= first * FRAME_SECONDS]
    assert added
    assert all(step.is_free for step in added)


def test_a_farewell_after_a_pause_is_small_talk():
    segment = decoded(scores_of(f"{FLASHING} | a dopo"))[0]
    assert [word.step.term.kind for word in segment.words[-2:]] == [TermKind.TALK] * 2


def test_phones_after_the_last_word_count_though_the_alignment_stretches_it_over_them():
    formula = "avanzamento in manovra sull'itinerario di arrivo"
    steps = [word.step for word in decoded(scores_of(formula))[0].words]
    scores, first = scores_of(f"{formula} | se posso"), frame_of(formula)
    scores[first - 3 : -3, 0] = np.maximum(scores[first - 3 : -3, 0], -0.5)
    (whole,), speech = decoded(scores), np.ones(RATE, np.float32)
    reading = Rescored(steps, [], [WordScore(0.0, 0.0)] * (len(steps) + 1))
    assert measure_fits(steps, whole.emissions)[-1].heard == 0
    measured = measure_segment(reading, whole.segment, speech, PhoneModel(scores).analyse(speech, 0), whole.emissions)
    assert measured.gaps[-1].phones >= SYLLABLE_PHONES


@pytest.mark.parametrize(("cut_after", "sure"), [("inteso dal di ci", True), ("inte", False)])
def test_a_cut_is_ignored_on_dco_which_sounds_cut_when_it_is_whole(cut_after, sure):
    scores = scores_of("agente di condotta inteso dal di ci o | treno numero quattro due uno")

    class Cut(PhoneModel):
        def analyse(self, speech, start):
            analysis = super().analyse(speech, start)
            analysis.defects[frame_of(f"agente di condotta {cut_after}"), 0] = 9.0
            return analysis

    assert all(word.sure for word in heard_in(scores, model=Cut(scores))) == sure


def test_a_word_that_takes_something_back_is_not_a_sure_surname():
    assert not hear("mio numero sette barra nove | agente di condotta anzi")[-1].sure
