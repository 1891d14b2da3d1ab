"""Figures as they are said and typed."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phrasebook.italian.numbers import digits_of, in_words
from phrasebook.italian.phonetics import fold
from phrasebook.italian.tokens import Word
from phrasebook.values.slot_kinds import KINDS, Context
from tests.readback.scripts import book

FIGURE_WORDS = [
    "0",
    "7",
    "00",
    "175",
    "2026",
    "più",
    "e",
    "barra",
    "virgola",
    "mila",
    "cento",
    "doppio",
    "maggio",
    "primo",
]


def readings(kind, text):
    """The values that take up the whole text, the likeliest first."""
    tokens = book().lexicon.tokens([Word(word) for word in text.split()])
    values = KINDS[kind].read(tokens, 0, Context(book().lexicon, book().places)) if tokens else ()
    return [value.text for value in sorted(values, key=lambda value: value.cost) if value.end == len(tokens)]


@pytest.mark.parametrize(
    ("kind", "value", "sayings"),
    [
        ("train", "5318", "cinque tre uno otto; cinquantatré diciotto; cinquemilatrecentodiciotto; 5.318"),
        ("train", "9004", "nove zero zero quattro; nove doppio zero quattro; novemilaquattro; nove mila e quattro"),
        ("number", "4", "quattro; quarto; IV; 04"),
        ("number", "14", "quattordicesimo; uno quattro"),
        ("number", "5A", "5a; 5A"),
        ("km", "175+057", "175+057; 175,057; centosettantacinque più zero cinquantasette; 175 più 57 metri"),
        ("km", "175+570", "175,57; 175 virgola 57; 175 e 570"),
        ("date", "14/05", "14 maggio; 14/5; quattordici zero cinque; 14 mag.; 14 di magio"),
        ("date", "01/05/2026", "primo maggio duemilaventisei; 1° maggio 2026; 2026-05-01; 1.5.26"),
        ("time", "09:15", "9:15; 09.15; nove e quindici; nove e un quarto"),
        ("serial", "21/04", "21/04; ventuno barra zero quattro; progressivo 21, numero saltuario 4"),
        ("vehicle", "318349501127", "31 83 4950 112-7; 318349501127"),
        ("letter", "B", "B; bi; Bologna; bravo; B come Bari"),
        ("code", "CTC01", "CTC-1; ci ti ci zero uno; C.T.C. 01; citici uno; Como Torino Como uno"),
        ("labels", "4, 5, 7", "4, 5 e 7; sette, quattro e cinque"),
        ("labels", "A1, E", "A1 e E."),
        ("labels", "6, 10", "dieci sei"),
        ("place", "Vallo della Lucania", "vallo della lucania; Vallo Lucania; stazione di Vallo della Lucania"),
        ("point", "km 61+500", "km 61+500; cippo chilometrico 61,5"),
    ],
)
def test_a_value_however_it_is_said(kind, value, sayings):
    for saying in sayings.split("; "):
        assert readings(kind, saying)[:1] == [value], saying


@pytest.mark.parametrize(
    ("kind", "text"), [("date", "30 febbraio"), ("time", "25:10"), ("time", "9:75"), ("train", "un"), ("km", "più 57")]
)
def test_what_is_no_value(kind, text):
    assert readings(kind, text) == []


@given(st.integers(0, 99_999))
@settings(max_examples=500)
def test_a_number_in_words_reads_back(number):
    assert digits_of(fold(in_words(number))) == str(number)


@given(st.lists(st.sampled_from(FIGURE_WORDS) | st.text("0123456789+/-.,:°²٣e", max_size=12) | st.text(), max_size=9))
@settings(max_examples=200)
def test_any_words_give_values_that_can_be_written(words):
    for name, kind in KINDS.items():
        assert all(kind.write(value) for value in readings(name, " ".join(words)))
