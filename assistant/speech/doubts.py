"""Applies a calibration to decoded segments: which words are sure, which gaps may hide one, and why."""

import math
from collections.abc import Iterator, Sequence

from assistant.speech import lost_sound
from assistant.speech.audio.samples import Run
from assistant.speech.confidence import Calibration, Unit, units_of
from assistant.speech.decoding.alternatives import is_unknown
from assistant.speech.decoding.evidence import Evidence
from assistant.speech.decoding.grammar.graph import Border
from assistant.speech.decoding.grammar.terms import Kind
from assistant.speech.decoding.reading import Heard
from assistant.speech.decoding.segment_evidence import DecodedSegment, DecodedWord
from phrasebook.italian.vocabulary import vocabulary

LONGEST_WORDLESS = 0.35
"""In seconds. Speech of more than this must have a word."""

SYLLABLE = 2
"""So many phones in a gap put it in doubt, however faint they are. A last word is often swallowed."""
LONGEST_IN_A_WORD, WELL_HEARD = 0.42, 1.5
"""With a longer pause in it, in seconds, a word's end may be another's, unless it fits within so many nats."""

_REACH = 0.1


def with_doubts(segments: Sequence[DecodedSegment], calibration: Calibration, lost: Sequence[Run] = ()) -> list[Heard]:
    """`lost` are the spans whose sound never arrived."""
    segments = [_without_a_cut_at_a_role(_without_a_cut_at_the_header(segment)) for segment in segments]
    heard = [
        _heard(word, unit, segment, calibration, lost_sound.longest_loss(word.step.start, word.step.end, lost))
        for segment in segments
        for word, unit in zip(segment.words, units_of([word.step for word in segment.words]), strict=True)
    ]
    for segment in segments:
        for span, cause in _doubtful_gaps(segment, calibration):
            _mark_gap(heard, span, cause)
    for span in lost_sound.long_gaps(lost):
        _mark_gap(heard, span, lost_sound.CAUSE)
    return heard


def _without_a_cut_at_the_header(segment: DecodedSegment) -> DecodedSegment:
    """Speech that starts abruptly sounds cut. Where a header opens the message, no part of the order can be lost."""
    first = segment.words[0] if segment.words else None
    if not first or first.step.border != Border.MESSAGE or first.step.term.kind != Kind.HEADER:
        return segment
    word = first._replace(evidence=first.evidence._replace(cut=-math.inf))
    return segment._replace(
        words=[word, *segment.words[1:]], gaps=[segment.gaps[0]._replace(cut=-math.inf), *segment.gaps[1:]]
    )


def _without_a_cut_at_a_role(segment: DecodedSegment) -> DecodedSegment:
    """«DCO» ends in a stressed vowel, which sounds cut before a pause. It is no part of the order."""
    words, gaps = list(segment.words), list(segment.gaps)
    for index, word in enumerate(words):
        text = word.step.term.text
        if text.isupper() and text.lower() in vocabulary().roles and not word.step.is_free:
            words[index] = word._replace(evidence=word.evidence._replace(cut=-math.inf))
            gaps[index + 1] = gaps[index + 1]._replace(cut=-math.inf)
    return segment._replace(words=words, gaps=gaps)


def _heard(word: DecodedWord, unit: Unit, segment: DecodedSegment, calibration: Calibration, lost: float) -> Heard:
    regression = calibration.regressions[unit]
    confidence = lost_sound.lowered(as_heard := regression.probability(word.evidence), lost)
    spans_a_pause = word.evidence.longest_pause > LONGEST_IN_A_WORD and word.evidence.misfit.total > WELL_HEARD
    hindered = calibration.mishap(word.evidence) or (spans_a_pause and unit != Unit.NAME)
    sure = confidence >= regression.sure_from and not hindered and not is_unknown(word.step)
    if lost >= lost_sound.LONG_GAP or confidence < regression.sure_from <= as_heard:
        return Heard(word.step, confidence, False, lost_sound.CAUSE, word.alternatives)
    return Heard(
        word.step, confidence, sure, None if sure else _cause(word.evidence, segment, calibration), word.alternatives
    )


def _cause(evidence: Evidence, segment: DecodedSegment, calibration: Calibration) -> str | None:
    mishap = calibration.mishap(evidence)
    if mishap == "overlap" and segment.echoes:
        return "echo"
    return mishap or ("noise" if evidence.decibels < calibration.noisy_below else None)


def _doubtful_gaps(segment: DecodedSegment, calibration: Calibration) -> Iterator[tuple[Run, str | None]]:
    regression, steps = calibration.regressions[Unit.GAP], [word.step for word in segment.words]
    edges = [segment.segment.start, *(time for step in steps for time in (step.start, step.end)), segment.segment.end]
    for evidence, start, end in zip(segment.gaps, edges[::2], edges[1::2], strict=True):
        unlikely = regression.probability(evidence) < regression.sure_from
        if unlikely or evidence.phones >= SYLLABLE or calibration.mishap(evidence):
            yield (start, end), _cause(evidence, segment, calibration)
    for start, end in segment.segment.runs:
        if end - start > LONGEST_WORDLESS and not any(s.start - _REACH < end and s.end + _REACH > start for s in steps):
            yield (start, end), _cause(segment.gaps[0], segment, calibration)


def _mark_gap(heard: Sequence[Heard], span: Run, cause: str | None) -> None:
    """On the nearest word, which is most likely the same speaker's."""
    start, end = span
    if nearest := min(heard, key=lambda one: max(one.step.start - end, start - one.step.end), default=None):
        after = start + end > nearest.step.start + nearest.step.end
        nearest.gap_after |= after
        nearest.gap_before |= not after
        nearest.doubt = nearest.doubt or cause
