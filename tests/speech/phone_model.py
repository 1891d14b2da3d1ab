"""An acoustic model that hears the phones of a text, so that each case of decoding is exact."""

import re
from functools import cache
from itertools import pairwise

import numpy as np

from assistant.speech.acoustic.catalogue import DEFAULT
from assistant.speech.acoustic.loading import CALIBRATION, SHIPPED
from assistant.speech.acoustic.protocol import Analysis, WordScore
from assistant.speech.audio.samples import RATE
from assistant.speech.confidence import Calibration
from assistant.speech.decoding.decoder import Decoder
from assistant.speech.decoding.grammar_search import GrammarSearch
from assistant.speech.decoding.transcript_formatting import write
from assistant.speech.segmentation.speech_segments import Segment
from assistant.speech.word_certainty import score_words
from phrasebook.italian.phonetics import PHONES, phones
from phrasebook.italian.spoken_form import speak_text
from tests.speech.clips import checker

SHIPPED_CALIBRATION = Calibration.load(SHIPPED / DEFAULT / CALIBRATION)


def sound(phones):
    return re.sub(r"(.)\1+", r"\1", phones)


class PhoneModel:
    """Like a decoder, it is surprised by a word that it did not hear after the one before. It proposes no text."""

    def __init__(self, scores):
        self._scores = scores
        self._heard = sound("".join(PHONES[phone] for phone in scores.argmax(axis=1) if phone))

    def analyse(self, speech, start):
        return Analysis(self._scores, np.full((len(self._scores), 2), -9.0, np.float32), self)

    def scores(self, texts):
        return [self._word_scores(words, whole) for words, whole in texts]

    def _word_scores(self, words, whole):
        said = ["^", *(phones(speak_text(word)) for word in words), *"$" * whole]
        costs = [0.0 if sound(before + word) in f"^{self._heard}$" else 4.0 for before, word in pairwise(said)]
        return [WordScore(cost, cost) for cost in costs]

    def transcribe(self, spans, weight):
        return [[] for _ in spans]


class UndecidedText(PhoneModel):
    """Its decoder finds every text as likely as any other."""

    def _word_scores(self, words, whole):
        return [WordScore(0.0, 0.0)] * (len(words) + whole)


def scores_of(spoken, or_else=None):
    """A bar is a pause. Where `or_else` differs, the model cannot tell which of the two it heard."""
    ways = [("_" * 8).join(map(phones, text.split("|"))) for text in filter(None, (spoken, or_else))]
    scores = np.full((3 * len(ways[0]), len(PHONES)), -18.0, np.float32)
    scores[:, 0] = 0.0
    scores[::3, 0] = -18.0
    for way in ways:
        scores[np.arange(0, len(scores), 3), [PHONES.index(phone) for phone in way]] = 0.0
    return scores


def frame_of(before):
    """That of the first phone after these words."""
    return 3 * len(phones(before))


@cache
def search():
    return GrammarSearch(checker().book, checker().procedures)


def decoded(scores, on=None, model=None):
    speech = np.random.default_rng(0).normal(0, 0.001, len(scores) * RATE // 50).astype(np.float32)
    speech[: len(speech) // 2] *= 100
    decoder = Decoder(model or PhoneModel(scores), on or search(), SHIPPED_CALIBRATION.weights)
    return decoder.decode(speech, [Segment(0.0, len(speech) / RATE, ((0.0, len(speech) / RATE),))])


def heard_in(scores, on=None, model=None, calibration=SHIPPED_CALIBRATION):
    segments = decoded(scores, on, model)
    return [placed.word for placed in write(score_words(segments, calibration), segments[0].emissions)]


def hear(spoken, or_else=None, on=None):
    return heard_in(scores_of(spoken, or_else), on)


def text(words):
    return " ".join(word.text.rstrip(",:") for word in words)
