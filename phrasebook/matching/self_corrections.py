"""Applies self-corrections, as in "binario 2, correggo, binario 3", and removes a form's struck-out words."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from phrasebook.italian import dictionary
from phrasebook.italian.numbers import LINKS, MONTHS
from phrasebook.italian.phonetics import fold
from phrasebook.italian.token_normalisation import Lexicon
from phrasebook.italian.tokens import Pause, Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.parse_result import Reading

MAX_REPAIRS = 10
"""A message with more correction markers than this is not repaired. They stay as extra words, which put it in doubt."""
LONGEST_RETRACTION = 14
LONGEST_PATCH = 6
LONGEST_STRIKE = 30
TOKENS_TRIED = 5000
TOKENS_RATED = 900
"""These bound the time. They are the most tokens, over all the ways to apply one repair, that are parsed strictly, and
then leniently.
"""
MISSING_ITEM_COST = 1.0
DROPPED_WORD_COST = 0.25

StrictReader = Callable[[list[Token]], Reading | None]
BestReader = Callable[[list[Token]], Reading]


class _Repair(NamedTuple):
    tokens: list[Token]
    is_guess: bool = False
    """True if nothing in the words shows how much was taken back. Free text would parse well whatever was dropped."""
    struck: tuple[Token, ...] = ()


class CorrectionMarker(NamedTuple):
    """A run of words that announces a correction, such as «mi correggo»."""

    run: range
    sure: bool
    """True if it certainly takes something back, and is not just politeness."""
    unambiguous: bool
    """True if it can only mean a correction. What follows it then need not resemble what it takes back."""


class Repaired(NamedTuple):
    meant: list[Token]
    struck: list[Token]


def correction_markers(tokens: list[Token], lexicon: Lexicon) -> list[CorrectionMarker]:
    words = [token.word for token in tokens]
    found = [(run, kind) for kind, phrases in lexicon.corrections.items() for run in phrases.find(words)]
    runs: list[tuple[range, set[str]]] = []
    for run, kind in sorted(found, key=lambda marker: marker[0].start):
        if run.start and words[run.start - 1] in vocabulary().negations:  # "nessun errore"
            continue
        if runs and run.start <= runs[-1][0].stop:
            before, kinds = runs.pop()
            runs.append((range(before.start, max(before.stop, run.stop)), kinds | {kind}))
        else:
            runs.append((run, {kind}))
    return [
        CorrectionMarker(run, bool(kinds & {"sure", "weak"}), "sure" in kinds)
        for run, kinds in runs
        if kinds != {"joining"} and (kinds != {"weak"} or _is_set_off_by_a_pause(tokens, run))
    ]


def _is_set_off_by_a_pause(tokens: list[Token], run: range) -> bool:
    """Returns whether a pause follows the marker: «No, si autorizza» corrects, but «no si autorizza» forbids.

    In a message with no commas at all, only the words that follow can tell.
    """
    punctuated = any(token.pause for token in tokens[:-1])
    return bool(tokens[run.stop - 1].pause) if punctuated else tokens[run.start].word == "no"


def apply_repairs(
    tokens: list[Token], lexicon: Lexicon, read_strictly: StrictReader, read_best: BestReader
) -> Repaired:
    """Returns the tokens as the speaker meant them, and those struck out."""
    tokens = [token for index, token in enumerate(tokens) if not _is_false_start(tokens, index)]
    markers = len(correction_markers(tokens, lexicon)) + sum(map(len, _strike_cues(tokens, lexicon)))
    if not 0 < markers <= MAX_REPAIRS:
        return Repaired(tokens, [])
    unresolved = 0
    for _ in range(MAX_REPAIRS):
        if not (pending := correction_markers(tokens, lexicon)[unresolved:]):
            break
        marker = pending[0]
        before, after = tokens[: marker.run.start], tokens[marker.run.stop :]
        repairs = list(_corrected(before, after, marker.sure))
        if any(repair.is_guess for repair in repairs) and (
            not marker.unambiguous or _is_whole(read_strictly(before + after))
        ):
            repairs = [repair for repair in repairs if not repair.is_guess]  # Nothing shows that anything was wrong.
        if (repair := _best(repairs, read_strictly, read_best)) and len(repair.tokens) < len(before) + len(after):
            tokens = repair.tokens
        else:
            unresolved += 1
    struck: list[Token] = []
    for _ in range(MAX_REPAIRS):
        if not (repair := _best(list(_struck_out(tokens, lexicon)), read_strictly, read_best)):
            break
        tokens, struck = repair.tokens, [*struck, *repair.struck]
    return Repaired(tokens, struck)


def _is_false_start(tokens: list[Token], index: int) -> bool:
    """Returns whether this token is a broken-off start of the next word, as in «prote… protezione».

    If it has no dots it must not be a real word, because «se segnale» is not a stammer.
    """
    token = tokens[index]
    if token.known and not token.trails_off:
        return False
    after = next((other for other in tokens[index + 1 : index + 3] if not other.is_stop_word), None)
    if not after or token.is_significant or token.is_stop_word or not fold(after.text).startswith(token.word):
        return False
    return token.word != after.word and (token.trails_off or not dictionary.is_established(token.word))


def _is_whole(reading: Reading | None) -> bool:
    return reading is not None and not reading.fewest_missing and not reading.says_twice


def _best(repairs: list[_Repair], read_strictly: StrictReader, read_best: BestReader) -> _Repair | None:
    """Returns the first repair that gives a whole message, or else the best parse for the fewest dropped words.

    Guesses are tried last. One may leave a stray word that a name then takes in, as in «da Da Ascea».
    """
    if any(repair.is_guess for repair in repairs) and read_best(repairs[0].tokens).free_text:
        repairs = [repair for repair in repairs if not repair.is_guess]
    if len(repairs) == 1 and not repairs[0].is_guess:
        return repairs[0]
    for repair in sorted(_within_budget(TOKENS_TRIED, repairs), key=lambda repair: repair.is_guess):
        if _is_whole(read_strictly(repair.tokens)):
            return repair
    rated = []
    for repair in _within_budget(TOKENS_RATED, repairs):
        reading = read_best(repair.tokens)
        kept = DROPPED_WORD_COST * sum(not token.is_stop_word for token in repair.tokens)
        wavering = sum(len({said.value for said in sayings}) > 1 for sayings in reading.items.values())
        faults = reading.fewest_missing + max(reading.says_twice, wavering)
        rated.append((reading.cost + MISSING_ITEM_COST * faults - kept, repair))
    return min(rated, key=lambda pair: pair[0])[1] if rated else None


def _within_budget(budget: int, repairs: list[_Repair]) -> list[_Repair]:
    longest = max((len(repair.tokens) for repair in repairs), default=0)
    return repairs[: 1 + budget // (longest + 1)]


def _strike_cues(tokens: list[Token], lexicon: Lexicon) -> list[list[range]]:
    """Returns the cues that strike out the words after them, and the cues that strike out the words before them."""
    words = [token.word for token in tokens]
    return [list(lexicon.cues[name].find(words)) for name in ("strike", "struck")]


def _struck_out(tokens: list[Token], lexicon: Lexicon) -> Iterator[_Repair]:
    """Yields the ways to drop the first cue together with the words that it strikes out, the shortest first.

    If the message has pauses, the struck words must reach one.
    """
    forward, backward = _strike_cues(tokens, lexicon)
    if not forward and not backward:
        return
    cue = min(forward + backward, key=lambda run: run.start)
    punctuated = any(token.pause == Pause.STOP for token in tokens[:-1])
    breaks = {0, len(tokens), *(end for end, token in enumerate(tokens, 1) if token.pause or not punctuated)}
    for size in range(1, LONGEST_STRIKE + 1):
        spans = [(cue.start - size, cue.stop)] if cue in backward and cue.start - size in breaks else []
        spans += [(cue.start, cue.stop + size)] if cue in forward and cue.stop + size in breaks else []
        for start, stop in spans:
            struck = tuple(
                token for token in (*tokens[start : cue.start], *tokens[cue.stop : stop]) if not token.is_stop_word
            )
            edge = stop if start == cue.start else start  # It must not fall between a negation and its verb.
            if struck and _with_negation(tokens, edge) == edge and all(token.sure for token in tokens[start:stop]):
                yield _Repair(tokens[:start] + tokens[stop:], True, struck)


def _corrected(before: list[Token], after: list[Token], sure: bool) -> Iterator[_Repair]:
    """Yields the ways to apply a correction, in order of preference. What follows the marker is always kept."""
    if all(token.is_skippable for token in before) or all(token.is_skippable for token in after):
        return
    nearest_first = sorted(_patches(before, after, must_change=sure), key=lambda patch: -patch[0])
    yield from (_Repair(tokens) for _, tokens in nearest_first)
    if not sure:
        yield _Repair(before + after)
        return
    resumes_with = next(token for token in after if not token.is_stop_word)
    units = [unit.start for unit in _units(before, whole_names=False)]
    for start in reversed(units[-LONGEST_RETRACTION:]):
        yield _Repair(before[: _with_negation(before, start)] + after, not _alike(before[start], resumes_with))
    yield _Repair(after, before[units[0]].word != resumes_with.word)


def _patches(before: list[Token], after: list[Token], must_change: bool) -> Iterator[tuple[int, list[Token]]]:
    """Yields ways to put the first words of `after` in place of the nearest earlier words of the same shape.

    Each comes with the index at which the replaced words end.
    """
    old, new = _units(before), _units(after)
    for size in range(min(LONGEST_PATCH, len(new)), 0, -1):
        patch, rest = after[new[0].start : new[size - 1].stop], after[new[size - 1].stop :]
        for start in range(len(old) - size, -1, -1):
            if all(_alike(before[a.start], after[b.start]) for a, b in zip(old[start:], new[:size], strict=False)):
                first, last = _with_negation(before, old[start].start), old[start + size - 1].stop
                if patch[0].word in LINKS:  # "175 più 570, anzi più 057"
                    first = next((i for i in old[start] if before[i].word == patch[0].word), first)
                if not must_change or _words(patch) != _words(before[first:last]):
                    ending = replace(patch[-1], punctuation=before[last - 1].punctuation, no_space_after=False)
                    rest = _without_negated_value(rest, before[old[start + size - 1].start : last])
                    yield last, [*before[:first], *patch[:-1], ending, *before[last:], *rest]
                break


def _without_negated_value(rest: list[Token], wrong: list[Token]) -> list[Token]:
    """Drops the "non 2" of "binario 2, correggo, binario 4, non 2"."""
    denies = bool(rest) and rest[0].word in vocabulary().negations and _words(rest[1 : len(wrong) + 1]) == _words(wrong)
    return rest[len(wrong) + 1 :] if denies else rest


def _words(tokens: list[Token]) -> list[str]:
    return [token.word for token in tokens if not token.is_stop_word]


def _with_negation(tokens: list[Token], start: int) -> int:
    """Moves `start` back over a negation, since taking back "si autorizza" also takes back the "non" before it."""
    index = start - 1
    while index >= 0 and tokens[index].is_stop_word:
        index -= 1
    return index if index >= 0 and tokens[index].word in vocabulary().negations else start


def _units(tokens: list[Token], whole_names: bool = True) -> list[range]:
    """Returns the range of each whole number, whole name or other word, leaving out the stop words."""
    units: list[range] = []
    for index, token in enumerate(tokens):
        if token.is_stop_word:
            continue
        shape, previous = _shape(token), tokens[index - 1]
        in_a_figure = shape == "figure" and previous.pause != Pause.STOP
        in_a_name = shape == "name" and whole_names and not previous.pause
        if (in_a_figure or in_a_name) and units and units[-1].stop == index and shape == _shape(previous):
            units[-1] = range(units[-1].start, index + 1)
        else:
            units.append(range(index, index + 1))
    return units


def _shape(token: Token) -> str:
    if token.number or token.word in LINKS:
        return "figure"
    if token.word in MONTHS:
        return "month"
    return "letter" if token.word.isupper() else token.word if token.known else "name"


def _alike(old: Token, new: Token) -> bool:
    if _shape(old) == "name" and old.is_capitalised and not new.is_capitalised:
        return False
    return _shape(old) == _shape(new) or new.word in vocabulary().rivals.get(old.word, ())
