"""The template language: `words`, `(a|b)`, `[optional]`, `{item}`, `{name:item}` and `<rule>`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from phrasebook.user_input import InputError

MAX_DEPTH = 20
MAX_PIECES = 2000
"""Rules that cite rules can multiply a template's size."""


@dataclass(frozen=True, slots=True)
class Text:
    text: str


@dataclass(frozen=True, slots=True)
class Blank:
    name: str
    item: str
    """The definition that it follows: its own name, unless written `{name:item}`."""


@dataclass(frozen=True, slots=True)
class Either:
    """The first option is the one composed. An empty option makes the whole optional."""

    options: tuple["Template", ...]


Node = Text | Blank | Either
Template = tuple[Node, ...]

_PIECE = re.compile(r"\{[^{}]*\}|<[^<>]*>|[()\[\]|{}<>]|[^()\[\]|{}<>]+")
_BLANK = re.compile(r"\{(\w+)(?::(\w+))?\}")
_CLOSER = {"(": ")", "[": "]"}


def parse(source: str, rules: Mapping[str, str] | None = None) -> Template:
    try:
        return _Parser(rules or {}).whole(source, 0)
    except InputError as error:
        raise InputError(f"{error} in “{source[:80]}”") from None


def walk(template: Template) -> Iterator[Text | Blank]:
    """Every word run and blank, in every option."""
    for node in template:
        if isinstance(node, Either):
            for option in node.options:
                yield from walk(option)
        else:
            yield node


def required_blanks(template: Template) -> list[Blank]:
    """The blanks that every way through the template fills."""
    found: list[Blank] = []
    for node in template:
        if isinstance(node, Blank):
            found.append(node)
        elif isinstance(node, Either):
            first, *others = (required_blanks(option) for option in node.options)
            found += [blank for blank in first if all(blank in other for other in others)]
    return found


class _Parser:
    def __init__(self, rules: Mapping[str, str]) -> None:
        self._rules = rules
        self._pieces_read = 0

    def whole(self, source: str, depth: int) -> Template:
        options = self._options(iter(_PIECE.findall(source)), None, depth)
        return options[0] if len(options) == 1 else (Either(options),)

    def _options(self, pieces: Iterator[str], closer: str | None, depth: int) -> tuple[Template, ...]:
        if depth > MAX_DEPTH:
            raise InputError("brackets or rules nested too deeply, or a rule that cites itself")
        options: list[list[Node]] = [[]]
        for piece in pieces:
            if piece == closer:
                break
            if piece == "|":
                options.append([])
            else:
                options[-1] += self._nodes(piece, pieces, depth)
        else:
            if closer:
                raise InputError(f"missing “{closer}”")
        return tuple(tuple(option) for option in options)

    def _nodes(self, piece: str, pieces: Iterator[str], depth: int) -> Template:
        self._pieces_read += 1
        if self._pieces_read > MAX_PIECES:
            raise InputError(f"more than {MAX_PIECES} pieces")
        if piece in _CLOSER:
            options = self._options(pieces, _CLOSER[piece], depth + 1)
            return (Either(options if piece == "(" else ((), *options)),)
        if blank := _BLANK.fullmatch(piece):
            return (Blank(blank[1], blank[2] or blank[1]),)
        if piece[0] == "<" and len(piece) > 1:
            if piece[1:-1] not in self._rules:
                raise InputError(f"unknown rule {piece}")
            return self.whole(self._rules[piece[1:-1]], depth + 1)
        if piece[0] in "{}<>)]":
            raise InputError(f"unexpected “{piece}”")
        return (Text(piece.strip()),) if piece.strip() else ()
