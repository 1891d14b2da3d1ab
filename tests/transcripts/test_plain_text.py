import textwrap
from random import Random

import pytest

from assistant.transcripts.turns import MAX_CALL_CHARACTERS, MAX_LINES, MAX_TURN_CHARACTERS, MAX_TURNS
from phrasebook.book import Book
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Side
from phrasebook.formulas.random_item_values import sample
from phrasebook.user_input import InputError
from tests.transcripts.calls import CALL, ORDER, REPLY, turns, written

CLEAN = written("{who}: {text}")


def wrapped(text, width):
    rows = (textwrap.fill(row, width, break_long_words=False, break_on_hyphens=False) for row in text.split("\n"))
    return "\n".join(rows)


@pytest.mark.parametrize(
    "pattern",
    [
        "{who}:{text}\n\n",
        "  {who} :\t{text}  ",
        "[00:0{n}:07] {who}: {text}",
        "00:0{n} {who}: {text}",
        "10.3{n} - {who}: {text}",
        "[02/03/26, 10:3{n}:11] {who}: {text}",
        "2026-03-02T10:3{n}:11Z {who}: {text}",
        "[00:0{n}.000 --> 00:0{n}.900] {who}: {text}",
        "{who} (10:3{n}): {text}",
        "{who} 10:3{n}: {text}",
        "{who}: [00:0{n}] {text}",
        "00:0{n}\n{who}: {text}",
        "{who}:\n{text}",
        "{who}\n{text}\n",
        "{who}  0:0{n}\n{text}",
        "{who} Rossi, [02/03/2026 10:3{n}]\n{text}",
        "{n}. {who}: {text}",
        "- **{who}:** {text}",
        "[{who}] {text}",
        "{who} – {text}",
    ],
)
def test_layouts_of_a_turn(pattern):
    assert turns(written(pattern)) == CALL


@pytest.mark.parametrize(
    "title", ["Chiamata del 2 marzo", "# Prova\n=====\n", "Trascrizione: treno 4410\nOra: 10:32\n"]
)
def test_a_title_is_skipped(title):
    assert turns(f"{title}\n{CLEAN}") == CALL


def test_curly_quotes_and_invisible_characters_are_tidied():
    assert turns("\ufeff\x1b[32mDCO\x1b[0m:\xa0“all’agente” velocita\u0300\u200b") == [
        ("dco", '"all\'agente" velocità')
    ]


@pytest.mark.parametrize(
    ("role", "labels"),
    [
        ("dco", ["dco", "D.C.O.", "Dirigente Centrale Operativo", "DCO Salerno", "Marino (DCO)", "Regolatore"]),
        ("dm", ["Dm", "Dirigente movimento", "CAPOSTAZIONE", "DM di Vallo della Lucania"]),
        (
            "driver",
            ["AdC", "P.d.C.", "macchinista", "Agente di condotta", "Macchinista treno 4410", "ADC2", "Macch. Vitale"],
        ),
    ],
)
def test_usual_names_of_the_speakers(role, labels):
    assert turns("\n".join(f"{label}: pronto" for label in labels)) == [(role, "pronto")] * len(labels)


def test_a_colon_of_the_order_at_the_start_of_a_line_opens_no_turn():
    for width in range(12, 130):
        assert turns(wrapped(CLEAN, width)) == CALL, width
    assert turns(CLEAN.replace("all'agente", "all'\nagente"))[1:] == CALL[1:]


def test_every_procedure_survives_wrapping():
    rng = Random(1)
    for procedure in Book().procedures.values():
        values = sample(procedure, rng)
        roles = ["driver", "dco"] if procedure.started_by[0] == "driver" else ["dco", "driver"]
        call = [(role, compose(procedure, values, side)) for role, side in zip(roles, Side, strict=True)]
        for width in rng.sample(range(20, 120), 12):
            assert turns(wrapped("\n".join(f"{role.upper()}: {text}" for role, text in call), width)) == call, width


@pytest.mark.parametrize("signature", ["ore 10:32, DCO Marino", "DCO Marino, ore 10:32", "ore\n10:32, DCO\nMarino"])
def test_a_signature_with_its_time_is_no_stamped_label(signature):
    assert turns(f"DCO: numero 12/47,\n{signature}") == [("dco", " ".join(["numero 12/47,", *signature.split()]))]


def test_a_spelled_role_before_a_colon_is_speech():
    assert turns("ADC: INTESO DAL DI\nCI O: TRENO") == [("driver", "INTESO DAL DI CI O: TRENO")]


def test_a_turn_that_breaks_off_does_not_swallow_the_next():
    assert turns("ADC: treno 4410 fermo al\nDCO: ripeta") == [("driver", "treno 4410 fermo al"), ("dco", "ripeta")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"DCO: {ORDER}\n\nPIPPO: {REPLY}", "line 3: unknown speaker “PIPPO”"),
        (f"Rossi: {ORDER}\nADC: {REPLY}", "line 1: unknown speaker “Rossi”"),
        ("DCO: treno 4410 binario 3\nSpeaker 2: treno 4410", "line 2: unknown speaker “Speaker 2”"),
        ("dco: treno 4410 binario 3\ncapotreno: treno 4410", "line 2: unknown speaker “capotreno”"),
        ("DCO: treno 4410 binario 3\ntizio: treno 4410", "line 2: unknown speaker “tizio”"),
        ("DCO: pronto.\nDCO/ADC: pronto", "line 2: unknown speaker “DCO/ADC”"),
        (f"{ORDER}\nADC: {REPLY}", "line 1: no speaker"),
        (" \n\n", "the file is empty"),
        ("Lista della spesa", "no turn found"),
        ("DCO:\nADC:", "no turn found"),
        ("DCO: sì" + "\n" * MAX_LINES, "the file is over the limit"),
        ("DCO: " + "a" * (MAX_TURN_CHARACTERS + 1), "line 1: the turn is over the limit"),
        ("DCO: sì\n" * (MAX_TURNS + 1), f"line {MAX_TURNS + 1}: the call is over the limit"),
        (f"DCO: {'a' * 1000}\n" * (MAX_CALL_CHARACTERS // 1000 + 1), "the call is over the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_file_line_and_cause(text, cause):
    with pytest.raises(InputError, match=f"^call: .*{cause}"):
        turns(text)
