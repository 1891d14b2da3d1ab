"""How each kind of blank may be said. Free text has no shape: the grammar is left for it."""

from collections.abc import Callable

from assistant.speech.decoding.grammar.graph import LATER_WORDING, UNKNOWN_PLACE, UNLISTED, UNUSUAL, Point
from assistant.speech.decoding.grammar.terms import (
    ANY_PLACE,
    ANY_SURNAME,
    Kind,
    Vocabulary,
    figures,
    numbers,
    padded,
    row_letters,
    word,
)

Shape = Callable[[Point, Vocabulary], Point]

_DIGITS = range(10)
_GROUPS = (range(10, 1000), range(1000, 100_000, 1000))


def _long_number(at: Point, usual: range, most: int) -> Point:
    """Digit by digit, whole, or in pairs and threes."""
    end, digits = Point(), at
    for count in range(1, most + 1):
        digits = digits.say(figures(_DIGITS))
        digits.jump(end, 0.0 if count in usual else UNUSUAL)
    group = at.say(figures(_DIGITS), UNUSUAL, at.say(figures(*_GROUPS), UNUSUAL))
    group.say(figures(*_GROUPS), 1.0, group)
    group.say(figures(_DIGITS), LATER_WORDING, group)
    return group.jump(end).marked(",")


def _train(at: Point, words: Vocabulary) -> Point:
    return _long_number(at.jump(at.say(word("n°"), LATER_WORDING)), range(2, 6), 6)


def _vehicle(at: Point, words: Vocabulary) -> Point:
    return _long_number(at, range(12, 13), 12)


def _number(at: Point, words: Vocabulary) -> Point:
    return at.say(numbers(0, 999))


def _with_unit(at: Point, unit: str) -> Point:
    """People say the unit after the number, wherever the formula has it."""
    return at.jump(at.say(word(unit), LATER_WORDING))


def _km(at: Point, words: Vocabulary) -> Point:
    whole = _number(at, words)
    return whole.jump(whole.say(word("più", Kind.FRAME)).say(padded(999, 3)), LATER_WORDING)


def _date(at: Point, words: Vocabulary) -> Point:
    month = at.say(word("primo"), 0.0, at.say(numbers(1, 31))).say(words.months)
    return month.jump(month.say(numbers(2000, 2060), LATER_WORDING))


def _time(at: Point, words: Vocabulary) -> Point:
    hours = at.say(padded(24, 2))
    minutes = hours.jump(hours.say(word("e")), LATER_WORDING)
    return hours.jump(minutes.say(padded(59, 2)), UNUSUAL)


def _serial(at: Point, words: Vocabulary) -> Point:
    return _number(at, words).say(word("barra", Kind.FRAME)).say(padded(99, 2))


def list_of(shape: Shape) -> Shape:
    def listed(at: Point, words: Vocabulary) -> Point:
        end = shape(at, words)
        end.marked(",").jump(at, LATER_WORDING)
        end.say(word("e"), 0.0, at)
        return end

    return listed


def _place(at: Point, words: Vocabulary) -> Point:
    return at.say(words.places, 0.0, at.say(ANY_PLACE, UNLISTED if words.places else UNKNOWN_PLACE))


def _point(at: Point, words: Vocabulary) -> Point:
    return _km(at.say(word("km"), LATER_WORDING), words).jump(_place(at, words))


SHAPES: dict[str, Shape] = {
    "train": _train,
    "number": _number,
    "speed": lambda at, words: _with_unit(_number(at, words), "km/h"),
    "metres": lambda at, words: _with_unit(at.say(numbers(1, 2000)), "metri"),
    "km": _km,
    "date": _date,
    "time": _time,
    "serial": _serial,
    "vehicle": _vehicle,
    "letter": lambda at, words: at.say(row_letters()).marked(")"),
    "code": lambda at, words: at.say(words.codes),
    "numbers": list_of(_number),
    "kms": list_of(_km),
    "vehicles": list_of(_vehicle),
    "place": _place,
    "seat": _place,
    "point": _point,
    "label": _number,
    "name": lambda at, words: at.say(ANY_SURNAME, 0.5),
}
