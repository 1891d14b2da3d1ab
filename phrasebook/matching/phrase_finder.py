"""Finds phrases, written as templates, among tokens. It ignores articles, and a verb in capitals matches any form."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import repeat

from phrasebook.formulas.template import Alternatives, Node, Slot, Template, Text, walk
from phrasebook.italian.token_normalisation import Lexicon
from phrasebook.italian.tokens import Token
from phrasebook.italian.verbs import Verbs
from phrasebook.italian.vocabulary import vocabulary

SlotMatcher = Callable[[Sequence[Token], int], Iterable[int]]
"""Given the tokens and an index, it returns every index at which a slot that begins there may end."""
SlotMatchers = Mapping[str, SlotMatcher]

_VERB = re.compile(r"\b([A-Z]+[AEI]RE)\b")
_PAUSE, _ASKS = "pause", "asks"

_Rest = tuple[Node | str, ...]
"""The part of a phrase that is still to be matched."""


class _TrieNode:
    """A node in the trie of all the phrases. Its edges are built only when a text first reaches it."""

    def __init__(self) -> None:
        self.pending: list[_Rest] = []
        self.edges: tuple[dict[str, _TrieNode], dict[str, _TrieNode], bool] | None = None
        """The next nodes by word, the next nodes by slot, and whether a phrase ends here."""


class PhraseFinder:
    def __init__(self, templates: Sequence[Template], lexicon: Lexicon) -> None:
        self._lexicon, self._articles = lexicon, vocabulary().articles
        self._start = _TrieNode()
        self._start.pending += templates
        texts = (node.text for template in templates for node in walk(template) if isinstance(node, Text))
        infinitives = _VERB.findall(" ".join(texts))
        self._verbs = Verbs(map(str.lower, infinitives)) if infinitives else None

    def find(self, tokens: Sequence[Token], slots: SlotMatchers) -> Iterator[range]:
        """Yields the range of the longest phrase that begins at each token."""
        for start, token in enumerate(tokens):
            if token.word not in self._articles and (end := self.end_of_longest(tokens, start, slots)) > start:
                yield range(start, end)

    def end_of_longest(self, tokens: Sequence[Token], start: int, slots: SlotMatchers) -> int:
        longest, todo = start, [(self._start, start)]
        while todo:
            trie_node, after = todo.pop()
            by_word, by_slot, final = trie_node.edges or self._expand(trie_node)
            if final and after > longest:
                longest = after
            at = after
            while at < len(tokens) and tokens[at].word in self._articles:
                at += 1
            for key in self._keys(tokens[at]) if at < len(tokens) else ():
                if key in by_word:
                    todo.append((by_word[key], at + 1))
            for name, following in by_slot.items():
                if name == _PAUSE:  # «Là» and «lì» are spelt like articles.
                    ends: Iterable[int] = (n for n in range(after, at + 1) if n == len(tokens) or tokens[n - 1].pause)
                elif name == _ASKS:
                    ends = [after] if "?" in tokens[after - 1].punctuation else []
                else:
                    ends = slots[name](tokens, at) if at < len(tokens) and name in slots else ()
                todo += zip(repeat(following), ends)
        return longest

    def _keys(self, token: Token) -> list[str]:
        if self._verbs is None or token.is_stop_word or token.number:
            return [token.word]
        return [token.word, *(verb.upper() for verb in self._verbs.of(token.word))]

    def _expand(self, trie_node: _TrieNode) -> tuple[dict[str, _TrieNode], dict[str, _TrieNode], bool]:
        by_word: dict[str, _TrieNode] = {}
        by_slot: dict[str, _TrieNode] = {}
        todo, final = list(trie_node.pending), False
        while todo:
            if not (rest := todo.pop()):
                final = True
            elif isinstance(first := rest[0], str):
                by_word.setdefault(first, _TrieNode()).pending.append(rest[1:])
            elif isinstance(first, Slot):
                by_slot.setdefault(first.name, _TrieNode()).pending.append(rest[1:])
            elif isinstance(first, Alternatives):
                todo += [(*option, *rest[1:]) for option in first.options]
            else:
                todo.append((*self._words(first.text), *rest[1:]))
        trie_node.edges = by_word, by_slot, final  # In one step, so threads need no lock.
        return trie_node.edges

    def _words(self, text: str) -> list[str]:
        words: list[str] = []
        for index, piece in enumerate(_VERB.split(text)):
            words += [piece] if index % 2 else [token.word for token in self._lexicon.wording(piece)]
        return [word for word in words if word not in self._articles]
