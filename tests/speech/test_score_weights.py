"""Fitting the weights by which the decoder chooses between two readings."""

from pathlib import Path

import numpy as np
import pytest

from assistant.desk.speech_calibration import DecodedCall, LabelledCall
from assistant.speech.decoding.alternative_scoring import margin
from assistant.speech.decoding.grammar.terms import TermKind, make_term
from assistant.speech.decoding.hypothesis import Alternative, TimedTerm
from assistant.speech.recognizer import Section
from tests.speech.phone_model import SHIPPED_CALIBRATION, decoded, scores_of
from training import fit_score_weights
from training.fit_score_weights import Pair

WEIGHTS = SHIPPED_CALIBRATION.weights
ORDER = "avanzamento in manovra sull'itinerario di arrivo con istradamento sul binario numero "


def word(text, kind):
    return [TimedTerm(make_term(text, kind), 0.0, 0.5)]


def made_up(count):
    """Two values, between which a nat of the text's cost is worth a quarter of one of the phones'."""
    rng, three, six = np.random.default_rng(0), word("3", TermKind.VALUE), word("6", TermKind.VALUE)
    for phones, text in rng.normal(0, [4, 12], (count, 2)):
        yield Pair(three, Alternative(0, 1, six, phones, text), rng.logistic() < 0.5 * (phones + text / 4))


def test_the_fit_finds_the_weight_that_made_the_pairs():
    fitted = fit_score_weights.fit(list(made_up(2000)), WEIGHTS._replace(text_between_values=1.0))
    assert fitted.text_between_values == pytest.approx(0.25, rel=0.2)
    assert fitted._replace(text_between_values=WEIGHTS.text_between_values) == WEIGHTS


def test_too_few_pairs_leave_the_weights_alone():
    assert fit_score_weights.fit(list(made_up(200)), WEIGHTS) == WEIGHTS


@pytest.mark.parametrize(("said", "expected"), [("ventisei", [True]), ("ventitre", [False]), ("ventuno", [])])
def test_a_pair_counts_only_if_one_of_its_readings_was_said(said, expected):
    (segment,) = decoded(scores_of(ORDER + "ventisei"))
    last = len(segment.words)
    segment = segment._replace(alternatives=[Alternative(last - 1, last, word("23", TermKind.VALUE), 2.0, 3.0)])
    label = LabelledCall((Path("call.wav"),), ORDER + said, None, "speaker")
    call = DecodedCall(label, [Section({0: [segment]}, None, 0.0, True, 9.0)], [])
    assert [pair.reading_is_right for pair in fit_score_weights.pairs_in(call)] == expected


def test_a_difference_in_text_cost_counts_less_where_the_model_expects_neither_reading():
    ours, theirs = word("arrivo", TermKind.WORDING), word("avvio", TermKind.ORDINARY)
    expected, unexpected = (margin(ours, Alternative(0, 1, theirs, 0.0, 3.0, own), WEIGHTS) for own in (0.0, 12.0))
    assert expected > unexpected > margin(ours, Alternative(0, 1, theirs, 0.0), WEIGHTS)
