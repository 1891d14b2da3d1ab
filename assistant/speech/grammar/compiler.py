"""Everything that the phrasebook lets one say, as a graph of words, with the ways to get it wrong beside it."""

import re
from collections.abc import Iterable, Sequence

from assistant.speech.grammar import graph
from assistant.speech.grammar.blank_graphs import SHAPES, list_of
from assistant.speech.grammar.graph import Point, Skip
from assistant.speech.grammar.terms import END, NEW_MESSAGE, Vocabulary, lettered, mark, numbers
from phrasebook.book import Book
from phrasebook.formulas.model import FORMULA, Clause, Procedure, Side
from phrasebook.formulas.template import Blank, Either, Template, Text
from phrasebook.values.kinds import KINDS


def build(book: Book, on_line: Sequence[Procedure], words: Vocabulary) -> Point:
    """One message, or small talk alone, then the end."""
    start, message, tail = Point(), Point(), Point()
    start.jump(message)
    for point in (start, tail):
        more = point.say(words.chatter, graph.CHATTER)
        more.say(words.links, graph.LATER_WORDING, more)
        more.say(words.chatter, graph.MORE_CHATTER, more).jump(point)
        point.say(END)
    tail.say(NEW_MESSAGE, graph.FRAGMENT, message)
    builder = _Builder(book, words, start, tail)
    coded = [procedure for procedure in book.procedures.values() if procedure.coded]
    builder.coded(coded, on_line, message).jump(tail)
    for procedure in book.procedures.values():
        if not procedure.coded:
            entry = message.jump(Point(), graph.LATER_WORDING + (0.0 if procedure in on_line else graph.OTHER_LINE))
            builder.form(procedure, entry).jump(tail)
    return start


class _Builder:
    def __init__(self, book: Book, words: Vocabulary, start: Point, tail: Point) -> None:
        self._words, self._start, self._tail = words, start, tail
        self._labels = numbers(1, 30)
        self._types = next(iter(book.procedures.values())).types
        self._clause: Clause
        self._clause_end, self._rewind = Point(), Point()

    def coded(self, procedures: Sequence[Procedure], on_line: Sequence[Procedure], start: Point) -> Point:
        """Any header may lead to any formula, since a speaker may mix them."""
        after_opening, before_formula, end = Point(), Point(), Point()
        openings = {tuple(c for c in p.clauses if c.side == side) for p in procedures for side in Side}
        for clauses in sorted(openings, key=repr):
            self._clauses(clauses, start).jump(after_opening)
        for clauses in {tuple(c for c in p.clauses if c.side is None and c.name != FORMULA) for p in procedures}:
            self._clauses(clauses, after_opening).jump(before_formula)
        for procedure in procedures:
            entry = before_formula.jump(Point(), 0.0 if procedure in on_line else graph.OTHER_LINE)
            self._one(procedure.by_name[FORMULA], entry).jump(end)
        before_formula.jump(end, graph.CLAUSE_LOST, Skip.CONTENT)
        return end

    def form(self, procedure: Procedure, start: Point) -> Point:
        labels = [clause.number for clause in procedure.clauses if clause.number]
        self._labels = numbers(1, 30) if not labels or labels[0].isdigit() else lettered(*dict.fromkeys(labels))
        body = self._clauses([c for c in procedure.clauses if not c.signature], start, leading=True)
        end = Point()
        body.jump(end, graph.CLAUSE_LOST * procedure.always_numbered, Skip.CONTENT)
        for side in Side:
            self._clauses([c for c in procedure.clauses if c.signature and c.side == side], body, True).jump(end)
        return end

    def _clauses(self, clauses: Iterable[Clause], at: Point, leading: bool = False) -> Point:
        """Where `leading`, the first required clause cannot be left out."""
        for clause in clauses:
            before = at.jump(Point())
            at = self._one(clause, before)
            if clause.repeat > 1:
                at.jump(before)
            after = at.jump(Point())
            if clause.optional:
                before.jump(after, 0.0, Skip.CONTENT)
            elif not leading:
                before.jump(after, graph.CLAUSE_LOST, Skip.CONTENT)
            leading &= clause.optional
            at = after
        return at

    def _one(self, clause: Clause, at: Point) -> Point:
        self._clause, self._clause_end, self._rewind = clause, Point(), Point()
        at = at.jump(Point())
        if not clause.signature and not clause.optional and isinstance(clause.template[0], Text):
            self._start.jump(at, graph.FRAGMENT, Skip.CONTENT)
        if clause.number:
            labelled = at.say(self._words.word(clause.number)).say(mark(":"))
            at.say(self._words.word("prescrizione"), graph.LATER_WORDING, at)
            if not clause.plain:
                at.jump(labelled, graph.LATER_WORDING, Skip.WORDING)
            at = labelled
        self._begun = False
        self._clause_end.jump(self._tail, graph.FRAGMENT, Skip.CONTENT)
        return self._template(clause.template, at).jump(self._clause_end)

    def _template(self, template: Template, at: Point) -> Point:
        for node in template:
            if isinstance(node, Text):
                for written in re.findall(r"km/h|\d+(?:\.\d+)+|[^\s/,.:]+|[,.:]", node.text):
                    at = self._word(written, at)
            elif isinstance(node, Either):
                at = self._either(node.options, at, graph.LATER_WORDING)
            else:
                at = self._blank(node, at)
        return at

    def _either(self, options: Sequence[Template], at: Point, later: float) -> Point:
        end, begun = Point(), self._begun
        for rank, option in enumerate(options):
            self._begun = begun
            holds_items = any(not isinstance(node, Text) for node in option)
            penalty = later if rank and not (holds_items and self._clause.side is None) else 0.0
            skip = Skip.NOTHING if option else Skip.WORDING if rank else Skip.CONTENT
            self._template(option, at.jump(Point(), penalty, skip)).jump(end)
        self._begun = begun or all(options)
        return end

    def _word(self, written: str, at: Point) -> Point:
        words, clause = self._words, self._clause
        if written in ",.:":
            return at.say(mark(written))
        terms = words.word(written, incidental=clause.side is not None and not clause.signature)
        after, keyed = at.say(terms), bool(terms.terms[0].key)
        for rival in words.rivals(written):
            at.say(rival, graph.RIVAL_WORD, after)
        if keyed:
            self._rewind.jump(at)
        if not keyed:
            at.jump(after, graph.LIGHT_WORD_LOST, Skip.WORDING)
        elif words.is_negation(written):
            at.jump(after, graph.RIVAL_WORD, Skip.CONTENT)
        elif self._begun or clause.plain:
            at.jump(after, graph.WORD_LOST, Skip.CONTENT if words.is_decisive(written) else Skip.WORDING)
        if self._begun and keyed and not clause.plain:
            at.jump(self._clause_end, graph.CLAUSE_CUT_SHORT, Skip.CONTENT)
        self._begun |= keyed
        return after

    def _blank(self, blank: Blank, at: Point) -> Point:
        item, begun = self._types[blank.item], self._begun
        if item.choices:
            after = self._either(list(item.choices.values()), at, 0.0)
        elif item.kind in ("labels", "letters"):
            after = list_of(lambda at, _: at.say(self._labels))(at.jump(Point()), self._words)
        else:
            # Free text fits any speech, so it comes dear where no word announces it.
            after = SHAPES[item.kind](at.jump(Point(), graph.UNUSUAL * (item.kind == "text")), self._words)
            for example in item.examples:
                at.say(self._words.word(example), 0.0, after)
        if begun:
            at.jump(after, graph.WORD_LOST, Skip.CONTENT)
        self._rewind.jump(at)
        if item.choices or not KINDS[item.kind].loose:
            after.say(self._words.corrections, graph.CORRECTION).say(mark(","), 0.0, self._rewind)
        self._begun = True
        return after
