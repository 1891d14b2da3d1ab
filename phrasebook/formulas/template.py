"""Parses the template language: `words`, `(a|b)`, `[optional]`, `{item}`, `{name:item}` and `<rule>`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from phrasebook.user_input import InputError

MAX_DEPTH = 20
MAX_PIECES = 2000
"""This limits a template's size, which rules that cite other rules could multiply."""


@dataclass(frozen=True, slots=True)
class Text:
    text: str


@dataclass(frozen=True, slots=True)
class Slot:
    name: str
    item: str
    """The item whose definition the slot follows. It is the slot's own name, unless the slot is written `{name:item}`.
    """


@dataclass(frozen=True, slots=True)
class Alternatives:
    """A choice between wordings, `(a|b)`.

    Composing uses the first option. An empty option makes the choice optional.
    """

    options: tuple["Template", ...]


Node = Text | Slot | Alternatives
Template = tuple[Node, ...]

_PIECE = re.compile(r"\{[^{}]*\}|<[^<>]*>|[()\[\]|{}<>]|[^()\[\]|{}<>]+")
_SLOT = re.compile(r"\{(\w+)(?::(\w+))?\}")
_CLOSER = {"(": ")", "[": "]"}


def parse(source: str, rules: Mapping[str, str] | None = None) -> Template:
    try:
        return _Parser(rules or {}).whole(source, 0)
    except InputError as error:
        raise InputError(f"{error} in “{source[:80]}”") from None


def walk(template: Template) -> Iterator[Text | Slot]:
    """Yields every run of words and every slot of a template, in all of its options."""
    for node in template:
        if isinstance(node, Alternatives):
            for option in node.options:
                yield from walk(option)
        else:
            yield node


def required_slots(template: Template) -> list[Slot]:
    """Returns the slots that must be filled whichever options are taken."""
    found: list[Slot] = []
    for node in template:
        if isinstance(node, Slot):
            found.append(node)
        elif isinstance(node, Alternatives):
            first, *others = (required_slots(option) for option in node.options)
            found += [slot for slot in first if all(slot in other for other in others)]
    return found


class _Parser:
    def __init__(self, rules: Mapping[str, str]) -> None:
        self._rules = rules
        self._pieces_read = 0

    def whole(self, source: str, depth: int) -> Template:
        options = self._options(iter(_PIECE.findall(source)), None, depth)
        return options[0] if len(options) == 1 else (Alternatives(options),)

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
            return (Alternatives(options if piece == "(" else ((), *options)),)
        if slot := _SLOT.fullmatch(piece):
            return (Slot(slot[1], slot[2] or slot[1]),)
        if piece[0] == "<" and len(piece) > 1:
            if piece[1:-1] not in self._rules:
                raise InputError(f"unknown rule {piece}")
            return self.whole(self._rules[piece[1:-1]], depth + 1)
        if piece[0] in "{}<>)]":
            raise InputError(f"unexpected “{piece}”")
        return (Text(piece.strip()),) if piece.strip() else ()
