"""`inteso people import`, and finding people by name or staff number. The names are invented."""

import json

import pytest
from xlsxwriter import Workbook

from assistant.desk.staff.enrolment import add_person, revoke
from assistant.logbook.queries.people import Role, everyone, lines_of
from assistant.logbook.store import Logbook
from assistant.logbook.upkeep.verify import audit_logbook
from tests.logbook.fixtures import home, logbook
from tests.support import inteso

__all__ = ["home", "logbook"]

HEADER = "Cognome;Nome;Matricola;Ruolo;Linee\n"
EVA = "Serra;Eva;0812345;Macchinista;\n"
RITA = 'De Marino;Rita;700112;DCO;"Battipaglia - Sapri; Roma - Napoli"\n'
BOTH = [
    ("Eva Serra", "0812345", "driver", []),
    ("Rita De Marino", "700112", "dco", ["Battipaglia - Sapri", "Roma - Napoli"]),
]


@pytest.fixture
def run(tmp_path, home):
    def run(text, *options):
        (path := tmp_path / "personale.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return inteso("people", "import", path, "--home", home, *options)

    return run


def printed(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def listed(home, *options):
    people = printed(inteso("people", "--home", home, "--json", *options))
    return [(one["name"], one["number"], one["role"], one["lines"]) for one in people]


def test_a_list_is_imported_once(run, home):
    assert run(HEADER + EVA + RITA).stdout.endswith("Added: 2, updated: 0, unchanged: 0, conflict: 0.\n")
    assert listed(home) == BOTH
    with Logbook.open(home) as logbook:
        head, rita = logbook.head(), everyone(logbook)[1]
        assert [entry.body for entry in logbook.of_kind("staff-lines")] == [{"person": rita.id, "lines": BOTH[1][3]}]
        again = run(HEADER + RITA.replace("Roma - Napoli", "ROMA-NAPOLI") + EVA.replace("08", "8"), "--json")
        assert ([one["action"] for one in printed(again)], again.exit_code) == (["unchanged"] * 2, 0)
        assert logbook.head() == head
    assert audit_logbook(home).problems == []


def test_a_dry_run_writes_nothing(run, home):
    assert "Eva Serra (driver, no. 0812345) is added" in run(HEADER + EVA, "--dry-run").stdout
    assert not home.exists()
    run(HEADER + EVA)
    before = (home / "logbook.db").read_bytes()
    preview = printed(run(HEADER + EVA.replace(";\n", ";Sapri\n") + RITA, "--dry-run", "--json"))
    assert [(one["action"], one["changes"]) for one in preview] == [("updated", ["lines"]), ("added", [])]
    assert (home / "logbook.db").read_bytes() == before


@pytest.mark.parametrize(
    "text",
    [
        "Full name,Employee ID,Job title,Lines\nEva Serra,0812345,Train driver,all\n"
        'Rita De Marino,700112,Dispatcher,"Battipaglia - Sapri, Roma - Napoli"\n',
        "Personale 2026\n\nN°\tCognome e nome\tN. matricola\tQualifica\tLinea 1\tLinea 2\n"
        "1\tSerra Eva\t'0812345\tA.d.C.\t-\n"
        "2\tDe Marino Rita\t700.112\tDirigente Centrale Operativo (DCO)\tBattipaglia - Sapri\tRoma - Napoli\n",
        "Nominativo;Matr.;Qualifica;Ruolo;Linea\nSerra, Eva;0812345;Quadro;PdC;\n"
        "De Marino, Rita;700112;Quadro;dco;Battipaglia - Sapri\nNominativo;Matr.;Qualifica;Ruolo;Linea\n"
        "De Marino, Rita;700112;Quadro;dco;Roma - Napoli\n",
        (HEADER + EVA + RITA).encode("utf-16"),
        HEADER + EVA + RITA.replace("700112", "7,00112E+05") + "Totale;;2;;\n",
    ],
)
def test_a_list_is_read_as_people_write_it(run, home, text):
    run(text)
    assert listed(home) == BOTH


def test_a_surname_in_capitals_goes_last(run, home):
    run("Nome;Matricola;Ruolo\nDE LUCA Anna Maria;1;DM\nIvo BIANCHI;2;DM\nUGO NERI;3;DM\nM. Rossi;4;DM\n")
    assert [one[0] for one in listed(home)] == ["Anna Maria DE LUCA", "Ivo BIANCHI", "UGO NERI", "M. Rossi"]


def test_every_sheet_of_a_workbook_is_read_or_named(tmp_path, home):
    header = HEADER.strip().split(";")
    with Workbook(path := tmp_path / "personale.xlsx") as book:
        for rows in (
            [["Note"]],
            [header, ["Serra", "Eva", "0812345", "Macchinista"]],
            [header, ["De Marino", "Rita", 700112, "DCO", "Battipaglia - Sapri\nRoma - Napoli"]],
        ):
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    assert "sheet 1 skipped" in inteso("people", "import", path, "--home", home).stderr
    assert listed(home) == BOTH


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + EVA + "Neri;Ugo;;DM;\n", "row 3: the staff number is missing"),
        (HEADER + EVA + "Neri;;5;DM;\n", "row 3: the first name is missing"),
        (HEADER + EVA + "Neri;Ugo;5;Cuoco;\n", "row 3: the role 'Cuoco' is none of"),
        (HEADER + EVA + "Neri;Ugo;8,12E+11;DM;\n", "row 3: a spreadsheet has rounded"),
        (HEADER + EVA + "Neri;Ugo;DM;5;\n", "row 3: 'DM' is not a staff number"),
        (HEADER + EVA + "Neri;U\x1b[2Jgo;5;DM;\n", "row 3: a name needs"),
        (HEADER + EVA + "Neri;Ugo;5;DM;Sapri;Roma\n", "row 3: more cells than the header"),
        (HEADER + EVA + "Neri;Ugo;812345;DM;\n", "row 3: row 2 gives the staff number 812345 to Eva Serra"),
        (HEADER + 'Neri;Ugo;5;DM;"Sapri\n' + EVA, "row 2: a double quote is never closed"),
        ("Nome;Ruolo\nEva Serra;AdC\n", "no column headed “Matricola”"),
        (HEADER, "nobody under them"),
        ("", "no column headed “Nome”"),
    ],
)
def test_a_malformed_list_is_named_and_nothing_is_imported(run, home, text, cause):
    result = run(text)
    assert (result.exit_code, home.exists()) == (2, False)
    assert cause in result.stderr


def test_lines_are_replaced_cleared_or_left_alone(run, logbook):
    run(HEADER + RITA)
    (rita,) = everyone(logbook)
    for header, cell, lines in (
        (";Linee", ";Sapri", ("Sapri",)),
        ("", "", ("Sapri",)),
        (";Linee", ";", ()),
    ):
        run(f"Nome;Matricola;Ruolo{header}\nRita De Marino;700112;Regolatore{cell}\n")
        assert lines_of(logbook, rita.id) == lines


def test_someone_with_no_number_is_matched_by_name_and_role(run, logbook):
    eva = add_person(logbook, "SERRA Èva", Role.DRIVER)
    add_person(logbook, "Rita De Marino", Role.TRAINER)
    first, second = printed(run(HEADER + EVA + RITA, "--json"))
    assert (first["person"], first["changes"], second["action"]) == (eva.id, ["number"], "added")
    assert [one.number for one in everyone(logbook)] == ["0812345", None, "700112"]


@pytest.mark.parametrize(
    ("known", "more", "reason"),
    [
        ([("Ugo Neri", Role.DRIVER, "812345")], "", "a name cannot be changed"),
        ([("Eva Serra", Role.DM, "812345")], "", "a role cannot be changed"),
        ([("Eva Serra", Role.DRIVER)] * 2, "", "it could be id 2 or 3"),
        ([("Eva Serra", Role.DRIVER)], EVA.replace("0812345", "9"), "could be this person or that of row 4"),
    ],
)
def test_a_conflict_is_reported_and_the_rest_is_imported(run, logbook, known, more, reason):
    before = [add_person(logbook, *person) for person in known]
    for _ in range(2):
        result = run(HEADER + EVA + RITA + more)
        assert (result.exit_code, reason in result.stdout) == (1, True)
        *others, rita = everyone(logbook)
        assert (others, rita.name) == (before, "Rita De Marino")


@pytest.mark.parametrize("number", ["812345", None])
def test_a_revoked_person_stays_revoked(run, logbook, number):
    revoke(logbook, add_person(logbook, "Eva Serra", Role.DRIVER, number).id)
    head = logbook.head()
    assert "id 2 was revoked" in run(HEADER + EVA).stdout
    assert logbook.head() == head


def test_a_second_role_under_one_number_is_never_added(run, home):
    for _ in range(2):
        assert run(HEADER + EVA + EVA.replace("Macchinista", "Istruttrice")).exit_code == 1
        assert listed(home) == BOTH[:1]


def test_options_before_import_are_refused_and_not_dropped(tmp_path, home):
    result = inteso("people", "--home", home, "import", tmp_path / "personale.csv")
    assert (result.exit_code, "give the options after `import`" in result.stderr) == (2, True)


def test_search_finds_a_name_or_a_number(run, home):
    run(HEADER + EVA + RITA)
    for text in ("sèr EV", "812345", "0812", "812.345", "serra 812345"):
        assert listed(home, "--search", text) == BOTH[:1], text
    for text in ("serra rita", "2345", "%"):
        assert listed(home, "--search", text) == [], text


def test_a_number_names_a_person_unless_it_is_an_id(logbook, home):
    eva = add_person(logbook, "Eva Serra", Role.DRIVER, "812345")
    ugo = add_person(logbook, "Ugo Neri", Role.DM, str(eva.id))
    for who, person in (("812345", eva), (eva.id, eva), (f"0{eva.id}", ugo)):
        assert printed(inteso("invite", "--person", who, "--home", home, "--json"))[0]["person"] == person.id
    assert inteso("people", "--revoke", "812345", "--home", home).exit_code == 0
    assert inteso("people", "--revoke", eva.id, "--home", home).exit_code == 2
    assert [one.revoked for one in everyone(logbook)] == [True, False]
