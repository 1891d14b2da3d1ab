"""Builds the sub-grammar for each kind of slot, such as a train or a date.

Free text has none: the search leaves the grammar for it.
"""

from collections.abc import Callable

from assistant.speech.decoding.grammar.graph import (
    PLACE_WITHOUT_LINE_PENALTY,
    UNLISTED_PLACE_PENALTY,
    UNUSUAL_PENALTY,
    VARIANT_PENALTY,
    GrammarNode,
)
from assistant.speech.decoding.grammar.terms import (
    ANY_PLACE,
    ANY_SURNAME,
    LineTerms,
    TermKind,
    figures,
    numbers,
    padded,
    row_letters,
    word,
)

SlotGrammar = Callable[[GrammarNode, LineTerms], GrammarNode]

_DIGITS = range(10)
_GROUPS = (range(10, 1000), range(1000, 100_000, 1000))


def _long_number(at: GrammarNode, usual: range, most: int) -> GrammarNode:
    """Adds a long number, which may be said digit by digit, whole, or in pairs and threes."""
    end, digits = GrammarNode(), at
    for count in range(1, most + 1):
        digits = digits.arc(figures(_DIGITS))
        digits.epsilon(end, 0.0 if count in usual else UNUSUAL_PENALTY)
    group = at.arc(figures(_DIGITS), UNUSUAL_PENALTY, at.arc(figures(*_GROUPS), UNUSUAL_PENALTY))
    group.arc(figures(*_GROUPS), 1.0, group)
    group.arc(figures(_DIGITS), VARIANT_PENALTY, group)
    return group.epsilon(end).with_punctuation(",")


def _train(at: GrammarNode, words: LineTerms) -> GrammarNode:
    return _long_number(at.epsilon(at.arc(word("n°"), VARIANT_PENALTY)), range(2, 6), 6)


def _vehicle(at: GrammarNode, words: LineTerms) -> GrammarNode:
    return _long_number(at, range(12, 13), 12)


def _number(at: GrammarNode, words: LineTerms) -> GrammarNode:
    return at.arc(numbers(0, 999))


def _with_unit(at: GrammarNode, unit: str) -> GrammarNode:
    """Adds an optional unit after a number. People say it there, wherever the formula has it."""
    return at.epsilon(at.arc(word(unit), VARIANT_PENALTY))


def _km(at: GrammarNode, words: LineTerms) -> GrammarNode:
    whole = _number(at, words)
    return whole.epsilon(whole.arc(word("più", TermKind.FRAME)).arc(padded(999, 3)), VARIANT_PENALTY)


def _date(at: GrammarNode, words: LineTerms) -> GrammarNode:
    month = at.arc(word("primo"), 0.0, at.arc(numbers(1, 31))).arc(words.months)
    return month.epsilon(month.arc(numbers(2000, 2060), VARIANT_PENALTY))


def _time(at: GrammarNode, words: LineTerms) -> GrammarNode:
    hours = at.arc(padded(24, 2))
    minutes = hours.epsilon(hours.arc(word("e")), VARIANT_PENALTY)
    return hours.epsilon(minutes.arc(padded(59, 2)), UNUSUAL_PENALTY)


def _serial(at: GrammarNode, words: LineTerms) -> GrammarNode:
    return _number(at, words).arc(word("barra", TermKind.FRAME)).arc(padded(99, 2))


def list_of(shape: SlotGrammar) -> SlotGrammar:
    def listed(at: GrammarNode, words: LineTerms) -> GrammarNode:
        end = shape(at, words)
        end.with_punctuation(",").epsilon(at, VARIANT_PENALTY)
        end.arc(word("e"), 0.0, at)
        return end

    return listed


def _place(at: GrammarNode, words: LineTerms) -> GrammarNode:
    return at.arc(
        words.places, 0.0, at.arc(ANY_PLACE, UNLISTED_PLACE_PENALTY if words.places else PLACE_WITHOUT_LINE_PENALTY)
    )


def _point(at: GrammarNode, words: LineTerms) -> GrammarNode:
    return _km(at.arc(word("km"), VARIANT_PENALTY), words).epsilon(_place(at, words))


SLOT_GRAMMARS: dict[str, SlotGrammar] = {
    "train": _train,
    "number": _number,
    "speed": lambda at, words: _with_unit(_number(at, words), "km/h"),
    "metres": lambda at, words: _with_unit(at.arc(numbers(1, 2000)), "metri"),
    "km": _km,
    "date": _date,
    "time": _time,
    "serial": _serial,
    "vehicle": _vehicle,
    "letter": lambda at, words: at.arc(row_letters()).with_punctuation(")"),
    "code": lambda at, words: at.arc(words.codes),
    "numbers": list_of(_number),
    "kms": list_of(_km),
    "vehicles": list_of(_vehicle),
    "place": _place,
    "seat": _place,
    "point": _point,
    "label": _number,
    "name": lambda at, words: at.arc(ANY_SURNAME, 0.5),
}
