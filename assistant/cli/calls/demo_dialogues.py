"""Composes the demo's invented calls from the phrasebook's sentences, with typical mistakes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto
from random import Random

from assistant.desk.checking import Checker
from assistant.readback.call import Speaker, Turn
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Procedure, Side
from phrasebook.formulas.random_item_values import other_value, sample
from phrasebook.italian.numbers import digit_by_digit

_MISHEARD = ("track", "side", "block", "speed", "light", "train")
_TRAIN = re.compile(r"(?<=treno n° )\d+")
SPELLED_SHARE = 0.3


class Slip(Enum):
    MENDED = auto()
    """A wrong readback, which the sender catches."""
    PASSED = auto()
    """A wrong readback, which the sender accepts."""
    BARE = auto()
    """The reply is only «Inteso»."""
    NO_DATE = auto()
    """The order leaves the date out."""
    SILENCE = auto()


@dataclass(frozen=True, slots=True)
class Scene:
    checker: Checker
    at: datetime
    train: str
    dispatcher: str
    driver: str
    """The driver's surname. `dispatcher` is a surname too."""

    def coded(self, name: str, chance: Random, slip: Slip | None = None) -> list[Turn]:
        procedure, places = self.checker.book.procedures[name], self.checker.book.places.names
        values = sample(procedure, chance, places) | self._own()
        signals = [values["function"]] if "function" in values else procedure.stopped_at
        position = next((f"segnale di {one}" for one in signals if one in ("protezione", "partenza")), "stazione")
        place, track = chance.choice(places[1:-1]), str(chance.randint(1, 4))
        values = {key: value for key, value in values.items() if not key.startswith("stop_")}
        values |= {"position": position, "stop_place": place}
        values |= {key: value for key, value in (("place", place), ("track", track)) if key in values}
        order, reply = (compose(procedure, values, side) for side in Side)
        lines = [order, reply]
        if slip in (Slip.MENDED, Slip.PASSED):
            wrong = compose(procedure, _misheard(procedure, values, chance), Side.REPLY)
            lines = [order, wrong, *(["No, errato. Ripeto. " + order, reply] if slip == Slip.MENDED else ["Corretto."])]
        elif slip == Slip.NO_DATE:
            lines = [line[: line.index(" del ", line.index("treno"))] + line[line.index(", fermo") :] for line in lines]
        elif slip:
            lines = [order, "Inteso."] if slip == Slip.BARE else [order]
        if chance.random() < SPELLED_SHARE:
            lines = [_TRAIN.sub(lambda train: digit_by_digit(train[0]).replace(",", ""), line) for line in lines]
        return _turns(procedure, lines)

    def form(self, name: str, numbers: tuple[str, str], **said: str) -> list[Turn]:
        procedure = self.checker.book.procedures[name]
        parties = [("DCO", self.dispatcher), ("agente di condotta", self.driver)]
        (profile, surname), (other_profile, other) = parties[:: -1 if procedure.started_by[0] == "driver" else 1]
        values = self._own() | said | {"date": f"{self.at:%d/%m/%Y}", "time": f"{self.at:%H:%M}", "notifier": "DCO"}
        values |= {"number": numbers[0], "profile": profile, "surname": surname}
        values |= {"receiver_number": numbers[1], "receiver_profile": other_profile, "receiver_name": other}
        return _turns(procedure, [compose(procedure, values, side) for side in Side])

    def _own(self) -> dict[str, str]:
        seat = (self.checker.line and self.checker.line.seat) or ""
        return {
            "office": "DCO",
            "seat": seat,
            "surname": self.dispatcher,
            "train": self.train,
            "date": f"{self.at:%d/%m}",
        }


def _misheard(procedure: Procedure, values: Mapping[str, str], chance: Random) -> dict[str, str]:
    name = next(name for name in _MISHEARD if name in values)
    value = values[name]
    if value.isdecimal():
        return {**values, name: value[:-1] + str(int(value[-1]) % 4 + 1)}
    return {**values, name: other_value(procedure.items[name], value, chance) or value}


def _turns(procedure: Procedure, lines: list[str]) -> list[Turn]:
    speakers = (Speaker.DRIVER, Speaker.DCO) if procedure.started_by[0] == "driver" else (Speaker.DCO, Speaker.DRIVER)
    return [Turn.typed(speakers[number % 2], line) for number, line in enumerate(lines)]
