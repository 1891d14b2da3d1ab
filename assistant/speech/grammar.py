"""Everything that the phrasebook lets one say, as a graph of words, with the ways to get it wrong beside it.

A penalty is in nats: how much better a reading must fit the audio before it is preferred to the formula as written.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum

from assistant.speech.terms import ANY_NAME, END, NEW_MESSAGE, Terms, Vocabulary, lettered, mark, numbers, padded
from phrasebook.book import Book
from phrasebook.kinds import KINDS
from phrasebook.model import FORMULA, Clause, Procedure, Side
from phrasebook.template import Blank, Either, Template, Text

LATER_WORDING = 2.0
RIVAL_WORD = 1.5
LIGHT_WORD_LOST = 3.0
WORD_LOST = 7.0
CLAUSE_LOST = 4.0
CLAUSE_CUT_SHORT = 9.0
UNUSUAL = 4.0
UNLISTED = 12.0
CHATTER = 5.0
MORE_CHATTER = 3.5
OTHER_LINE = 3.0
CORRECTION = 9.0
FRAGMENT = 9.0
"""For a turn that begins or ends in the middle of a message."""


class Skip(Enum):
    NOTHING = 0
    WORDING = 1
    """Words whose loss is no rival reading, since it could not change the order."""
    CONTENT = 2


@dataclass(eq=False)
class Point:
    arcs: list[tuple[Terms, float, "Point"]] = field(default_factory=list)
    jumps: list[tuple[Skip, float, "Point"]] = field(default_factory=list)

    def say(self, terms: Terms, penalty: float = 0.0, to: "Point | None" = None) -> "Point":
        to = to or Point()
        self.arcs.append((terms, penalty, to))
        return to

    def jump(self, to: "Point", penalty: float = 0.0, skip: Skip = Skip.NOTHING) -> "Point":
        self.jumps.append((skip, penalty, to))
        return to


def build(book: Book, on_line: Sequence[Procedure], words: Vocabulary) -> Point:
    """One message, or small talk alone, then the end."""
    start, message, tail = Point(), Point(), Point()
    start.jump(message)
    for point in (start, tail):
        more = point.say(words.chatter, CHATTER)
        more.say(words.links, LATER_WORDING, more)
        more.say(words.chatter, MORE_CHATTER, more).jump(point)
        point.say(END)
    tail.say(NEW_MESSAGE, FRAGMENT, message)
    builder = _Builder(book, words, start, tail)
    coded = [procedure for procedure in book.procedures.values() if procedure.coded]
    builder.coded(coded, on_line, message).jump(tail)
    for procedure in book.procedures.values():
        if not procedure.coded:
            entry = message.jump(Point(), LATER_WORDING + (0.0 if procedure in on_line else OTHER_LINE))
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
            entry = before_formula.jump(Point(), 0.0 if procedure in on_line else OTHER_LINE)
            self._one(procedure.by_name[FORMULA], entry).jump(end)
        before_formula.jump(end, CLAUSE_LOST, Skip.CONTENT)
        return end

    def form(self, procedure: Procedure, start: Point) -> Point:
        labels = [clause.number for clause in procedure.clauses if clause.number]
        self._labels = numbers(1, 30) if not labels or labels[0].isdigit() else lettered(*dict.fromkeys(labels))
        body = self._clauses([c for c in procedure.clauses if not c.signature], start, leading=True)
        end = Point()
        body.jump(end, CLAUSE_LOST * procedure.always_numbered, Skip.CONTENT)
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
                before.jump(after, CLAUSE_LOST, Skip.CONTENT)
            leading &= clause.optional
            at = after
        return at

    def _one(self, clause: Clause, at: Point) -> Point:
        self._clause, self._clause_end, self._rewind = clause, Point(), Point()
        at = at.jump(Point())
        if not clause.signature and not clause.optional and isinstance(clause.template[0], Text):
            self._start.jump(at, FRAGMENT, Skip.CONTENT)
        if clause.number:
            labelled = at.say(self._words.word(clause.number)).say(mark(":"))
            at.say(self._words.word("prescrizione"), LATER_WORDING, at)
            if not clause.plain:
                at.jump(labelled, LATER_WORDING, Skip.WORDING)
            at = labelled
        self._begun = False
        self._clause_end.jump(self._tail, FRAGMENT, Skip.CONTENT)
        return self._template(clause.template, at).jump(self._clause_end)

    def _template(self, template: Template, at: Point) -> Point:
        for node in template:
            if isinstance(node, Text):
                for written in re.findall(r"km/h|\d+(?:\.\d+)+|[^\s/,.:]+|[,.:]", node.text):
                    at = self._word(written, at)
            elif isinstance(node, Either):
                at = self._either(node.options, at, LATER_WORDING)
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
            at.say(rival, RIVAL_WORD, after)
        if keyed:
            self._rewind.jump(at)
        if not keyed:
            at.jump(after, LIGHT_WORD_LOST, Skip.WORDING)
        elif words.is_negation(written):
            at.jump(after, RIVAL_WORD, Skip.CONTENT)
        elif self._begun or clause.plain:
            at.jump(after, WORD_LOST, Skip.CONTENT if words.is_decisive(written) else Skip.WORDING)
        if self._begun and keyed and not clause.plain:
            at.jump(self._clause_end, CLAUSE_CUT_SHORT, Skip.CONTENT)
        self._begun |= keyed
        return after

    def _blank(self, blank: Blank, at: Point) -> Point:
        item, begun = self._types[blank.item], self._begun
        if item.choices:
            after = self._either(list(item.choices.values()), at, 0.0)
        elif item.kind in ("words", "text") and (item.kind == "text" or not begun):
            return at  # Free text is left to free decoding.
        elif item.kind in ("labels", "letters"):
            after = _list_of(lambda at, _: at.say(self._labels))(at.jump(Point()), self._words)
        else:
            after = _SHAPES.get(item.kind, _free_words)(at.jump(Point()), self._words)
            for example in item.examples:
                at.say(self._words.word(example), 0.0, after)
        if begun:
            at.jump(after, WORD_LOST, Skip.CONTENT)
        self._rewind.jump(at)
        if item.choices or not KINDS[item.kind].loose:
            after.say(self._words.corrections, CORRECTION).say(mark(","), 0.0, self._rewind)
        self._begun = True
        return after


Shape = Callable[[Point, Vocabulary], Point]


def _digits(at: Point, words: Vocabulary, usual: range, most: int) -> Point:
    end = Point()
    for count in range(1, most + 1):
        at = at.say(words.digits).say(mark(","))
        at.jump(end, 0.0 if count in usual else UNUSUAL)
    return end


def _in_groups(at: Point, words: Vocabulary, end: Point) -> Point:
    """A long number said whole, or in pairs and threes."""
    group = at.say(words.groups, UNUSUAL)
    group.say(words.groups, 0.0, group)
    group.say(words.digits, LATER_WORDING, group)
    return group.jump(end)


def _train(at: Point, words: Vocabulary) -> Point:
    at = at.jump(at.say(words.word("n°"), LATER_WORDING))
    return _in_groups(at, words, _digits(at, words, range(2, 6), 6))


def _vehicle(at: Point, words: Vocabulary) -> Point:
    return _in_groups(at, words, _digits(at, words, range(12, 13), 12))


def _number(at: Point, words: Vocabulary) -> Point:
    return at.say(numbers(0, 999))


def _km(at: Point, words: Vocabulary) -> Point:
    whole = _number(at, words)
    return whole.jump(whole.say(words.word("più")).say(padded(999, 3)), UNUSUAL, Skip.CONTENT)


def _date(at: Point, words: Vocabulary) -> Point:
    day = at.say(words.word("primo"), 0.0, at.say(numbers(1, 31)))
    month = day.say(words.months)
    return month.jump(month.say(numbers(2000, 2060), LATER_WORDING))


def _time(at: Point, words: Vocabulary) -> Point:
    hours = at.say(padded(24, 2))
    minutes = hours.jump(hours.say(words.word("e")), LATER_WORDING)
    return hours.jump(minutes.say(padded(59, 2)), UNUSUAL, Skip.CONTENT)


def _serial(at: Point, words: Vocabulary) -> Point:
    return _number(at, words).say(words.word("barra")).say(padded(99, 2))


def _list_of(shape: Shape) -> Shape:
    def listed(at: Point, words: Vocabulary) -> Point:
        end = shape(at, words)
        end.say(mark(","), LATER_WORDING, at)
        end.say(words.word("e"), 0.0, at)
        return end

    return listed


def _free_words(at: Point, words: Vocabulary) -> Point:
    end = at.say(ANY_NAME, UNUSUAL)
    return end.say(ANY_NAME, UNUSUAL, end).jump(Point())


def _place(at: Point, words: Vocabulary) -> Point:
    return (
        at.say(words.places, 0.0, at.say(ANY_NAME, UNLISTED)) if words.places.terms else at.say(ANY_NAME, UNUSUAL + 1)
    )


def _point(at: Point, words: Vocabulary) -> Point:
    return _km(at.say(words.word("km"), LATER_WORDING), words).jump(_place(at, words))


_SHAPES: dict[str, Shape] = {
    "train": _train,
    "number": _number,
    "speed": _number,
    "metres": lambda at, words: at.say(numbers(1, 2000)),
    "km": _km,
    "date": _date,
    "time": _time,
    "serial": _serial,
    "vehicle": _vehicle,
    "letter": lambda at, words: at.say(words.row_letters).say(mark(",")),
    "code": lambda at, words: at.say(words.codes),
    "numbers": _list_of(_number),
    "kms": _list_of(_km),
    "vehicles": _list_of(_vehicle),
    "place": _place,
    "seat": _place,
    "point": _point,
    "name": lambda at, words: at.say(ANY_NAME, LIGHT_WORD_LOST),
}
