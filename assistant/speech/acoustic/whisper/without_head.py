"""Runs a Whisper that has no phone head, through faster-whisper."""

from itertools import islice
from pathlib import Path

from assistant.speech.acoustic.protocol import Analysis
from assistant.speech.acoustic.timed_words_adapter import TimedWord, analysis_of
from assistant.speech.acoustic.whisper.loading import load_whole
from assistant.speech.audio.samples import RATE, Samples

PROMPT = "DCO, agente di condotta, treno, procedura CTC, SCMT."
"""The prompt is the same for every segment, so that it cannot carry one speaker's words into another's."""
TOKENS_A_SECOND, MOST_TOKENS = 12, 400
"""These limits are above what anyone says. They stop a decoder that loops."""


class WhisperWithoutHead:
    def __init__(self, folder: Path, threads: int) -> None:
        self._model = load_whole(folder, threads)

    def analyse(self, speech: Samples, start: float) -> Analysis:
        segments, _ = self._model.transcribe(
            speech,
            "it",
            beam_size=1,
            temperature=0.0,
            initial_prompt=PROMPT,
            word_timestamps=True,
            without_timestamps=True,
            condition_on_previous_text=False,
            max_new_tokens=min(MOST_TOKENS, TOKENS_A_SECOND * (1 + len(speech) // RATE)),
        )
        heard: list[TimedWord] = []  # The first window holds it all. A second would be the silence after the last word.
        for word in (word for segment in islice(segments, 1) for word in segment.words):
            timed = TimedWord(word.word.strip(" ,.:;!?"), float(word.start), float(word.end), float(word.probability))
            if heard and not word.word.startswith(" "):  # The library splits «dell» from «'agente».
                before = heard.pop()
                timed = TimedWord(
                    before.text + timed.text, before.start, timed.end, min(before.probability, timed.probability)
                )
            heard.append(timed)
        return analysis_of(heard, speech, start)
