"""Runs a Whisper that has a phone head. One pass of the encoder serves both the head and the decoder."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from assistant.speech.acoustic import beam_search
from assistant.speech.acoustic.phone_head import PhoneHead
from assistant.speech.acoustic.protocol import Analysis, Span, Words, WordScore
from assistant.speech.acoustic.whisper.decoder import Decoder, Node, TokenTree
from assistant.speech.acoustic.whisper.encoder import LONG_SILENCE
from assistant.speech.acoustic.whisper.loading import load_in_parts
from assistant.speech.audio.samples import Floats, Samples


class WhisperWithHead:
    def __init__(self, folder: Path, head: Path, threads: int) -> None:
        # NumPy's matrix products here are small, and its idle threads would compete with the model's.
        threadpool_limits(1, "blas")
        self._encoder, self._decoder = load_in_parts(folder, threads)
        self._head = PhoneHead(head, threads)

    def analyse(self, speech: Samples, start: float) -> Analysis:
        layers = self._encoder.layers(speech)
        phones, defects = self._head.scores(self._encoder.head_input(layers), speech)
        scorer = DecoderScorer(self._decoder, self._encoder.for_the_decoder(layers), partial(self._padded, speech))
        return Analysis(phones, defects, scorer)

    def _padded(self, speech: Samples) -> Floats:
        return self._encoder.for_the_decoder(self._encoder.layers(speech, LONG_SILENCE))


class DecoderScorer:
    def __init__(self, decoder: Decoder, encoded: Floats, padded: Callable[[], Floats]) -> None:
        self._decoder, self._encoded, self._padded = decoder, encoded, padded

    @cached_property
    def _tree(self) -> TokenTree:
        return TokenTree(self._decoder, self._encoded)

    def scores(self, texts: Sequence[tuple[Words, bool]]) -> list[list[WordScore]]:
        ends = [(self._node(words), whole) for words, whole in texts]
        self._tree.evaluate(end if whole or not end.parent else end.parent for end, whole in ends)
        return [self._scores(words, whole) for words, whole in texts]

    def transcribe(self, spans: Sequence[Span], weight: float) -> list[list[Words]]:
        if len(spans) == 1 and spans[0].is_last and not spans[0].before:  # The whole segment is free speech.
            tree = TokenTree(self._decoder, self._padded())
            return beam_search.transcribe(tree, [(tree.root, spans[0])], weight)
        return beam_search.transcribe(self._tree, [(self._node(span.before), span) for span in spans], weight)

    def _node(self, words: Words) -> Node:
        return self._tree.root.descendant(token for word in words for token in self._tokens(word))

    def _tokens(self, word: str) -> tuple[int, ...]:
        return self._decoder.encode(f" {word}") if word else ()

    def _scores(self, words: Words, whole: bool) -> list[WordScore]:
        node, scores = self._tree.root, []
        for word in words:
            cost = surprise = 0.0
            for token in self._tokens(word):
                own = self._tree.cost(node, token)
                cost, surprise, node = cost + own, max(surprise, own - node.likeliest[0][0]), node.child(token)
            scores.append(WordScore(cost, surprise))
        return [*scores, WordScore(node.ends_text, node.ends_text)] if whole else scores
