"""Runs Parakeet with its phone head. One pass of the encoder serves both the head and the transducer."""

from pathlib import Path

from threadpoolctl import threadpool_limits
from tokenizers import Tokenizer

from assistant.speech.acoustic.catalogue import PARAKEET_WEIGHTS, naming_the_part
from assistant.speech.acoustic.parakeet.encoder import Encoder
from assistant.speech.acoustic.parakeet.text_scorer import TransducerScorer
from assistant.speech.acoustic.parakeet.transducer import Transducer
from assistant.speech.acoustic.parakeet.weights import Weights
from assistant.speech.acoustic.phone_head import PhoneHead
from assistant.speech.acoustic.protocol import Analysis
from assistant.speech.audio.memory_release import release_freed_memory
from assistant.speech.audio.samples import Samples


class Parakeet:
    def __init__(self, folder: Path, head: Path | None, threads: int) -> None:
        # NumPy's matrix products here are small, and its idle threads would compete with the model's.
        threadpool_limits(1, "blas")
        with naming_the_part(folder, PARAKEET_WEIGHTS):
            weights = Weights(folder)
            vocabulary_size = weights.shapes["decoder.embedding.weight"][0] - 1
            if not head:
                raise ValueError("Inteso has no phone head for these weights")
        with naming_the_part(folder, "tokenizer.json"):
            tokenizer = Tokenizer.from_file(str(folder / "tokenizer.json"))
            if tokenizer.get_vocab_size(with_added_tokens=False) != vocabulary_size:
                raise ValueError("it belongs to another model")
        with naming_the_part(folder, PARAKEET_WEIGHTS):
            self._transducer, self._encoder = Transducer(weights, tokenizer, threads), Encoder(weights, threads)
        self._head = PhoneHead(head, threads)
        release_freed_memory()

    def analyse(self, speech: Samples, start: float) -> Analysis:
        layers = self._encoder.layers(speech)
        phones, defects = self._head.scores(self._encoder.head_input(layers), speech)
        return Analysis(phones, defects, TransducerScorer(self._transducer, layers[-1]))
