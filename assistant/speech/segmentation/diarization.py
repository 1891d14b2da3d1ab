"""Assigns each piece of a recording to a speaker, by its voice print and by how likely a change of speaker is there."""

from collections.abc import Sequence

import numpy as np

from assistant.speech.audio.samples import Floats, Run
from assistant.speech.segmentation.voice_prints import VoicePrints

SAME_VOICE, SAME_VOICE_AT_LENGTH = 0.75, 0.92
"""Two prints that are more similar than this are one person's. The first is for a few words, the second for messages.
"""
SAME_MESSAGE_BONUS = 3.0
"""The bonus, in nats, for giving a piece the voice of the message that it is part of."""
SHORTEST_SAMPLE = 0.4
"""A piece of fewer seconds than this can be matched to a voice, but cannot establish a new one."""
SIMILARITY_SCALE = 14.0
"""This converts the similarity of one second of speech into nats."""

_BLUR_SECONDS = 0.6
"""A print of this length depends as much on its words as on its speaker."""


def speaker_change_cost(pause: float) -> float:
    """Returns the cost, in nats, of a change of speaker in a pause of this length.

    People hand over in longer pauses.
    """
    return float(np.interp(pause, [0.0, 0.15, 0.6], [6.0, 3.0, 1.0]))


def assign_voices(
    prints: VoicePrints,
    pieces: Sequence[Run],
    change_costs: Sequence[float],
    most: int,
    messages: Sequence[list[int]] = (),
) -> list[int]:
    """Returns each piece's voice, numbered from 0 in order of appearance.

    `change_costs` has the cost of a change of speaker between each two pieces. Each of `messages` lists pieces that are
    most likely one person's. They are the best samples of the voices.
    """
    sums = np.array([prints.of(piece) for piece in pieces])
    seconds = np.array([end - start for start, end in pieces])
    groups = _cluster([list(message) for message in messages], sums, seconds, SAME_VOICE_AT_LENGTH, most)
    if len(messages) < 2:
        samples = {*np.flatnonzero(seconds >= min(SHORTEST_SAMPLE, seconds.max())).tolist()}.difference(*messages)
        groups = _cluster([*groups, *([index] for index in sorted(samples))], sums, seconds, SAME_VOICE, len(pieces))
        groups = sorted(groups, key=lambda group: -seconds[group].sum())[:most]
    sharp = sums @ prints.whitening
    likeness = _unit_vectors(sharp) @ _unit_vectors(np.array([sharp[group].sum(axis=0) for group in groups])).T
    scores = likeness * SIMILARITY_SCALE * np.sqrt(np.minimum(seconds + _BLUR_SECONDS, 3.0))[:, None]
    for voice, group in enumerate(groups):
        scores[sorted({*group} & {index for message in messages for index in message}), voice] += SAME_MESSAGE_BONUS
    path = _viterbi(scores, change_costs)
    return [list(dict.fromkeys(path)).index(voice) for voice in path]


def _unit_vectors(vectors: Floats) -> Floats:
    units: Floats = vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9)
    return units


def _cluster(groups: list[list[int]], sums: Floats, seconds: Floats, same: float, most: int) -> list[list[int]]:
    """Merges the most similar groups, for as long as they may be one voice or there are more than `most`."""
    totals, lengths = (np.array([part[group].sum(axis=0) for group in groups]) for part in (sums, seconds))
    while len(groups) > 1:
        sharpened = _unit_vectors(totals) * np.sqrt(1 + _BLUR_SECONDS / lengths)[:, None]
        likeness = np.triu(sharpened @ sharpened.T + 2, 1) - 2
        one, other = np.unravel_index(likeness.argmax(), likeness.shape)
        if likeness[one, other] < same and len(groups) <= most:
            break
        groups[one] += groups.pop(other)
        totals[one], lengths[one] = totals[one] + totals[other], lengths[one] + lengths[other]
        totals, lengths = np.delete(totals, other, 0), np.delete(lengths, other)
    return groups


def _viterbi(scores: Floats, change_costs: Sequence[float]) -> list[int]:
    totals, came_from = scores[0], []
    for row, change_cost in zip(scores[1:], change_costs, strict=True):
        stays = totals >= totals.max() - change_cost
        came_from.append(np.where(stays, np.arange(len(row)), totals.argmax()))
        totals = np.maximum(totals, totals.max() - change_cost) + row
    path = [int(totals.argmax())]
    for origins in reversed(came_from):
        path.append(int(origins[path[-1]]))
    return path[::-1]
