"""Builds a `Reading` from an alignment: it extracts the items' values, and records how each token was used."""

from collections.abc import Sequence, Set

from phrasebook.formulas.model import FORMULA, ItemType, Procedure, Side
from phrasebook.formulas.template import Slot
from phrasebook.italian.fuzzy_matching import surely_stands_for
from phrasebook.italian.tokens import Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.alignment import Alignment, ClauseMatch, Step
from phrasebook.matching.clause_graph import Leaf
from phrasebook.matching.parse_result import WORDING, ItemMention, Reading, TokenUse

_WORDING = ItemType("", WORDING)

Steps = list[tuple[Leaf, Step]]


def reading_of(procedure: Procedure, tokens: Sequence[Token], alignment: Alignment) -> Reading:
    reading = Reading(procedure, tokens, alignment.cost)
    row = 0
    matches = [match for match in alignment.matches if not _is_chance_match(match)]
    for match in matches:
        clause = match.clause
        if clause.repeat > 1:
            row = _lettered_row(match) or (row if clause.name in reading.clauses else 0) + 1
        reading.clauses[clause.name] += 1
        if not match.lost:
            reading.whole_clauses.add(clause.name)
        if reading.side != Side.REPLY and clause in procedure.clauses and _shows_side(match):
            reading.side = clause.side
        if not clause.plain:
            _take_wording(reading, match, row)
        _take_slots(reading, match, row)
    reading.uses = _uses(tokens, matches)
    return reading


def _is_chance_match(match: ClauseMatch) -> bool:
    """Returns whether one fixed word matched a plain clause by chance.

    A plain clause may lack any of its words, so it would otherwise absorb an unrelated «fermo» or «avviso».
    """
    return match.clause.plain and bool(match.lost) and len(match.steps) == 1 and not match.steps[0][0].slot


def _uses(tokens: Sequence[Token], matches: Sequence[ClauseMatch]) -> list[TokenUse | None]:
    uses: list[TokenUse | None] = [None] * len(tokens)
    rivals = vocabulary().rivals
    as_wording = [TokenUse(clause_index, False, _is_header(match)) for clause_index, match in enumerate(matches)]
    for match, wording in zip(matches, as_wording, strict=True):
        value = wording._replace(is_value=True)
        for leaf, step in match.steps:
            if leaf.kind:
                uses[step.start : step.end] = [value] * (step.end - step.start)
            # A plain clause's wording has no item that could show a doubt.
            elif not match.clause.plain or _is_surely(tokens[step.start], leaf.word or ""):
                uses[step.start] = value if leaf.choices and leaf.word in rivals else wording
    for match, wording in zip(matches, as_wording, strict=True):
        for leaf, step in match.steps:
            if (
                links := leaf.stop_words_before.union(*(lost.stop_words_before for lost in step.lost))
                if step.lost
                else leaf.stop_words_before
            ):
                _claim_stop_words(tokens, uses, range(step.start - 1, -1, -1), links, wording, far=not step.opens)
            if leaf.stop_words_after:
                _claim_stop_words(tokens, uses, range(step.end, len(tokens)), leaf.stop_words_after, wording, far=False)
    return uses


def _claim_stop_words(
    tokens: Sequence[Token],
    uses: list[TokenUse | None],
    nearest_first: range,
    links: Set[str],
    use: TokenUse,
    far: bool,
) -> None:
    """Marks as used the stop words that the formula has in this gap. It looks past other words only inside a clause."""
    for index in nearest_first:
        if uses[index] or not (far or tokens[index].is_skippable):
            return
        if tokens[index].word in links:
            uses[index] = use


def _is_header(match: ClauseMatch) -> bool:
    return match.clause.side is not None or any(leaf.word in vocabulary().roles for leaf, _ in match.steps)


def _lettered_row(match: ClauseMatch) -> int | None:
    """Returns the row's number from its letter, so that row B is the second even if row A was left out."""
    letters = (step.value.text for leaf, step in match.steps if leaf.kind == "letter" and step.value)
    return next((ord(letter) - ord("A") + 1 for letter in letters), None)


def _shows_side(match: ClauseMatch) -> bool:
    """Returns whether this clause shows which party is speaking.

    Both parties give a number and a name, so in a signature only the date or a word of receipt shows it.
    """
    if match.clause.side is None or match.lost:
        return False
    telling = (leaf.kind == "date" or leaf.word in vocabulary().announce_receipt for leaf, _ in match.steps)
    return not match.clause.signature or any(telling)


def _take_wording(reading: Reading, match: ClauseMatch, row: int) -> None:
    clause = match.clause
    reading.words_heard += len(match.steps)
    reading.words_lost += len(match.lost)
    said = ItemMention(
        clause.number or (reading.procedure.id if clause.name == FORMULA else "sì"),
        clause.item_label(clause.label, row),
        _WORDING,
        clause,
        tuple(reading.tokens[match.steps[0][1].start : match.steps[-1][1].end]),
        _sure(reading.tokens, [(leaf, step) for leaf, step in match.steps if not leaf.slot]),
        tuple(leaf.word for leaf in match.lost if leaf.word and leaf.kind != "label"),
    )
    reading.items.setdefault(clause.item_name(clause.name, row), []).append(said)


def _take_slots(reading: Reading, match: ClauseMatch, row: int) -> None:
    values, steps = _slot_values(match)
    if match.clause.side is None:
        for leaf in match.lost:
            if leaf.choices and not leaf.slot:  # A word lost from a choice leaves it open: "segnale di … Ascea".
                values[leaf.choices[-1][0]] = None
            elif leaf.slot and all(slot in values for slot, _ in leaf.choices):
                values[leaf.slot] = None
    for slot, value in values.items():
        item, own = reading.procedure.types[slot.item], steps.get(slot, [])
        if value is not None or item.must_echo:
            tokens = tuple(token for _, step in own for token in reading.tokens[step.start : step.end])
            listed = any(step.value and step.value.listed for _, step in own)
            label = match.clause.item_label(item.label, row)
            said = ItemMention(value, label, item, match.clause, tokens, _sure(reading.tokens, own), listed=listed)
            reading.items.setdefault(match.clause.item_name(slot.name, row), []).append(said)


def _slot_values(match: ClauseMatch) -> tuple[dict[Slot, str | None], dict[Slot, Steps]]:
    """Returns each slot's value, and the steps that matched it."""
    values: dict[Slot, str | None] = {}
    steps: dict[Slot, Steps] = {}
    for leaf, step in match.steps:
        values.update(leaf.choices)
        if leaf.slot and step.value:
            values[leaf.slot], steps[leaf.slot] = step.value.text, [(leaf, step)]
        elif leaf.choices:
            steps.setdefault(leaf.choices[-1][0], []).append((leaf, step))
    return values, steps


def _sure(tokens: Sequence[Token], steps: Steps) -> bool:
    for leaf, step in steps:
        if step.value:
            if not step.value.sure or not all(token.sure for token in tokens[step.start : step.end]):
                return False
        elif not tokens[step.start].sure or (leaf.word and not _is_surely(tokens[step.start], leaf.word)):
            return False
    return True


def _is_surely(token: Token, word: str) -> bool:
    return token.word == word or surely_stands_for(token, word)
