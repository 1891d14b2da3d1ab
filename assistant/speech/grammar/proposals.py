"""A free draft proposes words, and the sounds decide: each place where it differs from a reading becomes a rival."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from rapidfuzz.distance import Indel

from assistant.speech.grammar.graph import LEAVING, RESUMING
from assistant.speech.grammar.ordinary_words import ordinary, rarity, spelling_of, words_near
from assistant.speech.grammar.search import Rival, Step
from assistant.speech.grammar.sounds import Sounds
from assistant.speech.grammar.terms import BY_EAR, Kind, Term

LONGEST_PROPOSAL = 6
LONG_WORD = 8
NEAR_WORD = 6.0
"""In nats: what a real word pays to take the place of the formula's, where it is just what the ear heard."""
MISFIT = 8.0
"""In nats: more than any one wrong sound can cost."""
ONE_SOUND_MORE = 5.0
"""Just under the most that a sound can cost, so that only a clear one casts doubt."""
LONGEST_SOUND = 0.2
"""In seconds."""
SCRAP, RARE_SCRAP = 3, 5.0
"""Almost any so few sounds spell some rare word, which pays so much more."""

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


def near_words(steps: Sequence[Step], sounds: Sounds) -> Iterator[Rival]:
    """The ear's own best guess is a draft too, where it spells a real word in place of a formula's.

    Leaving the formula costs more than one changed sound can show, so the search alone would miss «eliminazione».
    """
    for index, step in enumerate(steps):
        yield from _in_the_gap(steps, index, sounds)
        if step.term.kind != Kind.WORDING or not step.term.key or len(step.term.text) == 1:
            continue
        heard = sounds.between(step.start, step.end)
        shared = steps[index - 1].term.sounds[-1] if index else ""
        if heard.likeliest != step.term.sounds:
            yield from _neighbours(index, step, heard, shared)
        text = spelling_of(heard.likeliest) or spelling_of(shared + heard.likeliest)
        # The ear often loses a sound or blurs an ending, so only another sound in the stem is evidence.
        other = (
            Indel.distance(heard.likeliest[:-1], step.term.sounds) > len(step.term.sounds) - len(heard.likeliest) + 1
        )
        if text and other and (word := ordinary(text)).key != step.term.key:
            gain = heard.fit(step.term.sounds)[0]
            price = NEAR_WORD + RARE_SCRAP * (len(word.sounds) <= SCRAP and rarity(text) > 0)
            longer = len(heard.likeliest) > len(step.term.sounds)
            yield Rival(index, index + 1, [Step(word, step.start, step.end)], price - gain, longer)


def _neighbours(index: int, step: Step, heard: Sounds, shared: str) -> Iterator[Rival]:
    """Words near the ear's guess, where the formula's word fits ill, or is long, for long words lie far apart."""
    own = step.term.sounds
    misfit = heard.fit(own)[0]
    ill = misfit > MISFIT and len(own) > SCRAP + 1
    if len(own) < LONG_WORD and not ill:
        return
    slips = 1 + (ill and len(own) >= LONG_WORD)
    for word in dict.fromkeys([*words_near(heard.likeliest, slips), *words_near(shared + heard.likeliest, 1)]):
        if word.sounds[: len(own) - 2] != own[:-2] and len(word.sounds) >= len(own) - ill and word.key != step.term.key:
            fit = min(heard.fit(word.sounds)[0], heard.fit(word.sounds.removeprefix(shared))[0])
            behind = NEAR_WORD + fit - misfit
            yield Rival(index, index + 1, [Step(word, step.start, step.end)], behind, ill and behind < 0)


def _in_the_gap(steps: Sequence[Step], index: int, sounds: Sounds) -> Iterator[Rival]:
    """One clear sound before a word makes another word of it, as «cattivo», or one of its own, as «già» before «a»."""
    step, before = steps[index], steps[index - 1]
    if not index or {step.term.kind, before.term.kind} & {*BY_EAR, Kind.TALK}:
        return
    gap = sounds.between(before.end, step.start)
    extra = gap.likeliest.lstrip(before.term.sounds[-1]).rstrip(step.term.sounds[0])
    if not extra or step.start - (start := float(gap.seconds[gap.peaks[-1]])) > LONGEST_SOUND:
        return
    behind = ONE_SOUND_MORE - gap.fit("")[0]
    if (text := spelling_of(extra + step.term.sounds)) and (word := ordinary(text)).key != step.term.key:
        yield Rival(index, index + 1, [Step(word, start, step.end)], max(behind, 0.0), True)
    if (text := spelling_of(extra + step.term.sounds[0])) and not rarity(text) and (word := ordinary(text)).key:
        yield Rival(index, index, [Step(word, start, step.start)], max(behind, 0.0), True)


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
