"""Detects the speech in a channel, and splits it into segments of one speaker each, as far as the sound shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from faster_whisper.vad import get_vad_model
from numpy.lib.stride_tricks import sliding_window_view

from assistant.speech.audio.samples import RATE, Floats, Run, Samples, normalise_loudness
from assistant.speech.segmentation.diarization import assign_voices, speaker_change_cost
from assistant.speech.segmentation.voice_prints import VoicePrints

FRAME = 512
"""The voice detector's step, in samples."""
FRAME_SECONDS = FRAME / RATE
SPEECH_PROBABILITY = 0.4
MAYBE_SPEECH, SPEECH_RANGE_DB = 0.12, 14.0
"""The detector can miss a second of clear speech. So this lower probability is enough for sound that is within so many
decibels of the speech.
"""
SHORTEST_SPEECH = 0.15
SHORTEST_PAUSE = 0.19
"""A shorter silence, in seconds, may be the closure of a doubled consonant."""
GAIN_WINDOW_SECONDS, GAIN_TARGET, MAX_GAIN_DB = 0.5, 0.1, 45.0
"""For the detector, the loudest sound within so many seconds is raised to this level, by so many decibels at most."""
LEVEL_JUMP_DB = 18.0
"""Speech that is so many decibels fainter or louder than the last begins a segment, which is normalised separately."""
SPLIT_COST = 1.0
"""An extra cost, in nats, for a change of speaker. One voice that is split loses its context, while two voices that
were not split can still be separated later by their words.
"""
LONG_SILENCE = 2.0
LONGEST_SEGMENT, SHORTEST_PART = 14.0, 4.0
"""The lengths, in seconds, for splitting a long turn. The encoder's work grows with the square of the length."""
MARGIN = 0.55
"""The seconds that are kept around a segment. The detector is late for an opening number, and in noise it drops a last
syllable.
"""
LONGEST_SHARED_PAUSE = 1.3
"""A shorter pause between two segments is shared between them, so that a faint word in it is heard."""


@dataclass(frozen=True)
class Segment:
    """A stretch of one person's speech, with the runs of speech in it. Times are in seconds."""

    start: float
    end: float
    runs: tuple[Run, ...]

    def speech(self, samples: Samples) -> Samples:
        return normalise_loudness(samples[int(self.start * RATE) : int(self.end * RATE)])


def find_segments(samples: Samples, prints: VoicePrints | None = None, most_voices: int = 2) -> list[Segment]:
    """Returns the segments of speech in a channel. Without `prints`, the channel is taken to hold one voice."""
    if not (runs := speech_runs(samples)):
        return []
    gaps = [after[0] - before[1] for before, after in pairwise(runs)]
    prices = [speaker_change_cost(gap) + SPLIT_COST if gap >= SHORTEST_PAUSE else math.inf for gap in gaps]
    voices = assign_voices(prints, runs, prices, most_voices) if prints else [0] * len(runs)
    jumps = _level_jumps(samples, runs, gaps)
    changes = [
        i + 1 for i, gap in enumerate(gaps) if gap > LONG_SILENCE or voices[i] != voices[i + 1] or i + 1 in jumps
    ]
    margins = [min(MARGIN, runs[0][0]), *(gap / 2 if gap < LONGEST_SHARED_PAUSE else MARGIN for gap in gaps), MARGIN]
    segments = []
    for first, last in pairwise([0, *changes, len(runs)]):
        own = runs[first:last]
        if sum(end - start for start, end in own) >= SHORTEST_SPEECH:
            borders = split_points(
                own, own[0][0] - margins[first], min(own[-1][1] + margins[last], len(samples) / RATE)
            )
            segments += [Segment(a, b, _clipped(own, a, b)) for a, b in pairwise(borders)]
    return segments


def _level_jumps(samples: Samples, runs: Sequence[Run], gaps: Sequence[float]) -> set[int]:
    """Returns the runs at which a much fainter or louder phrase begins. A phrase is as loud as its loudest run."""
    firsts = np.flatnonzero(np.array([math.inf, *gaps]) >= SHORTEST_PAUSE)
    levels = np.maximum.reduceat([samples[int(a * RATE) : int(b * RATE)].std() + 1e-9 for a, b in runs], firsts)
    return set(firsts[1:][np.abs(np.diff(20 * np.log10(levels))) > LEVEL_JUMP_DB].tolist())


def split_points(runs: Sequence[Run], start: float, end: float) -> list[float]:
    """Returns the times at which to split a long turn.

    It picks the longest pauses, since short ones separate digits.
    """
    if end - start <= LONGEST_SEGMENT:
        return [start, end]
    pauses = [(after[0] - before[1], (before[1] + after[0]) / 2) for before, after in pairwise(runs)]
    inside = [pause for pause in pauses if start + SHORTEST_PART < pause[1] < end - SHORTEST_PART]
    if max(inside, default=(0.0,))[0] < SHORTEST_PAUSE and end - start < 2 * LONGEST_SEGMENT:
        return [start, end]
    _, middle = max(inside, default=(0.0, (start + end) / 2))
    return [*split_points(runs, start, middle)[:-1], *split_points(runs, middle, end)]


def _clipped(runs: Sequence[Run], start: float, end: float) -> tuple[Run, ...]:
    return tuple((max(a, start), min(b, end)) for a, b in runs if a < end and b > start)


def speech_runs(samples: Samples) -> list[Run]:
    """Returns the runs of speech between pauses. The detector ignores short pauses, so dips in loudness count too.

    Loudness is judged against the speech nearby, so that a faint voice counts as much as a loud one.
    """
    frames = np.pad(samples, (0, -len(samples) % FRAME)).reshape(-1, FRAME)
    gains = 1 / np.maximum(_nearby_peak(frames.std(axis=1)), 10 ** (-MAX_GAIN_DB / 20) * GAIN_TARGET) * GAIN_TARGET
    evened = frames * np.maximum(gains, 1)[:, None]
    # Loud noise makes the detector slow to notice the speech after it, so it also hears the sound as it is.
    chances = np.maximum(*(get_vad_model()(one.astype(np.float32).ravel()).ravel() for one in (frames, evened)))
    if not (voiced := chances > SPEECH_PROBABILITY).any():
        return []
    emphasised = np.abs(np.fft.rfft(frames * np.hanning(FRAME)))[:, 8:110]
    loudness = 10 * np.log10((emphasised**2).sum(axis=1) + 1e-9)
    floor, top = np.percentile(loudness, 5), np.percentile(loudness[voiced], 90)
    voiced |= (loudness > max(top - SPEECH_RANGE_DB, floor + SPEECH_RANGE_DB)) & (_nearby_peak(chances) > MAYBE_SPEECH)
    quiet = loudness < np.maximum(floor + 3, _nearby_peak(loudness) - 38)
    in_a_pause = np.convolve(np.convolve(quiet, np.ones(4), "valid") == 4, np.ones(4))[: len(quiet)] > 0
    edges = np.flatnonzero(np.diff(np.concatenate([[0], voiced & ~in_a_pause, [0]])))
    limit = len(samples) / RATE
    return [(a * FRAME_SECONDS, min(limit, b * FRAME_SECONDS)) for a, b in edges.reshape(-1, 2).tolist() if b - a > 2]


def _nearby_peak(levels: Floats) -> Floats:
    reach = round(GAIN_WINDOW_SECONDS / FRAME_SECONDS)
    peaks: Floats = sliding_window_view(np.pad(levels, reach, "edge"), 2 * reach + 1).max(axis=1)
    return peaks
