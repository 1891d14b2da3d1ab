"""Finds the speech that no formula accounts for, and aligns a free transcription of it.

The grammar search knows only single words there, while the model knows the language.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise

from rapidfuzz.distance import Indel

from assistant.speech.acoustic.emissions import FRAME_SECONDS, Emissions
from assistant.speech.acoustic.protocol import Words
from assistant.speech.decoding.grammar import terms
from assistant.speech.decoding.grammar.terms import SPELT_BY_SOUND, USUAL_NAME, Term, TermKind
from assistant.speech.decoding.hypothesis import TimedTerm, sounds_of
from phrasebook.italian.numbers import digits_of
from phrasebook.italian.phonetics import fold, phones
from phrasebook.italian.spoken_form import speak_text

SHORTEST_FORMULA, SHORTEST_WORDING = 14, 5
"""The fewest phones in a formula, with its values and without. A shorter run may fit ordinary speech by chance."""
SHORTEST_PHRASE, MIN_PAUSE_SECONDS = 6, 0.25
"""Small talk of fewer phones than this needs a pause of so many seconds to set it apart from a formula."""


def in_a_formula(steps: Sequence[TimedTerm]) -> list[bool]:
    """Returns, for each step, whether it is in a run of formula words that is too long to be chance.

    A name fits any sounds, so it does not add to a run's length, and a long name never counts as part of the formula.
    """
    runs = accumulate(not step.follows or step.is_free for step in steps)
    found: list[bool] = []
    for _, pairs in groupby(zip(runs, steps, strict=True), lambda pair: pair[0]):
        run = [step for _, step in pairs]
        known = sounds_of(
            [step for step in run if step.term.kind not in (*SPELT_BY_SOUND, TermKind.ORDINARY, TermKind.TALK)]
        )
        worded = sounds_of(
            [step for step in run if step.term.kind in (TermKind.WORDING, TermKind.HEADER, TermKind.FRAME)]
        )
        enough = len(known) >= SHORTEST_FORMULA and len(worded) >= SHORTEST_WORDING
        found += [enough and not step.is_free and not _is_a_long_name(step) for step in run]
    return found


def _is_a_long_name(step: TimedTerm) -> bool:
    return step.term.kind in SPELT_BY_SOUND and len(step.term.sounds) > USUAL_NAME + 2


def free_words(steps: Sequence[TimedTerm], expected: Sequence[bool]) -> list[bool]:
    """Returns which steps to transcribe freely, given those that are `in_a_formula`.

    Small talk is kept as decoded if nothing else is mixed with it.
    """
    free = [not one for one in expected]
    for run in list(runs_of(free)):
        if all(steps[index].term.kind == TermKind.TALK for index in run) and not _runs_on_from_a_formula(steps, run):
            free[run.start : run.stop] = [_is_attached_to_a_formula(steps, expected, index) for index in run]
    return free


def _runs_on_from_a_formula(steps: Sequence[TimedTerm], run: range) -> bool:
    """Returns whether small talk ends the segment, with no pause between it and the formula.

    It gets no credit for being a known phrase, since a condition may sound like one: «a dopo» for «ma dopo».
    """
    has_words = any(steps[index].term.key for index in run)
    is_last = run.start > 0 and run.stop == len(steps)
    return has_words and is_last and _pause(steps[run.start - 1], steps[run.start]) < MIN_PAUSE_SECONDS


def _is_attached_to_a_formula(steps: Sequence[TimedTerm], expected: Sequence[bool], index: int) -> bool:
    """Returns whether a short word of small talk directly adjoins a formula.

    Such a word is not trusted, because one fits almost any word that is added to a formula: «fine» for «sud».
    """
    step, following = steps[index], steps[index + 1 : index + 2]
    joined = [n for n in (index - 1, index + 1) if 0 <= n < len(steps) and _pause(step, steps[n]) < MIN_PAUSE_SECONDS]
    lone = not step.follows and not any(one.follows and one.term.kind == TermKind.TALK for one in following)
    short = step.term.kind == TermKind.TALK and step.term.key and len(step.term.sounds) < SHORTEST_PHRASE
    return bool(short) and lone and any(expected[n] for n in joined)


def _pause(one: TimedTerm, other: TimedTerm) -> float:
    return max(other.start - one.end, one.start - other.end)


def runs_of(marked: Sequence[bool]) -> Iterator[range]:
    for wanted, run in groupby(range(len(marked)), marked.__getitem__):
        if wanted:
            indices = list(run)
            yield range(indices[0], indices[-1] + 1)


def align_words(words: Words, emissions: Emissions) -> list[TimedTerm]:
    """Returns each word with its time, or nothing if there are too few frames for them."""
    found = [term for word in words if (term := _term(word, emissions)).sounds]
    if not (onsets := emissions.onsets("".join(term.sounds for term in found))):
        return []
    borders = pairwise(accumulate((len(term.sounds) for term in found), initial=0))
    return [
        TimedTerm(term, onsets[a], onsets[b - 1] + FRAME_SECONDS) for term, (a, b) in zip(found, borders, strict=True)
    ]


def _term(word: str, emissions: Emissions) -> Term:
    """Makes a term of a word.

    For a number or a word in capitals, it takes the pronunciation nearest to what was heard.
    """
    ways = [speak_text(word)]
    if len(word) > 1 and (word.isdigit() or word.isupper()):
        ways.append(speak_text(" ".join(word)) if word.isdigit() else word)
        ways.sort(key=lambda way: -Indel.similarity(phones(way), emissions.likeliest) / max(1, len(phones(way))))
    return terms.make_term(word, TermKind.ORDINARY, ways[0])


def differences(
    ours: Sequence[TimedTerm], theirs: Sequence[TimedTerm]
) -> Iterator[tuple[int, int, Sequence[TimedTerm]]]:
    """Yields each difference between two readings of the same speech: its range in `ours`, and `theirs` there."""
    first = begin = 0
    for same in Indel.opcodes(*([spelling(step) for step in one] for one in (ours, theirs))).as_matching_blocks():
        if (first, begin) != (same.a, same.b):
            yield first, same.a, theirs[begin : same.b]
        first, begin = same.a + same.size, same.b + same.size


def spelling(step: TimedTerm) -> str:
    """Returns a normalised spelling, which is the same for «Tre», «tre» and 3."""
    text = step.term.text.lower()
    return digits_of(fold(text)) or (step.term.spoken.lower() if text else step.term.sounds)
