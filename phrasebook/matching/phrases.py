"""Finds phrases, written as templates, among tokens. Articles do not count. A verb in capitals is any form of it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import repeat

from phrasebook.formulas.template import Blank, Either, Node, Template, Text, walk
from phrasebook.italian.lexicon import Lexicon
from phrasebook.italian.tokens import Token
from phrasebook.italian.verbs import Verbs
from phrasebook.italian.vocabulary import vocabulary

Slot = Callable[[Sequence[Token], int], Iterable[int]]
"""Given the tokens and a place in them, every place at which a blank that begins there may end."""
Slots = Mapping[str, Slot]

_VERB = re.compile(r"\b([A-Z]+[AEI]RE)\b")
_PAUSE, _ASKS = "pause", "asks"

_Rest = tuple[Node | str, ...]
"""What is left to say of a phrase."""


class _Point:
    """A place in all the phrases at once. What leads on from it is worked out only when a text gets there."""

    def __init__(self) -> None:
        self.pending: list[_Rest] = []
        self.ways: tuple[dict[str, _Point], dict[str, _Point], bool] | None = None
        """By word, by blank, and whether a phrase ends here."""


class PhraseFinder:
    def __init__(self, templates: Sequence[Template], lexicon: Lexicon) -> None:
        self._lexicon, self._articles = lexicon, vocabulary().articles
        self._start = _Point()
        self._start.pending += templates
        texts = (node.text for template in templates for node in walk(template) if isinstance(node, Text))
        infinitives = _VERB.findall(" ".join(texts))
        self._verbs = Verbs(map(str.lower, infinitives)) if infinitives else None

    def find(self, tokens: Sequence[Token], slots: Slots) -> Iterator[range]:
        """The longest phrase at each start."""
        for start, token in enumerate(tokens):
            if token.word not in self._articles and (end := self.end_of_longest(tokens, start, slots)) > start:
                yield range(start, end)

    def end_of_longest(self, tokens: Sequence[Token], start: int, slots: Slots) -> int:
        longest, todo = start, [(self._start, start)]
        while todo:
            point, after = todo.pop()
            by_word, by_blank, final = point.ways or self._expand(point)
            if final and after > longest:
                longest = after
            at = after
            while at < len(tokens) and tokens[at].word in self._articles:
                at += 1
            for key in self._keys(tokens[at]) if at < len(tokens) else ():
                if key in by_word:
                    todo.append((by_word[key], at + 1))
            for name, following in by_blank.items():
                if name == _PAUSE:  # «Là» and «lì» are spelt like articles.
                    ends: Iterable[int] = (n for n in range(after, at + 1) if n == len(tokens) or tokens[n - 1].pause)
                elif name == _ASKS:
                    ends = [after] if "?" in tokens[after - 1].mark else []
                else:
                    ends = slots[name](tokens, at) if at < len(tokens) and name in slots else ()
                todo += zip(repeat(following), ends)
        return longest

    def _keys(self, token: Token) -> list[str]:
        if self._verbs is None or token.light or token.number:
            return [token.word]
        return [token.word, *(verb.upper() for verb in self._verbs.of(token.word))]

    def _expand(self, point: _Point) -> tuple[dict[str, _Point], dict[str, _Point], bool]:
        by_word: dict[str, _Point] = {}
        by_blank: dict[str, _Point] = {}
        todo, final = list(point.pending), False
        while todo:
            if not (rest := todo.pop()):
                final = True
            elif isinstance(first := rest[0], str):
                by_word.setdefault(first, _Point()).pending.append(rest[1:])
            elif isinstance(first, Blank):
                by_blank.setdefault(first.name, _Point()).pending.append(rest[1:])
            elif isinstance(first, Either):
                todo += [(*option, *rest[1:]) for option in first.options]
            else:
                todo.append((*self._words(first.text), *rest[1:]))
        point.ways = by_word, by_blank, final  # In one step, so threads need no lock.
        return point.ways

    def _words(self, text: str) -> list[str]:
        words: list[str] = []
        for index, piece in enumerate(_VERB.split(text)):
            words += [piece] if index % 2 else [token.word for token in self._lexicon.wording(piece)]
        return [word for word in words if word not in self._articles]
