"""No text raises an error, no numeral vanishes, and the work for one message is bounded."""

import sys
import unicodedata
from random import Random

import pytest
from hypothesis import given, settings, strategies

from phrasebook.italian.token_normalisation import MAX_FIGURES, MAX_WORDS
from tests.readback.scripts import book, call, judge

FORMULA = "Treno 9520, inserite limitazione di velocità km/h 160 per treno con allarme caldo."
NUMERALS = [c for c in map(chr, range(sys.maxunicode)) if unicodedata.numeric(c, None) is not None]


def verdicts(reply, *later):
    report = judge(call(f"D: {FORMULA}", f"A: {reply}", *(f"D: {text}" for text in later)), book())
    report.to_json()
    return [exchange.verdict for exchange in report.exchanges]


@settings(max_examples=150)
@given(strategies.text(strategies.characters(codec="utf-8"), max_size=12), strategies.integers(0, len(FORMULA)))
def test_any_text_anywhere_is_judged_and_a_numeral_in_it_is_never_passed_over(text, at):
    found = verdicts(FORMULA[:at] + text + FORMULA[at:], text)
    assert found and ("complete" not in found or not any(c.isdigit() and not c.isascii() for c in text))


@pytest.mark.parametrize("seed", range(3))
def test_a_numeral_of_any_script_beside_a_figure_changes_it(seed):
    for numeral in Random(seed).sample(NUMERALS, 60):
        for train in (f"9520{numeral}", f"{numeral}9520", f"9520 {numeral}"):
            assert verdicts(FORMULA.replace("9520", train)) != ["complete"] or unicodedata.numeric(numeral) == 0


@pytest.mark.parametrize("train", ["\u202e9520\u202c", "\u20679520\u2069", "9\u03365\u03362\u03360\u0336", "9520٤"])
def test_a_figure_that_is_shown_otherwise_than_it_is_stored_is_not_complete(train):
    assert verdicts(FORMULA.replace("9520", train)) != ["complete"]


def test_the_marks_that_messaging_programs_add_change_nothing():
    assert verdicts("\u200e" + FORMULA.replace("9520", "\u202a9520\u202c")) == ["complete"]


@pytest.mark.parametrize("text", ["ieri ❶", "7" * 4400, "sul " + "1234567890 " * 500])
def test_odd_figures_in_later_talk_leave_the_order_uncertain(text):
    assert verdicts(FORMULA, text) == ["uncertain"]


@pytest.mark.parametrize("text", ["\ufdfa" * 4900, "1 2 3 4 5 " * 270])
def test_only_so_much_of_a_message_is_read_and_the_rest_counts_as_not_made_out(text):
    tokens = book().lexicon.tokens(call(f"A: {text}").turns[0].words)
    assert len(tokens) <= MAX_WORDS + 1 and sum(token.number for token in tokens) <= MAX_FIGURES
    assert not tokens[-1].sure and "complete" not in verdicts(f"{FORMULA} {text}")
