"""Reads numbers, chainages, dates and the like. Each reader yields every way to read the tokens from `start`."""

import calendar
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from phrasebook.numbers import MONTHS, ORDINALS
from phrasebook.tokens import Pause, Token

JOIN = 0.1
"""The cost of reading two groups as one number, where one group is usual."""
MAX_LIST = 25


class Value(NamedTuple):
    end: int
    text: str
    cost: float = 0.0
    sure: bool = True


Tokens = Sequence[Token]
Reader = Callable[[Tokens, int], Iterator[Value]]

_SUFFIXES = ("bis", "ter", "quater")
_FRACTIONS_OF_AN_HOUR = {"mezza": 30, "mezzo": 30}


def _word(tokens: Tokens, index: int) -> str:
    return tokens[index].word if index < len(tokens) else ""


def digit_runs(tokens: Tokens, start: int, most: int, across: str = "") -> Iterator[Value]:
    """Groups of digits read as one number. Commas and the marks in `across` do not end it."""
    digits = ""
    for index in range(start, len(tokens)):
        token = tokens[index]
        if not token.number or len(digits := digits + token.word) > most:
            return
        yield Value(index + 1, digits, JOIN * (index - start))
        if token.pause == Pause.STOP or (token.glued and token.mark not in across):
            return


def number(tokens: Tokens, start: int) -> Iterator[Value]:
    for value in digit_runs(tokens, start, 4):
        yield value._replace(text=str(int(value.text)))
        if _word(tokens, value.end) in _SUFFIXES:
            yield Value(value.end + 1, f"{int(value.text)} {tokens[value.end].word}", value.cost)
    if tokens[start].word in ORDINALS:
        yield Value(start + 1, str(ORDINALS[tokens[start].word]), JOIN)


def train(tokens: Tokens, start: int) -> Iterator[Value]:
    for end, digits, _, _ in digit_runs(tokens, start, 6, across=".,-"):
        # "ottanta sei" is 86, or 80 and 6.
        sure = not any(token.last > token.first and len(token.word) == 2 for token in tokens[start:end])
        yield Value(end, digits, 0.0, sure)
        if _word(tokens, end) in _SUFFIXES:
            yield Value(end + 1, f"{digits} {tokens[end].word}", 0.0, sure)


def vehicle(tokens: Tokens, start: int) -> Iterator[Value]:
    for end, digits, _, _ in digit_runs(tokens, start, 12, across=".-"):
        parted = sum(token.pause == Pause.COMMA and len(token.word) > 3 for token in tokens[start : end - 1])
        yield Value(end, digits, 0.4 * parted + (0.0 if len(digits) == 12 else 0.1 if len(digits) > 3 else 0.6))


def km(tokens: Tokens, start: int) -> Iterator[Value]:
    for end, whole, cost, _ in digit_runs(tokens, start, 3):
        yield Value(end, f"{int(whole)}+000", cost + JOIN)
        link = _word(tokens, end)
        decimal = link == "virgola" or (tokens[end - 1].glued and tokens[end - 1].mark in (",", "."))
        for metres in digit_runs(tokens, end + (link in ("piu", "virgola", "e")), 3):
            if decimal:
                yield Value(metres.end, f"{int(whole)}+{metres.text:0<3}")
            elif link == "piu":
                yield Value(metres.end, f"{int(whole)}+{metres.text:0>3}")
            elif len(metres.text) == 3:
                yield Value(metres.end, f"{int(whole)}+{metres.text}", cost + 3 * JOIN)


def date(tokens: Tokens, start: int) -> Iterator[Value]:
    written = [token.word for token in tokens[start : start + 3] if token.number and len(token.word) <= 4]
    if len(written) == 3 and len(written[0]) == 4 and tokens[start].mark == "-":
        yield from _calendar(start + 3, int(written[2]), int(written[1]), int(written[0]), 0.0)
    days = [Value(start + 1, "1")] if tokens[start].word == "primo" else digit_runs(tokens, start, 2)
    for end, day, cost, _ in days:
        for month_end, month, month_cost, _ in _months(tokens, end):
            yield from _calendar(month_end, int(day), int(month), None, cost + month_cost)
            after = month_end + (_word(tokens, month_end) in ("barra", "di"))
            for year_end, year, _, _ in digit_runs(tokens, after, 4):
                if (len(year) == 4 and year[:2] in ("19", "20")) or (len(year) == 2 and tokens[after - 1].glued):
                    yield from _calendar(year_end, int(day), int(month), int(f"20{year}"[-4:]), cost + month_cost)


def _months(tokens: Tokens, start: int) -> Iterator[Value]:
    linked = _word(tokens, start) in ("di", "barra")
    word = _word(tokens, start + linked)
    for number, month in enumerate(MONTHS, 1):
        if word in (month, month[:3]):
            yield Value(start + linked + 1, str(number))
    marked = linked or (tokens[start - 1].glued and tokens[start - 1].mark in ("/", "-", "."))
    for value in digit_runs(tokens, start + linked, 2):
        if marked or value.text[0] == "0":
            yield value._replace(cost=JOIN if marked else 4 * JOIN)


def _calendar(end: int, day: int, month: int, year: int | None, cost: float) -> Iterator[Value]:
    leap_year = 2000
    if 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year or leap_year, month)[1]:
        yield Value(end, f"{day:02}/{month:02}" + (f"/{year}" if year else ""), cost)


def time(tokens: Tokens, start: int) -> Iterator[Value]:
    for end, hours, cost, _ in digit_runs(tokens, start, 2):
        if int(hours) > 24:
            continue
        yield Value(end, f"{int(hours):02}:00", cost + 3 * JOIN)
        after = end + (_word(tokens, end) == "e")
        if _word(tokens, after) in _FRACTIONS_OF_AN_HOUR:
            yield Value(after + 1, f"{int(hours):02}:{_FRACTIONS_OF_AN_HOUR[tokens[after].word]}")
        for minutes in digit_runs(tokens, after, 2):
            if int(minutes.text) < 60 and tokens[end - 1].pause != Pause.STOP:
                unit = _word(tokens, minutes.end) == "minuti"
                yield Value(minutes.end + unit, f"{int(hours):02}:{int(minutes.text):02}", cost)


def serial(tokens: Tokens, start: int) -> Iterator[Value]:
    """A dispatch's progressive number and its two random digits."""
    start += tokens[start].word == "progressivo"
    for end, progressive, _, _ in digit_runs(tokens, start, 4):
        linked = _word(tokens, end) in ("barra", "su", "saltuario", "sbarra")
        marked = linked or any(mark in tokens[end - 1].mark for mark in "/-")
        for random in digit_runs(tokens, end + linked, 2):
            if marked or len(random.text) == 2:
                yield Value(random.end, f"{int(progressive)}/{random.text:0>2}", 0.0 if marked else 4 * JOIN)


def letter(tokens: Tokens, start: int) -> Iterator[Value]:
    token = tokens[start]
    if token.letter and not token.light:
        yield Value(start + 1, token.letter.upper())


def label(tokens: Tokens, start: int) -> Iterator[Value]:
    """What marks a prescription on a form: 7, B or A2."""
    token = tokens[start]
    if token.number and len(token.word) <= 2:
        yield Value(start + 1, str(int(token.word)))
    elif token.letter:
        if not token.pause and _word(tokens, start + 1) in ("1", "2"):
            yield Value(start + 2, token.letter.upper() + tokens[start + 1].word)
        else:
            yield Value(start + 1, token.letter.upper())


def list_of(read: Reader) -> Reader:
    """One or more values, parted by commas or "e". A value said twice belongs to what follows."""

    def read_from(tokens: Tokens, start: int, found: tuple[str, ...], spent: float) -> Iterator[Value]:
        for end, text, cost, _ in reversed(list(read(tokens, start))):
            if text in found or len(found) >= MAX_LIST:
                continue
            values = (*found, text)
            listed = sorted(values, key=lambda value: value if value[0].isalpha() else value.zfill(12))
            yield Value(end, ", ".join(listed), spent + cost)
            if tokens[end - 1].pause != Pause.STOP:
                while _word(tokens, end) in ("e", "numero", "km") and _starts_value(tokens, end + 1):
                    end += 1
                if end < len(tokens):
                    yield from read_from(tokens, end, values, spent + cost)

    def _starts_value(tokens: Tokens, index: int) -> bool:
        return _word(tokens, index) in ("numero", "km") or (index < len(tokens) and any(read(tokens, index)))

    # A long run of digits can be cut into a list in too many ways to try them all.
    return lambda tokens, start: islice(read_from(tokens, start, (), 0.0), 4 * MAX_LIST)
