"""Parses numbers, chainages, dates and the like. Each reader yields every way to read the tokens from `start`."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date as Day
from itertools import islice
from typing import NamedTuple

from phrasebook.italian.numbers import MONTHS, ORDINALS, ROMAN
from phrasebook.italian.tokens import Pause, Token

JOIN_COST = 0.1
"""The cost of reading two groups as one number, where one group is usual."""
MAX_LIST = 25


class Value(NamedTuple):
    """One way to fill a slot: the tokens up to `end` mean `text`."""

    end: int
    text: str
    cost: float = 0.0
    sure: bool = True
    listed: bool = False
    """True if the value is a place of the line."""


Tokens = Sequence[Token]
Reader = Callable[[Tokens, int], Iterator[Value]]

_SUFFIXES = ("bis", "ter", "quater")
_OPENING_WORDS = frozenset({*ORDINALS, "primo", "progressivo"})
_FRACTIONS_OF_AN_HOUR = {("mezza",): 30, ("mezzo",): 30, ("un", "quarto"): 15, ("3", "quarti"): 45}
_MONTH_NUMBERS = {month[:size]: number for number, month in enumerate(MONTHS, 1) for size in (3, 4, 5, len(month))}


def may_open_a_figure(token: Token) -> bool:
    """Returns whether any reader of this module could begin at this token. It is False only if none could."""
    return token.number or bool(token.letter) or token.word in _OPENING_WORDS or token.text in ROMAN


def _word(tokens: Tokens, index: int) -> str:
    return tokens[index].word if index < len(tokens) else ""


def digit_runs(tokens: Tokens, start: int, most: int, across: str = "") -> Iterator[Value]:
    """Yields each way to read consecutive groups of digits as one number.

    Commas and the marks in `across` do not end it.
    """
    digits = ""
    for index in range(start, len(tokens)):
        token = tokens[index]
        if not token.number or len(digits := digits + token.word) > most:
            return
        yield Value(index + 1, digits, JOIN_COST * (index - start))
        if token.pause == Pause.STOP or (token.no_space_after and token.punctuation not in across):
            return


def number(tokens: Tokens, start: int) -> Iterator[Value]:
    for value in digit_runs(tokens, start, 4):
        yield value._replace(text=str(int(value.text)))
        if _word(tokens, value.end) in _SUFFIXES:
            yield Value(value.end + 1, f"{int(value.text)} {tokens[value.end].word}", value.cost)
    if ordinal := ORDINALS.get(tokens[start].word) or (len(tokens[start].text) > 1 and ROMAN.get(tokens[start].text)):
        yield Value(start + 1, str(ordinal), JOIN_COST)


def designation(tokens: Tokens, start: int) -> Iterator[Value]:
    """Reads the number of a track, turnout or signal, which may end in a letter: 5a."""
    for value in number(tokens, start):
        if _word(tokens, value.end) == "kmh":
            return
        yield value
        if _word(tokens, value.end) in ("A", "B", "C", "D") and not tokens[value.end - 1].punctuation:
            yield Value(value.end + 1, value.text + tokens[value.end].word, value.cost + 5 * JOIN_COST)


def train(tokens: Tokens, start: int) -> Iterator[Value]:
    for end, digits, *_ in digit_runs(tokens, start, 6, across=".,-"):
        # "ottanta sei" is 86, or 80 and 6.
        sure = not any(token.last > token.first and len(token.word) == 2 for token in tokens[start:end])
        yield Value(end, digits, 0.0, sure)
        if _word(tokens, end) in _SUFFIXES:
            yield Value(end + 1, f"{digits} {tokens[end].word}", 0.0, sure)


def vehicle(tokens: Tokens, start: int) -> Iterator[Value]:
    for end, digits, *_ in digit_runs(tokens, start, 12, across=".-"):
        parted = sum(token.pause == Pause.COMMA and len(token.word) > 3 for token in tokens[start : end - 1])
        yield Value(end, digits, 0.4 * parted + (0.0 if len(digits) == 12 else 0.1 if len(digits) > 3 else 0.6))


def km(tokens: Tokens, start: int) -> Iterator[Value]:
    for end, whole, cost, *_ in digit_runs(tokens, start, 3):
        yield Value(end, f"{int(whole)}+000", cost + JOIN_COST)
        link = _word(tokens, end)
        if (link, _word(tokens, end + 1)) == ("e", "mezzo") and not tokens[end - 1].pause:
            yield Value(end + 2, f"{int(whole)}+500", cost)
        decimal = link == "virgola" or (tokens[end - 1].no_space_after and tokens[end - 1].punctuation in (",", "."))
        for metres in digit_runs(tokens, end + (link in ("piu", "virgola", "e")), 3):
            after = metres.end + (_word(tokens, metres.end) == "metri")
            if decimal:
                yield Value(after, f"{int(whole)}+{metres.text:0<3}")
            elif link == "piu":
                yield Value(after, f"{int(whole)}+{metres.text:0>3}")
            elif len(metres.text) == 3:
                yield Value(after, f"{int(whole)}+{metres.text}", cost + 3 * JOIN_COST)


def date(tokens: Tokens, start: int) -> Iterator[Value]:
    if not tokens[start].number and tokens[start].word != "primo":
        return
    written = [token.word for token in tokens[start : start + 3] if token.number and len(token.word) <= 4]
    if len(written) == 3 and len(written[0]) == 4 and tokens[start].punctuation == "-":
        yield from _valid_date(start + 3, int(written[2]), int(written[1]), int(written[0]), 0.0)
    days = [Value(start + 1, "1")] if tokens[start].word == "primo" else digit_runs(tokens, start, 2)
    announced = start > 0 and tokens[start - 1].word in ("di", "data")
    for end, day, cost, *_ in days:
        for month_end, month, month_cost, *_ in _months(tokens, end, announced):
            yield from _valid_date(month_end, int(day), int(month), None, cost + month_cost)
            after = month_end + (_word(tokens, month_end) in ("barra", "di"))
            for year_end, year, *_ in digit_runs(tokens, after, 4):
                if (len(year) == 4 and year[:2] in ("19", "20")) or (
                    len(year) == 2 and tokens[after - 1].no_space_after
                ):
                    yield from _valid_date(year_end, int(day), int(month), int(f"20{year}"[-4:]), cost + month_cost)


def _months(tokens: Tokens, start: int, announced: bool) -> Iterator[Value]:
    """Reads a month. A bare number counts as one only if a date was `announced`."""
    linked = _word(tokens, start) in ("di", "barra")
    if month := _MONTH_NUMBERS.get(_word(tokens, start + linked)):
        yield Value(start + linked + 1, str(month))
    marked = linked or (tokens[start - 1].no_space_after and tokens[start - 1].punctuation in ("/", "-", "."))
    for value in digit_runs(tokens, start + linked, 2):
        if marked or value.text[0] == "0" or (announced and value.end == start + 1):
            yield value._replace(cost=JOIN_COST if marked else 4 * JOIN_COST)


def _valid_date(end: int, day: int, month: int, year: int | None, cost: float) -> Iterator[Value]:
    leap_year = 2000
    try:
        Day(year or leap_year, month, day)
    except ValueError:
        return
    yield Value(end, f"{day:02}/{month:02}" + (f"/{year}" if year else ""), cost)


def time(tokens: Tokens, start: int) -> Iterator[Value]:
    """Reads a time that follows "ore" or is written with a colon. Otherwise any stray number would pass for a time."""
    if (
        start
        and tokens[start - 1].word != "ore"
        and not (tokens[start].no_space_after and tokens[start].punctuation == ":")
    ):
        return
    for end, hours, cost, *_ in digit_runs(tokens, start, 2):
        if int(hours) > 24:
            continue
        yield Value(end, f"{int(hours):02}:00", cost + 3 * JOIN_COST)
        link = _word(tokens, end)
        for stop, minutes in _minutes(tokens, end + (link in ("e", "meno"))):
            hour, minute = ((int(hours) - 1) % 24, 60 - minutes) if link == "meno" else (int(hours), minutes)
            if minute < 60:
                yield Value(stop, f"{hour:02}:{minute:02}", cost)


def _minutes(tokens: Tokens, start: int) -> Iterator[tuple[int, int]]:
    """Yields each way to read the minutes of a time: where it ends, and its value."""
    for words, fraction in _FRACTIONS_OF_AN_HOUR.items():
        if tuple(token.word for token in tokens[start : start + len(words)]) == words:
            yield start + len(words), fraction
    for end, digits, *_ in digit_runs(tokens, start, 2):
        if int(digits) < 60 and tokens[start - 1].pause != Pause.STOP:
            yield end + (_word(tokens, end) == "minuti"), int(digits)


def serial(tokens: Tokens, start: int) -> Iterator[Value]:
    """Reads a dispatch's progressive number and its two random digits."""
    start += tokens[start].word == "progressivo"
    for end, progressive, *_ in digit_runs(tokens, start, 4):
        after = end + (_word(tokens, end) in ("numero", "e"))
        linked = _word(tokens, after) in ("barra", "su", "saltuario", "sbarra")
        marked = linked or any(mark in tokens[end - 1].punctuation for mark in "/-")
        for random in digit_runs(tokens, after + 1 if linked else end, 2):
            if marked or len(random.text) == 2:
                yield Value(random.end, f"{int(progressive)}/{random.text:0>2}", 0.0 if marked else 4 * JOIN_COST)


def letter(tokens: Tokens, start: int) -> Iterator[Value]:
    token = tokens[start]
    if token.letter and not token.is_stop_word:
        yield Value(start + 1, token.letter.upper())


def label(tokens: Tokens, start: int) -> Iterator[Value]:
    """Reads the label of a prescription on a form, such as 7, B or A2."""
    token = tokens[start]
    if token.number and len(token.word) <= 2:
        yield Value(start + 1, str(int(token.word)))
    elif token.letter:
        if not token.pause and _word(tokens, start + 1) in ("1", "2"):
            yield Value(start + 2, token.letter.upper() + tokens[start + 1].word)
        else:  # A bare "a" or "e" is more often a word.
            yield Value(start + 1, token.letter.upper(), JOIN_COST * (token.is_stop_word and not token.punctuation))


def list_of(read: Reader) -> Reader:
    """Returns a reader for one or more values, separated by commas or "e". A repeated value belongs to what follows."""

    def read_from(tokens: Tokens, start: int, found: tuple[str, ...], spent: float) -> Iterator[Value]:
        for end, text, cost, *_ in reversed(list(read(tokens, start))):
            if text in found or len(found) >= MAX_LIST:
                continue
            values = (*found, text)
            listed = sorted(values, key=lambda value: value if value[0].isalpha() else value.zfill(12))
            yield Value(end, ", ".join(listed), spent + cost)
            if tokens[end - 1].pause != Pause.STOP:
                while (
                    _word(tokens, end) in ("e", "numero", "km")
                    and not tokens[end].pause
                    and _starts_value(tokens, end + 1)
                ):
                    end += 1
                if end < len(tokens):
                    yield from read_from(tokens, end, values, spent + cost)

    def _starts_value(tokens: Tokens, index: int) -> bool:
        return _word(tokens, index) in ("numero", "km") or (index < len(tokens) and any(read(tokens, index)))

    # A long run of digits can be cut into a list in too many ways to try them all.
    return lambda tokens, start: islice(read_from(tokens, start, (), 0.0), 4 * MAX_LIST)
