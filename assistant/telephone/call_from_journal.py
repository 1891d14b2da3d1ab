"""Rebuilds a call from its journal so far: who takes part, and its audio streams, aligned in time."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import av
import numpy as np

from assistant.speech.audio.samples import RATE, Run, Samples
from assistant.telephone.codecs import CLOCK_RATE
from assistant.telephone.journal import Began, Ended, Ending, Joined, Offered, Packet, Record
from assistant.telephone.rtp_stream import Stream

WAIT_FOR_LATE_PACKETS = 0.15
"""The seconds for which a late packet is waited for."""
MOST_AHEAD = 300.0
"""Timestamps may run so many seconds ahead of the wall clock, but no more, or a few packets could make hours of audio.
"""
_BLOCK_SECONDS = 60


class ReceivedCall:
    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.began: Began | None = None
        self.ending: Ending | None = None
        self.parties: list[Joined] = []
        self.streams: list[Stream] = []
        self._last_arrival = 0.0
        self.take(records)

    def take(self, records: Iterable[Record]) -> None:
        for second, content in records:
            match content:
                case Packet(stream, data) if stream < len(self.streams):
                    self.streams[stream].take(data, second)
                    self._last_arrival = second
                case Offered(codecs):
                    self.streams += [Stream() for _ in codecs[len(self.streams) :]]
                    for one, own in zip(self.streams, codecs, strict=False):
                        one.offer(own)
                case Began():
                    self.began = content
                case Joined():
                    self.parties.append(content)
                case Ended(how):
                    self.ending = Ending(how)

    @property
    def seconds(self) -> float:
        return min(max((one.seconds for one in self.streams), default=0.0), self._last_arrival + MOST_AHEAD)

    def settled(self, now: float) -> float:
        """Returns the second up to which no more audio is expected.

        With silence suppression, time passes without packets.
        """
        return max(0.0, self.seconds + max(0.0, now - self._last_arrival) - WAIT_FOR_LATE_PACKETS)

    def samples(self, start: float, end: float) -> Samples:
        """Returns the audio between two times, as an array of streams by samples."""
        return np.stack([one.samples(round(start * CLOCK_RATE), round(end * CLOCK_RATE)) for one in self.streams])

    def lost(self) -> list[list[Run]]:
        return [one.lost() for one in self.streams]

    def peak(self) -> float:
        return max((float(np.abs(block).max()) for block in self._blocks()), default=0.0)

    def write_flac(self, path: Path) -> None:
        """Writes the call as FLAC, with a channel for each stream."""
        layout = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad"}[len(self.streams)]
        with av.open(str(path), "w", "flac") as container:
            track = container.add_stream("flac", RATE, layout=layout, format="s16")
            assert isinstance(track, av.AudioStream)
            for block in self._blocks():
                frame = av.AudioFrame.from_ndarray((block.T * 32768).astype(np.int16).reshape(1, -1), "s16", layout)
                frame.sample_rate = RATE
                container.mux(track.encode(frame))
            container.mux(track.encode(None))

    def _blocks(self) -> Iterator[Samples]:
        for start in range(0, math.ceil(self.seconds), _BLOCK_SECONDS):
            yield self.samples(start, min(start + _BLOCK_SECONDS, self.seconds))
