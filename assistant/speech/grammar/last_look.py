"""Sets the chosen reading against the ear's own best guess, word by word and gap by gap.

In the search no one sound counts for as much as leaving the formula costs, so it would write «attivo» for «cattivo».
Here a clear sound counts in full, and the formula's word has only a small start.
"""

from collections.abc import Iterator, Sequence

from rapidfuzz.distance import Levenshtein

from assistant.speech.grammar.ordinary_words import ordinary, rarity, spelling_of, words_near
from assistant.speech.grammar.rivalry import PLAIN_MARGIN, is_weighty
from assistant.speech.grammar.search import Rival, Step
from assistant.speech.grammar.sounds import CLEAREST, Sounds
from assistant.speech.grammar.terms import BY_EAR, STRANGE_WORD, Kind, Term, links
from phrasebook.italian.sounds import phones
from phrasebook.italian.vocabulary import vocabulary

ANOTHER_WORD, NO_WORD = 7.5, 16.0
"""In nats: by how much a real word, or sounds that spell none, must fit better than the reading."""
FOR_A_VALUE = 6.0
"""More in place of a value, which has met the rivals that would make sense there."""
SOUND_FEWER = 3.5
"""More for each, or for another ending. The ear often misses or blurs a sound, and seldom makes one up."""
SCRAP, LIKE_ANY_SCRAP = 3, 5.0
"""Almost any so few sounds spell some word, which pays so much more unless it is a likely one."""
SYLLABLE = 2
"""So many sounds beside a word cast doubt however faint they are, for a last word is often swallowed."""
LONGEST_SOUND = 0.25
"""In seconds. A sound that is further from a word is no part of it."""
LONGEST_IN_A_WORD, LONGEST_IN_A_PHRASE = 0.42, 0.55
WELL_HEARD = 1.5
"""A gap of more seconds than those casts doubt, unless the word fits within so many nats. A vowel can fill less."""


def leftovers(steps: Sequence[Step], sounds: Sounds) -> Iterator[Rival]:
    for index in range(len(steps) + 1):
        yield from _in_place_of(steps, index, index, sounds)
        if index < len(steps) and steps[index].term.kind not in BY_EAR:
            yield from _in_place_of(steps, index, index + 1, sounds)
            yield from _hidden_negation(steps, index)
            if spans_a_pause(step := steps[index], sounds):
                yield Rival(index, index + 1, [Step(STRANGE_WORD, step.start, step.end)], 0.0)


def spans_a_pause(step: Step, sounds: Sounds, longest_in_a_word: float = LONGEST_IN_A_WORD) -> bool:
    """A word whose end was lost may take that of the next: «Battipa… già» would pass for «Battipaglia»."""
    own = sounds.between(step.start, step.end)
    longest = LONGEST_IN_A_PHRASE if " " in step.term.spoken else longest_in_a_word
    return step.term.kind not in BY_EAR and own.longest_silence > longest and own.fit(step.term.sounds)[0] > WELL_HEARD


def _in_place_of(steps: Sequence[Step], first: int, last: int, sounds: Sounds) -> Iterator[Rival]:
    """Each is fitted with the word on either side, which may lend or take a sound."""
    before, ours, after = steps[:first][-1:], steps[first:last], steps[last : last + 1]
    start, end = before[0].end if before else 0.0, after[0].start if after else float("inf")
    for step in ours:
        start, end = max(start, step.start - LONGEST_SOUND), min(end, step.end + LONGEST_SOUND)
    opening, own, closing = ("".join(step.term.sounds for step in part) for part in (before, ours, after))
    if (guess := (zone := sounds.between(start, end)).likeliest) in (own, ""):
        return
    around = sounds.between(before[0].start if before else start, after[0].end if after else end)
    misfit, _ = around.fit(opening + own + closing, CLEAREST)

    def gain(other: str) -> float:
        blurred = len(own) > SCRAP and other[:-1] == own[:-1]
        fewer = max(blurred, len(own) - len(other))
        return misfit - around.fit(opening + other + closing, CLEAREST)[0] - SOUND_FEWER * fewer

    onsets = zone.seconds[zone.peaks]
    span = float(onsets[0]), min(end, float(onsets[-1]) + 0.04)
    if _left_over(guess, own, opening[-1:] + closing[:1]) >= SYLLABLE:
        yield Rival(first, last, [Step(STRANGE_WORD if ours else _in_a_gap(guess, (*before, *after)), *span)], 0.0)
    if misfit < ANOTHER_WORD - PLAIN_MARGIN:
        return
    lead = FOR_A_VALUE * any(step.term.kind in (Kind.VALUE, Kind.FIGURE) for step in ours)
    # What spells no word casts doubt, but is not written in place of one that does.
    yield Rival(first, last, [Step(STRANGE_WORD, *span)], max(0.0, lead + NO_WORD - gain(guess)))
    if not any(step.term.kind == Kind.ORDINARY for step in ours):  # Those have met every other word on equal terms.
        for word in _words_like((guess, opening[-1:] + guess, guess + closing[:1]), ours):
            step = Step(word, *span)
            yield Rival(first, last, [step], lead + ANOTHER_WORD + _unlikeliness(step, bool(ours)) - gain(word.sounds))


def _left_over(guess: str, own: str, shared: str) -> int:
    """The most sounds at either end that a word has no use for: «del» may stretch over «do dal», and hide a «dopo».

    The `shared` sounds may be the neighbours'. Those in the middle are a vowel that was drawn out.
    """
    slips, cuts = Levenshtein.distance(guess, own), range(len(guess) + 1)
    ends = (pair for cut in cuts for pair in ((guess[:cut], guess[cut:]), (guess[cut:], guess[:cut])))
    return max(len(end.strip(shared)) for end, rest in ends if Levenshtein.distance(rest, own) + len(end) == slips)


def _in_a_gap(guess: str, around: Sequence[Step]) -> Term:
    """In free speech every word has its price, so the search drops a faint one. One with no meaning casts no doubt."""
    free = len(around) == 2 and all(step.term.kind == Kind.ORDINARY for step in around)
    word = ordinary(text) if free and (text := spelling_of(guess)) else STRANGE_WORD
    return STRANGE_WORD if word.key or word.text in links() else word


def _words_like(guesses: Sequence[str], ours: Sequence[Step]) -> Iterator[Term]:
    """Those that mean something else. «Con» may be left out, but it may not stand for «sul»."""
    meant = {links().get(step.term.text, step.term.key) for step in ours}
    near = (word for guess in dict.fromkeys(guesses) for word in words_near(guess, 1 + (len(guess) > SCRAP + 1)))
    for word in dict.fromkeys(near):
        if (key := links().get(word.text, word.key)) and key not in meant:
            yield word._replace(key=key)


def _unlikeliness(step: Step, swapped: bool) -> float:
    word = step.term
    likely = word.text in links() or is_weighty([step]) or not (swapped or rarity(word.text))
    return rarity(word.text) + LIKE_ANY_SCRAP * (len(word.sounds) <= SCRAP and not likely)


def _hidden_negation(steps: Sequence[Step], index: int) -> Iterator[Rival]:
    """Words that carry no meaning are passed over, so «e mai» must not be written as «ehm ai»."""
    pair = steps[index : index + 2]
    in_the_formula = all(step.follows for step in pair) and pair[0].term.kind != Kind.TALK
    if not in_the_formula and not any(step.term.key for step in pair):
        said = "".join(step.term.sounds for step in pair)
        if any(len(sounds := phones(word)) > 2 and sounds in said for word in vocabulary().negations):
            yield Rival(index + 1, index + 1, [Step(STRANGE_WORD, pair[0].end, pair[0].end)], 0.0)
