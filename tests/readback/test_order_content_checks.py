"""Orders that break a rule although they are read back perfectly. The names are invented."""

from dataclasses import replace
from functools import cache
from random import Random

import pytest

from assistant.desk.checking import Checker
from assistant.logbook.tables.fault_attribution import charges
from assistant.readback.call import Call, Turn
from assistant.trackside.line import Line, Place
from phrasebook.book import Book
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import POSITION, Side
from phrasebook.formulas.random_item_values import sample
from phrasebook.italian.tokens import Word
from phrasebook.user_input import InputError
from tests.readback.scripts import book, call, judge

SHUNT = "CTC01. Avanzamento in manovra sull'itinerario di arrivo con istradamento sul binario 3."
LEAVE = "CTC02. Avanzamento in manovra sull'itinerario di partenza con istradamento verso Maratea."
ON_SIGHT = "BR04. Marcia a vista fino al successivo segnale."
HOME = "al segnale di protezione di Ascea"
SIGNED = " Data 14 maggio, numero {}, ore 10:32, DCO Marino."
RECEIVED = " Mio numero {}, agente di condotta Fontana."
TURNOUT = (
    "Riferimento procedura CTC01 notificata con comunicazione verbale registrata, siete autorizzati a superare il"
    " deviatoio n° 4 in manovra, non tenendo conto del relativo segnale indicatore da deviatoio spento."
)
LIMIT = "Treno 5318, inserite limitazione di velocità km/h 150 per treno con allarme caldo."
CANCELLED = "Oggi treno n° 5318 soppresso da Ascea a Centola."


def coded(formula=SHUNT, position=HOME):
    body = f"treno 5318 del 14 maggio, fermo {position}, applicazione procedura {formula}"
    order = f"D: DCO Salerno, Marino, prescrive all'agente di condotta: {body}"
    return order, f"A: Agente di condotta inteso dal DCO: {body}"


def dispatch(text, sent="12/34", received="7/56"):
    return f"D: {text}{SIGNED.format(sent)}", f"A: {text}{RECEIVED.format(received)}"


@cache
def checker(places=("Ascea", "Centola", "Vallo della Lucania"), **more):
    return Checker(Line(name="Cilento", seat="Salerno", places=[Place(name=name) for name in places], **more))


def outcome(*turns, line=None):
    last = (line.judge(call(*turns)) if line else judge(call(*turns), book())).exchanges[-1]
    return last.verdict, [finding.rule for finding in last.findings]


@pytest.mark.parametrize(
    ("formula", "position", "fits"),
    [
        (SHUNT, HOME, True),
        (SHUNT, "al segnale di partenza di Ascea", False),
        (SHUNT, "al deviatoio n° 4", False),
        (SHUNT, "sull'itinerario di partenza di Ascea", False),
        (SHUNT, "al km 59+800", True),
        (LEAVE, HOME, True),  # It may be a junction's.
        (LEAVE, "al segnale di blocco n° 12", False),
        (ON_SIGHT, "tra il km 12 e il km 13", True),
        (ON_SIGHT, "al deviatoio n° 4", False),
    ],
)
def test_the_procedure_must_fit_the_stopping_point(formula, position, fits):
    assert outcome(*coded(formula, position)) == ("complete", [] if fits else ["wrong-stopping-point"])


def test_a_stopping_point_that_was_doubted_or_only_misrepeated_is_not_blamed_on_the_order():
    order, reply = coded()
    assert outcome(order, reply.replace("protezione", "partenza")) == ("mismatch", [])
    assert outcome(*coded(position="al segnale di ~partenza di Ascea")) == ("uncertain", [])


def test_every_bundled_stopping_point_is_a_choice_of_the_header():
    for procedure in book().procedures.values():
        assert procedure.wrong_stops <= procedure.types[POSITION].choices.keys()


def test_an_unknown_stopping_point_is_refused_by_name(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text('[procedures.CTC91]\ngroup = "CTC"\nstopped_at = ["molo"]\nformula = "Avanzate."\n')
    with pytest.raises(InputError, match=r"procedures\.CTC91: unknown stopping point “molo”"):
        Book([path])


@pytest.mark.parametrize(("place", "found"), [("Ascea", []), ("Vallo", []), ("Bologna", ["place-not-on-line"])])
def test_the_train_must_stand_at_a_place_of_the_line(place, found):
    turns = coded(LEAVE, f"al segnale di partenza di {place}")
    assert outcome(*turns, line=checker()) == ("complete", found)
    assert outcome(*turns, line=checker(places=())) == ("complete", [])


def test_a_doubted_place_is_not_said_to_be_off_the_line():
    assert outcome(*coded(position="al segnale di protezione di ~Bologna"), line=checker()) == ("uncertain", [])


def test_the_turnout_formula_needs_a_form():
    spoken = judge(call(f"D: {TURNOUT}", f"A: {TURNOUT}"), book()).exchanges[0]
    assert spoken.verdict == "complete"
    assert [(one.rule, one.source) for one in spoken.findings] == [("not-on-a-form", "Disp. 01/2014 All. 2 §2.9")]
    assert outcome(*dispatch(TURNOUT)) == ("complete", [])


def test_a_bare_caldo_limit_is_noted_only_where_the_rules_put_it_on_the_form():
    bare, fast = (f"D: {LIMIT}", f"A: {LIMIT}"), checker(kind="high-speed")
    assert outcome(*bare, line=fast) == ("complete", ["form-not-shown"])
    assert not fast.judge(call(*bare)).flagged
    assert outcome(*dispatch(LIMIT), line=fast) == ("complete", [])
    assert outcome(*bare, line=checker(kind="high-speed", appendix="torino-novara")) == ("complete", [])
    assert outcome(*bare) == ("complete", [])


@pytest.mark.parametrize(
    ("sent", "received", "charged"),
    [("12/00", "7/56", ["dispatcher"]), ("12/34", "7/00", ["driver"]), ("100/01", "7/10", [])],
)
def test_a_number_may_not_end_in_two_zeros(sent, received, charged):
    report = judge(call(*dispatch(TURNOUT, sent, received)), book()).to_json()
    (exchange,) = report["exchanges"]
    assert exchange["verdict"] == "complete"
    assert [(one.post, one.what) for one in charges(exchange, report["turns"])] == [
        (post, "invalid-number") for post in charged
    ]
    assert outcome(*dispatch(CANCELLED, sent, received)) == ("complete", [])


@pytest.mark.parametrize(
    ("turns", "sources"),
    [
        (coded(), ["Disp. 01/2014 All. 2 §2.5"]),
        (dispatch(LIMIT), ["Disp. 01/2014 All. 1 §5.2"]),
        (dispatch(CANCELLED), []),
    ],
)
def test_a_train_number_said_whole_cites_the_article_of_its_own_kind_of_message(turns, sources):
    typed = call(*(turn.replace("5318", "cinquantatré diciotto") for turn in turns))
    timed = (replace(t, words=tuple(Word(w.text, n, n + 1) for n, w in enumerate(t.words))) for t in typed.turns)
    (exchange,) = judge(Call("call.ogg", tuple(timed), 60.0), book()).exchanges
    assert [finding.source for finding in exchange.findings] == sources


@pytest.mark.parametrize(
    ("formula", "talk", "left"),
    [
        (SHUNT, ["D: Corretto, chiudo."], True),
        (SHUNT, ["D: Passo e chiudo."], True),
        (SHUNT, ["D: Corretto, non chiudo."], False),
        (SHUNT, ["D: Chiudo il passaggio a livello."], False),
        (SHUNT, ["D: Chiudo.", "D: Resto in linea."], False),
        (SHUNT, ["D: Corretto, ~chiudo."], False),
        (ON_SIGHT, ["D: Corretto, chiudo."], False),
    ],
)
def test_the_dispatcher_stays_on_the_line_during_a_movement_in_a_station(formula, talk, left):
    assert ("left-the-line" in outcome(*coded(formula), *talk)[1]) == left


def form(name, sender, receiver, **said):
    procedure = book().procedures[name]
    signed = ("date", "time", "number", "surname", "profile", "receiver_number", "receiver_name", "receiver_profile")
    sampled = sample(procedure, Random(1))
    values = {key: sampled[key] for key in signed} | {"train": "5318", "notifier": "DCO", "km": "42+750"} | said
    return [
        Turn.typed(who, compose(procedure, values, side)) for who, side in zip((sender, receiver), Side, strict=True)
    ]


NON_SELECTIVE = {"non_selective": "sì"}
SELECTIVE = {"kind_1": "assoluto", "axle_1": "14", "side_1": "destra"}


@pytest.mark.parametrize(
    ("alarm", "terms", "omitted"),
    [
        (NON_SELECTIVE, {"no_limit": "sì"}, True),
        (NON_SELECTIVE, {"technical_check": "sì"}, True),
        (NON_SELECTIVE, {"limit": "sì", "speed": "90"}, True),
        (NON_SELECTIVE, {"limit": "sì", "speed": "70"}, False),
        (NON_SELECTIVE, {"limit": "sì", "speed": "50"}, False),
        (NON_SELECTIVE, {"no_limit": "sì", "train": "8642"}, False),
        (SELECTIVE, {"no_limit": "sì"}, False),
    ],
)
def test_part_b_in_the_call_of_a_non_selective_alarm_must_give_the_limit(alarm, terms, omitted):
    turns = (*form("M40RTB-A", "dco", "driver", **alarm), *form("M40RTB-B", "driver", "dco", **terms))
    _, part_b = judge(Call("call.txt", turns), book()).exchanges
    assert (part_b.verdict, [one.rule for one in part_b.findings]) == ("complete", ["limit-70-omitted"] * omitted)
