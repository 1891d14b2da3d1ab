"""Scores the alternatives to a word or a gap, to find how far behind the best reading each of them is."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from assistant.speech.acoustic.emissions import FRAME_SECONDS, Emissions
from assistant.speech.acoustic.protocol import TextScorer
from assistant.speech.audio.samples import Run
from assistant.speech.decoding.free_speech import spelling
from assistant.speech.decoding.grammar.general_vocabulary import is_italian, spelling_of, words_near
from assistant.speech.decoding.grammar.terms import SPELT_BY_SOUND, TermKind, links
from assistant.speech.decoding.hypothesis import Alternative, TimedTerm, sounds_of
from phrasebook.italian import dictionary
from phrasebook.italian.phonetics import fold, spell_phones
from phrasebook.italian.vocabulary import vocabulary

SCORING_BEAM, MAX_SCORED = 15.0, 20
"""The text model scores an alternative if it is within so many nats, and at most so many alternatives in a segment."""
NEAR_WORDS = 3
COMMONEST = 7.0
"""The frequency of the commonest words, on the Zipf scale."""

_INCIDENTAL = (TermKind.HEADER, TermKind.TALK, TermKind.SURNAME, TermKind.FRAME)
_HALTING_WORDS = (
    "no",
    "alt",
    "stop",
    "fermo",
    "ferma",
    "fermi",
    "aspetta",
    "aspetti",
    "correggo",
    "anzi",
    "annullo",
    "sbagliato",
)


class ScoreWeights(NamedTuple):
    """The weights that combine the scores, in nats of the phones' cost. A model's calibration stores them."""

    text_in_free_speech: float
    text_in_a_formula: float
    """The weight of the text's cost in a formula. It is lower, because the model does not expect a formula's words."""
    deviation: float
    """The cost of saying something that the formula does not have."""
    rarity: float
    """The model penalises rare words. A formula's word is expected, so this share of the penalty is given back."""
    unknown_word: float
    """This is added to the text's cost for a word that is in no dictionary."""
    text_between_values: float = 0.0
    """The weight of the text's cost between two values. It is 0 for a decoder that favours the commoner number."""
    poor_text_cost: float = 1000.0
    """A formula's word that costs the text model more than this is also transcribed freely, even if its phones fit."""
    text_saturation: float = 1000.0
    """In a formula, a text's cost beyond this grows only as its logarithm, since the model is overconfident."""
    expected_value: float = 0.0
    """The credit for a value where a formula has one. It does for values what `rarity` does for the wording."""


def span_around(steps: Sequence[TimedTerm], first: int, last: int) -> Run:
    """Returns the span of `steps[first:last]`, with the pauses on either side."""
    return steps[first - 1].end if first else 0.0, steps[last].start if last < len(steps) else 1e9


def frames_around(steps: Sequence[TimedTerm], first: int, last: int, emissions: Emissions) -> Emissions:
    return emissions.between(*span_around(steps, first, last))


def score_alternative(
    steps: Sequence[TimedTerm],
    first: int,
    last: int,
    theirs: Sequence[TimedTerm],
    emissions: Emissions,
    weights: ScoreWeights,
) -> Alternative:
    """Computes how much more `theirs` costs than `steps[first:last]`.

    Both are aligned together with the word on either side, which may share a phone with them.
    """
    before, ours, after = steps[:first][-1:], steps[first:last], steps[last : last + 1]
    around = frames_around(steps, first - len(before), last + len(after), emissions)
    own, other = (around.cost(sounds_of([*before, *one, *after])) for one in (ours, theirs))
    deviations = _deviates(before, theirs, after, bool(ours)) - _deviates(before, ours, after, bool(theirs))
    return Alternative(first, last, theirs, other - own + weights.deviation * deviations)


def _deviates(
    before: Sequence[TimedTerm], words: Sequence[TimedTerm], after: Sequence[TimedTerm], others: bool
) -> bool:
    """Returns whether `words` depart from the formula.

    Leaving words out does too, unless the formula runs on without them.
    """
    if words:
        return any(step.is_free for step in words)
    return others and any(step.is_free for step in (*before, *after))


def _rarity(steps: Sequence[TimedTerm]) -> float:
    """Returns the total rarity, in nats, of the formula words and the line's places among these steps."""
    expected = (
        step.term for step in steps if step.term.kind in (TermKind.WORDING, TermKind.HEADER) or step.term.is_a_place
    )
    entries = (dictionary.entry(word) for term in expected for word in re.findall(r"\w+", fold(term.text)))
    return sum(math.log(10) * (COMMONEST - max(entry.zipf if entry else 0.0, dictionary.RAREST)) for entry in entries)


def _is_unknown(step: TimedTerm) -> bool:
    return step.is_free and not is_italian(step.term.text)


def near_words(steps: Sequence[TimedTerm], first: int, last: int, emissions: Emissions) -> Iterator[list[TimedTerm]]:
    """Yields the common words that best fit the sounds there, since the text model may never propose them."""
    own = frames_around(steps, first, last, emissions)
    if not (guess := own.likeliest) or guess == sounds_of(steps[first:last]):
        return
    onsets = own.seconds[own.peaks]
    near = words_near(guess, 1 + (len(guess) > 4))
    for term in sorted(near, key=lambda term: own.cost(term.sounds) + term.penalty / 2)[:NEAR_WORDS]:
        yield [TimedTerm(term, float(onsets[0]), float(onsets[-1]) + FRAME_SECONDS)]


def changes_meaning(steps: Sequence[TimedTerm], alternative: Alternative) -> bool:
    """Returns whether an alternative means something else.

    Free speech is compared word for word, and a formula by its meaning.
    """
    ours, theirs = steps[alternative.first : alternative.last], alternative.steps
    around = steps[max(0, alternative.first - 1) : alternative.last + 1]
    if all(step.is_free for step in ours or around):
        return list(map(spelling, ours)) != list(map(spelling, theirs))
    meant = [step for step in (*ours, *theirs) if step.term.key]
    if sounds_of(ours) == sounds_of(theirs):
        # A name may have swallowed a word that matters. The reverse is no doubt, since a name fits any sounds.
        return any(step.term.kind in SPELT_BY_SOUND for step in ours) and any(map(is_significant, meant))
    if any(step.term.kind == TermKind.SURNAME for step in meant) or (
        meant and all(s.term.kind in _INCIDENTAL for s in meant)
    ):
        # Any name can be spelt with little words, and one greeting or header is as good as another.
        return any(map(is_significant, meant))
    keys = ["".join(step.term.key for step in one) for one in (ours, theirs)]
    our_links, their_links = ({links().get(step.term.text.lower()) for step in one} - {None} for one in (ours, theirs))
    return keys[0] != keys[1] or not their_links <= our_links


def is_significant(step: TimedTerm) -> bool:
    """Returns whether the word could give, change or stop an order."""
    text, lists = step.term.text.lower(), vocabulary()
    return (
        text.isdigit()
        or text in _HALTING_WORDS
        or text in lists.decisive
        or (text in lists.negations and len(text) > 2)
    )


def with_text_scores(
    steps: Sequence[TimedTerm], found: Iterable[Alternative], text: list[str], scorer: TextScorer
) -> list[Alternative]:
    """Adds the text model's score to the closest alternatives, each scored together with the word after it.

    `text` has the words of `steps`. An alternative that goes unscored still casts doubt, but cannot win.
    """
    ranked = sorted(found, key=lambda one: one.extra_cost)
    close = [one for one in ranked if one.extra_cost < SCORING_BEAM][:MAX_SCORED]
    texts = [
        ([*text[: one.first], *map(text_of, one.steps), *text[one.last : one.last + 1]], one.last == len(steps))
        for one in close
    ]
    own, *others = scorer.scores([(text, True), *texts])
    scored = []
    for one, other in zip(close, others, strict=True):
        ours, theirs = (sum(word.cost for word in words[one.first :]) for words in (own[: one.last + 1], other))
        scored.append(one._replace(extra_text_cost=theirs - ours, own_text_cost=ours))
    return [*scored, *(one._replace(extra_cost=max(one.extra_cost, 0.0)) for one in ranked[len(close) :])]


def margin(steps: Sequence[TimedTerm], alternative: Alternative, weights: ScoreWeights) -> float:
    """Returns by how many nats the reading beats the alternative.

    The text's score is not used for a code, which the text model cannot spell.
    """
    ours, theirs = steps[alternative.first : alternative.last], alternative.steps
    spelt = any(_is_a_code(one) and all(step.is_free for step in other) for one, other in permutations((ours, theirs)))
    if ours and theirs and (spelt or all(map(_is_a_value, (*ours, *theirs)))):
        return alternative.extra_cost + (0.0 if spelt else weights.text_between_values * alternative.extra_text_cost)
    around = steps[max(0, alternative.first - 1) : alternative.last + 1]
    unknown = weights.unknown_word * (sum(map(_is_unknown, theirs)) - sum(map(_is_unknown, ours)))
    if all(step.is_free for step in (*(ours or around), *theirs)):
        return alternative.extra_cost + weights.text_in_free_speech * (alternative.extra_text_cost + unknown)
    own, knee = alternative.own_text_cost, weights.text_saturation
    text = knee * math.log((knee + own + alternative.extra_text_cost) / (knee + own))
    expected = _credit(ours, weights) - _credit(theirs, weights)
    return alternative.extra_cost + weights.text_in_a_formula * (text + unknown + expected)


def _credit(steps: Sequence[TimedTerm], weights: ScoreWeights) -> float:
    """Returns how much likelier a formula makes these words than the text model takes them to be, in its nats."""
    values = sum(step.term.kind == TermKind.VALUE for step in steps)
    return weights.rarity * _rarity(steps) + weights.expected_value * values


def _is_a_value(step: TimedTerm) -> bool:
    return step.term.kind in (TermKind.VALUE, TermKind.FIGURE) or spelling(step).isdigit()


def _is_a_code(steps: Sequence[TimedTerm]) -> bool:
    """Returns whether the steps are a single acronym or code of a formula, such as «DCO» or «CTC01»."""
    return len(steps) == 1 and not steps[0].is_free and len(steps[0].term.text) > 1 and steps[0].term.text.isupper()


def text_of(step: TimedTerm) -> str:
    """Returns the word as a person would write it."""
    term = step.term
    if term.text:
        return (
            term.spoken
            if term.kind == TermKind.FIGURE or "°" in term.text or term.text == "km"
            else term.text.rstrip(".")
        )
    return (spelling_of(term.sounds) or spell_phones(term.sounds.strip("?*"))).title()
