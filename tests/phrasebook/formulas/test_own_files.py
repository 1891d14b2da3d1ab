"""A railway's own phrasebook, starting from the examples in the manual."""

import re
from pathlib import Path
from random import Random

import pytest

from assistant.readback.judge import judge
from phrasebook.book import Book
from phrasebook.formulas.composing import compose
from phrasebook.formulas.loading import DATA, load_procedures
from phrasebook.formulas.model import Side
from phrasebook.formulas.random_item_values import sample
from phrasebook.formulas.schema import PhrasebookFile
from phrasebook.user_input import InputError, read_toml
from tests.readback.scripts import book, call

MANUAL = (Path(__file__).parents[3] / "docs" / "phrasebook.md").read_text("utf-8")
EXAMPLES = "\n".join(re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL))
CALL = re.findall(r"```text\n(.*?)```", MANUAL, re.DOTALL)[0].replace("ADC: ", "A: ").replace("\nDCO: ", "\nD: ")
FORMULA = '[procedures.X]\nheader = "formula"\nstarted_by = ["dco"]\n'


def saved(folder, text, encoding="utf-8"):
    path = folder / "own.toml"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    return Book([saved(tmp_path_factory.mktemp("own"), EXAMPLES)])


def outcome(phrasebook, *turns):
    return [(exchange.procedure, exchange.verdict) for exchange in judge(call(*turns), phrasebook).exchanges]


def test_the_manuals_sr08(own):
    assert outcome(own, *CALL.splitlines()) == [("SR91", "complete")]
    assert outcome(own, *CALL.replace("Bologna", "Como").splitlines()) == [("SR91", "mismatch")]
    assert "complete" not in dict(outcome(book(), *CALL.splitlines())).values()
    assert own.digest != book().digest


@pytest.mark.parametrize("name", ["SAND", "WIND"])
def test_the_manuals_formula_and_form(own, name):
    for seed in range(4):
        values = sample(own.procedures[name], Random(seed))
        order, reply = (compose(own.procedures[name], values, side) for side in Side)
        assert outcome(own, f"D: {order}", f"A: {reply}") == [(name, "complete")]
        assert outcome(own, f"D: {order}", f"A: {reply.replace(values['train'], '77')}") == [(name, "mismatch")]


def test_an_entry_overrides_the_bundled_one(tmp_path):
    procedures, _ = load_procedures([saved(tmp_path, '[procedures.BR04]\ngroup = "BR"\nformula = "Passo d\'uomo."')])
    assert compose(procedures["BR04"], sample(procedures["BR04"], Random(1))).endswith("BR04. Passo d'uomo.")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (EXAMPLES, "utf-8-sig"),
        (EXAMPLES.replace("\n", "\r\n"), "utf-16"),
        (re.sub(r'"(.*?)"', r"“\1”", EXAMPLES), "cp1252"),
    ],
    ids=["bom", "utf-16", "curly quotes"],
)
def test_files_as_people_save_them(tmp_path, own, text, encoding):
    procedures, _ = load_procedures([saved(tmp_path, text, encoding)])
    assert procedures["SR91"].by_name["formula"].template == own.procedures["SR91"].by_name["formula"].template


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[procedures", "not valid TOML"),
        (FORMULA + 'formla = "Alt"', "procedures.X.formla: unknown key"),
        (FORMULA + "formula = 3", "procedures.X.formula"),
        (FORMULA, "either a `formula` or `parts`"),
        (FORMULA + 'formula = "Treno {trian}"', "unknown item {trian}"),
        (FORMULA + 'formula = "Treno (a|b"', "missing “)”"),
        (FORMULA + 'formula = "<nowhere>"', "unknown rule <nowhere>"),
        (FORMULA + 'formula = "[]"', "no words"),
        (FORMULA + 'parts = [{ text = "Alt", number = "1", with = ["2"] }]', "no part is called “2”"),
        (FORMULA + 'parts = [{ text = "Alt", number = "1bis" }]', "like 7, B or A2"),
        (FORMULA + 'parts = [{ text = "Alt", repeat = 0 }]', "from 1 to 20"),
        ('[procedures.X]\ngroup = "SR"\nformula = "Alt"', "like SR08"),
        ('[procedures.X]\ngroup = "ZZ"\nformula = "Alt"', "unknown group"),
        ('[procedures.X]\nformula = "Alt"', "give it a `group`"),
        ('[rules]\nloop = "a <loop>"', "cites itself"),
        ('[items]\nx = { label = "x", like = "x" }', "in terms of itself"),
        ('[items]\nx = { label = "x", kind = "colour" }', "a `kind` among"),
    ],
)
def test_a_fault_names_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"own\.toml: .*{re.escape(cause)}"):
        load_procedures([saved(tmp_path, text)])


@pytest.mark.parametrize("path", sorted(DATA.glob("*/*.toml")), ids=lambda path: path.name)
def test_the_bundled_files_pass_the_check_that_loading_spares_them(path):
    file = read_toml(path, PhrasebookFile)
    assert file.procedures or file.items


def test_the_bundled_entries_are_all_there_with_article_and_notes():
    procedures = book().procedures.values()
    assert sum(procedure.coded for procedure in procedures) == 31
    assert {p.id for p in procedures if p.group == "FCE"} == {f"FCE{n}" for n in [*range(2, 23), "15bis"]}
    assert all(procedure.source and procedure.note != procedure.nota for procedure in procedures)
