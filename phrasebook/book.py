"""The phrasebook in use: reads a message, on its own, into a procedure and its items."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

from phrasebook.align import Alignment, align
from phrasebook.graph import Graph
from phrasebook.kinds import KINDS, Context
from phrasebook.lexicon import Lexicon
from phrasebook.loading import HEADING, load_procedures
from phrasebook.model import FORMULA, Clause, Procedure, Side
from phrasebook.names import Places
from phrasebook.reading import Reading
from phrasebook.repairs import repaired
from phrasebook.template import Text, walk
from phrasebook.tokens import Token
from phrasebook.word import Word

OTHER_PROCEDURE = 0.95
"""The cost of a reading that departs from the code said. It is above that of a gap and below that of a wrong word,
so a formula cut short is still its own, while one with a word changed is another."""
NO_HEADING = 3.0
MISSING_ITEM = 1.0
SHORTLIST = 4
SHORTLIST_MARGIN = 2


class _Sheet:
    """Procedures that are searched together. The coded ones share a sheet, since code and formula can disagree."""

    def __init__(self, procedures: Sequence[Procedure], lexicon: Lexicon) -> None:
        self.procedures, self._lexicon = procedures, lexicon
        self.owners = {clause: procedure for procedure in procedures for clause in procedure.clauses}
        self.free_text = "text" in procedures[0].items

    @cached_property
    def graph(self) -> Graph:
        return Graph(list(self.owners), self.procedures[0].types, self._lexicon)

    @cached_property
    def ranks(self) -> dict[Clause, int]:
        """The usual order of the clauses. Those of a signature come in any order."""
        ranks: dict[Clause, int] = {}
        for procedure in self.procedures:
            for rank, clause in enumerate(reversed(procedure.clauses)):
                ranks.setdefault(clause, 1000 if clause.signature else 999 - rank)
        return ranks

    @cached_property
    def words(self) -> frozenset[str]:
        return self.words_of(self.owners)

    def words_of(self, clauses: Iterable[Clause]) -> frozenset[str]:
        nodes = (node for clause in clauses for node in self.procedures[0].nodes(clause.template))
        texts = {node.text for node in nodes if isinstance(node, Text)}
        return frozenset(token.word for text in texts for token in self._lexicon.wording(text) if not token.light)

    @cached_property
    def cues(self) -> frozenset[str]:
        """Free text fits anything, so one of these words must announce it."""
        return self.words_of(c for c in self.owners if c.name == HEADING) | {"ordina", "avviso"}


class Book:
    def __init__(self, own_files: Sequence[Path] = (), places: Iterable[str] = ()) -> None:
        self.procedures, self.digest = load_procedures(own_files)
        everything = list(self.procedures.values())
        templates = {clause.template for procedure in everything for clause in procedure.clauses}
        templates |= {option for item in everything[0].types.values() for option in item.choices.values()}
        coded = [procedure for procedure in everything if procedure.coded]
        self.lexicon = Lexicon(
            (node.text for template in templates for node in walk(template) if isinstance(node, Text)),
            (procedure.id[:-2] for procedure in coded),
        )
        self.places = Places(places, self.lexicon)
        self._context = Context(self.lexicon, self.places)
        self._sheets = [_Sheet(coded, self.lexicon), *(_Sheet([p], self.lexicon) for p in everything if not p.coded)]

    def read(self, words: Sequence[Word], expected: Procedure | None = None) -> Reading:
        """`expected` only settles which procedure the words belong to where several fit them. It supplies no item."""
        return self.read_tokens(self.lexicon.tokens(words), expected)

    def read_tokens(self, tokens: list[Token], expected: Procedure | None = None) -> Reading:
        sheets = self._shortlist(tokens, expected)

        def cost(mended: list[Token]) -> float:
            reading = self._reading(sheets[:2], mended, expected)
            return reading.cost + MISSING_ITEM * min(len(reading.missing(side)) for side in Side)

        return self._reading(sheets, repaired(tokens, self.lexicon, cost), expected)

    def _reading(self, sheets: list[_Sheet], tokens: list[Token], expected: Procedure | None) -> Reading:
        sheet, alignment = self._best(sheets, tokens, expected)
        if len(sheet.procedures) == 1:
            return Reading.of(sheet.procedures[0], tokens, alignment)
        return self._coded_reading(sheet, tokens, alignment)

    def _codes(self, tokens: Sequence[Token]) -> list[str]:
        starts = (index for index, token in enumerate(tokens) if token.word in self.lexicon.code_prefixes)
        found = (list(KINDS["code"].read(tokens, index, self._context)) for index in starts)
        return [values[-1].text for values in found if values]

    def _shortlist(self, tokens: Sequence[Token], expected: Procedure | None) -> list[_Sheet]:
        words = {token.word for token in tokens if token.known and not token.light and not token.number}
        words.update(near for token in tokens for near in token.near)
        fits = {sheet: len(words & sheet.words) for sheet in self._sheets}
        best = max(fits.values())
        close = [sheet for sheet, fit in fits.items() if fit >= best - SHORTLIST_MARGIN and not sheet.free_text]
        close.sort(key=lambda sheet: (-fits[sheet], len(sheet.words) * (len(sheet.procedures) == 1)))
        chosen = close[: SHORTLIST if best > SHORTLIST_MARGIN else 1]
        chosen += [sheet for sheet in self._sheets if sheet.free_text and words & sheet.cues]
        return (
            list(dict.fromkeys([*(s for s in self._sheets if expected in s.procedures), *chosen])) or self._sheets[:1]
        )

    def _best(self, sheets: list[_Sheet], tokens: list[Token], expected: Procedure | None) -> tuple[_Sheet, Alignment]:
        found = []
        for sheet in sheets:
            surcharges: dict[Clause, float] = {}
            if len(sheet.procedures) > 1:
                favoured = self._codes(tokens) or [expected.id if expected else ""]
                surcharges = {p.by_name[FORMULA]: OTHER_PROCEDURE for p in sheet.procedures if p.id not in favoured}
            alignment = align(sheet.graph, tokens, self._context, sheet.ranks, surcharges)
            if expected not in sheet.procedures:
                alignment.cost += OTHER_PROCEDURE * (expected is not None) + self._absences(sheet, alignment)
            found.append((sheet, alignment))
            if len(found) == 1 and _flawless(alignment) and not sheet.free_text and sheet.procedures[0].coded:
                break
        return min(found, key=lambda pair: pair[1].cost)

    def _absences(self, sheet: _Sheet, alignment: Alignment) -> float:
        """A form that fits only because most of it was left out is a worse reading than one said whole."""
        said = {hit.clause for hit in alignment.hits}
        if sheet.free_text and not any(clause.name == HEADING for clause in said):
            return NO_HEADING + 0.01 * len(sheet.words & {"m40a", "m100b"})
        required = [c for c in sheet.procedures[0].clauses if not c.optional and c.side is None]
        return 0.3 * sum(clause not in said for clause in required) if len(sheet.procedures) == 1 else 0.0

    def _coded_reading(self, sheet: _Sheet, tokens: list[Token], alignment: Alignment) -> Reading:
        hits = [hit for hit in alignment.hits if hit.clause.name == FORMULA]
        codes = [self.procedures[code] for code in self._codes(tokens) if code in self.procedures]
        main = min(hits, key=lambda hit: (sheet.owners[hit.clause] not in codes, len(hit.lost)), default=None)
        formulas = []
        for hit in hits:
            if hit is main or not hit.lost:
                formulas.append(sheet.owners[hit.clause])
            else:  # A scrap of another formula is an addition, not a second procedure.
                alignment.hits.remove(hit)
                alignment.strays += [index for step in hit.steps for index in range(step.start, step.end)]
        alignment.strays.sort()
        reading = Reading.of([*codes, *formulas, sheet.procedures[0]][0], tokens, alignment)
        reading.formulas = formulas
        return reading


def _flawless(alignment: Alignment) -> bool:
    return not alignment.strays and any(hit.clause.name == FORMULA and not hit.lost for hit in alignment.hits)
