"""Scores and transcribes texts with Parakeet's transducer, however the model would write each word."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

from assistant.speech.acoustic import beam_search
from assistant.speech.acoustic.parakeet.prefix_tree import Node, PrefixTree
from assistant.speech.acoustic.parakeet.transducer import Transducer
from assistant.speech.acoustic.protocol import Span, Words, WordScore
from assistant.speech.audio.samples import Floats
from phrasebook.italian.numbers import digits_of
from phrasebook.italian.phonetics import fold
from phrasebook.italian.spoken_form import speak_text

_WRITTEN_ALSO = {"ehm": ("em", "m")}
"""The model hardly knows the usual spelling of a hesitation, and writes its sound."""


class TransducerScorer:
    def __init__(self, transducer: Transducer, encoded: Floats) -> None:
        self._transducer, self._encoded = transducer, encoded
        self._scored: dict[tuple[Node, str], tuple[WordScore, Node]] = {}

    @cached_property
    def _tree(self) -> PrefixTree:
        return PrefixTree(self._transducer, self._encoded)

    def scores(self, texts: Sequence[tuple[Words, bool]]) -> list[list[WordScore]]:
        found = []
        for words, whole in texts:
            scores, end = self._along(words)
            if whole:
                self._tree.evaluate([end])
                scores.append(WordScore(end.ends_text, end.ends_text))
            found.append(scores)
        return found

    def transcribe(self, spans: Sequence[Span], weight: float) -> list[list[Words]]:
        return beam_search.transcribe(self._tree, [(self._along(span.before)[1], span) for span in spans], weight)

    def _along(self, words: Words) -> tuple[list[WordScore], Node]:
        node, scores = self._tree.root, []
        for word in words:
            if (node, word) not in self._scored:
                self._scored[node, word] = self._best_spelling(node, word)
            score, node = self._scored[node, word]
            scores.append(score)
        return scores, node

    def _best_spelling(self, start: Node, word: str) -> tuple[WordScore, Node]:
        """Scores the word's spellings by best-first search, so that the unlikely ones cost no work."""
        spellings = [self._transducer.encode(text) for text in _spellings(word)]
        if (digits := _digits(word)) and start.parent and self._tree.texts[start.token][-1].isalnum():
            spellings.append(self._transducer.encode(_stem(digits))[1:])  # It may go on a number or a code: «CTC01».
        ways = [(WordScore(0.0, 0.0), start, tokens) for tokens in spellings]
        while True:
            (cost, surprise), node, tokens = ways.pop(min(range(len(ways)), key=lambda index: ways[index][0].cost))
            if not tokens:
                return WordScore(cost, surprise), self._with_zeros(node, len(digits) - len(_stem(digits)))
            own = self._tree.cost(node, tokens[0])
            score = WordScore(cost + own, max(surprise, own - node.likeliest[0][0]))
            ways.append((score, node.child(tokens[0]), tokens[1:]))

    def _with_zeros(self, node: Node, most: int) -> Node:
        """Adds those of a round number's zeros that the model writes: «cinquemila» is 5000, but only the 5 of 5836."""
        for _ in range(most):
            self._tree.evaluate([node])
            if self._tree.texts[token := node.likeliest[0][1]] == "0":
                node = node.child(token)
        return node


@lru_cache(maxsize=20_000)
def _spellings(word: str) -> tuple[str, ...]:
    """Returns the ways to write a word that sound the same: in either case, and as it is said («DCO», «dicio»)."""
    forms = [word, spoken := speak_text(word)]
    forms += [spoken.replace(" ", "")] if word.isupper() else []
    forms += _WRITTEN_ALSO.get(word, ())
    forms += [_stem(digits), _stem(str(int(digits)))] if (digits := _digits(word)) else []
    return tuple(dict.fromkeys(text for form in forms for text in (form, form.lower(), form.capitalize())))


def _digits(word: str) -> str:
    return word if word.isdecimal() else digits_of(fold(word)) or ""


def _stem(digits: str) -> str:
    return digits[:1] + digits[1:].rstrip("0")
