"""Matches a message against one form, or against all the coded procedures at once.

The coded procedures are searched together because a message's code and its formula can disagree.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

from phrasebook.formulas.model import FORMULA, HEADING, Clause, Procedure
from phrasebook.formulas.template import Text
from phrasebook.italian.tokens import Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.alignment import Alignment, Search
from phrasebook.matching.clause_graph import Graph
from phrasebook.matching.item_extraction import reading_of
from phrasebook.matching.parse_result import Reading
from phrasebook.values.slot_kinds import Context, codes_in

OTHER_PROCEDURE_COST = 0.95
"""The cost of a reading that departs from the procedure that was named. It is above the cost of missing words and below
that of a wrong word. So a formula that is cut short stays the same procedure, while one with a changed word becomes
another.
"""


class ProcedureMatcher:
    def __init__(self, procedures: Sequence[Procedure], context: Context) -> None:
        self.procedures, self._context = procedures, context
        self._owners = {clause: procedure for procedure in procedures for clause in procedure.clauses}
        self.coded = procedures[0].coded

    @cached_property
    def free_text(self) -> bool:
        return "text" in self.procedures[0].items

    @cached_property
    def words(self) -> frozenset[str]:
        return self._words_of(self._owners)

    @cached_property
    def cues(self) -> frozenset[str]:
        """Returns the words that announce a free-text form. Free text fits any message, so one of them must be said."""
        return self._words_of(c for c in self._owners if c.name == HEADING) | vocabulary().announce_text

    @cached_property
    def _graph(self) -> Graph:
        return Graph(self.procedures, self._context.lexicon)

    @cached_property
    def _formulas(self) -> dict[str, Clause]:
        return {procedure.id: procedure.by_name[FORMULA] for procedure in self.procedures}

    @cached_property
    def _clause_penalties(self) -> dict[Clause, float]:
        return dict.fromkeys(self._formulas.values(), OTHER_PROCEDURE_COST)

    def read(self, tokens: Sequence[Token], expected: Procedure | None, strict: bool) -> Reading | None:
        """Returns the best reading of the tokens. It returns None only if `strict` and a word is missing or extra."""
        if not self.coded:
            alignment = Search(self._graph, tokens, self._context, {}, strict).run()
            return reading_of(self.procedures[0], tokens, alignment) if alignment else None
        candidates = codes_in(tokens, self._context)
        penalties = dict(self._clause_penalties)
        for code in {code for _, code in candidates} or {expected.id if expected else ""}:
            if code in self._formulas:
                del penalties[self._formulas[code]]
        alignment = Search(self._graph, tokens, self._context, penalties, strict).run()
        if alignment is None:
            return None
        # In "segnale di PBA n° 3" the letters are a formula's own word, and no code.
        as_words = {step.start for match in alignment.matches for leaf, step in match.steps if leaf.word}
        codes = [code for index, code in candidates if index not in as_words]
        named = [p for code in codes for p in self.procedures if p.id == code]
        formulas = self._keep_formulas(alignment, named)
        procedure = [*named, *formulas][0] if named or formulas else self._by_header(alignment, expected)
        reading = reading_of(procedure, tokens, alignment)
        reading.formulas, reading.codes = formulas, codes
        return reading

    def _by_header(self, alignment: Alignment, expected: Procedure | None) -> Procedure:
        said = {match.clause for match in alignment.matches}
        return max(self.procedures, key=lambda p: (len(said.intersection(p.clauses)), p is expected))

    def _keep_formulas(self, alignment: Alignment, named: Sequence[Procedure]) -> list[Procedure]:
        """Returns the procedures whose formulas were said, and removes fragments of others from the alignment.

        Such a fragment is an addition and not a second procedure, so its words are left over.
        """
        matches = [match for match in alignment.matches if match.clause.name == FORMULA]
        # Beside a whole formula, a few words of the one that the code names are only a fragment.
        one_is_whole = not all(match.lost for match in matches)
        rivals = [match for match in matches if not one_is_whole or len(match.lost) < len(match.steps)] or matches
        main = min(rivals, key=lambda match: (self._owners[match.clause] not in named, len(match.lost)), default=None)
        formulas = []
        for match in matches:
            if match is main or not match.lost:
                formulas.append(self._owners[match.clause])
            else:
                alignment.matches.remove(match)
        return formulas

    def _words_of(self, clauses: Iterable[Clause]) -> frozenset[str]:
        nodes = (node for clause in clauses for node in self.procedures[0].nodes(clause.template))
        texts = {node.text for node in nodes if isinstance(node, Text)}
        wording = self._context.lexicon.wording
        return frozenset(token.word for text in texts for token in wording(text) if not token.is_stop_word)
