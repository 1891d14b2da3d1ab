"""What the sender says before an order is compared with it by exact rules. The model here passes everything."""

import pytest

from assistant.readback.judge import judge
from assistant.readback.talk.classifier_protocol import TalkLabel
from tests.readback.scripts import book, call

HOME = "treno 5318 del 9 maggio, fermo al segnale di protezione di Ascea, applicazione procedura"
FORMULAS = {
    "enter": f"{HOME} CTC 01. Avanzamento in manovra sull'itinerario di arrivo con istradamento sul binario 4.",
    "on sight": f"{HOME} CTC 03. Marcia a vista fino al successivo segnale.",
    "leave": f"{HOME.replace('protezione', 'partenza')} CTC 02. Avanzamento in manovra sull'itinerario di partenza"
    " con istradamento verso Pisciotta sul binario di sinistra.",
    "turnout": "treno 5318 del 9 maggio, fermo al deviatoio 4 di Ascea, applicazione procedura SCC 03."
    " Deviatoio 4 da impegnare disposto per il corretto tracciato.",
    "on the line": "treno 5318 del 9 maggio, fermo al km 64+100 tra Ascea e Pisciotta, applicazione procedura SCMT 02."
    " Marcia a vista fino al successivo segnale per guasto SCMT.",
    "request": f"{HOME} SR 02. Richiesta operazione Supero Rosso per superamento segnale di protezione di Ascea"
    " a via impedita con segnale di avanzamento attivo a luce fissa.",
}


def exchange(name):
    formula = FORMULAS[name]
    if name == "request":
        return (
            f"A: Agente di condotta richiede al DCO Salerno: per {formula}",
            f"D: DCO Salerno, Marino, all'agente di condotta, nulla osta: per {formula}",
        )
    return (
        f"D: DCO Salerno, Marino, prescrive all'agente di condotta: {formula}",
        f"A: Agente di condotta inteso dal DCO: {formula}",
    )


def verdicts(*turns, spoken=False):
    report = judge(call(*turns, spoken=spoken), book(), talk_model=lambda _: TalkLabel.HARMLESS)
    return [one.verdict for one in report.exchanges]


def after_talk(name, talk):
    """With the talk as a turn of its own, and in the turn of the header."""
    order, reply = exchange(name)
    return verdicts(order[:3] + talk, order, reply) + verdicts(f"{order[:3]}{talk} {order[3:]}", reply)


@pytest.mark.parametrize(
    ("name", "talk"),
    [
        ("enter", "Entrerete sul terzo."),
        ("enter", "Oggi binario 5, mi dispiace."),
        ("enter", "Il vostro binario è il 3."),
        ("enter", "Il quarto è occupato, ti mando sul primo."),
        ("enter", "Adesso facciamo una marcia a vista."),
        ("enter", "Ti faccio entrare a Centola."),
        ("enter", "Ti faccio uscire dalla stazione."),
        ("enter", "Lei è fermo alla protezione di Centola, giusto?"),
        ("enter", "Ora le detto un M40."),
        ("enter", "Devo darti una riduzione di velocità."),
        ("enter", "Ho un allarme boccola sul tuo convoglio."),
        ("enter", "Dovrete retrocedere."),
        ("leave", "Vi mando verso Agropoli."),
        ("leave", "Si va sul destro."),
        ("on sight", "Ti do una manovra."),
        ("on sight", "Andrai a cinquanta all'ora."),
        ("turnout", "Lo scambio va preso in deviata."),
        ("request", "Ho l'avanzamento lampeggiante."),
        ("request", "Vi chiamo per escludere il vigilante."),
    ],
)
def test_announcing_one_order_and_giving_another_is_uncertain(name, talk):
    assert after_talk(name, talk) == ["uncertain", "uncertain"]


@pytest.mark.parametrize(
    "talk",
    [
        "Sarà una CTC03.",
        "Le faccio la CTC03, con la marcia a vista.",
        "Treno 5590, buongiorno.",
        "Parlo con il 5573?",
        "Ho una prescrizione per il 8812.",
        "Il segnale non si apre, ti faccio entrare sul tre.",
    ],
)
@pytest.mark.parametrize("spoken", [False, True])
def test_so_is_another_code_train_or_track_with_punctuation_or_without(talk, spoken):
    assert verdicts(f"D: {talk}", "A: Va bene.", *exchange("enter"), spoken=spoken) == ["uncertain"]


def test_a_whole_formula_with_no_train_may_have_been_an_announcement():
    announced = "D: Ti do la CTC03, marcia a vista fino al successivo segnale."
    assert verdicts(announced, "A: Va bene.", *exchange("enter"))[-1] == "uncertain"


@pytest.mark.parametrize(
    ("name", "talk"),
    [
        ("enter", "Il primo binario è occupato, ti mando sul quarto."),
        ("enter", "Ho un merci sul terzo, ti faccio entrare in manovra."),
        ("enter", "Il binario 1 non è libero."),
        ("enter", "Non posso darti la marcia a vista, lo scambio non ha il controllo."),
        ("enter", "Ti ricevo sul 4 invece del solito primo binario."),
        ("enter", "Ho un passaggio a livello guasto."),
        ("enter", "Ero al telefono col 2204."),
        ("enter", "Ti avviso che a Centola piove."),
        ("enter", "Scusa, prima ho sbagliato interno e ha risposto il bar."),
        ("leave", "Il destro è interrotto, ti faccio uscire verso Pisciotta."),
        ("on sight", "Ti mando a vista."),
        ("request", "Mi serve un Supero Rosso."),
    ],
)
def test_a_reason_or_a_true_announcement_is_left_to_the_model(name, talk):
    assert after_talk(name, talk) == ["complete", "complete"]


@pytest.mark.parametrize("talk", ["La CTC03 di prima è annullata.", "Ti do la CTC01, con la manovra."])
def test_a_code_may_be_the_orders_own_or_an_earlier_one(talk):
    assert verdicts(f"D: {talk}", "A: Va bene.", *exchange("enter")) == ["complete"]


def test_between_two_orders_only_an_announcement_is_compared_with_the_second():
    first, second = exchange("on sight"), exchange("enter")
    assert verdicts(*first, "D: Corretto, a vista, mi raccomando.", *second)[-1] == "complete"
    assert verdicts(*first, "D: Corretto. Poi ti mando sul primo.", *second)[-1] == "uncertain"


@pytest.mark.parametrize(
    ("talk", "verdict"),
    [
        ("Mi risulta il 66+300.", "uncertain"),
        ("Leggo cippo 66.", "uncertain"),
        ("Guarda, sono al 66.", "uncertain"),
        ("Sì, sono al 64+100.", "complete"),
        ("Sono a 200 metri dal ponte.", "complete"),
    ],
)
def test_a_chainage_after_the_readback_is_compared_without_the_word_km(talk, verdict):
    assert verdicts(*exchange("on the line"), f"A: {talk}") == [verdict]


@pytest.mark.parametrize(
    "talk",
    ["La marcia a vista toglietela, basta la manovra sull'itinerario.", "Niente marcia a vista fino al segnale."],
)
def test_talk_that_quotes_a_formula_is_no_new_order_and_never_harmless(talk):
    assert verdicts(*exchange("on sight"), f"D: {talk}") == ["uncertain"]


def test_the_sender_may_accept_a_readback_in_the_orders_own_words():
    assert verdicts(*exchange("on sight"), "D: Corretto, marcia a vista fino al successivo segnale.") == ["complete"]
