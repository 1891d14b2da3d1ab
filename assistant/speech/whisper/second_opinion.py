"""Once the sounds have chosen a reading, the decoder weighs each rival again, and spells what the grammar lacks."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from assistant.speech.engine import UNPLACED
from assistant.speech.heard import SURE_MARGIN, Heard
from assistant.speech.terms import END, Term
from assistant.speech.whisper.decoder import Decoder, Hearing, Node
from assistant.speech.whisper.spelling import spell
from phrasebook.numbers import digits_of
from phrasebook.sound import fold
from phrasebook.vocabulary import vocabulary

SURE_WORD_COST = 2.5
SURE_DECISIVE_COST = 0.15
"""A number or decisive word outside the grammar has met no rivals, so the decoder must be all but certain of it."""
LONGEST_BLIP = 0.25
LONGEST_UNSPELT = 0.8


class Trust(NamedTuple):
    """How the two opinions add up to a margin."""

    sounds: float
    decoder: float
    against_anything: float = math.inf
    """Added to a value's own log-odds, which is its margin over "something else"."""


def review(heard: Sequence[Heard], hearing: Hearing, trust: Trust) -> list[Heard]:
    """All of `heard` lies in the window of `hearing`."""
    decoder, heard = hearing.decoder, _joined(heard)
    reviewed: list[Heard] = []
    trials: list[tuple[Heard, Node, Node]] = []
    node = decided = hearing.root
    for index, one in enumerate(heard):
        if one.term.unknown:
            following = next((later.term for later in heard[index + 1 :] if not later.term.is_mark), END.terms[0])
            node, spelt = _spelt(hearing, node, one, following)
            reviewed += spelt
        else:
            if (one.rivals or trust.against_anything < math.inf) and one.reading and not one.term.incidental:
                trials.append((one, decided, node))
            node = node.descendant(_tokens(decoder, one.term, 0))
            reviewed.append(one)
        decided = node if one.term.key else decided
    readings = [[_endings(decoder, at, terms) for terms in (one.reading, *(r for _, r in one.rivals))] for one, at, _ in trials]
    hearing.evaluate(end.parent for trial in readings if len(trial) > 1 for ends in trial for end in ends if end.parent)
    for (one, at, before), trial in zip(trials, readings, strict=True):
        if one.rivals:
            own, *others = (min((hearing.cost_between(at, end) for end in ends), default=None) for ends in trial)
            one.margin = min(
                behind if own is None or other is None else trust.sounds * behind + trust.decoder * (other - own)
                for (behind, _), other in zip(one.rivals, others, strict=True)
            )
        if one.term.is_value and trust.against_anything < math.inf:
            one.margin = min(one.margin, _log_odds(hearing, before, one.term) + trust.against_anything)
    return reviewed


def _log_odds(hearing: Hearing, before: Node, term: Term) -> float:
    ends = _endings(hearing.decoder, before, [term])
    hearing.evaluate(end.parent for end in ends if end.parent)
    chance = min(0.9999, sum(math.exp(-hearing.cost_between(before, end)) for end in ends))
    return math.log(chance + 1e-9) - math.log(1 - chance)


def _joined(heard: Sequence[Heard]) -> list[Heard]:
    """Unknown words in a row are spelt in one go, since nothing shows where each ends."""
    joined: list[Heard] = []
    for one in heard:
        if one.term.unknown and len(joined) > 1 and joined[-1].term.is_mark and joined[-2].term.unknown:
            joined.pop()
        if one.term.unknown and joined and joined[-1].term.unknown:
            joined[-1] = replace(joined[-1], end=one.end, margin=min(one.margin, joined[-1].margin))
        else:
            joined.append(one)
    return joined


def _tokens(decoder: Decoder, term: Term, spelling: int) -> tuple[int, ...]:
    if term is END.terms[0]:
        return (decoder.end,)
    if not term.spellings:
        return decoder.encode(term.text)
    return decoder.encode(" " + term.spellings[min(spelling, len(term.spellings) - 1)])


def _endings(decoder: Decoder, at: Node, terms: Sequence[Term]) -> set[Node]:
    """The reading in figures and in words. One with unknown words in it cannot be put to the decoder."""
    if any(term.unknown for term in terms):
        return set()
    return {at.descendant(token for term in terms for token in _tokens(decoder, term, spelling)) for spelling in (0, 1)}


def _spelt(hearing: Hearing, node: Node, span: Heard, following: Term) -> tuple[Node, list[Heard]]:
    is_name = span.term.is_value
    hearing.evaluate([node])
    blip = span.end - span.start < LONGEST_BLIP and not is_name
    if blip and node.best in [t for spelling in (0, 1) for t in _tokens(hearing.decoder, following, spelling)[:1]]:
        return node, []  # A click or a breath: the decoder goes straight on to the next word.
    words = spell(hearing, node, span.start, span.end)
    heard = []
    for word in words:
        plain = fold(word.text).strip(",.:;!?")
        decisive = any(c.isdigit() for c in plain) or digits_of(plain) or plain in vocabulary().decisive
        sure = word.cost <= (SURE_DECISIVE_COST if decisive else SURE_WORD_COST) and span.margin >= SURE_MARGIN
        text = word.text.title() if is_name and not decisive else word.text
        heard.append(Heard(Term(text, is_value=True), word.start, word.end, SURE_MARGIN if sure else 0.0))
    reached = words[-1].end if words else span.start
    if not words or span.end - reached > LONGEST_UNSPELT:
        heard.append(Heard(Term(UNPLACED, is_value=True), reached, span.end, 0.0))
    return words[-1].node if words else node, heard
