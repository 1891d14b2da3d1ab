"""What a recorder's lists and file names say. The names are invented."""

from datetime import UTC, datetime, time
from pathlib import Path

import pytest
from xlsxwriter import Workbook

from assistant.desk.intake.recorders.metadata_lookup import MetadataLookup
from assistant.desk.intake.recorders.metadata_parsing import Listing
from phrasebook.user_input import InputError
from tests.logbook.samples import at

WHEN = at("10:32")
ROW = Listing(WHEN, "5318", "Battipaglia - Sapri", "Niccolò Serra", "Rita Marino")
ITALIAN = """File;Data;Ora;Treno;Linea;Macchinista;DCO
A1.wav;02/03/2026;10:32;5318;Battipaglia - Sapri;Niccolò Serra;Rita Marino
"""


def listed(folder, content, name="elenco.csv", **settings):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    catalogue = MetadataLookup.of(settings.get("pattern"), settings.get("columns", {}))
    assert catalogue.add_list(folder / name)
    return catalogue


@pytest.mark.parametrize(
    ("pattern", "name", "said"),
    [
        ("freepbx", "in-4410-20531801-20260302-103200-1772443920.17.wav", Listing(WHEN, "5318")),
        ("freepbx", "out-22191401-4410-20260302-103200-1772443920.17-in.alaw", Listing(WHEN, "21914")),
        ("freepbx", "internal-4410-4411-20260302-103200-1.2.WAV", Listing(WHEN)),
        ("freepbx", "nota.wav", Listing()),
        ("{date}_{time}_{train}_*", "2026-03-02_10-32_05318_x.txt", Listing(WHEN, "5318")),
        ("{date:%d%m%y}/{time:%H%M} {driver}", "a/020326/1032 Ivo_Serra.ogg", Listing(WHEN, driver="Ivo Serra")),
        ("{at}-{driver}", "1772443920-812345.wav", Listing(WHEN, driver_number="812345")),
    ],
)
def test_a_name_is_read_by_its_pattern(pattern, name, said):
    assert MetadataLookup.of(pattern, {}).listing(Path(name)) == said


def test_times_are_in_the_recorders_zone():
    listing = MetadataLookup.of("{at}", {}, "UTC").listing(Path("20260302103200.wav"))
    assert listing.at == datetime(2026, 3, 2, 10, 32, tzinfo=UTC)


@pytest.mark.parametrize(
    "content",
    [
        ITALIAN,
        ITALIAN.encode("cp1252"),
        ITALIAN.replace(";", "\t").encode("utf-16"),
        "sep=;\nEsportazione del 3 marzo\n\n" + ITALIAN.replace("\n", "\r\n\r\n"),
        ITALIAN.replace("10:32", "10.32.00").replace("5318", "5.318").replace("A1.wav", "C:\\rec\\a1"),
        ITALIAN.replace("02/03/2026", "2/3/26").replace("5318", "20531801"),
        'dispatcher,driver,line,Train,DateTime,filename\nRita Marino,"Niccolò Serra",Battipaglia - Sapri,5318,'
        "2026-03-02T09:32:00Z,A1-in.wav\n",
    ],
)
def test_a_list_is_read_however_it_was_saved(tmp_path, content):
    assert listed(tmp_path, content).listing(tmp_path / "A1.wav") == ROW


def test_a_spreadsheet_is_read_with_its_own_dates_and_numbers(tmp_path):
    with Workbook(tmp_path / "elenco.xlsx") as book:
        book.add_worksheet("Note").write(0, 0, "nulla")
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, ["Registrazione", "Giorno", "Ora", "N° treno", "Matricola AdC"])
        sheet.write_row(3, 1, ["A1.wav", None, None, 5318, 812345])
        sheet.write_datetime(3, 2, WHEN.date(), book.add_format({"num_format": "mm/dd/yy"}))
        sheet.write_datetime(3, 3, time(10, 32), book.add_format({"num_format": "hh:mm"}))
    (catalogue := MetadataLookup()).add_list(tmp_path / "elenco.xlsx")
    assert catalogue.listing(tmp_path / "A1.wav") == Listing(WHEN, "5318", driver_number="812345")
    with pytest.raises(InputError, match="not a whole spreadsheet"):
        listed(tmp_path, (tmp_path / "elenco.xlsx").read_bytes()[:900], "rotto.xlsx")


@pytest.mark.parametrize("heading", ["MatricolaAdC", "matricola_adc", "AdC (matricola)", "Macchinista"])
@pytest.mark.parametrize("number", ["812345", "812345.0", "812.345", "812 345", "812.345,00"])
def test_a_staff_number_is_one_number_however_a_spreadsheet_wrote_it(tmp_path, heading, number):
    catalogue = listed(tmp_path, f"File;{heading}\nA1.wav;{number}\n")
    assert catalogue.listing(tmp_path / "A1.wav") == Listing(driver_number="812345")


def test_a_row_outranks_the_name_and_headings_can_be_set(tmp_path):
    settings = {"pattern": "{at}_{train}", "columns": {"file": "Traccia", "train": "Convoglio"}}
    catalogue = listed(tmp_path, "Traccia,Convoglio\n20260302103200_77.wav,5318\n", **settings)
    assert catalogue.listing(tmp_path / "20260302103200_77.wav") == Listing(WHEN, "5318")


def test_a_list_holds_only_in_its_own_folder_and_a_transcript_is_no_list(tmp_path):
    (tmp_path / "lunedì").mkdir()
    catalogue = listed(tmp_path / "lunedì", ITALIAN)
    assert catalogue.row(tmp_path / "lunedì" / "sera" / "A1.wav") == ROW
    assert catalogue.row(tmp_path / "martedì" / "A1.wav") is None
    (tmp_path / "parole.csv").write_text("file,ora,ruolo,testo\nA1.wav,10:32,DCO,Pronto\n")
    assert not catalogue.add_list(tmp_path / "parole.csv")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B.wav;30/02/2026;10:32", "row 3: the date or time '30/02/2026' cannot be read"),
        ("B.wav;02/03/2026;25:32", "row 3: the date or time '25:32'"),
        ("B.wav;02/03/1026;10:32", "not in the years"),
        ("B.wav;;;ignoto", "row 3: the train 'ignoto' is not"),
        ("B.wav;;;1;;Serra;Ivo;Marino", "row 3: more cells"),
        ("B.wav;;;1\nB.wav;;;2", "several rows, which disagree"),
    ],
)
def test_a_bad_row_holds_up_its_own_call_alone(tmp_path, row, cause):
    catalogue = listed(tmp_path, ITALIAN + row)
    with pytest.raises(InputError, match=cause):
        catalogue.listing(tmp_path / "B.wav")
    assert catalogue.listing(tmp_path / "A1.wav") == ROW


def test_one_american_date_refuses_the_whole_list(tmp_path):
    with pytest.raises(InputError, match="row 3: the date '03/14/2026' has its month first"):
        listed(tmp_path, ITALIAN + "B.wav;03/14/2026;10:32")
