"""A model that gives only words, as Vosk does, leads through the same search and the same confidence."""

import numpy as np

from assistant.speech.acoustic.loading import CALIBRATION, OTHER
from assistant.speech.acoustic.timed_words_adapter import TimedWord, analysis_of
from assistant.speech.confidence import Calibration
from tests.speech.phone_model import heard_in, text

BORROWED = Calibration.load(OTHER / CALIBRATION)
FORMULA = "avanzamento in manovra sull'itinerario di arrivo con istradamento sul binario numero"


class WordModel:
    def __init__(self, said, probabilities):
        self.words = [
            TimedWord(w, 0.6 * n, 0.6 * n + 0.55, probabilities.get(w, 0.999)) for n, w in enumerate(said.split())
        ]

    def analyse(self, speech, start):
        return analysis_of(self.words, speech, start)


def hear(said, **probabilities):
    return heard_in(np.zeros((30 * len(said.split()), 1)), model=WordModel(said, probabilities), calibration=BORROWED)


def test_its_words_are_read_as_the_formulas():
    words = hear(f"{FORMULA} sei")
    assert text(words).endswith("sul binario n° 6")
    assert all(word.sure for word in words)


def test_a_value_that_it_doubts_is_not_sure():
    assert not hear(f"{FORMULA} sei", sei=0.5)[-1].sure


def test_a_word_that_the_formula_lacks_is_kept():
    assert "in ritardo" in text(hear(f"{FORMULA} sei".replace("manovra", "ritardo")))


def test_ordinary_speech_comes_out_as_it_was_heard():
    assert text(hear(said := "oltre al ponte è presente anche una frana")) == said


def test_words_that_it_only_guesses_at_are_not_sure():
    guesses = dict.fromkeys(["quando", "sedie", "lontane", "cadevano", "molto", "piano"], 0.01)
    words = hear(" ".join(guesses), **guesses)
    assert words
    assert not any(word.sure for word in words)
