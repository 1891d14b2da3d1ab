"""Once the sounds have chosen a reading, the decoder weighs each rival again, and spells what the grammar lacks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from assistant.speech.engines.whisper.decoder import Decoder, Hearing, Node
from assistant.speech.engines.whisper.free_words import joined, spell_out
from assistant.speech.grammar.heard_words import Heard
from assistant.speech.grammar.phone_costs import Sounds
from assistant.speech.grammar.terms import END, Term


class Trust(NamedTuple):
    """How the two opinions add up to a margin."""

    sounds: float
    decoder: float
    against_anything: float = math.inf
    """Added to a number's own log-odds, which is its margin over "something else"."""


def review(heard: Sequence[Heard], hearing: Hearing, sounds: Sounds, trust: Trust) -> list[Heard]:
    """All of `heard` lies in the window of `hearing`."""
    decoder, heard = hearing.decoder, joined(heard)
    reviewed: list[Heard] = []
    trials: list[tuple[Heard, Node, Node]] = []
    node = decided = hearing.root
    for index, one in enumerate(heard):
        if one.term.unknown:
            following = next((later.term for later in heard[index + 1 :] if not later.term.is_mark), END.terms[0])
            onward = {token for spelling in (0, 1) for token in _tokens(decoder, following, spelling)[:1]}
            node, spelt = spell_out(one, hearing, node, sounds, onward)
            reviewed += spelt
        else:
            if (one.rivals or trust.against_anything < math.inf) and one.reading and not one.term.incidental:
                trials.append((one, decided, node))
            node = node.descendant(_tokens(decoder, one.term, 0))
            reviewed.append(one)
        decided = node if one.term.key else decided
    readings = [
        [_endings(decoder, at, terms) for terms in (one.reading, *(r for _, r in one.rivals))] for one, at, _ in trials
    ]
    hearing.evaluate(end.parent for trial in readings if len(trial) > 1 for ends in trial for end in ends if end.parent)
    for (one, at, before), trial in zip(trials, readings, strict=True):
        if one.rivals:
            own, *others = (min((hearing.cost_between(at, end) for end in ends), default=None) for ends in trial)
            one.margin = min(
                behind if own is None or other is None else trust.sounds * behind + trust.decoder * (other - own)
                for (behind, _), other in zip(one.rivals, others, strict=True)
            )
        if one.term.text.isdigit() and trust.against_anything < math.inf:
            one.margin = min(one.margin, _log_odds(hearing, before, one.term) + trust.against_anything)
    return reviewed


def _log_odds(hearing: Hearing, before: Node, term: Term) -> float:
    ends = _endings(hearing.decoder, before, [term])
    hearing.evaluate(end.parent for end in ends if end.parent)
    chance = min(0.9999, sum(math.exp(-hearing.cost_between(before, end)) for end in ends))
    return math.log(chance + 1e-9) - math.log(1 - chance)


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
