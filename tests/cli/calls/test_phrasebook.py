import json
from pathlib import Path

from phrasebook.book import Book
from tests.support import inteso

PROCEDURES = Book().procedures
WIDE = {"COLUMNS": "400"}
OWN = """
[procedures.SR91]
group = "SR"
formula = "<supero_rosso> di cantiere n° {block} con lanterna spenta."
note = "An [invented] formula."
"""


def own_file(folder, text):
    (folder / "own.toml").write_text(text, "utf-8")
    return folder / "own.toml"


def test_the_list_holds_every_entry():
    assert [json.loads(line)["id"] for line in inteso("phrasebook", "--json").output.splitlines()] == list(PROCEDURES)
    assert [line.split()[0] for line in inteso("phrasebook", env=WIDE).output.splitlines()[1:]] == list(PROCEDURES)


def test_show_gives_wording_items_notes_article_and_example():
    output = inteso("phrasebook", "show", "ctc-01", env=WIDE).output
    procedure = PROCEDURES["CTC01"]
    for part in ("sul binario n° {track}", procedure.source, procedure.note, procedure.nota, "procedura CTC01."):
        assert part in output
    assert ["track", "binario", "number"] in [line.split() for line in output.splitlines()]


def test_an_unknown_entry_gets_a_suggestion():
    result = inteso("phrasebook", "show", "SCMT2")
    assert result.exit_code == 2
    assert "no entry is called SCMT2; perhaps SCMT02" in result.stderr


def test_an_own_file_may_be_named_before_or_after_the_subcommand(tmp_path):
    own = own_file(tmp_path, OWN)
    before = inteso("phrasebook", "--phrasebook", own, "show", "SR91").output
    assert "An [invented] formula." in before
    assert before == inteso("phrasebook", "show", "SR91", "--phrasebook", own).output


def test_validate_passes_sound_entries_and_names_one_that_reads_as_another(tmp_path):
    twin = '[procedures.TWIN]\ngroup = "RTB"\nformula = "Treno {train}, rimuovete limitazione di velocità '
    own = own_file(tmp_path, OWN + twin + 'inserita per treno con allarme caldo."')
    result = inteso("phrasebook", "validate", own)
    fault, count = result.output.splitlines()
    assert result.exit_code == 1
    assert fault.startswith(f"{own}: TWIN: it reads as RTB-LIFT")
    assert count.startswith(f"{len(PROCEDURES) + 1} of {len(PROCEDURES) + 2} entries")


def test_validate_names_a_file_that_does_not_load(tmp_path):
    result = inteso("phrasebook", "validate", own_file(tmp_path, OWN.replace("{block}", "{nothing}")))
    assert result.exit_code == 2
    assert "own.toml: procedures.SR91: unknown item {nothing}" in result.stderr


def test_the_reference_gives_each_article_and_marks_what_is_inferred():
    page = inteso("phrasebook", "reference").output
    for procedure in PROCEDURES.values():
        entry = page.split(f"### {procedure.id}\n")[1].split("\n#")[0]
        assert procedure.source in entry
        assert entry.count("| inferred") == sum(clause.inferred for clause in procedure.clauses)


def test_the_reference_page_is_up_to_date():
    page = (Path(__file__).parents[3] / "docs/formulas.md").read_text("utf-8")
    assert page == inteso("phrasebook", "reference").output, "run: inteso phrasebook reference > docs/formulas.md"
