"""Gathers the evidence for each word and gap of a segment's final reading."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assistant.speech.acoustic.emissions import FRAME_SECONDS, Emissions
from assistant.speech.acoustic.protocol import Analysis
from assistant.speech.audio.echoes import has_own_echo
from assistant.speech.audio.samples import Floats, Run, Samples
from assistant.speech.audio.spectrum import decibels_above_noise
from assistant.speech.decoding.hypothesis import Alternative, TimedTerm, sounds_of
from assistant.speech.decoding.rescoring import Rescored
from assistant.speech.decoding.word_evidence import Evidence, measure_fits
from assistant.speech.segmentation.speech_segments import Segment
from phrasebook.italian.tokens import UNINTELLIGIBLE

UNCONTESTED_MARGIN = 20.0
"""The margin, in nats, of a word that has no alternative."""
LISTING_MARGIN = 5.0
"""An alternative within so many nats is listed beside the word."""
OVERLAP_FRAMES = 12
"""Overlapping speech lasts at least so many frames."""

_REACH = 0.1


class DecodedWord(NamedTuple):
    step: TimedTerm
    evidence: Evidence
    alternatives: dict[str, float]
    """The other words that it may have been, each with how many nats it was behind."""


class DecodedSegment(NamedTuple):
    segment: Segment
    emissions: Emissions
    words: list[DecodedWord]
    gaps: list[Evidence]
    """The evidence for the gap before each word, and for that after the last."""
    echoes: bool
    """True if the segment holds an echo of its own speech."""
    alternatives: Sequence[Alternative] = ()
    """The readings that lost, on which the weights of the scores are fitted."""

    @property
    def gap_spans(self) -> list[Run]:
        edges = _edges([word.step for word in self.words], self.segment)
        return list(zip(edges[::2], edges[1::2], strict=True))


def measure_segment(
    reading: Rescored, segment: Segment, speech: Samples, analysis: Analysis, emissions: Emissions
) -> DecodedSegment:
    steps, decibels = reading.steps, decibels_above_noise(speech)
    found = measure_fits(steps, emissions)
    misfits = [0.0, *(fit.misfit.total for fit in found), 0.0]
    average = sum(misfits) / max(1, len(sounds_of(steps)))
    times = _edges(steps, segment)
    cut, covered = analysis.defects[:, 0], _moving_average(analysis.defects[:, 1])
    onsets = emissions.seconds[emissions.distinct_peaks]
    evidence = []
    for index, fit in enumerate(found):
        word, is_a_word = divmod(index, 2)
        span = times[index], times[index + 1]
        contests = [(margin, one) for margin, one in reading.alternatives if _concerns(one, word, bool(is_a_word))]
        first, last = (
            round((time - segment.start) / FRAME_SECONDS)
            for time in (span[0] - _REACH * is_a_word, span[1] + _REACH * is_a_word)
        )
        frames = slice(max(0, first), max(0, last))
        evidence.append(
            Evidence(
                fit.misfit,
                misfits[index] + misfits[index + 2],
                average,
                min((margin for margin, _ in contests), default=UNCONTESTED_MARGIN),
                min((one.extra_text_cost for _, one in contests if one.extra_text_cost), default=UNCONTESTED_MARGIN),
                *reading.scores[word],
                len(steps[word].term.sounds) if is_a_word else max(fit.heard, _phones_between(*span, onsets)),
                fit.longest_pause if is_a_word else span[1] - span[0],
                decibels,
                float(cut[frames].max(initial=-UNCONTESTED_MARGIN)),
                float(covered[frames].max(initial=-UNCONTESTED_MARGIN)),
            )
        )
    words = [
        DecodedWord(step, evidence[2 * at + 1], _alternative_texts(at, reading.alternatives))
        for at, step in enumerate(steps)
    ]
    echoes = covered.max(initial=0) > 0 and has_own_echo(speech)
    return DecodedSegment(segment, emissions, words, evidence[::2], echoes, [one for _, one in reading.alternatives])


def _edges(steps: Sequence[TimedTerm], segment: Segment) -> list[float]:
    """Returns the times that divide a segment into gaps and words, by turns."""
    return [segment.start, *(time for step in steps for time in (step.start, step.end)), segment.end]


def _phones_between(start: float, end: float, onsets: NDArray[np.float64]) -> int:
    """Counts the phones well inside a gap. The forced alignment can hide them, by stretching a word across them."""
    return int(np.count_nonzero((onsets > start + _REACH) & (onsets < end - _REACH)))


def _moving_average(odds: Floats) -> Floats:
    means = np.convolve(odds, np.ones(OVERLAP_FRAMES) / OVERLAP_FRAMES)
    return means[OVERLAP_FRAMES // 2 :][: len(odds)].astype(np.float32)


def _concerns(alternative: Alternative, index: int, is_a_word: bool) -> bool:
    """Returns whether an alternative questions this word or gap.

    It questions a gap if it would put words into it, or replace the words beside it with more words.
    """
    if is_a_word:
        return alternative.first <= index < alternative.last
    return (
        len(alternative.steps) > alternative.last - alternative.first and alternative.first <= index <= alternative.last
    )


def _alternative_texts(index: int, ranked: Sequence[tuple[float, Alternative]]) -> dict[str, float]:
    """Returns the close alternatives to one word, with their margins.

    If an alternative has as many words as it replaces, the matching word is listed. Otherwise its whole text is.
    """
    named: dict[str, float] = {}
    for margin, one in ranked:
        if margin < LISTING_MARGIN and one.first <= index < one.last:
            texts = [step.term.text or UNINTELLIGIBLE for step in one.steps]
            named.setdefault(
                texts[index - one.first] if len(texts) == one.last - one.first else " ".join(texts), margin
            )
    return named
