"""Recorded words that had a near rival."""

import json

import pytest

from assistant.readback.call import Call, Speaker, Turn
from assistant.readback.judge import judge
from assistant.readback.report import Report
from phrasebook.italian.tokens import Word
from tests.readback.scripts import book

LIMIT = "Treno 5318, inserite limitazione di velocità km/h 70 per treno con allarme caldo."
TEXT = "Stazione di Ascea. Treno 5318, arrestate il convoglio e abbassate il pantografo."
SIGNED = "Data 13 aprile, numero 35 barra 70, ore 16 e 32, DCO Vitale."
RECEIPT = "Mio numero 28 barra 68, agente di condotta Bianchi."


def report(order, reply, of_the_order=None, of_the_reply=None):
    """Each of the last two gives, for some words, what the recogniser noted."""
    turns = [
        Turn(who, tuple(Word(w, n, n + 1, **(noted or {}).get(w, {})) for n, w in enumerate(text.split(), start)))
        for who, text, noted, start in (
            (Speaker.DCO, order, of_the_order, 0),
            (Speaker.DRIVER, reply, of_the_reply, 60),
        )
    ]
    return judge(Call("call.ogg", tuple(turns), 120.0), book())


@pytest.mark.parametrize(
    ("of_the_order", "of_the_reply", "verdict"),
    [
        ({}, {}, "mismatch"),
        ({}, {"60": {"rivals": ("70",)}}, "uncertain"),
        ({"70": {"rivals": ("60",)}}, {}, "uncertain"),
        ({"70": {"rivals": ("170",)}}, {"60": {"rivals": ("66",)}}, "mismatch"),
    ],
)
def test_nobody_is_blamed_who_may_have_said_the_others_value(of_the_order, of_the_reply, verdict):
    judged = report(LIMIT, LIMIT.replace("70", "60"), of_the_order, of_the_reply)
    assert [exchange.verdict for exchange in judged.exchanges] == [verdict]
    assert Report.from_json(json.loads(json.dumps(judged.to_json()))) == judged


@pytest.mark.parametrize(("sure", "verdict"), [(True, "complete"), (False, "uncertain")])
def test_an_unsure_hesitation_may_have_been_a_word(sure, verdict):
    judged = report(LIMIT, LIMIT.replace("inserite", "ehm inserite"), None, {"ehm": {"sure": sure}})
    assert [exchange.verdict for exchange in judged.exchanges] == [verdict]


def test_a_rival_never_makes_an_unsure_value_agree():
    doubt = {"70": {"sure": False, "rivals": ("60",)}}
    assert report(LIMIT, LIMIT, doubt, doubt).exchanges[0].verdict == "uncertain"


@pytest.mark.parametrize("said", ["abbassate", "alzate"])
@pytest.mark.parametrize("noted", [{}, {"rivals": ("alzate",)}, {"doubt": "noise"}, {"confidence": 0.8}])
def test_a_doubted_word_of_free_text_is_uncertain_whichever_way_it_was_written_down(said, noted):
    reply = f"{TEXT.replace('abbassate', said)} {RECEIPT}"
    judged = report(f"Modulo M40. {TEXT} {SIGNED}", reply, None, {said: {"sure": False, **noted}})
    assert [exchange.verdict for exchange in judged.exchanges] == ["uncertain"]


@pytest.mark.parametrize(
    ("closing", "noted", "verdict"),
    [
        ("Buon lavoro.", {"confidence": 0.8}, "complete"),
        ("Buon lavoro.", {"confidence": 0.3}, "uncertain"),
        ("Buon lavoro.", {}, "uncertain"),
        ("Buon lavoro.", {"confidence": 0.8, "rivals": ("non",)}, "uncertain"),
        ("Buon lavoro.", {"confidence": 0.8, "doubt": "cut"}, "uncertain"),
        ("Grazie.", {"confidence": 0.8}, "uncertain"),
    ],
)
def test_a_doubted_courtesy_passes_only_as_a_likely_phrase_of_several_words(closing, noted, verdict):
    judged = report(LIMIT, f"{LIMIT} {closing}", None, {closing.split()[0]: {"sure": False, **noted}})
    assert [exchange.verdict for exchange in judged.exchanges] == [verdict]
