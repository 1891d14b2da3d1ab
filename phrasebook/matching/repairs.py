"""What a speaker takes back: "binario 2, correggo, binario 3", and the options of a form that are struck out."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from phrasebook.italian import dictionary
from phrasebook.italian.lexicon import Lexicon
from phrasebook.italian.numbers import LINKS, MONTHS
from phrasebook.italian.sounds import fold
from phrasebook.italian.tokens import Pause, Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.reading import Reading

MAX_MENDS = 10
"""A message with more markers than these is not mended. They stay as stray words, which put it in doubt."""
LONGEST_RETRACTION = 14
LONGEST_PATCH = 6
LONGEST_STRIKE = 30
TOKENS_TRIED = 5000
TOKENS_RATED = 900
"""How many tokens, over all the ways to apply one mend, are read exactly and then forgivingly. They bound the time."""
MISSING_ITEM = 1.0
PER_WORD_DROPPED = 0.25

Exactly = Callable[[list[Token]], Reading | None]
Anyhow = Callable[[list[Token]], Reading]


class _Mend(NamedTuple):
    tokens: list[Token]
    blind: bool = False
    """Nothing in the words shows how much was taken back. Free text would read well whatever was dropped."""
    struck: tuple[Token, ...] = ()


class Marker(NamedTuple):
    """A run of correcting words."""

    run: range
    sure: bool
    """It certainly takes something back, and is not just politeness."""
    plain: bool
    """It can mean nothing but a correction, so it need not be followed by the like of what it takes back."""


class Mended(NamedTuple):
    meant: list[Token]
    struck: list[Token]


def corrections(tokens: list[Token], lexicon: Lexicon) -> list[Marker]:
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
        Marker(run, bool(kinds & {"sure", "weak"}), "sure" in kinds)
        for run, kinds in runs
        if kinds != {"joining"} and (kinds != {"weak"} or _stands_apart(tokens, run))
    ]


def _stands_apart(tokens: list[Token], run: range) -> bool:
    """«No, si autorizza» corrects, and «no si autorizza» forbids. With no commas at all, only what follows can tell."""
    punctuated = any(token.pause for token in tokens[:-1])
    return bool(tokens[run.stop - 1].pause) if punctuated else tokens[run.start].word == "no"


def mended(tokens: list[Token], lexicon: Lexicon, exactly: Exactly, anyhow: Anyhow) -> Mended:
    """The tokens as the speaker meant them, and those struck out."""
    tokens = [token for index, token in enumerate(tokens) if not _is_broken_off(tokens, index)]
    markers = len(corrections(tokens, lexicon)) + sum(map(len, _strike_cues(tokens, lexicon)))
    if not 0 < markers <= MAX_MENDS:
        return Mended(tokens, [])
    unresolved = 0
    for _ in range(MAX_MENDS):
        if not (pending := corrections(tokens, lexicon)[unresolved:]):
            break
        marker = pending[0]
        before, after = tokens[: marker.run.start], tokens[marker.run.stop :]
        mends = list(_corrected(before, after, marker.sure))
        if any(mend.blind for mend in mends) and (not marker.plain or _is_whole(exactly(before + after))):
            mends = [mend for mend in mends if not mend.blind]  # Nothing shows that anything was wrong.
        if (mend := _best(mends, exactly, anyhow)) and len(mend.tokens) < len(before) + len(after):
            tokens = mend.tokens
        else:
            unresolved += 1
    struck: list[Token] = []
    for _ in range(MAX_MENDS):
        if not (mend := _best(list(_struck_out(tokens, lexicon)), exactly, anyhow)):
            break
        tokens, struck = mend.tokens, [*struck, *mend.struck]
    return Mended(tokens, struck)


def _is_broken_off(tokens: list[Token], index: int) -> bool:
    """As in «prote… protezione». Without the dots it must be no word, for «se segnale» is not a stammer."""
    token = tokens[index]
    if token.known and not token.trails_off:
        return False
    after = next((other for other in tokens[index + 1 : index + 3] if not other.light), None)
    if not after or token.weighty or token.light or not fold(after.text).startswith(token.word):
        return False
    return token.word != after.word and (token.trails_off or not dictionary.is_established(token.word))


def _is_whole(reading: Reading | None) -> bool:
    return reading is not None and not reading.fewest_missing and not reading.says_twice


def _best(mends: list[_Mend], exactly: Exactly, anyhow: Anyhow) -> _Mend | None:
    """The first that reads as a whole message, or else the one that reads best for the fewest words dropped."""
    if any(mend.blind for mend in mends) and anyhow(mends[0].tokens).free_text:
        mends = [mend for mend in mends if not mend.blind]
    if len(mends) == 1 and not mends[0].blind:
        return mends[0]
    for mend in _within(TOKENS_TRIED, mends):
        if _is_whole(exactly(mend.tokens)):
            return mend
    rated = []
    for mend in _within(TOKENS_RATED, mends):
        reading = anyhow(mend.tokens)
        kept = PER_WORD_DROPPED * sum(not token.light for token in mend.tokens)
        wavering = sum(len({said.value for said in sayings}) > 1 for sayings in reading.items.values())
        faults = reading.fewest_missing + max(reading.says_twice, wavering)
        rated.append((reading.cost + MISSING_ITEM * faults - kept, mend))
    return min(rated, key=lambda pair: pair[0])[1] if rated else None


def _within(budget: int, mends: list[_Mend]) -> list[_Mend]:
    longest = max((len(mend.tokens) for mend in mends), default=0)
    return mends[: 1 + budget // (longest + 1)]


def _strike_cues(tokens: list[Token], lexicon: Lexicon) -> list[list[range]]:
    """Those that strike the words after them, and those that strike the words before."""
    words = [token.word for token in tokens]
    return [list(lexicon.cues[name].find(words)) for name in ("strike", "struck")]


def _struck_out(tokens: list[Token], lexicon: Lexicon) -> Iterator[_Mend]:
    """Drops the first cue with the words that it strikes, the fewest first, up to a pause if the message has any."""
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
            struck = tuple(token for token in (*tokens[start : cue.start], *tokens[cue.stop : stop]) if not token.light)
            edge = stop if start == cue.start else start  # It must not fall between a negation and its verb.
            if struck and _with_negation(tokens, edge) == edge and all(token.sure for token in tokens[start:stop]):
                yield _Mend(tokens[:start] + tokens[stop:], True, struck)


def _corrected(before: list[Token], after: list[Token], sure: bool) -> Iterator[_Mend]:
    """In order of preference. Whatever follows the correction is always kept."""
    if all(token.idle for token in before) or all(token.idle for token in after):
        return
    nearest_first = sorted(_patches(before, after, must_change=sure), key=lambda patch: -patch[0])
    yield from (_Mend(tokens) for _, tokens in nearest_first)
    if not sure:
        yield _Mend(before + after)
        return
    resumes_with = next(token for token in after if not token.light)
    units = [unit.start for unit in _units(before, whole_names=False)]
    for start in reversed(units[-LONGEST_RETRACTION:]):
        yield _Mend(before[: _with_negation(before, start)] + after, not _alike(before[start], resumes_with))
    yield _Mend(after, before[units[0]].word != resumes_with.word)


def _patches(before: list[Token], after: list[Token], must_change: bool) -> Iterator[tuple[int, list[Token]]]:
    """Puts the first words of `after` in place of the nearest earlier ones of the same shape. Tells where those end."""
    old, new = _units(before), _units(after)
    for size in range(min(LONGEST_PATCH, len(new)), 0, -1):
        patch, rest = after[new[0].start : new[size - 1].stop], after[new[size - 1].stop :]
        for start in range(len(old) - size, -1, -1):
            if all(_alike(before[a.start], after[b.start]) for a, b in zip(old[start:], new[:size], strict=False)):
                first, last = _with_negation(before, old[start].start), old[start + size - 1].stop
                if patch[0].word in LINKS:  # "175 più 570, anzi più 057"
                    first = next((i for i in old[start] if before[i].word == patch[0].word), first)
                if not must_change or _words(patch) != _words(before[first:last]):
                    ending = replace(patch[-1], mark=before[last - 1].mark, glued=False)
                    rest = _without_denial(rest, before[old[start + size - 1].start : last])
                    yield last, [*before[:first], *patch[:-1], ending, *before[last:], *rest]
                break


def _without_denial(rest: list[Token], wrong: list[Token]) -> list[Token]:
    """Drops the "non 2" of "binario 2, correggo, binario 4, non 2"."""
    denies = bool(rest) and rest[0].word in vocabulary().negations and _words(rest[1 : len(wrong) + 1]) == _words(wrong)
    return rest[len(wrong) + 1 :] if denies else rest


def _words(tokens: list[Token]) -> list[str]:
    return [token.word for token in tokens if not token.light]


def _with_negation(tokens: list[Token], start: int) -> int:
    """Taking back "si autorizza" takes back the "non" before it."""
    index = start - 1
    while index >= 0 and tokens[index].light:
        index -= 1
    return index if index >= 0 and tokens[index].word in vocabulary().negations else start


def _units(tokens: list[Token], whole_names: bool = True) -> list[range]:
    """Each weighty word, or whole figure or name."""
    units: list[range] = []
    for index, token in enumerate(tokens):
        if token.light:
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
    if _shape(old) == "name" and old.capital and not new.capital:
        return False
    return _shape(old) == _shape(new) or new.word in vocabulary().rivals.get(old.word, ())
