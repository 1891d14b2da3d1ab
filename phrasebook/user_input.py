"""Reads text and TOML files in whatever encoding people saved them, and defines `InputError` for unusable input."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from pydantic import ValidationError

MAX_TEXT_BYTES = 2_000_000
MAX_KEY_PARTS, MAX_TOML_MARKS = 32, 50_000

_USUAL_BYTES = 16_384
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In Windows-1252 these pairs would read Ã, Â or â€, which nobody writes.
_UTF_8_ACCENT = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
# Any bytes decode as Windows-1252. Other code pages give themselves away by characters outside Italian, its
# neighbours' names and a word processor's punctuation.
_NOT_WRITTEN_IN_ITALY = re.compile(
    "[^\0-\x7f\xa0\xadàèéìòùáíóúÀÈÉÌÒÙÁÍÓÚâêîôûëïçñäöüÄÖÜßšžŠŽ«»“”„‘’´–—…•·°ºª§€±×²³½©®]"
)
STEERING = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]")
"""Matches the characters that control a terminal, or the order in which text is shown: U+202E shows 21914 as 41912."""
# The standard parser takes a kilobyte for each table, and a key's time and memory grow with the square of its parts.
_DEEP_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_KEY_PARTS}}}""")
_CURLY_QUOTES = str.maketrans("“”„", '"""')

Model = TypeVar("Model")


class InputError(Exception):
    """Something a user gave cannot be used. The message is one line that names the cause."""


class _TomlError(Exception):
    pass


class EncodingError(InputError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line, self.cause = line, cause

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}"


def encoding_of(head: bytes) -> str | None:
    """Returns the encoding that a file's first bytes show, by a byte order mark or by the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2], head[1:200:2]
    if odd and odd.count(0) > 0.8 * len(odd) and not even.count(0):
        return "utf-16-le"
    if even and even.count(0) > 0.8 * len(even) and not odd.count(0):
        return "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """Decodes a file's bytes and normalises its line ends.

    Text that has no byte order mark and is not UTF-8 may be Windows-1252, which is how Italian Windows saves it.
    """
    marked = encoding_of(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked or _UTF_8_ACCENT.search(data):
            before = error.object[: error.start].decode(marked or "utf-8", "replace")
            cause = f"byte 0x{error.object[error.start]:02X} does not belong in this {error.encoding.upper()} text"
            raise _refusal(before, f"{cause}; retype that place") from None
        text = data.decode("cp1252", "replace")
        if odd := _NOT_WRITTEN_IN_ITALY.search(text):
            cause = f"byte 0x{data[odd.start()]:02X} shows an encoding other than UTF-8, UTF-16 or Windows-1252"
            raise _refusal(text[: odd.start()], f"{cause}; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("not text in UTF-8, UTF-16 or Windows-1252")
    return _plain_line_ends(text)


def as_typed(text: str) -> str:
    """Returns the text without characters that would make a terminal, a page or a chat show something else."""
    return STEERING.sub(lambda found: " " if found[0] < "\xa0" else "", text)


def _plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _refusal(before: str, cause: str) -> EncodingError:
    return EncodingError(_plain_line_ends(before).count("\n") + 1, cause)


def read_text(path: Path) -> str:
    return as_text(path, read_bytes(path))


def read_bytes(path: Path) -> bytes:
    """Reads a file, but stops just past the size limit for a text, which is enough to refuse it."""
    try:
        with path.open("rb") as file:
            head = file.read(_USUAL_BYTES)  # Asking for the limit at once would allocate all of it.
            return head if len(head) < _USUAL_BYTES else head + file.read(MAX_TEXT_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def as_text(path: Path, data: bytes) -> str:
    try:
        if len(data) > MAX_TEXT_BYTES:
            raise InputError(f"larger than the limit of {MAX_TEXT_BYTES // 1_000_000} MB for a text file")
        return decode(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def read_toml(path: Path, model: type[Model], context: object = None) -> Model:
    from pydantic import TypeAdapter, ValidationError  # Slow to import, and a bare transcript needs none of it.

    text = read_text(path)
    try:
        return TypeAdapter(model).validate_python(_parse_toml(text), context=context)
    except (_TomlError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from error
    except ValidationError as error:
        raise InputError(f"{path}: {first_problem(error)}") from error


def first_problem(error: "ValidationError") -> str:
    problem = error.errors()[0]
    where = ".".join(str(step + 1 if isinstance(step, int) else step) for step in problem["loc"])
    unknown = problem["type"] in ("unexpected_keyword_argument", "extra_forbidden")
    cause = "unknown key" if unknown else problem["msg"].removeprefix("Value error, ")
    return f"{where}: {cause}" if where else cause


def _parse_toml(text: str) -> dict[str, object]:
    try:
        return _parse_within_limits(text)
    except _TomlError:
        # Word processors curl the quotes and harden the spaces.
        return _parse_within_limits(text.translate(_CURLY_QUOTES).replace("\xa0", " "))


def _parse_within_limits(text: str) -> dict[str, object]:
    if sum(map(text.count, ".[{")) > MAX_TOML_MARKS:
        raise _TomlError(f"over the limit of {MAX_TOML_MARKS:,} dots and opening brackets")
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise _TomlError(f"a key is over the limit of {MAX_KEY_PARTS} parts (at line {line})")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _TomlError(error) from error
    except ValueError as error:
        raise _TomlError("a number has thousands of digits") from error
