"""Voice notes muxed as Telegram for Android writes them: 60 ms Opus packets, each on a page of its own."""

import struct

import av
import numpy as np

from assistant.speech.audio.container_damage_checks import page_checksum
from assistant.speech.audio.samples import RATE

FRAME, PRE_SKIP = 960, 312
FIRST, LAST = 2, 4


def android_pages(samples, *, empty_last_packet=False):
    """The app flags the end only on a short last frame. Given a whole one, older apps add an empty packet."""
    encoder = av.CodecContext.create("libopus", "w")
    encoder.sample_rate, encoder.layout, encoder.format, encoder.bit_rate = RATE, "mono", "flt", 32_000
    encoder.options = {"frame_duration": "60"}
    frame = av.AudioFrame.from_ndarray(np.pad(samples, (0, -len(samples) % FRAME))[None], "flt", "mono")
    frame.sample_rate, frame.pts = RATE, 0
    packets = [bytes(packet) for packet in encoder.encode(frame)]
    head = b"OpusHead" + struct.pack("<BBHIhB", 1, 1, PRE_SKIP, RATE, 0, 0)
    tags = (b"OpusTags" + struct.pack("<I", 7) + b"libopus").ljust(764, b"\0")
    pages = [(head, 0, FIRST), (tags, 0, 0), *((packet, 3 * FRAME * n, 0) for n, packet in enumerate(packets, 1))]
    if empty_last_packet:
        pages.append((b"", 3 * FRAME * len(packets) + PRE_SKIP, LAST))
    return [_page(number, *page) for number, page in enumerate(pages)]


def android_note(samples, **options):
    return b"".join(android_pages(samples, **options))


def _page(number, packet, position, flags):
    lacing = bytes([255] * (len(packet) // 255) + [len(packet) % 255])
    before, after = b"OggS\0" + struct.pack("<BqII", flags, position, 7, number), bytes([len(lacing)]) + lacing + packet
    return before + struct.pack("<I", page_checksum(before + bytes(4) + after)) + after
