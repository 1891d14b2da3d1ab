"""Everything that the phrasebook lets one say, as a graph of words, with the commonest mistakes beside it."""

import re
from collections.abc import Iterable, Sequence

from assistant.speech.decoding.grammar import graph, terms
from assistant.speech.decoding.grammar.blank_graphs import SHAPES, list_of
from assistant.speech.decoding.grammar.graph import Border, Grammar, Point
from assistant.speech.decoding.grammar.ordinary_words import accented, rarity
from assistant.speech.decoding.grammar.terms import Kind, Vocabulary
from phrasebook.book import Book
from phrasebook.formulas.model import FORMULA, HEADING, Clause, Procedure, Side
from phrasebook.formulas.template import Alternatives, Slot, Template, Text
from phrasebook.italian.phonetics import fold, phones
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.talk_phrases import harmless_templates

_WORDS = re.compile(r"km/h|\d+(?:\.\d+)+|[^\s/,.:]+|[,.:]")
_LONGEST_SYNONYM = 3
_UNMISTAKABLE = 8
"""In phones: a word of correction that is this long does not fit other speech by chance."""


def build(book: Book, on_line: Sequence[Procedure], words: Vocabulary) -> Grammar:
    builder = _Builder(book, words)
    start = builder.grammar.start
    builder.coded([procedure for procedure in book.procedures.values() if procedure.coded], on_line).jump(start)
    for procedure in book.procedures.values():
        if not procedure.coded:
            entry = start.jump(Point(border=Border.MESSAGE), 0.0 if procedure in on_line else graph.OTHER_LINE)
            builder.form(procedure, entry).jump(start)
    corrections = [(Text(text),) for texts in vocabulary().corrections.values() for text in texts]
    for template in (*harmless_templates(), *corrections):
        _talk(template, builder.grammar.talk, words, builder.grammar.free).jump(builder.grammar.free)
    return builder.grammar


def _talk(template: Template, at: Point, words: Vocabulary, free: Point) -> Point:
    for node in template:
        if isinstance(node, Text):
            spoken = re.findall(r"[a-zA-Z0-9à-ù']+", node.text)
            at = at if spoken else Point()
            for rank, written in enumerate(accented(word, alone=len(spoken) == 1) for word in spoken):
                at = at.say(terms.word(written, Kind.TALK), _price_in_talk(written, rank, node.text))
        elif isinstance(node, Alternatives):
            end = Point()
            for option in node.options:
                _talk(option, at, words, free).jump(end)
            at = end
        elif node.item == "name":
            at = at.say(words.places, graph.TALK_WORD, at.say(terms.ANY_SURNAME, graph.UNLISTED))
        elif node.item == "train":
            at = SHAPES["train"](at.jump(Point()), words)
        else:
            at.jump(free)
            at = Point()
    return at


def _price_in_talk(written: str, rank: int, phrase: str) -> float:
    """Words of correction are rare in print, and the very thing to expect after a slip."""
    corrections = vocabulary().corrections["sure"]
    if phrase in corrections and len(phones(phrase)) >= _UNMISTAKABLE:
        return 0.0 if rank else graph.CORRECTION
    corrects = any(written in text.split() for text in corrections)
    # The lists hold «vabene» too, as people type it, and «tosse», as a transcriber notes it.
    return graph.TALK_WORD / (2 if rank else 1) + rarity(written) * (not corrects)


class _Builder:
    def __init__(self, book: Book, words: Vocabulary) -> None:
        self.grammar, self._words = Grammar(), words
        self._labels = terms.numbers(1, 30)
        self._types = next(iter(book.procedures.values())).types
        self._kind = Kind.WORDING
        self._signatures: dict[tuple[Clause, ...], Point] = {}

    def coded(self, procedures: Sequence[Procedure], on_line: Sequence[Procedure]) -> Point:
        """Any header may lead to any formula, since a speaker may mix them."""
        after_opening, before_formula, end = Point(), Point(), Point()
        openings = {tuple(c for c in p.clauses if c.side == side): None for p in procedures for side in Side}
        for clauses in openings:
            self._clauses(clauses, self.grammar.start).jump(after_opening)
        shared = {tuple(c for c in p.clauses if c.side is None and c.name != FORMULA): None for p in procedures}
        for clauses in shared:
            self._clauses(clauses, after_opening).jump(before_formula)
        for procedure in procedures:
            entry = before_formula.jump(Point(), 0.0 if procedure in on_line else graph.OTHER_LINE)
            self._one(procedure.by_name[FORMULA], entry).jump(end)
        return end

    def form(self, procedure: Procedure, start: Point) -> Point:
        labels = [clause.number for clause in procedure.clauses if clause.number]
        lettered = labels and not labels[0].isdigit()
        self._labels = terms.lettered(*dict.fromkeys(labels)) if lettered else terms.numbers(1, 30)
        body, end = self._clauses([c for c in procedure.clauses if not c.signature], start), Point()
        body.jump(end, graph.LATER_WORDING * procedure.always_numbered)
        for side in Side:
            self._signature(tuple(c for c in procedure.clauses if c.signature and c.side == side), body)
        return end

    def _signature(self, clauses: tuple[Clause, ...], at: Point) -> None:
        """Most forms end alike, and share these points."""
        if clauses not in self._signatures:
            self._signatures[clauses] = Point()
            self.grammar.signatures.append(self._signatures[clauses])
            self._clauses(clauses, self._signatures[clauses]).jump(self.grammar.start)
        at.jump(self._signatures[clauses])

    def _clauses(self, clauses: Iterable[Clause], at: Point) -> Point:
        for clause in clauses:
            before = at.jump(Point())
            at = self._one(clause, before)
            if clause.repeat > 1:
                at.jump(before)
            at = at.jump(Point())
            if clause.optional:
                before.jump(at)
        return at

    def _one(self, clause: Clause, at: Point) -> Point:
        frames = clause.signature or clause.name == HEADING
        self._kind = Kind.FRAME if frames else Kind.HEADER if clause.side else Kind.WORDING
        at = at.jump(Point(border=Border.CLAUSE))
        if clause.number:
            labelled = at.say(terms.word(clause.number, Kind.WORDING if clause.plain else Kind.HEADER)).marked(":")
            at.say(terms.word("prescrizione"), graph.LATER_WORDING, at)
            if not clause.plain:
                at.jump(labelled, graph.LATER_WORDING)
            at = labelled
        end = self._template(clause.template, at).jump(Point())
        end.jump(self.grammar.free, graph.LEAVING_AFTER_A_CLAUSE)
        return end

    def _template(self, template: Template, at: Point) -> Point:
        for node in template:
            if isinstance(node, Text):
                at = self._text(_WORDS.findall(node.text), at)
            elif isinstance(node, Alternatives):
                at = self._either(node.options, at, graph.LATER_WORDING)
            else:
                at = self._blank(node, at)
        return at

    def _either(self, options: Sequence[Template], at: Point, later: float) -> Point:
        end = Point()
        for rank, option in enumerate(options):
            holds_items = any(not isinstance(node, Text) for node in option) and self._kind != Kind.HEADER
            self._template(option, at.jump(Point(), later if rank and not holds_items else 0.0)).jump(end)
        return end

    def _text(self, words: list[str], at: Point) -> Point:
        points = [at]
        for index, written in enumerate(words, 1):
            points.append(points[-1].marked(written) if written in ",.:" else self._word(written, points[-1]))
            for first in range(max(0, index - _LONGEST_SYNONYM), index):
                points[first].say(
                    terms.synonyms(fold(" ".join(words[first:index])), self._kind), graph.SYNONYM, points[-1]
                )
        return points[-1]

    def _word(self, written: str, at: Point) -> Point:
        own = terms.word(written, self._kind)
        rivals = () if self._kind == Kind.FRAME and len(written) == 1 else terms.rivals(written)
        after = at.say(rivals, graph.RIVAL_WORD, at.say(own))
        at.say(terms.interjections(), graph.FALSE_START, at)
        at.say(terms.false_starts(written), graph.FALSE_START).say(own, 0.0, after)
        if not own[0].key or written == "metri":
            seldom = len(own[0].sounds) == 3
            at.jump(after, graph.LONGER_WORD_LOST if seldom else graph.LIGHT_WORD_LOST)
        elif fold(written) in vocabulary().negations:
            at.jump(after, graph.RIVAL_WORD)
        return after

    def _blank(self, blank: Slot, at: Point) -> Point:
        item, at = self._types[blank.item], at.jump(Point())
        if item.choices:
            return self._either(list(item.choices.values()), at, 0.0)
        if item.kind in ("labels", "letters"):
            return list_of(lambda at, _: at.say(self._labels))(at, self._words)
        if item.kind in SHAPES:
            return SHAPES[item.kind](at, self._words)
        at.jump(self.grammar.free)
        after = Point()
        for example in item.examples:
            self._text(_WORDS.findall(example), at).jump(after)
        self.grammar.free.jump(after, graph.RESUMING_AT_A_CLAUSE)
        return after
