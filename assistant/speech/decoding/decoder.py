"""Decodes a channel's segments into words with their evidence. It does not decide which words are sure.

1. The grammar search decodes the phones of a whole passage, so that a formula is followed across pauses.
2. In each segment, the model freely transcribes the speech that no formula accounts for.
3. Every word and gap is compared with its alternatives, and an alternative that beats it takes its place.
4. The evidence for the final words is measured, for `confidence`.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from assistant.speech.acoustic.emissions import FRAME_SECONDS, Emissions
from assistant.speech.acoustic.protocol import AcousticModel, Analysis
from assistant.speech.audio.echoes import without_own_echo
from assistant.speech.audio.samples import RATE, Samples
from assistant.speech.decoding.alternative_scoring import ScoreWeights
from assistant.speech.decoding.free_speech import in_a_formula
from assistant.speech.decoding.grammar_search import GrammarSearch
from assistant.speech.decoding.hypothesis import Alternative, TimedTerm
from assistant.speech.decoding.rescoring import Rescorer
from assistant.speech.decoding.segment_evidence import DecodedSegment, measure_segment
from assistant.speech.segmentation.speech_segments import Segment

LONGEST_PASSAGE = 60.0
"""The most seconds that are searched at once."""


class _Analysed(NamedTuple):
    segment: Segment
    speech: Samples
    analysis: Analysis
    emissions: Emissions


class Decoder:
    def __init__(self, model: AcousticModel, search: GrammarSearch, weights: ScoreWeights) -> None:
        self._model, self._search, self._weights = model, search, weights

    def decode(
        self, samples: Samples, segments: Sequence[Segment], lead_in: Emissions | None = None
    ) -> list[DecodedSegment]:
        """Decodes the segments. `lead_in` holds the channel's speech just before them, if that was decoded earlier."""
        decoded: list[DecodedSegment] = []
        for passage in _passages(segments):
            lead_in = decoded[-1].emissions if decoded else lead_in
            # An echo is sought in the whole passage. A segment is too short to tell one from chance.
            cleaned = without_own_echo(samples, slice(int(passage[0].start * RATE), int(passage[-1].end * RATE)))
            decoded += self._passage([self._analysed(cleaned, segment) for segment in passage], lead_in)
        return decoded

    def formula_words(self, samples: Samples, segments: Sequence[Segment]) -> int:
        """Returns how many words of these segments the grammar search alone finds in a formula."""
        parts = [self._analysed(samples, segment).emissions for segment in segments]
        return sum(in_a_formula(self._search.read(Emissions.joined(parts))[0])) if parts else 0

    def _analysed(self, samples: Samples, segment: Segment) -> _Analysed:
        """Runs the acoustic model on one segment alone, so that one speaker's words cannot bias another's."""
        speech = segment.speech(samples)
        analysis = self._model.analyse(speech, segment.start)
        seconds = segment.start + np.arange(len(analysis.phones)) * FRAME_SECONDS
        return _Analysed(segment, speech, analysis, Emissions.of(analysis.phones, seconds))

    def _passage(self, parts: list[_Analysed], lead_in: Emissions | None) -> Iterator[DecodedSegment]:
        steps, alternatives = self._search.read(Emissions.joined([part.emissions for part in parts]), lead_in)
        expected, middles = in_a_formula(steps), [(step.start + step.end) / 2 for step in steps]
        borders = [0, *(bisect_left(middles, part.segment.start) for part in parts[1:]), len(steps)]
        for first, last in pairwise(borders):
            segment, speech, analysis, emissions = parts.pop(0)  # A scorer holds much memory once it has been used.
            own = [_moved(one, first, last, segment) for one in alternatives if _touches(one, first, last, segment)]
            rescorer = Rescorer(emissions, analysis.text, self._weights)
            reading = rescorer.rescored(steps[first:last], expected[first:last], own)
            yield measure_segment(reading, segment, speech, analysis, emissions)


def _touches(alternative: Alternative, first: int, last: int, segment: Segment) -> bool:
    return max(first, alternative.first) < min(last, alternative.last) or bool(_inside(alternative.steps, segment))


def _moved(alternative: Alternative, first: int, last: int, segment: Segment) -> Alternative:
    """Returns the part of an alternative that lies in a segment, indexed from that segment's first word."""
    begin, end = (min(max(index, first), last) - first for index in (alternative.first, alternative.last))
    return Alternative(begin, end, _inside(alternative.steps, segment), alternative.extra_cost)


def _inside(steps: Sequence[TimedTerm], segment: Segment) -> list[TimedTerm]:
    return [step for step in steps if segment.start <= (step.start + step.end) / 2 < segment.end]


def _passages(segments: Sequence[Segment]) -> Iterator[Sequence[Segment]]:
    """Splits the segments, at the longest pauses, into passages that are short enough to search.

    A passage may span both speakers, since the search carries no values from one to the other.
    """
    if len(segments) > 1 and segments[-1].end - segments[0].start > LONGEST_PASSAGE:
        cut = max(
            range(1, len(segments)), key=lambda index: segments[index].runs[0][0] - segments[index - 1].runs[-1][1]
        )
        yield from _passages(segments[:cut])
        yield from _passages(segments[cut:])
    elif segments:
        yield segments
