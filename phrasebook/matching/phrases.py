"""Finds phrases, written as templates, among tokens. Articles do not count. A verb in capitals is any form of it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache

from phrasebook.formulas.template import Blank, Either, Node, Template, Text, walk
from phrasebook.italian.lexicon import Lexicon
from phrasebook.italian.tokens import Token
from phrasebook.italian.verbs import Verbs
from phrasebook.italian.vocabulary import vocabulary

Slot = Callable[[Sequence[Token], int], Iterable[int]]
"""Given the tokens and a place in them, every place at which a blank that begins there may end."""
Slots = Mapping[str, Slot]

_VERB = re.compile(r"\b([A-Z]{2,}[AEI]RE)\b")
_ANY_WORD = ""


class PhraseFinder:
    def __init__(self, templates: Iterable[Template], lexicon: Lexicon) -> None:
        self._lexicon = lexicon
        self._templates = [option for template in templates for option in _alternatives(template)]
        self._words = lru_cache(maxsize=None)(self._words_uncached)

    def find(self, tokens: Sequence[Token], slots: Slots, starts: Iterable[int] | None = None) -> Iterator[range]:
        """The longest phrase at each start."""
        for start in range(len(tokens)) if starts is None else starts:
            if (end := self.end_of_longest(tokens, start, slots)) > start:
                yield range(start, end)

    def end_of_longest(self, tokens: Sequence[Token], start: int, slots: Slots) -> int:
        keys = [tokens[start].word, _ANY_WORD, *(verb.upper() for verb in self._verbs_of(tokens[start]))]
        templates = (template for key in keys for template in self._by_first_word.get(key, ()))
        return max((end for template in templates for end in self._ends(template, tokens, start, slots)), default=start)

    @cached_property
    def _by_first_word(self) -> dict[str, list[Template]]:
        found: dict[str, list[Template]] = {}
        for template in self._templates:
            for word in self._first_words(template) - {None}:
                found.setdefault(word or _ANY_WORD, []).append(template)
        return found

    @cached_property
    def _verbs(self) -> Verbs | None:
        texts = (node.text for template in self._templates for node in walk(template) if isinstance(node, Text))
        infinitives = _VERB.findall(" ".join(texts))
        return Verbs(map(str.lower, infinitives)) if infinitives else None

    def _verbs_of(self, token: Token) -> Iterable[str]:
        return self._verbs.of(token.word) if self._verbs and not token.light and not token.number else ()

    def _first_words(self, template: Template) -> set[str | None]:
        """None among them, if the template can be said with no word at all."""
        found: set[str | None] = set()
        for node in template:
            if isinstance(node, Text):
                own: set[str | None] = {*self._words(node.text)[:1]} or {None}
            elif isinstance(node, Blank):
                own = {_ANY_WORD}
            else:
                own = {word for option in node.options for word in self._first_words(option)}
            found |= own - {None}
            if None not in own:
                return found
        return found | {None}

    def _ends(self, template: Template, tokens: Sequence[Token], start: int, slots: Slots) -> set[int]:
        ends = {start}
        for node in template:
            if not (ends := {end for at in ends for end in self._after(node, tokens, at, slots)}):
                break
        return ends

    def _after(self, node: Node, tokens: Sequence[Token], at: int, slots: Slots) -> Iterable[int]:
        if isinstance(node, Either):
            return [end for option in node.options for end in self._ends(option, tokens, at, slots)]
        if isinstance(node, Blank):
            at = _past_articles(tokens, at)
            return slots[node.name](tokens, at) if at < len(tokens) and node.name in slots else ()
        for word in self._words(node.text):
            at = _past_articles(tokens, at)
            if at == len(tokens) or not self._is(tokens[at], word):
                return ()
            at += 1
        return (at,)

    def _is(self, token: Token, word: str) -> bool:
        return token.word == word or (len(word) > 1 and word.isupper() and word.lower() in self._verbs_of(token))

    def _words_uncached(self, text: str) -> tuple[str, ...]:
        words: list[str] = []
        for index, piece in enumerate(_VERB.split(text)):
            words += [piece] if index % 2 else [token.word for token in self._lexicon.wording(piece)]
        return tuple(word for word in words if word not in vocabulary().articles)


def _alternatives(template: Template) -> Sequence[Template]:
    return template[0].options if len(template) == 1 and isinstance(template[0], Either) else [template]


def _past_articles(tokens: Sequence[Token], at: int) -> int:
    while at < len(tokens) and tokens[at].word in vocabulary().articles:
        at += 1
    return at
