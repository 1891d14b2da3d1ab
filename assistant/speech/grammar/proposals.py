"""A free draft proposes words, and the sounds decide: each place where it differs from a reading becomes a rival."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from rapidfuzz.distance import Indel

from assistant.speech.grammar.graph import LEAVING, RESUMING
from assistant.speech.grammar.ordinary_words import ordinary, rare_word, spelling_of
from assistant.speech.grammar.search import Rival, Step
from assistant.speech.grammar.sounds import Sounds
from assistant.speech.grammar.terms import BY_EAR, Kind, Term

LONGEST_PROPOSAL = 6
MOST_PIECES, SHORTEST_RARE_WORD = 3, 6

_WORDS = re.compile(r"[0-9]{1,3}(?![0-9])(?<![0-9]{4})|[0-9]|[a-zà-ù]+'?", re.IGNORECASE)


def proposed(draft: str, steps: Sequence[Step], span: range, sounds: Sounds, vote: float) -> Iterator[Rival]:
    """`draft` is of the speech in `steps[span]`. Having been proposed counts for `vote` nats."""
    words = [ordinary(word if word.isupper() and 1 < len(word) < 5 else word.lower()) for word in _WORDS.findall(draft)]
    words = [word for word in words if word.sounds]
    borders = _agreements([steps[index].term for index in span], words)
    for (first, begin), (last, end) in pairwise(borders):
        first, last = span.start + first, span.start + last
        ours = [step.term for step in steps[first:last]]
        loose = any(term.kind == Kind.ORDINARY for term in ours)
        differs = _key(ours, loose) != _key(words[begin:end], loose)
        reach = steps[max(0, first - (begin == end)) : last]  # A word that it drops may be the end of a name.
        names = any(step.term.kind in (Kind.SURNAME, Kind.PLACE) for step in reach)
        if differs and not names and max(last - first, end - begin) <= LONGEST_PROPOSAL:
            # A draft may run on past the speech that it was asked about.
            for stop in range(min(begin + 1, end), end + 1) if (last, end) == (span.stop, len(words)) else [end]:
                yield from _rival(steps, first, last, words[begin:stop], sounds, vote)


def rare_words(steps: Sequence[Step], sounds: Sounds) -> Iterator[Rival]:
    """The search cuts a word that it does not know into pieces that it does: «avvicinando vi», «in abilità»."""
    for first in range(len(steps)):
        for last in range(first + 1, min(first + MOST_PIECES, len(steps)) + 1):
            if steps[last - 1].term.kind not in (Kind.ORDINARY, Kind.STRANGE):
                break
            guess = sounds.between(steps[first].start, steps[last - 1].end).likeliest
            if len(guess) >= SHORTEST_RARE_WORD and not spelling_of(guess) and (text := rare_word(guess)):
                yield from _rival(steps, first, last, [ordinary(text)], sounds, 0.0)


def _key(terms: Sequence[Term], loose: bool) -> list[str]:
    """Outside a formula the little words count too: «sì» is not «di»."""
    return [term.key or term.sounds for term in terms if term.key or loose]


def _agreements(ours: Sequence[Term], theirs: Sequence[Term]) -> list[tuple[int, int]]:
    """The borders between words on which both agree, as a count of words on each side."""
    sounds = [[term.text if term.text.isdigit() else term.sounds for term in terms] for terms in (ours, theirs)]
    our_borders, their_borders = (
        {at: count for count, at in enumerate(accumulate(map(len, one), initial=0))} for one in sounds
    )
    found = {(0, 0), (len(ours), len(theirs))}
    for block in Indel.opcodes(*("".join(one) for one in sounds)).as_matching_blocks():
        pairs = ((block.a + offset, block.b + offset) for offset in range(block.size + 1) if block.size > 2)
        found |= {(our_borders[a], their_borders[b]) for a, b in pairs if a in our_borders and b in their_borders}
    return sorted(found)


def _rival(
    steps: Sequence[Step], first: int, last: int, words: list[Term], sounds: Sounds, vote: float
) -> Iterator[Rival]:
    """Both are fitted with a word on either side, which may lend or take a sound."""
    before, ours, after = steps[max(0, first - 1) : first], steps[first:last], steps[last : last + 1]
    heard = sounds.between(before[0].start if before else 0.0, after[0].end if after else float("inf"))
    opening, closing = ("".join(step.term.sounds for step in part) for part in (before, after))
    own = "".join(heard.between(s.start, s.end).as_strange if s.term.kind in BY_EAR else s.term.sounds for s in ours)
    cost, times = heard.fit(opening + "".join(word.sounds for word in words) + closing)
    if not times:
        return
    unexpected = [step for step in ours if step.term.kind in (Kind.ORDINARY, Kind.STRANGE)]
    off_the_script = any(
        step.term.kind in (Kind.ORDINARY, Kind.STRANGE, Kind.TALK) for step in ours or (*before, *after)
    )
    prior = sum(word.penalty for word in words) - sum(step.term.penalty for step in unexpected)
    prior += 0.0 if off_the_script else LEAVING + RESUMING
    borders = pairwise(accumulate((len(word.sounds) for word in words), initial=len(opening)))
    placed = [Step(word, times[a], times[b - 1] + 0.04) for word, (a, b) in zip(words, borders, strict=True)]
    yield Rival(first, last, placed, cost - heard.fit(opening + own + closing)[0] + prior - vote)
