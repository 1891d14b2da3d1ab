"""A sound that the formula has no place for, on sounds made from text."""

import numpy as np
import pytest

from assistant.speech.audio.samples import RATE
from assistant.speech.audio.turns import Stretch
from assistant.speech.engines.whisper.hindrances import Window, mark_hindrances
from assistant.speech.grammar.choice import choose, mark_gap
from assistant.speech.grammar.ordinary_words import ordinary
from assistant.speech.grammar.search import Step
from assistant.speech.grammar.terms import Kind, numbers, said
from phrasebook.italian.sounds import phones
from phrasebook.italian.tokens import UNPLACED
from tests.speech.clips import hear, heard_in, sounds_of, text


@pytest.mark.parametrize(
    "spoken",
    [
        "con segnale di avanzamento cattivo a luce fissa",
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
    assert {"già", UNPLACED} & set(text(hear(spoken)).split())


@pytest.mark.parametrize(
    ("spoken", "word"),
    [
        ("fermo sull'itinerario di pentenza applicazione", "partenza"),
        ("inserite elminazione di velocità", "limitazione"),
    ],
)
def test_sounds_that_spell_no_word_do_not_pass_for_the_formulas(spoken, word):
    assert word not in text(one for one in hear(spoken) if one.sure).split()


@pytest.mark.parametrize("spoken", ["segnale di partenza eterno numero due", "avanzamento i manovra sul binario"])
def test_one_lost_sound_casts_no_doubt(spoken):
    assert all(word.sure for word in hear(spoken))


def test_a_negation_is_not_hidden_in_words_that_carry_no_meaning():
    hesitation = said("ehm", Kind.TALK)._replace(key="")
    heard = choose([Step(hesitation, 0.0, 0.1), Step(ordinary("ai"), 0.12, 0.22)], [], sounds_of("emai"))
    assert any(one.in_doubt for one in heard)


@pytest.mark.parametrize(("start", "marks"), [(0.3, (True, False)), (1.7, (False, True))])
def test_a_gap_goes_with_the_nearer_word_since_the_other_may_be_another_speakers(start, marks):
    heard = choose([Step(ordinary("tre"), 0.0, 0.18), Step(ordinary("bene"), 2.0, 2.3)], [], sounds_of("tre"))
    mark_gap(heard, start, start + 0.1)
    assert (heard[0].gap_after, heard[1].gap_before) == marks


def test_a_faint_syllable_after_the_last_word_casts_doubt():
    sounds = sounds_of("con istradamento sul binario numero quattro te")
    sounds.costs[sounds.peaks[-2:], 0] = 1.5
    assert UNPLACED in text(heard_in(sounds))


@pytest.mark.parametrize(
    ("heard_as", "span"),
    [("do del", (0.42, 0.68)), ("del po", (0.42, 0.68)), ("do dal", (0.42, 0.68)), ("po de", (0.42, 0.62))],
)
def test_a_word_does_not_stretch_over_a_faint_syllable(heard_as, span):
    sounds = sounds_of(f"condotta {heard_as} treno")
    sounds.costs[sounds.peaks, 0] = 2.0
    words = [("condotta", 0.0, 0.38), ("del", *span), ("treno", span[1] + 0.04, 9.0)]
    heard = choose([Step(said(word, Kind.WORDING), *times) for word, *times in words], [], sounds)
    assert any(one.in_doubt for one in heard)


@pytest.mark.parametrize(("heard_as", "doubt"), [("Battipa|già", True), ("Battipagia", False), ("Battipa|glia", False)])
def test_a_word_does_not_take_its_end_from_another_across_a_pause(heard_as, doubt):
    sounds = sounds_of(heard_as)
    sounds.costs[:] = sounds.costs.clip(max=3.0)
    heard = choose([Step(said("Battipaglia", Kind.VALUE), 0.0, sounds.seconds[-1])], [], sounds)
    assert any(one.in_doubt for one in heard) == doubt


@pytest.mark.parametrize(("word", "heard_as"), [("voce", "voulce"), ("conferenza", "conferaeenza")])
def test_a_vowel_that_is_drawn_out_is_no_hidden_syllable(word, heard_as):
    sounds = sounds_of(heard_as)
    sounds.costs[sounds.peaks, 0] = 2.0
    (heard,) = choose([Step(said(word, Kind.WORDING), 0.0, sounds.seconds[-1])], [], sounds)
    assert not heard.in_doubt


@pytest.mark.parametrize(
    ("gap", "decibels", "doubt"), [(0.36, 40, False), (0.54, 40, True), (0.36, 5, True), (0.2, 5, False)]
)
def test_a_vowel_may_be_held_before_an_end_that_is_misheard_but_in_noise_that_may_be_a_pause(gap, decibels, doubt):
    sounds = sounds_of("occupau")
    sounds.costs[:] = sounds.costs.clip(max=3.0)
    sounds.seconds[sounds.peaks[-1] :] += gap - 0.06
    heard = choose([Step(said("occupati", Kind.WORDING), 0.0, sounds.seconds[-1])], [], sounds)
    speech = np.random.default_rng(0).normal(0, 0.001, RATE).astype(np.float32)
    speech[: RATE // 2] *= 10 ** (decibels / 20)
    mark_hindrances(heard, sounds, Window(Stretch(0.0, 1.0, ((0.0, 0.5),)), speech, sounds, np.full((50, 2), -9.0)))
    assert any(one.in_doubt for one in heard) == doubt


@pytest.mark.parametrize(("faint", "doubt"), [("il", False), ("mai", True), ("non", True), ("sul", True)])
def test_a_faint_word_in_free_speech_casts_doubt_unless_it_changes_nothing(faint, doubt):
    sounds = sounds_of(f"arrestate {faint} convoglio")
    first = len(phones("arrestate"))
    sounds.costs[sounds.peaks[first : first + len(phones(faint))], 0] = 0.3
    assert (UNPLACED in text(heard_in(sounds))) == doubt


@pytest.mark.parametrize(("spoken", "span"), [("quattro ter", (0.0, 0.34)), ("già quattro", (0.12, 0.46))])
def test_a_word_at_either_edge_is_not_taken_for_silence(spoken, span):
    heard = choose([Step(numbers(4, 4)[0], *span)], [], sounds_of(spoken))
    assert len(heard) > 1 or heard[0].in_doubt
