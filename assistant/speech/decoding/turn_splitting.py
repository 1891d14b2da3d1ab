"""Splits a channel's words into speaker turns.

The voice shows who speaks, and the words show where a change is likely.
"""

from collections.abc import Sequence
from itertools import pairwise

from assistant.readback.call import Turn
from assistant.speech.audio.samples import Run
from assistant.speech.decoding.grammar.graph import Boundary
from assistant.speech.decoding.grammar.terms import TermKind
from assistant.speech.decoding.transcript_formatting import TranscriptWord
from assistant.speech.segmentation.diarization import assign_voices, speaker_change_cost
from assistant.speech.segmentation.voice_prints import VoicePrints
from phrasebook.italian.phonetics import fold
from phrasebook.italian.tokens import Word
from phrasebook.italian.vocabulary import vocabulary

LONG_SILENCE = 4.0
"""After this many seconds, even the same voice begins a new turn."""
SHORTEST_PAUSE = 0.16
MID_CLAUSE_COST = 5.0
"""The extra cost, in nats, of a change of speaker inside a formula, or before words that are added to its end."""
LONGEST_HESITATION = 1.5
"""After a longer pause, the words that complete a clause may be the answer to it: «Il suo numero?», «7 barra 22»."""
PAUSE_BEFORE_A_MESSAGE = 0.3
"""A pause this long separates a greeting from the order. Anything closer, such as a «non», may be part of the order."""
HANDOVER_PAUSE = 0.5
SMALL_TALK_FACTOR, YES_FACTOR = 0.6, 0.1
"""The cost of a change of speaker is multiplied by these beside small talk, and beside a lone «sì», which is most often
the listener's.
"""
SHORTEST_MESSAGE = 5

_WORD_TAIL_SECONDS = 0.06
"""A word's sound runs on past its last phone's peak."""


def turns_by_voice(words: Sequence[TranscriptWord], prints: VoicePrints, most_voices: int) -> list[Turn]:
    """Splits one channel's words into turns by voice. If voices can be told apart, a turn's `channel` is its voice."""
    if not words:
        return []
    borders = [
        i for i in range(1, len(words)) if _pause(words, i) >= SHORTEST_PAUSE or words[i].boundary == Boundary.MESSAGE
    ]
    spans = list(pairwise([0, *borders, len(words)]))
    pieces = [
        (_span(words[first].word)[0] - _WORD_TAIL_SECONDS, _span(words[last - 1].word)[1] + _WORD_TAIL_SECONDS)
        for first, last in spans
    ]
    messages = _messages(words, spans)
    said = [words[first:last] for first, last in spans]
    change_costs = [
        _change_cost(words, *span) * _cost_factor(*pair) for span, pair in zip(spans[1:], pairwise(said), strict=True)
    ]
    voices = assign_voices(prints, pieces, change_costs, most_voices, messages)
    if not any(voices):
        return [_turn(words[first:last], None) for first, last in _turn_spans(words, _pauses_between_messages(words))]
    voice_of = [voice for (first, last), voice in zip(spans, voices, strict=True) for _ in range(first, last)]
    for index in _interjections(words, spans) if max(voices) == 1 else ():
        if voice_of[index - 1] == voice_of[index + 1]:
            voice_of[index] = 1 - voice_of[index - 1]
    changes = {index for index in borders if voice_of[index] != voice_of[index - 1]}
    return [_turn(words[first:last], voice_of[first]) for first, last in _turn_spans(words, changes)]


def _interjections(words: Sequence[TranscriptWord], spans: Sequence[tuple[int, int]]) -> list[int]:
    """Returns each lone «sì» inside a formula. It is the listener's, but too short for its print to show that."""
    return [
        first
        for first, last in spans[1:-1]
        if _is_a_lone_yes(words[first:last])
        and words[first - 1].in_a_formula
        and words[last].in_a_formula
        and not _opens_a_message(words, last)
    ]


def _is_a_lone_yes(span: Sequence[TranscriptWord]) -> bool:
    return len(span) == 1 and span[0].word.text.startswith("sì")


def _messages(words: Sequence[TranscriptWord], spans: Sequence[tuple[int, int]]) -> list[list[int]]:
    """Returns the indices of the spans in which each formula is said, without the talk around it."""
    found: list[list[int]] = []
    begun = 0
    for number, (first, last) in enumerate(spans):
        if not found or (_opens_a_message(words, first) and not _goes_on(words[begun:first])):
            found.append([])
            begun = first
        if 2 * sum(word.in_a_formula for word in words[first:last]) > last - first:
            found[-1].append(number)
    return [one for one in found if sum(spans[n][1] - spans[n][0] for n in one) >= SHORTEST_MESSAGE]


def _pauses_between_messages(words: Sequence[TranscriptWord]) -> set[int]:
    """Returns the pauses at which to split turns when the voices are too alike to tell apart.

    What follows the last message stays with it, and is judged with it.
    """
    last = max((index for index in range(len(words)) if _opens_a_message(words, index)), default=0)
    beside_talk = (i for i in range(1, last) if not words[i].in_a_formula and words[i].boundary != Boundary.CLAUSE)
    ends = {i for i in beside_talk if not words[i - 1].in_a_formula or _ends_a_message(words, i)}
    return {index for index in ends if _pause(words, index) > HANDOVER_PAUSE}


def _ends_a_message(words: Sequence[TranscriptWord], index: int) -> bool:
    """Returns whether the next formula word from this index on begins another message."""
    return next((word.boundary for word in words[index:] if word.in_a_formula), None) == Boundary.MESSAGE


def turns_by_channel(heard: dict[int, list[TranscriptWord]]) -> list[Turn]:
    return [turn for channel in heard for turn in _turns_of(channel, heard)]


def _turns_of(channel: int, heard: dict[int, list[TranscriptWord]]) -> list[Turn]:
    """Splits one speaker's words into turns, at each pause in which someone else says something."""
    words, spoken = heard[channel], [_span(one.word) for other in heard.keys() - {channel} for one in heard[other]]
    pauses = ((i, _span(words[i - 1].word)[1], _span(words[i].word)[0]) for i in range(1, len(words)))
    changes = {
        i
        for i, a, b in pauses
        if b - a > PAUSE_BEFORE_A_MESSAGE and any(a <= start and end <= b for start, end in spoken)
    }
    return [_turn(words[first:last], channel) for first, last in _turn_spans(words, changes)] if words else []


def _turn_spans(words: Sequence[TranscriptWord], changes: set[int]) -> list[tuple[int, int]]:
    """Returns the range of each turn.

    A new message starts a turn even in the same voice, since its speaker may be another person who sounds alike.
    """
    borders = [0]
    for index in range(1, len(words)):
        opens = _pause(words, index) >= PAUSE_BEFORE_A_MESSAGE and _opens_a_message(words, index)
        if (
            index in changes
            or _pause(words, index) > LONG_SILENCE
            or (opens and not _goes_on(words[borders[-1] : index]))
        ):
            borders.append(index)
    return list(pairwise([*borders, len(words)]))


def _goes_on(turn: Sequence[TranscriptWord]) -> bool:
    """Returns whether the turn has only begun a message, as «Treno 4957,» has, or ends in a correction marker."""
    return _corrects(turn[-1]) or 0 < sum(word.in_a_formula for word in turn) < SHORTEST_MESSAGE - 1


def _opens_a_message(words: Sequence[TranscriptWord], index: int) -> bool:
    """Returns whether a message begins here: its first words are a formula's, and several more follow.

    The later words may be free text. A header with nothing after it closes the message before it.
    """
    first = index + _misheard_in_a_header(words, index)
    if first == index and words[index].boundary != Boundary.MESSAGE:
        return False
    rest = [word for word in words[first + 1 : first + 2 * SHORTEST_MESSAGE] if not word.harmless]
    if all(word.kind == TermKind.HEADER for word in rest):
        return False
    return len(rest) >= SHORTEST_MESSAGE - 1 and rest[0].in_a_formula and rest[0].follows


def _misheard_in_a_header(words: Sequence[TranscriptWord], index: int) -> int:
    """Counts the words after a pause that stand for the start of a header, as in «La gente di condotta inteso»."""
    if not index or _pause(words, index) < HANDOVER_PAUSE:
        return 0
    for count, word in enumerate(words[index : index + SHORTEST_MESSAGE]):
        if word.in_a_formula:
            return count if word.kind == TermKind.HEADER and word.boundary != Boundary.MESSAGE else 0
    return 0


def _change_cost(words: Sequence[TranscriptWord], first: int, last: int) -> float:
    """Returns the cost of a change of speaker before this span."""
    pause, word = _pause(words, first), words[first]
    cost = speaker_change_cost(pause - 2 * _WORD_TAIL_SECONDS)
    if _opens_a_message(words, first):
        return cost
    runs_on = word.follows and word.in_a_formula and not word.boundary and pause < LONGEST_HESITATION
    tacked_on = (
        words[first - 1].in_a_formula and pause < HANDOVER_PAUSE and not all(one.harmless for one in words[first:last])
    )
    return cost + MID_CLAUSE_COST * (runs_on or tacked_on)


def _cost_factor(before: Sequence[TranscriptWord], after: Sequence[TranscriptWord]) -> float:
    """Returns the discount on a change of speaker between two spans.

    Words that are added to a formula get none, because they would pass for later talk if they were given to the other
    party.
    """
    if _is_a_lone_yes(before) or _is_a_lone_yes(after):
        return YES_FACTOR
    resumes = after[0].in_a_formula and after[0].boundary and not any(word.in_a_formula for word in before)
    return SMALL_TALK_FACTOR if resumes or all(word.harmless for word in after) else 1.0


def _corrects(word: TranscriptWord) -> bool:
    return fold(word.word.text).rstrip(",.:") in vocabulary().corrections["sure"]


def _pause(words: Sequence[TranscriptWord], index: int) -> float:
    return _span(words[index].word)[0] - _span(words[index - 1].word)[1]


def _span(word: Word) -> Run:
    return word.start or 0.0, word.end or 0.0


def _turn(words: Sequence[TranscriptWord], channel: int | None) -> Turn:
    return Turn(None, tuple(placed.word for placed in words), channel)
