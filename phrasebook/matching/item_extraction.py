"""Takes the items of a reading from its alignment."""

from collections.abc import Sequence, Set

from phrasebook.formulas.model import FORMULA, ItemType, Procedure, Side
from phrasebook.formulas.template import Blank
from phrasebook.italian.near_words import surely_stands_for
from phrasebook.italian.tokens import Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.alignment import Alignment, Hit, Step
from phrasebook.matching.graph import Leaf
from phrasebook.matching.reading import WORDING, Reading, Said, Use

_WORDING = ItemType("", WORDING)

Steps = list[tuple[Leaf, Step]]


def reading_of(procedure: Procedure, tokens: Sequence[Token], alignment: Alignment) -> Reading:
    reading = Reading(procedure, tokens, alignment.cost)
    row = 0
    hits = [hit for hit in alignment.hits if not _is_a_scrap(hit)]
    for hit in hits:
        clause = hit.clause
        if clause.repeat > 1:
            row = _lettered_row(hit) or (row if clause.name in reading.clauses else 0) + 1
        reading.clauses[clause.name] += 1
        if not hit.lost:
            reading.whole_clauses.add(clause.name)
        if reading.side != Side.REPLY and clause in procedure.clauses and _shows_side(hit):
            reading.side = clause.side
        if not clause.plain:
            _take_wording(reading, hit, row)
        _take_blanks(reading, hit, row)
    reading.uses = _uses(tokens, hits)
    return reading


def _is_a_scrap(hit: Hit) -> bool:
    """A plain clause may lose any of its words, so it would take in a stray «fermo» or «avviso» as its own."""
    return hit.clause.plain and bool(hit.lost) and len(hit.steps) == 1 and not hit.steps[0][0].blank


def _uses(tokens: Sequence[Token], hits: Sequence[Hit]) -> list[Use | None]:
    uses: list[Use | None] = [None] * len(tokens)
    rivals = vocabulary().rivals
    as_wording = [Use(saying, False, _is_header(hit)) for saying, hit in enumerate(hits)]
    for hit, wording in zip(hits, as_wording, strict=True):
        value = wording._replace(is_value=True)
        for leaf, step in hit.steps:
            if leaf.kind:
                uses[step.start : step.end] = [value] * (step.end - step.start)
            elif not hit.clause.plain or _is_surely(tokens[step.start], leaf.word or ""):  # Else no item shows doubt.
                uses[step.start] = value if leaf.choices and leaf.word in rivals else wording
    for hit, wording in zip(hits, as_wording, strict=True):
        for leaf, step in hit.steps:
            if links := leaf.links.union(*(lost.links for lost in step.lost)) if step.lost else leaf.links:
                _use_links(tokens, uses, range(step.start - 1, -1, -1), links, wording, far=not step.opens)
            if leaf.tail:
                _use_links(tokens, uses, range(step.end, len(tokens)), leaf.tail, wording, far=False)
    return uses


def _use_links(
    tokens: Sequence[Token], uses: list[Use | None], nearest_first: range, links: Set[str], use: Use, far: bool
) -> None:
    """Takes the light words that the formula has in this gap. Only inside a clause does it look past other words."""
    for index in nearest_first:
        if uses[index] or not (far or tokens[index].idle):
            return
        if tokens[index].word in links:
            uses[index] = use


def _is_header(hit: Hit) -> bool:
    return hit.clause.side is not None or any(leaf.word in vocabulary().roles for leaf, _ in hit.steps)


def _lettered_row(hit: Hit) -> int | None:
    """Row B is the second, even where row A was left out."""
    letters = (step.value.text for leaf, step in hit.steps if leaf.kind == "letter" and step.value)
    return next((ord(letter) - ord("A") + 1 for letter in letters), None)


def _shows_side(hit: Hit) -> bool:
    """Both parties give a number and a name, so of a signature only the date or a word of receipt shows anything."""
    if hit.clause.side is None or hit.lost:
        return False
    telling = (leaf.kind == "date" or leaf.word in vocabulary().announce_receipt for leaf, _ in hit.steps)
    return not hit.clause.signature or any(telling)


def _take_wording(reading: Reading, hit: Hit, row: int) -> None:
    clause = hit.clause
    reading.words_heard += len(hit.steps)
    reading.words_lost += len(hit.lost)
    said = Said(
        clause.number or (reading.procedure.id if clause.name == FORMULA else "sì"),
        clause.item_label(clause.label, row),
        _WORDING,
        clause,
        tuple(reading.tokens[hit.steps[0][1].start : hit.steps[-1][1].end]),
        _sure(reading.tokens, [(leaf, step) for leaf, step in hit.steps if not leaf.blank]),
        tuple(leaf.word for leaf in hit.lost if leaf.word and leaf.kind != "label"),
    )
    reading.items.setdefault(clause.item_name(clause.name, row), []).append(said)


def _take_blanks(reading: Reading, hit: Hit, row: int) -> None:
    values, steps = _filled(hit)
    if hit.clause.side is None:
        for leaf in hit.lost:
            if leaf.choices and not leaf.blank:  # A word lost from a choice leaves it open: "segnale di … Ascea".
                values[leaf.choices[-1][0]] = None
            elif leaf.blank and all(blank in values for blank, _ in leaf.choices):
                values[leaf.blank] = None
    for blank, value in values.items():
        item, own = reading.procedure.types[blank.item], steps.get(blank, [])
        if value is not None or item.must_echo:
            tokens = tuple(token for _, step in own for token in reading.tokens[step.start : step.end])
            listed = any(step.value and step.value.listed for _, step in own)
            label = hit.clause.item_label(item.label, row)
            said = Said(value, label, item, hit.clause, tokens, _sure(reading.tokens, own), listed=listed)
            reading.items.setdefault(hit.clause.item_name(blank.name, row), []).append(said)


def _filled(hit: Hit) -> tuple[dict[Blank, str | None], dict[Blank, Steps]]:
    """Each blank's value, and the steps that read it."""
    values: dict[Blank, str | None] = {}
    steps: dict[Blank, Steps] = {}
    for leaf, step in hit.steps:
        values.update(leaf.choices)
        if leaf.blank and step.value:
            values[leaf.blank], steps[leaf.blank] = step.value.text, [(leaf, step)]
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
