"""Stations with several names."""

from functools import cache

import pytest

from assistant.desk.checking import Checker
from assistant.trackside.line import Line, Place
from tests.readback.scripts import call

NAMES = ("Pineto-Atri", "Porto San Giorgio-Fermo", "Alba Adriatica-Nereto-Controguerra", "Riva-Est", "Riva-Ovest")
FORMULA = (
    "treno 5318 del 14 maggio, fermo al segnale di protezione di {}, applicazione procedura CTC 03."
    " Marcia a vista fino al successivo segnale."
)


@cache
def checker():
    places = [*(Place(name=name) for name in NAMES), Place(name="San Benedetto del Tronto", aliases=["Tronto"])]
    return Checker(Line(name="Adriatica", seat="Bari", places=places))


def judged(sent, read_back, *talk, spoken=False):
    order = f"D: DCO Bari, Marino, prescrive all'agente di condotta: {FORMULA.format(sent)}"
    reply = f"A: Agente di condotta inteso dal DCO: {FORMULA.format(read_back)}"
    return checker().judge(call(*talk, order, reply, spoken=spoken)).exchanges[-1]


@pytest.mark.parametrize("spoken", [False, True])
@pytest.mark.parametrize(
    ("name", "said"),
    [
        *((name, name) for name in NAMES),
        ("Pineto-Atri", "Pineto"),
        ("Pineto-Atri", "Pineto Atri"),
        ("Pineto-Atri", "Pineto - Atri"),
        ("Porto San Giorgio-Fermo", "Porto San Giorgio"),
        ("Porto San Giorgio-Fermo", "Porto S. Giorgio"),
        ("Alba Adriatica-Nereto-Controguerra", "Alba Adriatica"),
        ("San Benedetto del Tronto", "San Benedetto"),
        ("San Benedetto del Tronto", "Tronto"),
    ],
)
def test_a_usual_short_form_or_an_alias_is_the_station(name, said, spoken):
    exchange = judged(said, name, spoken=spoken)
    assert (exchange.verdict, exchange.sent("stop_place")) == ("complete", name)


@pytest.mark.parametrize(
    ("sent", "said"), [("Riva-Est", "Riva"), ("Pineto-Atri", "Alba Adriatica"), ("San Benedetto del Tronto", "San")]
)
def test_a_short_form_that_may_be_another_station_is_not(sent, said):
    assert judged(sent, said).verdict != "complete"


@pytest.mark.parametrize(("place", "verdict"), [("Pineto", "complete"), ("San Benedetto", "uncertain")])
def test_the_place_that_the_driver_gave_is_compared_by_any_of_its_names(place, verdict):
    opening = f"A: Buongiorno, sono il 5318, sono fermo alla protezione di {place}."
    assert judged("Pineto-Atri", "Pineto-Atri", opening).verdict == verdict
