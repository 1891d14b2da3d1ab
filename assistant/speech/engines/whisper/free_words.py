"""Puts words to the speech that the grammar lacks: names, free text and asides."""

from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import pairwise

from rapidfuzz import fuzz
from rapidfuzz.distance import Levenshtein

from assistant.speech.engines.whisper.decoder import Hearing, Node
from assistant.speech.engines.whisper.free_decoding import Spelt, spell
from assistant.speech.grammar.heard_words import SURE_MARGIN, Heard
from assistant.speech.grammar.phone_costs import Sounds
from assistant.speech.grammar.terms import ANY_WORDS, Term
from phrasebook.italian.aloud import speak_text
from phrasebook.italian.numbers import digits_of
from phrasebook.italian.sounds import fold, phones, written
from phrasebook.italian.tokens import UNPLACED
from phrasebook.italian.vocabulary import vocabulary

SURE_WORD_COST = 2.5
SURE_DECISIVE_COST = 0.7
"""A number or decisive word outside the grammar has met no rivals, so it must also sound exactly as it is spelt."""
LIKE_WORD = 0.75
SAME_NAME = 0.8
"""How alike the sounds and the decoder's spelling must be for the spelling to be used, and the name to be sure."""
SHORTEST_NAME, LONGEST_NAME = 4, 18
LONGEST_BLIP = 0.25
LONGEST_UNSPELT = 0.8
_SLACK = 0.12


def joined(heard: Sequence[Heard]) -> list[Heard]:
    """Unknown words in a row are taken together, since the grammar cannot show where each ends."""
    spans: list[Heard] = []
    for one in heard:
        if one.term.unknown and len(spans) > 1 and spans[-1].term.is_mark and spans[-2].term.unknown:
            spans.pop()
        if one.term.unknown and spans and spans[-1].term.unknown:
            names = spans[-1].names + one.term.is_value
            spans[-1] = replace(spans[-1], end=one.end, margin=min(one.margin, spans[-1].margin), names=names)
        else:
            spans.append(replace(one, names=1) if one.term.unknown and one.term.is_value else one)
    return spans


def spell_out(
    span: Heard, hearing: Hearing, node: Node, sounds: Sounds, onward: Container[int]
) -> tuple[Node, list[Heard]]:
    """`node` is the text before the span, and `onward` the tokens that would begin the word after it."""
    hearing.evaluate([node])
    if span.end - span.start < LONGEST_BLIP and not span.names and node.best in onward:
        return node, []  # A click or a breath: the decoder goes straight on to the next word.
    words = spell(hearing, node, span.start, span.end)
    heard = sounds.between(span.start, span.end)
    if 0 < span.names <= len(heard) <= LONGEST_NAME * span.names:
        names = [_name(part, words, span) for part in _parted(heard, span.names)]
        names[:-1] = [replace(name, term=replace(name.term, text=f"{name.term.text},")) for name in names[:-1]]
        names[0].after_loss = span.after_loss
        return node.descendant(hearing.decoder.encode("".join(f" {name.term.text}" for name in names))), names
    spelt = [_word(word, sounds, span) for word in words]
    reached = words[-1].end if words else span.start
    if not words or span.end - reached > LONGEST_UNSPELT:
        spelt.append(_heard(UNPLACED, reached, span.end, sure=False))
    return words[-1].node if words else node, spelt


def _word(word: Spelt, sounds: Sounds, span: Heard) -> Heard:
    plain = fold(word.text).strip(",.:;!?")
    heard = "".join(phone for phone, _ in sounds.between(word.start - _SLACK, word.end + _SLACK))
    if any(c.isdigit() for c in plain) or digits_of(plain) or plain in vocabulary().decisive:
        sure = word.cost <= SURE_DECISIVE_COST and phones(speak_text(plain)) in heard
    else:  # Left to itself, the decoder also invents words, and with confidence.
        likeness = fuzz.partial_ratio(phones(speak_text(word.text)), heard) / 100
        sure = likeness >= (LIKE_WORD if word.cost <= SURE_WORD_COST else 1)
    return _heard(
        word.text, word.start, word.end, sure and (span.margin >= SURE_MARGIN or span.term in ANY_WORDS.terms)
    )


def _parted(heard: list[tuple[str, float]], parts: int) -> list[list[tuple[str, float]]]:
    """Cut at the longest pauses."""
    gaps = sorted(
        range(SHORTEST_NAME, len(heard) - SHORTEST_NAME + 1), key=lambda index: heard[index - 1][1] - heard[index][1]
    )
    return [heard[first:last] for first, last in pairwise([0, *sorted(gaps[: parts - 1]), len(heard)])]


def _name(heard: list[tuple[str, float]], words: list[Spelt], span: Heard) -> Heard:
    """The decoder bends a rare name into common words, so its spelling is used only where it sounds the same."""
    sounded = "".join(phone for phone, _ in heard)
    runs = [words[first:last] for first in range(len(words)) for last in range(first + 1, len(words) + 1)]
    texts = [" ".join(word.text.strip(",.:;!?-") for word in run) for run in runs]
    likeness, text = max(
        ((Levenshtein.normalized_similarity(phones(speak_text(t)), sounded), t) for t in texts), default=(0, "")
    )
    if likeness < SAME_NAME or not text.isalpha():
        text = text if likeness == 1 and text.replace(" ", "").isalpha() and text.istitle() else written(sounded)
    return replace(
        _heard(text.title(), heard[0][1], heard[-1][1] + _SLACK, likeness >= SAME_NAME and span.margin >= SURE_MARGIN),
        names=1,
    )


def _heard(text: str, start: float, end: float, sure: bool) -> Heard:
    return Heard(Term(text, is_value=True), start, end, SURE_MARGIN if sure else 0.0)
