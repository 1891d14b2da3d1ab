"""Plants faults in the speech benchmark's readbacks. The last three kinds are outside any grammar."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from phrasebook.formulas.composing import Piece, pieces
from phrasebook.formulas.model import Procedure, Side
from phrasebook.formulas.random_item_values import other_value
from phrasebook.italian.vocabulary import vocabulary

_NEAR_MISSES = {"6": "7", "7": "6", "13": "30", "30": "13", "3": "13", "60": "70", "70": "60", "16": "17", "50": "60"}
_PUT_IN = ["non", "mai", "quasi", "dopo", "solo", "forse", "poi", "senza", "oltre", "prima", "già", "meno", "fuori"]
_PUT_AFTER = ["bis", "sud", "ovest", "o no", "se posso", "domani", "ma dopo", "circa", "o due", "più tardi", "mai"]
_OTHER_WORDS = {
    **{
        "al": "dopo il",
        "fermo": "verso",
        "fino": "vicino",
        "massima": "media",
        "vista": "destra",
        "manovra": "ritardo",
    },
    **{"con": "senza", "sul": "dal", "segnale": "canale", "marcia": "manca", "luce": "voce", "partenza": "pendenza"},
    **{"arrivo": "avvio", "binario": "orario", "corsa": "sosta", "attivo": "cattivo", "rosso": "grosso", "via": "vita"},
    **{"limitazione": "eliminazione", "proseguire": "seguire", "successivo": "secondo", "velocità": "capacità"},
}


@dataclass(frozen=True)
class Script:
    procedure: Procedure
    values: dict[str, str]
    reply: list[Piece]
    rng: Random
    places: tuple[str, ...]

    def with_value(self, change: Callable[[Piece, str], str | None]) -> list[Piece] | None:
        """Returns the reply with one of its items changed."""
        items = [
            piece
            for piece in self.reply
            if piece.name in self.values and piece.clause.side is None and piece.kind != "letter"
        ]
        for piece in self.rng.sample(items, len(items)):
            assert piece.name
            if value := change(piece, self.values[piece.name]):
                return pieces(self.procedure, self.values | {piece.name: value}, Side.REPLY)
        return None

    def with_word(self, changes: dict[str, str]) -> list[Piece] | None:
        """Returns the reply with one of its fixed words changed."""
        places = [
            (index, word)
            for index, piece in enumerate(self.reply)
            for word in re.findall(r"\w+", piece.text)
            if word in changes and piece.clause.side is None and piece.kind in (None, "choice", "text")
        ]
        if not places:
            return None
        index, word = self.rng.choice(places)
        text = re.sub(rf"\b{word}\b", changes[word], self.reply[index].text, count=1)
        return [*self.reply[:index], self.reply[index]._replace(text=text), *self.reply[index + 1 :]]


def _near_miss(script: Script) -> list[Piece] | None:
    def change(piece: Piece, value: str) -> str | None:
        if piece.kind in ("train", "km", "vehicle") and (found := re.search("[67]", value)):
            return value[: found.start()] + _NEAR_MISSES[found[0]] + value[found.end() :]
        head, slash, rest = value.partition("/")
        near = _NEAR_MISSES.get(head.lstrip("0")) if piece.kind in ("number", "speed", "date") else None
        return near and near + slash + rest

    return script.with_value(change)


def _one_digit(script: Script) -> list[Piece] | None:
    def change(piece: Piece, value: str) -> str | None:
        at = script.rng.randrange(len(value))
        if piece.kind not in ("train", "km", "number") or not value[at].isdigit():
            return None
        return value[:at] + script.rng.choice("123456789") + value[at + 1 :]

    return script.with_value(change)


def _other_value(script: Script) -> list[Piece] | None:
    items = script.procedure.items
    return script.with_value(
        lambda piece, value: other_value(items[piece.name or ""], value, script.rng, script.places)
    )


def _missing(script: Script) -> list[Piece] | None:
    lost = script.rng.choice([piece for piece in script.reply if piece.clause.side is None]).clause
    items = [script.procedure.items[piece.name] for piece in script.reply if piece.clause is lost and piece.name]
    if lost.plain and items and not any(item.must_echo for item in items):
        return None  # Such as the station that heads a form: to leave it out is no fault.
    return [piece for piece in script.reply if piece.clause is not lost]


def _added(script: Script, anywhere: bool) -> list[Piece]:
    """Returns the reply with words that no formula has, either after the formula or before one of its words."""
    body = [index for index, piece in enumerate(script.reply) if piece.clause.side is None and piece.text.strip(",.: ")]
    index = script.rng.choice([i for i in body if script.reply[i].kind is None]) if anywhere else body[-1]
    words = script.reply[index].text.rstrip(".").split()
    at = script.rng.choice([n for n, word in enumerate(words) if word.strip(",.:")]) if anywhere else len(words)
    added = Piece(
        " ".join([script.rng.choice(_PUT_IN if anywhere else _PUT_AFTER), *words[at:]]), script.reply[index].clause
    )
    if not anywhere:
        return (
            [*script.reply[: index + 1], added, *script.reply[index + 1 :]]
            if script.reply[index].kind
            else [
                *script.reply[:index],
                added._replace(text=" ".join([*words, added.text]) + "."),
                *script.reply[index + 1 :],
            ]
        )
    return [*script.reply[:index], added._replace(text=" ".join([*words[:at], added.text])), *script.reply[index + 1 :]]


FAULTS: dict[str, Callable[[Script], list[Piece] | None]] = {
    "near miss": _near_miss,
    "one digit": _one_digit,
    "other value": _other_value,
    "rival word": lambda script: script.with_word({word: rivals[0] for word, rivals in vocabulary().rivals.items()}),
    "letter": lambda script: script.with_word({"D": "A", "A": "D", "P": "D"}),
    "lost non": lambda script: script.with_word({"non": "", "Non": ""}),
    "missing item": _missing,
    "word put in": lambda script: _added(script, anywhere=True),
    "words put after": lambda script: _added(script, anywhere=False),
    "ordinary word": lambda script: script.with_word(_OTHER_WORDS),
}
