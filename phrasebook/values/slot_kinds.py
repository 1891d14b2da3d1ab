"""Lists the kinds of slot, such as train or date, with the functions that parse, write and sample each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from random import Random

from phrasebook.italian.numbers import MONTHS
from phrasebook.italian.token_normalisation import Lexicon
from phrasebook.values import names_and_free_text, numeric
from phrasebook.values.names_and_free_text import Places
from phrasebook.values.numeric import Reader, Tokens, Value

# Invented, for drills, tests and sample calls.
SURNAMES = ("Esposito", "Marino", "De Luca", "Bianchi", "Colombo", "Ricci", "Fontana", "Caruso", "Santoro", "Vitale")
SENTENCES = (
    "Non superate la velocità di 30 km/h sul viadotto per lavori al binario",
    "Effettuate fermata straordinaria per servizio viaggiatori al secondo marciapiede",
    "Abbassate i pantografi dal km 41 al km 42 per tratto neutro",
)

Sampler = Callable[[Random, Sequence[str]], str]
"""It draws a random value, given the places to choose from."""


@dataclass(frozen=True)
class Context:
    lexicon: Lexicon
    places: Places


@dataclass(frozen=True)
class SlotKind:
    read: Callable[[Tokens, int, Context], Iterator[Value]]
    sample: Sampler
    write: Callable[[str], str] = str
    takes_any_word: bool = False
    """True if the slot takes almost any word, so that only the words before it can show that it is there."""
    may_start_with_word: bool = False
    """True if its value may begin with a word. Other slots, unless they take any word, begin with a number or a letter,
    so they are not tried elsewhere.
    """
    may_start_with_stop_word: bool = False
    """True if its value may begin with a stop word, as free text does, or the letter E."""


def _without_context(read: Reader) -> Callable[[Tokens, int, Context], Iterator[Value]]:
    return lambda tokens, start, _: read(tokens, start)


def _code(tokens: Tokens, start: int, context: Context) -> Iterator[Value]:
    if tokens[start].word in context.lexicon.code_prefixes:
        after = start + 1 + (start + 1 < len(tokens) and tokens[start + 1].word == "numero")
        for end, digits, *_ in numeric.digit_runs(tokens, after, 2):
            yield Value(end, f"{tokens[start].word.upper()}{digits:0>2}")


def codes_in(tokens: Tokens, context: Context) -> list[tuple[int, str]]:
    """Returns everything that may be a procedure's code, with the index at which it begins. "CTC 01 e 03" gives two."""
    codes = []
    prefixes = context.lexicon.code_prefixes
    for index in [index for index, token in enumerate(tokens) if token.word in prefixes]:
        if values := list(_code(tokens, index, context)):
            end, code, *_ = values[-1]
            codes.append((index, code))
            if end + 1 < len(tokens) and tokens[end].word == "e":
                more = (digits for _, digits, *_ in numeric.digit_runs(tokens, end + 1, 2) if len(digits) == 2)
                codes += [(index, code[:-2] + digits) for digits in more]
    return codes


def _write_date(value: str) -> str:
    day, month, *year = value.split("/")
    return " ".join([str(int(day)), MONTHS[int(month) - 1], *year])


def _write_list(value: str, write: Callable[[str], str] = str) -> str:
    *others, last = map(write, value.split(", "))
    return f"{', '.join(others)} e {last}" if others else last


def _write_vehicle(value: str) -> str:
    return f"{value[:2]} {value[2:4]} {value[4:8]} {value[8:11]}-{value[11]}" if len(value) == 12 else value


def _any_km(rng: Random, _: Sequence[str]) -> str:
    return f"{rng.randint(1, 240)}+{rng.randrange(1000):03}"


def _any_vehicle(rng: Random, _: Sequence[str]) -> str:
    return f"3183{rng.randrange(10**8):08}"


def _any_numbers(rng: Random, _: Sequence[str]) -> str:
    return ", ".join(map(str, sorted(rng.sample(range(1, 60), rng.randint(1, 3)))))


def _any_place(rng: Random, places: Sequence[str]) -> str:
    return rng.choice(places)


KINDS: dict[str, SlotKind] = {
    "train": SlotKind(
        _without_context(numeric.train), lambda rng, _: str(rng.randint(1000, rng.choice([9999, 69999])))
    ),
    "number": SlotKind(
        _without_context(numeric.designation), lambda rng, _: str(rng.randint(1, rng.choice([9, 9, 40, 400])))
    ),
    "speed": SlotKind(_without_context(numeric.number), lambda rng, _: str(10 * rng.randint(1, 16))),
    "metres": SlotKind(_without_context(numeric.number), lambda rng, _: str(50 * rng.randint(1, 30))),
    "km": SlotKind(_without_context(numeric.km), _any_km),
    "date": SlotKind(
        _without_context(numeric.date), lambda rng, _: f"{rng.randint(1, 28):02}/{rng.randint(1, 12):02}", _write_date
    ),
    "time": SlotKind(_without_context(numeric.time), lambda rng, _: f"{rng.randint(1, 23):02}:{rng.randrange(60):02}"),
    "serial": SlotKind(_without_context(numeric.serial), lambda rng, _: f"{rng.randint(1, 50)}/{rng.randint(10, 99)}"),
    "vehicle": SlotKind(_without_context(numeric.vehicle), _any_vehicle, _write_vehicle),
    "letter": SlotKind(_without_context(numeric.letter), lambda rng, _: rng.choice("ABCDE"), "{})".format),
    "label": SlotKind(
        _without_context(numeric.label),
        lambda rng, _: str(rng.randint(1, 20)),
        "{}:".format,
        may_start_with_stop_word=True,
    ),
    "code": SlotKind(
        _code, lambda rng, _: f"{rng.choice(['BR', 'CTC'])}0{rng.randint(1, 3)}", may_start_with_word=True
    ),
    "numbers": SlotKind(_without_context(numeric.list_of(numeric.number)), _any_numbers, _write_list),
    "labels": SlotKind(
        _without_context(numeric.list_of(numeric.label)), _any_numbers, _write_list, may_start_with_stop_word=True
    ),
    "letters": SlotKind(
        _without_context(numeric.list_of(numeric.label)),
        lambda rng, _: rng.choice(["F", "B, G"]),
        _write_list,
        may_start_with_stop_word=True,
    ),
    "kms": SlotKind(_without_context(numeric.list_of(numeric.km)), _any_km, _write_list),
    "vehicles": SlotKind(
        _without_context(numeric.list_of(numeric.vehicle)), _any_vehicle, lambda v: _write_list(v, _write_vehicle)
    ),
    "place": SlotKind(lambda tokens, start, c: c.places.read(tokens, start), _any_place, takes_any_word=True),
    "seat": SlotKind(
        lambda tokens, start, c: c.places.read(tokens, start, splits=True), _any_place, takes_any_word=True
    ),
    "point": SlotKind(lambda tokens, start, c: c.places.read_point(tokens, start), _any_place, takes_any_word=True),
    "name": SlotKind(
        _without_context(names_and_free_text.name), lambda rng, _: rng.choice(SURNAMES), takes_any_word=True
    ),
    "words": SlotKind(
        _without_context(names_and_free_text.words),
        lambda rng, _: rng.choice(["animali in linea", "lavori urgenti"]),
        takes_any_word=True,
    ),
    "text": SlotKind(
        _without_context(names_and_free_text.text),
        lambda rng, _: rng.choice(SENTENCES),
        takes_any_word=True,
        may_start_with_stop_word=True,
    ),
}
