"""The grammar walk, on sounds made from text, so that each case is exact."""

from dataclasses import replace
from functools import cache
from random import Random

import pytest

from assistant.speech.grammar import compiler as grammar
from assistant.speech.grammar.heard_words import to_words
from assistant.speech.grammar.phone_costs import Sounds
from assistant.speech.grammar.search import follow
from assistant.speech.grammar.states import State
from assistant.speech.grammar.terms import Term, Vocabulary
from phrasebook.formulas.composing import pieces, speak
from phrasebook.formulas.sampling import sample
from phrasebook.italian.sounds import phones, written
from tests.speech.clips import checker

HEADER = "agente di condotta inteso dal di ci o treno numero otto sei quattro due del venti marzo "
STOP = "fermo al segnale di protezione di Agropoli applicazione procedura "
ARRIVAL = (
    HEADER
    + STOP
    + "ci ti ci zero uno avanzamento in manovra sull'itinerario di arrivo con istradamento sul binario numero "
)


@cache
def start():
    book, on_line = checker().book, checker().procedures
    return State.at(grammar.build(book, on_line, Vocabulary(book, on_line)))


def hear(spoken):
    sounds = Sounds.spelt([(phones(word), second, second + 1) for second, word in enumerate(spoken.split())])
    return list(follow(sounds._replace(costs=sounds.costs * 2), start()))


def read(spoken):
    named = [replace(one, term=Term("Marino")) if one.term.unknown else one for one in hear(spoken)]
    return checker().book.read(to_words(named))


@pytest.mark.parametrize(
    "name", ["SR06", "SSB01", "BR07", "CTC02", "M40RTB-A", "M40RTB-B", "M40TELEC-BR", "M3", "FCE20"]
)
def test_a_composed_order_is_followed_to_its_items(name):
    procedure = checker().book.procedures[name]
    said = pieces(procedure, values := sample(procedure, Random(name), checker().book.places.names))
    wanted = {
        piece.name: values[piece.name] for piece in said if piece.name and piece.kind not in ("name", "words", "letter")
    }
    assert wanted.items() <= read(speak(said)).values.items()


@pytest.mark.parametrize(
    ("said", "train"),
    [
        ("cinque otto otto nove due", "58892"),
        ("ottantasei quarantadue", "8642"),
        ("ottomilaseicentoquarantadue", "8642"),
    ],
)
def test_train_numbers(said, train):
    assert read(ARRIVAL.replace("otto sei quattro due", said) + "tre").value("train") == train


def test_a_sound_between_two_values_is_not_sure():
    track = [one for one in hear(ARRIVAL + "sete") if one.term.text == "7"]
    halfway = [one for one in hear(ARRIVAL + "seti") if one.term.text in ("6", "7")]
    assert halfway[-1].margin < 1 + track[-1].margin / 2


def test_what_was_not_said_is_not_heard():
    assert read(ARRIVAL.replace("del venti marzo ", "") + "tre").value("date") is None


def test_a_changed_word_is_heard_as_said():
    assert "partenza" in [one.term.text for one in hear(ARRIVAL.replace("arrivo", "partenza") + "tre")]


def test_words_outside_the_grammar_are_kept_for_spelling():
    assert any(one.term.unknown for one in hear(ARRIVAL + "tre dopodiché faccio quello che voglio"))


def test_a_self_correction_is_weighed_like_any_value():
    assert read(ARRIVAL + "due correggo binario numero tre").value("track") == "3"


def test_sounds_that_every_word_can_share_do_not_stall_it():
    assert hear(HEADER + "e " * 40)[-1].end > 40


@pytest.mark.parametrize("name", ["Sparagogna", "Chivaso", "Cigliano", "Quarto", "Sciara", "Ghedi", "Gioia"])
def test_phones_are_written_as_italian_spells_them(name):
    assert written(phones(name)) == name.lower()
