"""Self-corrections: "binario 2, correggo, binario 3" is read as "binario 3"."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from phrasebook.lexicon import Lexicon
from phrasebook.numbers import MONTHS
from phrasebook.tokens import Token
from phrasebook.vocabulary import vocabulary

MAX_CORRECTIONS = 6
LONGEST_RETRACTION = 14
LONGEST_PATCH = 6

Unit = range
"""A weighty word, or a whole figure or name, as a range of tokens."""


def corrections(tokens: list[Token], lexicon: Lexicon) -> list[tuple[range, bool]]:
    """Each run of correcting words, and whether it certainly takes something back."""
    words = [token.word for token in tokens]
    found = [(run, kind == "sure") for kind, phrases in lexicon.corrections.items() for run in phrases.find(words)]
    runs: list[tuple[range, bool]] = []
    for run, sure in sorted(found, key=lambda marker: marker[0].start):
        if runs and run.start <= runs[-1][0].stop:
            before, was_sure = runs.pop()
            run, sure = range(before.start, max(before.stop, run.stop)), sure or was_sure
        runs.append((run, sure))
    return runs


def repaired(tokens: list[Token], lexicon: Lexicon, cost: Callable[[list[Token]], float]) -> list[Token]:
    """The tokens as the speaker meant them. Of the ways to apply a correction, `cost` picks the one that reads best."""
    unresolved = 0
    for _ in range(MAX_CORRECTIONS):
        markers = corrections(tokens, lexicon)[unresolved:]
        if not markers:
            break
        marker, sure = markers[0]
        candidates = list(_candidates(tokens[: marker.start], tokens[marker.stop :], sure))
        if not candidates:
            unresolved += 1  # It stays, as a stray word that puts the message in doubt.
        else:
            tokens = min(candidates, key=cost) if len(candidates) > 1 else candidates[0]
    return tokens


def _candidates(before: list[Token], after: list[Token], sure: bool) -> Iterator[list[Token]]:
    """In order of preference. Whatever follows the correction is always kept."""
    if all(token.light or token.chatter for token in before):
        yield before + after
        return
    if all(token.light or token.chatter for token in after):
        if not sure:
            yield before + after
        return
    yield from _patches(before, after, must_change=sure)
    if not sure:
        yield before + after
        return
    for unit in list(reversed(_units(before)))[:LONGEST_RETRACTION]:
        yield before[: _with_negation(before, unit.start)] + after
    yield after


def _patches(before: list[Token], after: list[Token], must_change: bool) -> Iterator[list[Token]]:
    """Puts the first words of `after` in place of the nearest earlier words of the same shape."""
    old, new = _units(before), _units(after)
    for size in range(min(LONGEST_PATCH, len(new)), 0, -1):
        patch = after[new[0].start : new[size - 1].stop]
        for start in range(len(old) - size, -1, -1):
            if all(_alike(before[a.start], after[b.start]) for a, b in zip(old[start:], new[:size], strict=False)):
                first, last = _with_negation(before, old[start].start), old[start + size - 1].stop
                if not must_change or _weighty(patch) != _weighty(before[first:last]):
                    ending = replace(patch[-1], mark=before[last - 1].mark, glued=False)
                    yield [*before[:first], *patch[:-1], ending, *before[last:], *after[new[size - 1].stop :]]
                break


def _weighty(tokens: list[Token]) -> list[str]:
    return [token.word for token in tokens if not token.light]


def _with_negation(tokens: list[Token], start: int) -> int:
    """Taking back "si autorizza" takes back the "non" before it."""
    index = start - 1
    while index >= 0 and tokens[index].light:
        index -= 1
    return index if index >= 0 and tokens[index].word in vocabulary().negations else start


def _units(tokens: list[Token]) -> list[Unit]:
    units: list[Unit] = []
    for index, token in enumerate(tokens):
        if token.light:
            continue
        adjacent = bool(units) and units[-1].stop == index
        if adjacent and _shape(token) in ("figure", "name") and _shape(token) == _shape(tokens[index - 1]):
            if _shape(token) == "figure" or not tokens[index - 1].pause:
                units[-1] = range(units[-1].start, index + 1)
                continue
        units.append(range(index, index + 1))
    return units


def _shape(token: Token) -> str:
    if token.number or token.word in ("piu", "barra", "virgola"):
        return "figure"
    if token.word in MONTHS:
        return "month"
    return "letter" if token.word.isupper() else token.word if token.known else "name"


def _alike(old: Token, new: Token) -> bool:
    return _shape(old) == _shape(new) or new.word in vocabulary().rivals.get(old.word, ())
