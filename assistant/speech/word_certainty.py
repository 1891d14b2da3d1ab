"""Applies a calibration to decoded segments, to decide which words are sure, which gaps may hide one, and why."""

import math
from collections.abc import Iterator, Sequence

from assistant.speech import packet_loss
from assistant.speech.audio.samples import Run
from assistant.speech.confidence import Calibration, Unit, units_of
from assistant.speech.decoding.grammar.graph import Boundary
from assistant.speech.decoding.grammar.terms import TermKind
from assistant.speech.decoding.hypothesis import ScoredWord, sounds_of
from assistant.speech.decoding.segment_evidence import DecodedSegment, DecodedWord
from assistant.speech.decoding.word_evidence import Evidence
from phrasebook.italian.vocabulary import vocabulary

SLOWEST_PHONE = 0.35
"""A run of speech must have a phone of some word for each so many seconds, or it is marked as unintelligible."""

SYLLABLE_PHONES = 2
"""So many phones in a gap put it in doubt, however faint they are. A last word is often swallowed."""
LONGEST_PAUSE_IN_A_WORD, GOOD_FIT_COST = 0.42, 1.5
"""A word with a longer pause in it, in seconds, may end in part of another word, unless it fits within so many nats."""

_REACH = 0.1


def score_words(
    segments: Sequence[DecodedSegment], calibration: Calibration, lost: Sequence[Run] = ()
) -> list[ScoredWord]:
    """Returns each word with its confidence, and marks doubtful gaps.

    `lost` are the spans whose sound never arrived.
    """
    segments = [*map(_without_false_cuts, segments)]
    heard = [
        _score_word(word, unit, segment, calibration, packet_loss.longest_loss(word.step.start, word.step.end, lost))
        for segment in segments
        for word, unit in zip(segment.words, units_of([word.step for word in segment.words]), strict=True)
    ]
    for segment in segments:
        for span, cause in _doubtful_gaps(segment, calibration):
            _mark_gap(heard, span, cause)
    for span in packet_loss.long_gaps(lost):
        _mark_gap(heard, span, packet_loss.CAUSE)
    return heard


def _without_false_cuts(segment: DecodedSegment) -> DecodedSegment:
    """Ignores a cut on a word, and on the gap beside it, where whole speech sounds cut and no order can be lost."""
    words, gaps = list(segment.words), list(segment.gaps)
    for word, gap in _false_cuts(segment):
        words[word] = words[word]._replace(evidence=words[word].evidence._replace(cut=-math.inf))
        gaps[gap] = gaps[gap]._replace(cut=-math.inf)
    return segment._replace(words=words, gaps=gaps)


def _false_cuts(segment: DecodedSegment) -> Iterator[tuple[int, int]]:
    """Yields the index of each such word, with that of its gap."""
    for index, word in enumerate(segment.words):
        step, text = word.step, word.step.term.text
        if index == 0 and step.boundary == Boundary.MESSAGE and step.term.kind == TermKind.HEADER:
            yield 0, 0  # Speech may start abruptly, and no part of the order comes before its header.
        if text.isupper() and text.lower() in vocabulary().roles and not step.is_free:
            yield index, index + 1  # «DCO» ends in a stressed vowel, which sounds cut before a pause.


def _score_word(
    word: DecodedWord, unit: Unit, segment: DecodedSegment, calibration: Calibration, lost: float
) -> ScoredWord:
    regression = calibration.regressions[unit]
    confidence = packet_loss.lowered(as_heard := regression.probability(word.evidence), lost)
    spans_a_pause = word.evidence.longest_pause > LONGEST_PAUSE_IN_A_WORD and word.evidence.misfit.total > GOOD_FIT_COST
    masked = unit == Unit.VALUE and word.evidence.decibels < calibration.values_lost_below
    hindered = calibration.defect(word.evidence) or spans_a_pause or masked
    sure = confidence >= regression.sure_from and not hindered
    if lost >= packet_loss.LONG_GAP or confidence < regression.sure_from <= as_heard:
        return ScoredWord(word.step, confidence, False, packet_loss.CAUSE, word.alternatives)
    return ScoredWord(
        word.step, confidence, sure, None if sure else _cause(word.evidence, segment, calibration), word.alternatives
    )


def _cause(evidence: Evidence, segment: DecodedSegment, calibration: Calibration) -> str | None:
    defect = calibration.defect(evidence)
    if defect == "overlap" and segment.echoes:
        return "echo"
    return defect or ("noise" if evidence.decibels < calibration.noisy_below else None)


def _doubtful_gaps(segment: DecodedSegment, calibration: Calibration) -> Iterator[tuple[Run, str | None]]:
    regression, steps = calibration.regressions[Unit.GAP], [word.step for word in segment.words]
    for evidence, span in zip(segment.gaps, segment.gap_spans, strict=True):
        unlikely = regression.probability(evidence) < regression.sure_from
        if unlikely or evidence.phones >= SYLLABLE_PHONES or calibration.defect(evidence):
            yield span, _cause(evidence, segment, calibration)
    for start, end in segment.segment.runs:
        heard = sounds_of([step for step in steps if step.start - _REACH < end and step.end + _REACH > start])
        if end - start > SLOWEST_PHONE * (len(heard) + 1):
            yield (start, end), _cause(segment.gaps[0], segment, calibration)


def _mark_gap(heard: Sequence[ScoredWord], span: Run, cause: str | None) -> None:
    """Marks a doubtful gap on the nearest word, which is most likely the same speaker's."""
    start, end = span
    if nearest := min(heard, key=lambda one: max(one.step.start - end, start - one.step.end), default=None):
        after = start + end > nearest.step.start + nearest.step.end
        nearest.gap_after |= after
        nearest.gap_before |= not after
        nearest.doubt = nearest.doubt or cause
