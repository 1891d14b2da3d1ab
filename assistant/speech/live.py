"""Recognises a call while it goes on. Each stream is decoded in pieces, as soon as its speaker pauses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from assistant.readback.call import Turn
from assistant.speech.acoustic.emissions import Emissions
from assistant.speech.audio.channels import SILENT_PEAK, separate_speakers
from assistant.speech.audio.echoes import without_echoes
from assistant.speech.audio.samples import RATE, Run, Samples, normalise_loudness
from assistant.speech.decoding.segment_evidence import DecodedSegment
from assistant.speech.recognizer import PARTIES, Recognizer, Section
from assistant.speech.segmentation.speech_segments import MARGIN, SHORTEST_PAUSE, Segment, find_segments, speech_runs
from assistant.speech.segmentation.voice_prints import VoicePrints

END_OF_SPEECH = 0.55
"""What was said is decoded after a pause of this many seconds."""
LONGEST_PIECE, SHORTEST_PIECE = 7.0, 3.0
"""Speech longer than the first, in seconds, is cut at a pause, so that little is left to decode when it ends."""
CLEAR_PAUSE, PATIENCE = 0.3, 10.0
"""In seconds. A pause under `CLEAR_PAUSE` may be inside a date or a number, so a piece is cut there only once it
is longer than `PATIENCE`."""
CONTEXT = 20.0
"""The seconds of audio before a piece that are used to measure each stream's level and to detect echoes."""
_QUIET_SECONDS = 0.16
_OVERLAP = 1.2
"""The seconds of earlier audio that the voice detector needs as context."""

Sound = Callable[[float, float], Samples]
"""Returns the streams' samples between two times, in seconds."""


@dataclass
class _Channel:
    decoded_to: float = 0.0
    speech_end: float = 0.0
    segments: list[DecodedSegment] = field(default_factory=list)

    @property
    def is_pending(self) -> bool:
        return self.speech_end > self.decoded_to


class LiveRecognizer:
    def __init__(self, recognizer: Recognizer, sound: Sound) -> None:
        self._recognizer, self._sound = recognizer, sound
        self._channels: list[_Channel] = []
        self.examined = 0.0
        """The second up to which it has looked for speech."""

    @property
    def is_pending(self) -> bool:
        """Whether someone has said something that is not yet decoded."""
        return any(channel.is_pending for channel in self._channels)

    def silent_for(self, turn: Turn) -> float:
        """Returns the seconds since that turn's stream last had speech, or 0 while some is not yet decoded."""
        channel = self._channels[turn.channel or 0] if len(self._channels) > 1 else self._channels[0]
        return 0.0 if channel.is_pending else self.examined - channel.speech_end

    def advance(self, until: float) -> bool:
        """Processes the audio up to that second, and returns whether there are new words."""
        start = max(0.0, self.examined - _OVERLAP)
        if until <= self.examined:
            return False
        newest = self._sound(start, until)
        self._channels += [_Channel(start, start) for _ in newest[len(self._channels) :]]
        for channel, sound in zip(self._channels, newest, strict=True):
            if np.abs(sound).max(initial=0) > SILENT_PEAK and (runs := speech_runs(sound)):
                channel.speech_end = max(channel.speech_end, start + runs[-1][1])
            if not channel.is_pending:
                channel.decoded_to = max(channel.decoded_to, until - _OVERLAP)
        self.examined = until
        return sum(self._decode(number, channel, until) for number, channel in enumerate(self._channels)) > 0

    def turns(self, lost: Sequence[Sequence[Run]]) -> list[Turn]:
        channels = {number: one.segments for number, one in enumerate(self._channels)}
        prints = VoicePrints(normalise_loudness(self._sound(0.0, self.examined)[0])) if len(channels) == 1 else None
        return Section(channels, prints, 0.0, True, self.examined).turns(self._recognizer.calibration, lost)

    def _decode(self, number: int, channel: _Channel, until: float) -> bool:
        has_paused = until - channel.speech_end >= END_OF_SPEECH
        if not channel.is_pending or not (has_paused or until - channel.decoded_to >= LONGEST_PIECE):
            return False
        start = channel.decoded_to
        piece = self._own_sound(number, start, until)
        if not has_paused:
            if not (cut := _cut(piece)):
                return False
            piece = piece[: round(cut * RATE)]
        elif until - channel.speech_end > MARGIN:
            piece = piece[: round((channel.speech_end + MARGIN - start) * RATE)]
        channel.decoded_to = start + len(piece) / RATE
        prints = VoicePrints(piece) if len(self._channels) == 1 else None
        segments = [_moved(one, start) for one in find_segments(piece, prints, PARTIES)] if piece.any() else []
        if segments:
            earlier = [one.emissions for one in channel.segments[-2:]]
            lead_in = Emissions.joined(earlier) if earlier else None
            channel.segments += self._recognizer.warm().decode(np.pad(piece, (int(start * RATE), 0)), segments, lead_in)
        return bool(segments)

    def _own_sound(self, number: int, start: float, until: float) -> Samples:
        """Returns one stream without the echo and crosstalk of the others, which could be mistaken for a readback."""
        first = max(0.0, start - CONTEXT)
        streams = without_echoes(self._sound(first, until))
        if speakers := separate_speakers(streams):
            own = speakers.get(number)
        else:  # Only one has spoken, or all carry the same sound.
            own = normalise_loudness(streams[number]) if streams.std(axis=1).argmax() == number else None
        return (np.zeros_like(streams[0]) if own is None else own)[round((start - first) * RATE) :]


def _cut(piece: Samples) -> float | None:
    """Returns a moment in the longest pause, or None if it is better to wait for a longer one."""
    seconds = len(piece) / RATE
    pauses = [(before[1], after[0]) for before, after in pairwise(speech_runs(piece)) if before[1] > SHORTEST_PIECE]
    start, end = max(pauses, key=lambda pause: pause[1] - pause[0], default=(0.0, 0.0))
    if end - start >= (CLEAR_PAUSE if seconds < PATIENCE else SHORTEST_PAUSE):
        return quietest_moment(piece, start, end)
    return quietest_moment(piece, SHORTEST_PIECE, seconds) if seconds >= 2 * LONGEST_PIECE else None


def quietest_moment(piece: Samples, start: float, end: float) -> float:
    """The detector is late for some words, so the middle of what it takes for a pause may be speech."""
    energy = np.cumsum(np.square(piece[int(start * RATE) : int(end * RATE)], dtype=np.float64))
    width = int(_QUIET_SECONDS * RATE)
    return start + (int(np.argmin(energy[width:] - energy[:-width])) + width / 2) / RATE


def _moved(segment: Segment, seconds: float) -> Segment:
    runs = tuple((start + seconds, end + seconds) for start, end in segment.runs)
    return replace(segment, start=segment.start + seconds, end=segment.end + seconds, runs=runs)
