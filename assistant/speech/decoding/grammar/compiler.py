"""Compiles the phrasebook into a graph of everything that may be said, including the commonest mistakes."""

import re
from collections.abc import Iterable, Sequence

from assistant.speech.decoding.grammar import graph, terms
from assistant.speech.decoding.grammar.general_vocabulary import accented, rarity
from assistant.speech.decoding.grammar.graph import Boundary, Grammar, GrammarNode
from assistant.speech.decoding.grammar.slot_grammars import SLOT_GRAMMARS, list_of
from assistant.speech.decoding.grammar.terms import LineTerms, TermKind
from phrasebook.book import Book
from phrasebook.formulas.model import FORMULA, HEADING, Clause, Procedure, Side
from phrasebook.formulas.template import Alternatives, Slot, Template, Text
from phrasebook.italian.phonetics import fold, phones
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.talk_phrases import harmless_templates

_WORDS = re.compile(r"km/h|\d+(?:\.\d+)+|[^\s/,.:]+|[,.:]")
_LONGEST_SYNONYM = 3
_UNMISTAKABLE = 8
"""A correction marker with this many phones does not fit other speech by chance."""


def build(book: Book, on_line: Sequence[Procedure], words: LineTerms) -> Grammar:
    builder = _Builder(book, words)
    start = builder.grammar.start
    builder.coded([procedure for procedure in book.procedures.values() if procedure.coded], on_line).epsilon(start)
    for procedure in book.procedures.values():
        if not procedure.coded:
            entry = start.epsilon(
                GrammarNode(boundary=Boundary.MESSAGE), 0.0 if procedure in on_line else graph.OTHER_LINE_PENALTY
            )
            builder.form(procedure, entry).epsilon(start)
    corrections = [(Text(text),) for texts in vocabulary().corrections.values() for text in texts]
    for template in (*harmless_templates(), *corrections):
        _talk(template, builder.grammar.talk, words, builder.grammar.free).epsilon(builder.grammar.free)
    return builder.grammar


def _talk(template: Template, at: GrammarNode, words: LineTerms, free: GrammarNode) -> GrammarNode:
    for node in template:
        if isinstance(node, Text):
            spoken = re.findall(r"[a-zA-Z0-9à-ù']+", node.text)
            at = at if spoken else GrammarNode()
            for rank, written in enumerate(accented(word, alone=len(spoken) == 1) for word in spoken):
                at = at.arc(terms.word(written, TermKind.TALK), _talk_word_penalty(written, rank, node.text))
        elif isinstance(node, Alternatives):
            end = GrammarNode()
            for option in node.options:
                _talk(option, at, words, free).epsilon(end)
            at = end
        elif node.item == "name":
            at = at.arc(words.places, graph.TALK_WORD_PENALTY, at.arc(terms.ANY_SURNAME, graph.UNLISTED_PLACE_PENALTY))
        elif node.item == "train":
            at = SLOT_GRAMMARS["train"](at.epsilon(GrammarNode()), words)
        else:
            at.epsilon(free)
            at = GrammarNode()
    return at


def _talk_word_penalty(written: str, rank: int, phrase: str) -> float:
    """Returns the penalty for a word of small talk.

    Correction markers pay nothing for rarity: they are rare in print, but are just what follows a mistake.
    """
    corrections = vocabulary().corrections["sure"]
    if phrase in corrections and len(phones(phrase)) >= _UNMISTAKABLE:
        return 0.0 if rank else graph.CORRECTION_PENALTY
    corrects = any(written in text.split() for text in corrections)
    # The lists hold «vabene» too, as people type it, and «tosse», as a transcriber notes it.
    return graph.TALK_WORD_PENALTY / (2 if rank else 1) + rarity(written) * (not corrects)


class _Builder:
    def __init__(self, book: Book, words: LineTerms) -> None:
        self.grammar, self._words = Grammar(), words
        self._labels = terms.numbers(1, 30)
        self._types = next(iter(book.procedures.values())).types
        self._kind = TermKind.WORDING
        self._signatures: dict[tuple[Clause, ...], GrammarNode] = {}

    def coded(self, procedures: Sequence[Procedure], on_line: Sequence[Procedure]) -> GrammarNode:
        """Adds the coded procedures. Any header may lead to any formula, since a speaker may mix them."""
        after_opening, before_formula, end = GrammarNode(), GrammarNode(), GrammarNode()
        openings = {tuple(c for c in p.clauses if c.side == side): None for p in procedures for side in Side}
        for clauses in openings:
            self._clauses(clauses, self.grammar.start).epsilon(after_opening)
        shared = {tuple(c for c in p.clauses if c.side is None and c.name != FORMULA): None for p in procedures}
        for clauses in shared:
            self._clauses(clauses, after_opening).epsilon(before_formula)
        for procedure in procedures:
            entry = before_formula.epsilon(GrammarNode(), 0.0 if procedure in on_line else graph.OTHER_LINE_PENALTY)
            self._clause(procedure.by_name[FORMULA], entry).epsilon(end)
        return end

    def form(self, procedure: Procedure, start: GrammarNode) -> GrammarNode:
        labels = [clause.number for clause in procedure.clauses if clause.number]
        lettered = labels and not labels[0].isdigit()
        self._labels = terms.lettered(*dict.fromkeys(labels)) if lettered else terms.numbers(1, 30)
        body, end = self._clauses([c for c in procedure.clauses if not c.signature], start), GrammarNode()
        body.epsilon(end, graph.VARIANT_PENALTY * procedure.always_numbered)
        for side in Side:
            self._signature(tuple(c for c in procedure.clauses if c.signature and c.side == side), body)
        return end

    def _signature(self, clauses: tuple[Clause, ...], at: GrammarNode) -> None:
        """Adds a form's signature. Most forms end alike, so they share its nodes."""
        if clauses not in self._signatures:
            self._signatures[clauses] = GrammarNode()
            self.grammar.signatures.append(self._signatures[clauses])
            self._clauses(clauses, self._signatures[clauses]).epsilon(self.grammar.start)
        at.epsilon(self._signatures[clauses])

    def _clauses(self, clauses: Iterable[Clause], at: GrammarNode) -> GrammarNode:
        for clause in clauses:
            before = at.epsilon(GrammarNode())
            at = self._clause(clause, before)
            if clause.repeat > 1:
                at.epsilon(before)
            at = at.epsilon(GrammarNode())
            if clause.optional:
                before.epsilon(at)
        return at

    def _clause(self, clause: Clause, at: GrammarNode) -> GrammarNode:
        frames = clause.signature or clause.name == HEADING
        self._kind = TermKind.FRAME if frames else TermKind.HEADER if clause.side else TermKind.WORDING
        at = at.epsilon(GrammarNode(boundary=Boundary.CLAUSE))
        if clause.number:
            labelled = at.arc(
                terms.word(clause.number, TermKind.WORDING if clause.plain else TermKind.HEADER)
            ).with_punctuation(":")
            at.arc(terms.word("prescrizione"), graph.VARIANT_PENALTY, at)
            if not clause.plain:
                at.epsilon(labelled, graph.VARIANT_PENALTY)
            at = labelled
        end = self._template(clause.template, at).epsilon(GrammarNode())
        end.epsilon(self.grammar.free, graph.LEAVE_AFTER_CLAUSE_PENALTY)
        return end

    def _template(self, template: Template, at: GrammarNode) -> GrammarNode:
        for node in template:
            if isinstance(node, Text):
                at = self._text(_WORDS.findall(node.text), at)
            elif isinstance(node, Alternatives):
                at = self._either(node.options, at, graph.VARIANT_PENALTY)
            else:
                at = self._slot(node, at)
        return at

    def _either(self, options: Sequence[Template], at: GrammarNode, later: float) -> GrammarNode:
        end = GrammarNode()
        for rank, option in enumerate(options):
            holds_items = any(not isinstance(node, Text) for node in option) and self._kind != TermKind.HEADER
            self._template(option, at.epsilon(GrammarNode(), later if rank and not holds_items else 0.0)).epsilon(end)
        return end

    def _text(self, words: list[str], at: GrammarNode) -> GrammarNode:
        points = [at]
        for index, written in enumerate(words, 1):
            points.append(points[-1].with_punctuation(written) if written in ",.:" else self._word(written, points[-1]))
            for first in range(max(0, index - _LONGEST_SYNONYM), index):
                points[first].arc(
                    terms.synonyms(fold(" ".join(words[first:index])), self._kind), graph.SYNONYM_PENALTY, points[-1]
                )
        return points[-1]

    def _word(self, written: str, at: GrammarNode) -> GrammarNode:
        own = terms.word(written, self._kind)
        rivals = () if self._kind == TermKind.FRAME and len(written) == 1 else terms.rivals(written)
        after = at.arc(rivals, graph.RIVAL_WORD_PENALTY, at.arc(own))
        at.arc(terms.interjections(), graph.FALSE_START_PENALTY, at)
        at.arc(terms.false_starts(written), graph.FALSE_START_PENALTY).arc(own, 0.0, after)
        if not own[0].key or written == "metri":
            seldom = len(own[0].sounds) == 3
            at.epsilon(after, graph.DROPPED_LONGER_WORD_PENALTY if seldom else graph.DROPPED_STOP_WORD_PENALTY)
        elif fold(written) in vocabulary().negations:
            at.epsilon(after, graph.RIVAL_WORD_PENALTY)
        return after

    def _slot(self, slot: Slot, at: GrammarNode) -> GrammarNode:
        item, at = self._types[slot.item], at.epsilon(GrammarNode())
        if item.choices:
            return self._either(list(item.choices.values()), at, 0.0)
        if item.kind in ("labels", "letters"):
            return list_of(lambda at, _: at.arc(self._labels))(at, self._words)
        if item.kind in SLOT_GRAMMARS:
            return SLOT_GRAMMARS[item.kind](at, self._words)
        at.epsilon(self.grammar.free)
        after = GrammarNode()
        for example in item.examples:
            self._text(_WORDS.findall(example), at).epsilon(after)
        self.grammar.free.epsilon(after, graph.RESUME_AT_CLAUSE_PENALTY)
        return after
