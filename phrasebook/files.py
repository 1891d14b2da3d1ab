"""Reads the text and TOML files that people write, however their editor saved them."""

import codecs
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from phrasebook.errors import InputError

if TYPE_CHECKING:
    from pydantic import ValidationError

MAX_TEXT_BYTES = 2_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CURLY_QUOTES = str.maketrans("“”„", '"""')

Model = TypeVar("Model")


def encoding_of(head: bytes) -> str | None:
    """The encoding that a file's first bytes show, by its mark or by the zero bytes of UTF-16."""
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
    """Text with plain line ends. What is neither marked nor UTF-8 is Windows-1252, as Italian Windows saves it."""
    marked = encoding_of(data)
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError("not text in UTF-8, UTF-16 or Windows-1252")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
        if len(data) > MAX_TEXT_BYTES:
            raise InputError(f"larger than the limit of {MAX_TEXT_BYTES // 1_000_000} MB for a text file")
        return decode(data)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def read_toml(path: Path, model: type[Model]) -> Model:
    from pydantic import TypeAdapter, ValidationError  # Slow to import, and a bare transcript needs none of it.

    text = read_text(path)
    try:
        return TypeAdapter(model).validate_python(_parse_toml(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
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
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Word processors curl the quotes and harden the spaces.
        return tomllib.loads(text.translate(_CURLY_QUOTES).replace("\xa0", " "))
