"""Reassembles one stream's RTP packets into continuous audio, and reports which of its sound was lost.

Positions are in ticks of RTP's clock, from the start of the call. Timestamps place the audio. Arrival times are used
only where the timestamps cannot be followed: at the start, after a change of source, and after a jump.
"""

from bisect import bisect_left, insort
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from aiortp import RtpPacket

from assistant.speech.audio.samples import RATE, Run, Samples
from assistant.telephone.codecs import CLOCK_RATE, CODECS, COMFORT_NOISE, Pcm, resampled
from assistant.telephone.concealment import conceal

LONGEST_DELAY, LONGEST_DELAY_AT_A_START = 2.0, 0.3
"""A packet that is more seconds than this later than its timestamp shows that the sender's clock had stopped."""
LONGEST_JUMP = 30.0
"""A timestamp that gains more seconds than this on the wall clock was restarted."""
JITTER = 0.1
LONGEST_SWITCH = 1.0
"""A shorter break between two sources is taken for lost sound, and a longer one for a pause."""
MOST_MISORDER = 100
"""A packet that is further behind shows that the numbering has started afresh (RFC 3550 A.1)."""
MOST_SOURCES = 8

_SAMPLES_PER_TICK = RATE // CLOCK_RATE
_LEAD_IN = CLOCK_RATE // 10
"""G.722 needs some audio before it decodes well."""


class _AudioPacket(NamedTuple):
    position: int
    source: int
    sequence: int
    """The packet's sequence number, extended so that it does not wrap round."""
    codec: str
    payload: bytes

    @property
    def end(self) -> int:
        return self.position + len(self.payload)


class _Anchor(NamedTuple):
    """Ties a source's sequence number and timestamp to a position in the call."""

    sequence: int
    timestamp: int
    position: int
    arrival: float


@dataclass
class _Source:
    number: int
    latest: _Anchor
    after_an_offer: bool
    seen: set[int] = field(default_factory=set)
    silent: list[int] = field(default_factory=list)
    """The sequence numbers, in order, of the packets that held no audio and replaced none."""


class Stream:
    def __init__(self) -> None:
        self._codecs: dict[int, str] = {}
        self._audio: list[_AudioPacket] = []
        self._sources: list[_Source] = []
        self._by_ssrc: dict[int, _Source] = {}
        self._latest = _Anchor(0, 0, 0, 0.0)
        self._offered = False

    @property
    def seconds(self) -> float:
        return self._audio[-1].end / CLOCK_RATE if self._audio else 0.0

    @property
    def packets(self) -> int:
        return len(self._audio)

    def offer(self, codecs: Mapping[str, str]) -> None:
        """Adds the codecs of an SDP offer. Earlier payload types stay, since their packets may still be on the way."""
        self._codecs |= {int(number): name for number, name in codecs.items()}
        self._offered = True

    def take(self, data: bytes, arrival: float) -> None:
        """Adds a packet to the stream.

        A packet that is malformed, or of a codec that was not agreed, counts as lost.
        """
        try:
            packet = RtpPacket.parse(data)
        except ValueError:
            return
        codec, source = self._codecs.get(packet.payload_type), self._by_ssrc.get(packet.ssrc)
        is_audio = codec in CODECS and bool(packet.payload)
        step = _signed(packet.sequence_number - source.latest.sequence, 16) if source else 0
        if is_audio and (not source or step < -MOST_MISORDER) and not self._is_very_late(source, packet, step):
            source, step = self._new_source(packet, arrival), 0
        if not source or (sequence := source.latest.sequence + step) in source.seen:
            return
        if codec == COMFORT_NOISE or not packet.payload:
            insort(source.silent, sequence)
        elif codec and is_audio:
            position = self._position(source, packet, step, arrival)
            insort(self._audio, _AudioPacket(position, source.number, sequence, codec, packet.payload))
            if step >= 0:
                self._latest = source.latest = _Anchor(sequence, packet.timestamp, position, arrival)
                self._offered = False
        else:
            return  # A key press takes the place of speech, so it counts as lost too.
        source.seen.add(sequence)

    def _is_very_late(self, source: _Source | None, packet: RtpPacket, step: int) -> bool:
        """Returns whether the packet's timestamp is as far behind as its sequence number, so that it is only late."""
        return bool(source and _signed(packet.timestamp - source.latest.timestamp, 32) == step * len(packet.payload))

    def _new_source(self, packet: RtpPacket, arrival: float) -> _Source:
        position = self._by_arrival(self._latest, arrival)
        mark = _Anchor(packet.sequence_number, packet.timestamp, position, arrival)
        self._sources.append(source := _Source(len(self._sources), mark, self._offered))
        self._by_ssrc.pop(packet.ssrc, None)
        self._by_ssrc[packet.ssrc] = source
        if len(self._by_ssrc) > MOST_SOURCES:
            del self._by_ssrc[next(iter(self._by_ssrc))]
        return source

    def _position(self, source: _Source, packet: RtpPacket, step: int, arrival: float) -> int:
        latest = source.latest
        ticks = _signed(packet.timestamp - latest.timestamp, 32)
        if step <= 0:
            is_near = -LONGEST_JUMP * CLOCK_RATE < ticks <= 0
            return latest.position + (ticks if is_near else step * len(packet.payload))
        delay = arrival - latest.arrival - ticks / CLOCK_RATE
        longest = LONGEST_DELAY_AT_A_START if packet.marker or self._offered else LONGEST_DELAY
        follows = ticks > 0 and -LONGEST_JUMP < delay < longest
        return latest.position + ticks if follows else self._by_arrival(latest, arrival)

    def _by_arrival(self, latest: _Anchor, arrival: float) -> int:
        position = latest.position + round((arrival - latest.arrival) * CLOCK_RATE)
        end = self._audio[-1].end if self._audio else 0
        return position if position > end + JITTER * CLOCK_RATE else end

    def samples(self, first: int, last: int) -> Samples:
        """Returns the audio between two ticks. A short loss is concealed, and the rest is silence."""
        start = first - _LEAD_IN
        sound = np.zeros((last - start) * _SAMPLES_PER_TICK, np.int16)
        audio = self._between(start, last)
        for codec, packets in groupby(audio, lambda one: one.codec):
            position, pcm = self._decoded(codec, list(packets))
            offset = (position - start) * _SAMPLES_PER_TICK
            part = pcm[max(0, -offset) :][: len(sound) - max(0, offset)]
            sound[max(0, offset) :][: len(part)] = part
        return (sound[_LEAD_IN * _SAMPLES_PER_TICK :] / 32768).astype(np.float32)

    def _decoded(self, name: str, audio: list[_AudioPacket]) -> tuple[int, Pcm]:
        codec, start = CODECS[name], audio[0].position
        pcm, size = codec.decode(b"".join(one.payload for one in audio)), codec.rate // CLOCK_RATE
        sound, read = np.zeros((max(one.end for one in audio) - start) * size, np.int16), 0
        for one in audio:
            own, read = pcm[read : read + len(one.payload) * size], read + len(one.payload) * size
            sound[(one.position - start) * size :][: len(own)] = own
        for first, last in (span for pair in pairwise(audio) for span in self._lost_between(*pair)):
            conceal(sound, (first - start) * size, (last - start) * size, codec.rate)
        return start, resampled(sound, codec.rate, RATE)

    def lost(self) -> list[Run]:
        """Returns the lost spans in seconds.

        Silence that the sender left out is not lost, since the sequence numbers run on across it.
        """
        spans = (span for pair in pairwise(self._audio) for span in self._lost_between(*pair))
        return [(first / CLOCK_RATE, last / CLOCK_RATE) for first, last in spans]

    def _lost_between(self, before: _AudioPacket, after: _AudioPacket) -> Iterator[tuple[int, int]]:
        if (hole := after.position - before.end) <= 0:
            return
        source = self._sources[after.source]
        if before.source != after.source:
            ticks = hole if hole < LONGEST_SWITCH * CLOCK_RATE and not source.after_an_offer else 0
        else:
            silent = bisect_left(source.silent, after.sequence) - bisect_left(source.silent, before.sequence)
            ticks = (after.sequence - before.sequence - 1 - silent) * len(before.payload)
        if 2 * ticks >= hole:
            yield before.end, after.position
        elif ticks > 0:  # The packets were lost on one side of a silence or on the other.
            yield before.end, before.end + ticks
            yield after.position - ticks, after.position

    def _between(self, first: int, last: int) -> list[_AudioPacket]:
        begin, end = (bisect_left(self._audio, tick, key=lambda one: one.position) for tick in (first, last))
        reaches_in = begin and self._audio[begin - 1].end > first
        return self._audio[begin - bool(reaches_in) : end]


def _signed(difference: int, bits: int) -> int:
    """Returns the signed difference between two values of a counter that wraps round, by the shorter way."""
    half = 1 << bits - 1
    return (difference + half) % (2 * half) - half
