"""A Whisper that has no phone head, as faster-whisper runs it."""

from pathlib import Path

from assistant.speech.acoustic.protocol import Analysis
from assistant.speech.acoustic.timed_words import TimedWord, analysis_of
from assistant.speech.acoustic.whisper.loading import load_whole
from assistant.speech.audio.samples import Samples

PROMPT = "DCO, agente di condotta, treno, procedura CTC, SCMT."
"""The same for every segment, so that it can carry nobody's words into another's."""


class WhisperWithoutHead:
    def __init__(self, folder: Path, threads: int) -> None:
        self._model = load_whole(folder, threads)

    def analyse(self, speech: Samples, start: float) -> Analysis:
        segments, _ = self._model.transcribe(
            speech, "it", beam_size=1, temperature=0.0, initial_prompt=PROMPT, word_timestamps=True
        )
        heard: list[TimedWord] = []
        for word in (word for segment in segments for word in segment.words):
            timed = TimedWord(word.word.strip(" ,.:;!?"), float(word.start), float(word.end), float(word.probability))
            if heard and not word.word.startswith(" "):  # It parts «dell» from «'agente».
                before = heard.pop()
                timed = TimedWord(
                    before.text + timed.text, before.start, timed.end, min(before.probability, timed.probability)
                )
            heard.append(timed)
        return analysis_of(heard, speech, start)
