"""What the judge asks of a talk model, and what it does with the answers."""

import pytest

from assistant.readback.judge import judge
from assistant.readback.talk.classifier_protocol import Remark, TalkLabel
from tests.readback.scripts import book, call

FORMULA = (
    "treno 5318 del 9 maggio, fermo al segnale di protezione di Ascea, applicazione procedura CTC 01."
    " Avanzamento in manovra sull'itinerario di arrivo con istradamento sul binario 4."
)
HEADER = "DCO Salerno, Marino, prescrive all'agente di condotta:"
ORDER, REPLY = f"D: {HEADER} {FORMULA}", f"A: Agente di condotta inteso dal DCO: {FORMULA}"
TALK = "Oggi la mensa è chiusa"


def standing_at(point):
    return (turn.replace("segnale di protezione di Ascea", point) for turn in (ORDER, REPLY))


def judged(bearing, *turns):
    (exchange,) = judge(call(*turns), book(), talk_model=lambda _: bearing).exchanges
    return exchange.verdict, {finding.rule: finding.message for finding in exchange.findings if not finding.advisory}


@pytest.mark.parametrize("who", "DA")
@pytest.mark.parametrize(
    ("bearing", "rule"),
    [(TalkLabel.AFFECTS, "unsettled"), (TalkLabel.NOT_SURE, "unclear-talk"), (TalkLabel.NO_MODEL, "no-talk-model")],
)
def test_talk_that_is_not_surely_harmless_is_quoted_whoever_says_it_and_whenever(who, bearing, rule):
    for turns in ((f"{who}: {TALK}", ORDER, REPLY), (ORDER, REPLY, f"{who}: {TALK}")):
        verdict, findings = judged(bearing, *turns)
        assert (verdict, list(findings)) == ("uncertain", [rule]) and TALK in findings[rule]
        assert judged(TalkLabel.HARMLESS, *turns) == ("complete", {})


def test_talk_in_the_turn_of_the_header_is_sorted_too():
    order = f"D: {TALK}. {HEADER} {FORMULA}"
    assert [judged(one, order, REPLY)[0] for one in (TalkLabel.HARMLESS, TalkLabel.NOT_SURE)] == [
        "complete",
        "uncertain",
    ]


def test_plain_courtesies_need_no_model():
    assert judged(TalkLabel.NO_MODEL, "A: Buongiorno.", ORDER, REPLY, "D: Corretto, buon viaggio.") == ("complete", {})


@pytest.mark.parametrize(
    "turns",
    [
        (ORDER, REPLY, "A: Allora entro sul 2."),
        (*standing_at("deviatoio n° 6"), "D: Guarda bene il deviatoio 16 prima."),
        ("A: Buongiorno, sono il 5319.", ORDER, REPLY),
        ("A: Pronto Salerno, 7204, qui è rosso.", ORDER, REPLY),
        ("A: Ti chiamo per il 5381.", ORDER, REPLY),
        ("A: Sono fermo alla protezione di Centola.", ORDER, REPLY),
        ("A: Sto fuori Centola.", ORDER, REPLY),
        ("A: Qui a Centola il segnale non si apre.", ORDER, REPLY),
        ("A: Mi trovo tra Pisciotta e Centola.", *standing_at("km 64+100 tra Ascea e Pisciotta")),
        (ORDER, REPLY, "A: Bene, entro senza manovra."),
        ("A: Sono fermo al segnale di partenza.", ORDER, REPLY),
        ("A: Ho davanti il blocco 286.", *standing_at("segnale di blocco n° 268")),
        ("A: Sono al chilometro 62 circa.", *standing_at("km 64+100")),
    ],
)
def test_another_value_affects_the_order_whatever_the_model_says(turns):
    verdict, findings = judged(TalkLabel.HARMLESS, *turns)
    assert (verdict, findings.keys() - {"wrong-stopping-point"}) == ("uncertain", {"unsettled"})


@pytest.mark.parametrize(
    "turns",
    [
        ("A: Ho la coincidenza col 7204 a Centola.", ORDER, REPLY),
        ("A: Salerno, ho il segnale rosso.", ORDER, REPLY, "D: Per fortuna ci sei tu."),
        ("A: Mi trovo tra Pisciotta e Ascea.", *standing_at("km 64+100 tra Ascea e Pisciotta")),
        (ORDER, REPLY, "D: Il 7204 entra sul 2."),
        ("A: Sono il 5381.", "A: Anzi scusa, sono il 5318.", ORDER, REPLY),
        ("A: Sono al chilometro 64 circa, con 300 viaggiatori.", *standing_at("km 64+100")),
    ],
)
def test_other_trains_and_places_may_be_spoken_of_and_a_slip_put_right(turns):
    assert judged(TalkLabel.HARMLESS, *turns) == ("complete", {})


def test_a_figure_ahead_of_the_readback_is_not_left_to_the_model():
    assert judged(TalkLabel.HARMLESS, ORDER, REPLY.replace("A: ", "A: Faccio due fermate. "))[0] != "complete"


def test_talk_never_changes_the_verdict_of_a_wrong_readback():
    assert judged(TalkLabel.AFFECTS, ORDER, REPLY.replace("binario 4", "binario 2"), f"A: {TALK}")[0] == "mismatch"


def test_the_model_is_shown_the_orders_own_values_and_the_turn_before():
    asked = []
    turns = ORDER, REPLY, "A: Ad Ascea, sul 4, riparto alle 9 [forse]?", "D: Dipende dal regionale."
    judge(call(*turns), book(), talk_model=lambda remark: asked.append(remark) or TalkLabel.HARMLESS)
    question = "Ad [Ascea], sul [4], riparto alle 9 (forse)?"
    assert asked == [Remark(question, "", by_driver=True), Remark("Dipende dal regionale.", question)]


@pytest.mark.parametrize("talk", ["Ma non adesso, tra cinque minuti.", "Mo' me ne vaco, bona jurnata."])
def test_talk_after_the_formula_is_not_read_as_another_stopping_point(talk):
    order, reply = (turn.replace("CTC 01", "CTC 02").replace("protezione", "partenza") for turn in (ORDER, REPLY))
    leaving = "partenza con istradamento verso Pisciotta sul binario di sinistra"
    order, reply = (turn.replace("arrivo con istradamento sul binario 4", leaving) for turn in (order, reply))
    (exchange,) = judge(call(f"{order} {talk}", reply), book()).exchanges
    assert [name for name, item in exchange.items.items() if item.status not in ("match", "given")] == ["added"]


def test_an_explanation_that_shares_a_few_words_with_a_form_does_not_open_an_order():
    why = (
        "D: Allora, la situazione è questa: la partenza di Ascea non va a via libera perché uno scambio non dà il"
        " controllo, i tecnici vengono nel pomeriggio e nel frattempo si lavora con le formule."
    )
    assert judged(TalkLabel.HARMLESS, why, ORDER, REPLY) == ("complete", {})
