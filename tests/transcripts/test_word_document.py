import zipfile

import docx
import pytest
from docx.oxml import OxmlElement

from assistant.transcripts import is_transcript, read_transcript, word_document
from phrasebook.user_input import InputError
from tests.transcripts.calls import CALL, LABELLED


@pytest.fixture
def document():
    document = docx.Document()
    document.add_heading("Esercitazione del 9 aprile")
    return document


@pytest.fixture
def read(document, tmp_path):
    def read():
        document.save(path := tmp_path / "call.bin")
        assert is_transcript(path)
        return [(turn.speaker, turn.text) for turn in read_transcript(path).turns]

    return read


@pytest.mark.parametrize("patterns", [["{who}: {text}"], ["{who}", "{text}"], ["\n{who} Neri   0:03\n{text}"]])
def test_paragraphs(document, read, patterns):
    for who, text in LABELLED:
        for pattern in patterns:
            document.add_paragraph(pattern.format(who=who, text=text))
    assert read() == CALL


@pytest.mark.parametrize(
    ("header", "patterns"),
    [
        ([], ["{who}:", "{text}"]),
        ([], ["1", "08:10", "{who}", "{text}"]),
        ([], ["{who}", "08:10", "{text}"]),
        ([["Testo", "Ruolo", "Note"]], ["{text}", "{who}", "disturbato"]),
    ],
)
def test_tables(document, read, header, patterns):
    table = document.add_table(0, len(patterns))
    for row in header + [[pattern.format(who=who, text=text) for pattern in patterns] for who, text in LABELLED]:
        for cell, text in zip(table.add_row().cells, row, strict=True):
            cell.text = text
    assert read() == CALL


def test_tracked_changes_are_read_as_accepted(document, read):
    paragraph = document.add_paragraph("DCO: binario ")
    for tag, text in [("w:del", "2"), ("w:ins", "3")]:
        change = OxmlElement(tag)
        change.append(paragraph.add_run(text).element)
        paragraph._p.append(change)
    assert read() == [("dco", "binario 3")]


def test_struck_out_text_is_refused(document, read):
    document.add_paragraph("DCO: binario ").add_run("2").font.strike = True
    with pytest.raises(InputError, match="“2” is struck out"):
        read()


def test_a_document_over_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(word_document, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="over the limit"):
        read()


def test_a_cut_document_is_refused_as_one(document, tmp_path):
    document.save(path := tmp_path / "call.docx")
    path.write_bytes(path.read_bytes()[:9000])
    assert is_transcript(path)
    with pytest.raises(InputError, match=r"call\.docx: not a whole Word document"):
        read_transcript(path)


@pytest.mark.parametrize(("count", "limit"), [(word_document.MAX_NODES, "XML elements"), (60_000, "50,000 lines")])
def test_a_flood_of_empty_paragraphs_is_refused(document, tmp_path, count, limit):
    document.save(tmp_path / "small.docx")
    with zipfile.ZipFile(tmp_path / "small.docx") as small, zipfile.ZipFile(tmp_path / "large.docx", "w") as large:
        for name in small.namelist():
            large.writestr(name, small.read(name).replace(b"<w:sectPr", b"<w:p/>" * count + b"<w:sectPr"))
    with pytest.raises(InputError, match=limit):
        read_transcript(tmp_path / "large.docx")
