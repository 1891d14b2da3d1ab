"""The search, on sounds made from text, so that each case is exact."""

from random import Random

import numpy as np
import pytest

from assistant.desk.checking import Checker
from assistant.speech.acoustic.emissions import Emissions
from assistant.speech.decoding.grammar.terms import ANY_SURNAME
from assistant.speech.decoding.grammar_search import GrammarSearch, with_name_phones
from assistant.speech.decoding.hypothesis import ScoredWord, TimedTerm
from assistant.speech.decoding.transcript_formatting import write
from phrasebook.formulas.composing import pieces, speak
from phrasebook.formulas.random_item_values import sample
from phrasebook.italian.phonetics import PHONES, phones, spell_phones
from tests.speech.clips import checker
from tests.speech.phone_model import PhoneModel, UndecidedText, frame_of, hear, heard_in, scores_of, search, text

HEADER = "agente di condotta inteso dal di ci o treno numero otto sei quattro due del venti marzo "
STOP = "fermo al segnale di protezione di Agropoli applicazione procedura "
ARRIVAL = (
    HEADER
    + STOP
    + "ci ti ci zero uno avanzamento in manovra sull'itinerario di arrivo con istradamento sul binario numero "
)
SIGNED = "mio numero sette barra ventidue agente di condotta "


def sounds_of(spoken):
    scores = scores_of(spoken)
    return Emissions.of(scores, np.arange(len(scores)) * 0.02)


def search_without_a_line():
    return GrammarSearch(Checker().book, Checker().procedures)


def read(spoken):
    return checker().book.read(hear(spoken))


def test_the_pause_for_an_interjection_ends_no_sentence():
    words = hear(HEADER + "||||| sì ||||| " + STOP + "ci ti ci zero uno")
    assert [word.text for word in words if word.text.startswith("marzo")] == ["marzo,"]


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
        ("ottomila seicentoquarantadue", "8642"),
    ],
)
def test_a_train_number_is_written_in_figures_and_keeps_how_it_was_said(said, train):
    words = hear(ARRIVAL.replace("otto sei quattro due", said) + "tre")
    assert [(word.text.rstrip(","), word.said) for word in words if word.said] == [(train, said)]


def test_a_clear_readback_is_sure_throughout():
    assert all(word.sure for word in hear(ARRIVAL + "tre"))


def test_a_sound_between_two_values_is_not_sure():
    scores = scores_of(ARRIVAL + "ventisei", or_else=ARRIVAL + "ventitre")
    assert not heard_in(scores, model=UndecidedText(scores))[-1].sure


def test_what_was_not_said_is_not_heard():
    assert read(ARRIVAL.replace("del venti marzo ", "") + "tre").value("date") is None


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("di arrivo", "di partenza"),
        ("fermo al segnale", "fermo dopo il segnale"),
        ("fermo al", "sono fermo al"),
        ("in manovra", "in ritardo"),
        ("con istradamento", "non con istradamento"),
        ("istradamento sul", "istradamento ehm sul"),
    ],
)
def test_any_real_word_is_written_as_said(formula, said):
    words = hear(ARRIVAL.replace(formula, said) + "tre")
    assert said in text(words)
    assert text(words).endswith("binario n° 3")


def test_words_after_the_formula_are_written_down():
    assert text(hear(ARRIVAL + "tre tranne che in galleria")).endswith("3 tranne che in galleria")


def test_a_false_start_is_written_as_one():
    assert "di prote... protezione di" in text(hear(ARRIVAL.replace("protezione", "prote protezione") + "tre"))


def test_a_self_correction_is_weighed_like_any_value():
    assert read(ARRIVAL + "due correggo binario numero tre").value("track") == "3"


def test_the_formula_is_picked_up_again_after_talk_that_is_in_no_dictionary():
    words = hear(HEADER + "sbrufolante gnaspiglio " + ARRIVAL.removeprefix(HEADER) + "tre")
    assert checker().book.read(words).value("track") == "3"


def test_a_surname_is_marked_as_heard_by_ear():
    words = hear("di ci o Salerno Scalvenzi prescrive all'agente di condotta")
    assert [word.text for word in words if word.by_ear] == ["Scalvenzi,"]


@pytest.mark.parametrize(("said", "aside"), [("sì", "sì"), ("no", "no"), ("em", "ehm")])
def test_a_lone_word_in_a_pause_is_no_digit_of_the_number_before_it(said, aside):
    words = hear(ARRIVAL.replace("due del", f"due | {said} | del") + "tre")
    assert f"8642 {aside} del 20 marzo" in text(words).replace(".", "")
    assert all(word.sure for word in words)


def test_two_names_that_run_together_are_parted_into_known_ones():
    words = hear("di ci o Bologna Marino prescrive all'agente di condotta", on=search_without_a_line())
    assert [word.text.rstrip(",") for word in words if word.by_ear] == ["Bologna", "Marino"]


def test_a_hesitation_is_no_surname():
    sounds = sounds_of("mio numero sette barra ventidue em agente di condotta Ricci")
    name = TimedTerm(
        ANY_SURNAME[0], *sounds.seconds[sounds.peaks[len(phones("mio numero sette barra ventidue")) :][[0, 2]]]
    )
    assert [step.term.text for step in with_name_phones([name], sounds)] == ["ehm"]


def test_a_surname_ends_at_a_pause():
    words = hear(SIGNED + "Scalvenzi | sì ripeto")
    assert text(words).replace(".", "").endswith("Scalvenzi sì ripeto")


@pytest.mark.parametrize("name", ["Santoro", "Marino", "Vitale", "Bianche", "Deluca"])
def test_a_surname_that_ends_like_a_little_word_is_whole(name):
    last = hear(SIGNED + name)[-1]
    assert (last.text, last.by_ear, last.sure) == (name, True, True)


@pytest.mark.parametrize(
    ("proposed", "written"), [(["Ferrigno"], "Ferrigno"), (["Ferrari"], "Ferigno"), (["fe", "rigno"], "Ferigno")]
)
def test_the_decoder_spells_a_surname_only_as_one_word_that_fits_its_sounds(proposed, written):
    model = PhoneModel(scores := scores_of(SIGNED + "Ferigno"))
    model.transcribe = lambda spans, weight: [[proposed] for _ in spans]
    last = heard_in(scores, model=model)[-1]
    assert (last.text, last.by_ear) == (written, True)


def test_a_surname_does_not_swallow_a_negation():
    words = hear("il di ci o Fontana non dà avviso all'agente di condotta del treno due uno nove uno quattro")
    assert "non" in text(words).split() or not all(word.sure for word in words)


def test_a_name_that_is_spelt_like_small_talk_is_not_sure():
    sounds = sounds_of("senta")
    (name,) = write([ScoredWord(TimedTerm(ANY_SURNAME[0], 0.0, 0.3))], sounds)
    assert (name.word.text, name.word.sure) == ("Senta", False)


def test_a_unit_is_written_as_it_was_said():
    assert text(hear("velocità quaranta chilometri orari lunghezza trecento metri")).endswith("lunghezza 300 metri")


def test_a_row_of_a_form_keeps_its_letter():
    words = hear("al transito vostro treno ha segnalato | a | allarme assoluto asse numero diciotto boccola destra")
    assert "A) allarme" in text(words)


@pytest.mark.parametrize("name", ["Sparagogna", "Chivaso", "Cigliano", "Quarto", "Sciara", "Ghedi", "Gioia"])
def test_phones_are_written_as_italian_spells_them(name):
    assert spell_phones(phones(name)) == name.lower()


def test_a_clear_yes_after_a_train_of_four_figures_is_no_fifth():
    words = hear(HEADER.replace("due del venti marzo", "due | sì |"))
    assert [(word.text.rstrip(",."), word.sure) for word in words[-2:]] == [("8642", True), ("sì", True)]


@pytest.mark.parametrize(("seconds", "written"), [(0.6, "no"), (2.0, "no …?")])
def test_one_short_word_does_not_account_for_a_long_run_of_speech(seconds, written):
    scores = scores_of("no")
    silence = np.tile(scores[1], (round(seconds * 50) - len(scores), 1))
    assert text(heard_in(np.vstack([scores, silence]))) == written


def test_a_name_of_one_sound_is_not_sure():
    (name,) = write([ScoredWord(TimedTerm(ANY_SURNAME[0], 0.0, 0.3))], sounds_of("p"))
    assert not name.word.sure


def test_a_railways_own_words_are_known():
    assert text(hear("abbassate i pantografi sul viadotto")) == "abbassate i pantografi sul viadotto"


def test_a_negation_that_runs_into_a_formula_does_not():
    assert "non" in text(hear("allora | non ordina all'agente di condotta del treno otto otto uno tre")).split()


def test_a_number_keeps_the_alternative_that_it_barely_beat():
    scores = scores_of(ARRIVAL.replace("otto sei", "otto sessanta") + "tre")
    scores[frame_of(HEADER.partition("sei")[0] + "se"), PHONES.index("t")] = -4.0
    (train,) = (word for word in heard_in(scores, model=UndecidedText(scores)) if word.said)
    assert (train.text, train.rivals[0]) == ("8642,", "8742")


def test_a_long_form_is_followed_across_a_cut_in_the_search():
    sounds = sounds_of(
        "al transito vostro treno ha segnalato | a | allarme assoluto asse numero diciotto boccola destra"
    )
    cut = sounds.seconds[sounds.peaks[len(phones("al transito vostro treno ha segnalato"))]] - 0.2
    steps, _ = search().read(sounds.between(cut, 99), lead_in=sounds.between(0, cut))
    assert text(one.word for one in write([*map(ScoredWord, steps)], sounds)).startswith("A) allarme")
