"""Converts a Word document to lines of text: its paragraphs, and its tables' rows as `SPEAKER: words`."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from assistant.transcripts import csv_table
from assistant.transcripts.role_names import bare_role
from assistant.transcripts.speaker_labels import TIMESTAMP
from assistant.transcripts.turns import MAX_LINES
from phrasebook.user_input import InputError

MAX_UNPACKED_BYTES = 50_000_000
MAX_NODES = 700_000
"""The most XML nodes, each of which takes up to 300 bytes once parsed. The longest transcript needs fewer, even if
every word has its own style.
"""

_XML = re.compile(rb"[\xef\xbb\xbf\xfe\xff\0\s]*+<")
_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_SIGNS = {f"{_W}tab": "\t", f"{_W}br": "\n", f"{_W}cr": "\n", f"{_W}noBreakHyphen": "-", f"{_W}p": "\n"}
_NOT_SHOWN = (
    f"{_W}del",
    f"{_W}moveFrom",
    f"{_W}pPr",
    "{http://schemas.openxmlformats.org/markup-compatibility/2006}Fallback",
)
_OFF = ("0", "false", "off")


def is_document(path: Path, head: bytes) -> bool:
    """Returns whether the file is a Word document. Its name is enough, so that a broken one is refused as such."""
    named = path.suffix.lower() == ".docx"
    if not (named or head.startswith(b"PK")) or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return named or "word/document.xml" in zipfile.ZipFile(file).namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


def text_of(path: Path) -> str:
    try:
        if len(lines := list(islice(_lines(_body(path)), MAX_LINES + 1))) > MAX_LINES:
            raise InputError(f"the document is over the limit of {MAX_LINES:,} lines")
        return "\n".join(lines)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _body(path: Path) -> Any:
    import docx  # Slow to import, and no other format needs it.
    from docx.opc.exceptions import OpcError

    try:
        _check_size(path)
        return docx.Document(str(path)).element.body
    except OSError as error:
        raise InputError(error.strerror or "the document cannot be read") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        OpcError,
        AttributeError,
        EOFError,
        KeyError,
        RuntimeError,
        SyntaxError,
        ValueError,
    ):
        raise InputError("not a whole Word document, or one with a password: save it again as .docx") from None


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"the document unpacks to over the limit of {MAX_UNPACKED_BYTES // 1_000_000} MB")
        parts = (part for part in map(archive.read, archive.infolist()) if _XML.match(part))
        if sum(part.count(b"<") - part.count(b"</") + part.count(b"=") for part in parts) > MAX_NODES:
            raise InputError(f"the document is over the limit of {MAX_NODES:,} XML elements and attributes")


def _lines(container: Any) -> Iterator[str]:
    for block in container:
        if block.tag == f"{_W}p":
            text = _text(block).removeprefix("\n")
            yield f"\n{text}" if bare_role(text[:80]) else text  # A label on a line of its own needs a gap above it.
        elif block.tag == f"{_W}tbl":
            yield from _rows(block)
        elif block.tag not in _NOT_SHOWN:
            yield from _lines(block)


def _text(element: Any) -> str:
    """Returns an element's visible text.

    The library's own `text` leaves out tracked insertions, form fields and text boxes.
    """
    if (tag := element.tag) in _NOT_SHOWN:
        return ""
    if tag == f"{_W}t":
        return element.text or ""
    if not len(element):
        return _SIGNS.get(tag, "")
    text = _SIGNS.get(tag, "") + "".join(map(_text, element))
    if tag == f"{_W}r" and text.strip() and _is_struck(element):
        raise InputError(f"“{' '.join(text.split())[:40]}” is struck out: delete it, or restore it if it was said")
    return text


def _is_struck(run: Any) -> bool:
    marks = (run.find(f"{_W}rPr/{_W}{name}") for name in ("strike", "dstrike"))
    return any(mark is not None and mark.get(f"{_W}val") not in _OFF for mark in marks)


def _rows(grid: Any) -> Iterator[str]:
    layout = None
    for row in _parts(grid, "tr"):
        cells = [" ".join(_text(cell).split()) for cell in _parts(row, "tc")]
        if layout is None and (layout := csv_table.header_of(cells)):
            continue
        if layout and len(cells) >= (layout.columns or 0):
            speaker, words = cells[layout.speaker], cells[layout.words]
            yield _labelled(f"Speaker {speaker}" if speaker.isdigit() else speaker, words)
        elif said := _from_first_word(cells):
            yield _labelled(said[0], " ".join(_from_first_word(said[1:]) or said[1:])) if said[1:] else said[0]
        else:
            yield " ".join(cells)


def _parts(element: Any, tag: str) -> Iterator[Any]:
    """Yields a table's rows or a row's cells, even if they are wrapped in form fields."""
    for child in element:
        yield from [child] if child.tag == f"{_W}{tag}" else _parts(child, tag)


def _from_first_word(cells: list[str]) -> list[str]:
    """Returns the row's cells without its leading number and time."""
    first = (
        at for at, cell in enumerate(cells) if cell and not (cell.rstrip(".").isdigit() or TIMESTAMP.fullmatch(cell))
    )
    return [cell for cell in cells[next(first, len(cells)) :] if cell]


def _labelled(speaker: str, words: str) -> str:
    return f"{speaker.rstrip(': ')}: {words}" if speaker else words
