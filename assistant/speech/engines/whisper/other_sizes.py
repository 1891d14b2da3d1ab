"""A Whisper that has no ear, as faster-whisper runs it."""

from collections.abc import Sequence
from pathlib import Path

from assistant.speech.audio.samples import Run, Samples
from assistant.speech.engines.free import FreeEngine, weigh
from assistant.speech.engines.whisper.loading import PROMPT, load_whole
from phrasebook.italian.tokens import Word


class FreeWhisper(FreeEngine):
    def __init__(self, folder: Path, threads: int) -> None:
        self._model = load_whole(folder, threads)

    def recognise(self, samples: Samples, runs: Sequence[Run]) -> list[Word]:
        segments, _ = self._model.transcribe(
            samples, "it", beam_size=1, temperature=0.0, initial_prompt=PROMPT.strip(), word_timestamps=True
        )
        heard: list[tuple[str, float, float, float]] = []
        for word in (word for segment in segments for word in segment.words):
            text, start, confidence = word.word.strip(), float(word.start), float(word.probability)
            if heard and not word.word.startswith(" "):  # It parts «dell» from «'agente».
                before, start, _, least = heard.pop()
                text, confidence = before + text, min(least, confidence)
            heard.append((text, start, float(word.end), confidence))
        return weigh(heard, (), runs)
