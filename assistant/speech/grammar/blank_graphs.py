"""How each kind of blank may be said."""

from collections.abc import Callable

from assistant.speech.grammar.graph import ANY_PLACE, LATER_WORDING, LIGHT_WORD_LOST, UNLISTED, UNUSUAL, Point, Skip
from assistant.speech.grammar.terms import ANY_NAME, ANY_WORDS, Vocabulary, mark, numbers, padded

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


def list_of(shape: Shape) -> Shape:
    def listed(at: Point, words: Vocabulary) -> Point:
        end = shape(at, words)
        end.say(mark(","), LATER_WORDING, at)
        end.say(words.word("e"), 0.0, at)
        return end

    return listed


def _free_words(at: Point, words: Vocabulary) -> Point:
    end = at.say(ANY_WORDS, UNUSUAL)
    return end.say(ANY_WORDS, 0.0, end).jump(Point())


def _place(at: Point, words: Vocabulary) -> Point:
    return at.say(words.places, 0.0, at.say(ANY_NAME, UNLISTED)) if words.places.terms else at.say(ANY_NAME, ANY_PLACE)


def _point(at: Point, words: Vocabulary) -> Point:
    return _km(at.say(words.word("km"), LATER_WORDING), words).jump(_place(at, words))


SHAPES: dict[str, Shape] = {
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
    "numbers": list_of(_number),
    "kms": list_of(_km),
    "vehicles": list_of(_vehicle),
    "place": _place,
    "seat": _place,
    "point": _point,
    "words": _free_words,
    "text": _free_words,
    "label": _number,
    "name": lambda at, words: at.say(ANY_NAME, LIGHT_WORD_LOST),
}
