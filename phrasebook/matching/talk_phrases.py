"""Matches the phrases of free talk: harmless ones from `small_talk.toml`, and cues from `value_cues.toml`."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import cache
from typing import Any

from phrasebook.formulas.loading import DATA
from phrasebook.formulas.template import Template, parse
from phrasebook.italian.phonetics import fold
from phrasebook.italian.token_normalisation import Lexicon
from phrasebook.italian.tokens import Token
from phrasebook.italian.verbs import addresses_listener
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.phrase_finder import PhraseFinder, SlotMatcher, SlotMatchers
from phrasebook.values.names_and_free_text import Places, could_be_a_name
from phrasebook.values.numeric import digit_runs, serial

LONGEST_NAME = 3
LONGEST_GAP = 4


class Position(StrEnum):
    """The positions in an exchange at which a phrase may be harmless. `small_talk.toml` explains each."""

    OPENING = "opening"
    INSIDE = "inside"
    PAUSE = "pause"
    CLOSING = "closing"
    REPLY_CLOSING = "reply-closing"
    SENDER = "sender"
    RECEIVER = "receiver"
    RETRY = "retry"
    LATER = "later"
    WORDING = "wording"
    HEADER = "header"


class OrderTable(StrEnum):
    """The tables of `value_cues.toml` that hold the kinds of order."""

    NAMED = "orders"
    ANNOUNCED = "announced_orders"


@cache
def _file(name: str) -> dict[str, Any]:
    return tomllib.loads((DATA / f"{name}.toml").read_text("utf-8"))


@cache
def _template(file: str, text: str) -> Template:
    return parse(text, _file(file)["rules"])


def harmless_templates(
    where: Iterable[Position] = frozenset(Position) - {Position.WORDING, Position.HEADER},
) -> list[Template]:
    """Returns the templates of the phrases that are harmless in these positions.

    By default these are the phrases that stand on their own, which a recogniser should expect.
    """
    kinds = (kind for kind in _file("small_talk")["harmless"] if {*where} & {*kind["where"]})
    return [_template("small_talk", text) for kind in kinds for text in kind["phrases"]]


@cache
def small_talk_words() -> frozenset[str]:
    """Returns every word of every harmless phrase, folded."""
    data = _file("small_talk")
    texts = [*data["rules"].values(), *(text for kind in data["harmless"] for text in kind["phrases"])]
    return frozenset(re.findall(r"[a-z]+", fold(re.sub(r"<\w+>|\{\w+\}", " ", " ".join(texts)))))


class TalkPhrases:
    def __init__(self, lexicon: Lexicon, places: Places) -> None:
        self._lexicon, self._places = lexicon, places
        self._finders: dict[tuple[Position, ...] | str, PhraseFinder] = {}
        self.slots: SlotMatchers = {
            "figure": _figure,
            "train": _any_train,
            "serial": _serial,
            "letter": _letter,
            "any": _any_words,
            "name": self._name,
            "to_you": _verb_to_the_listener,
            "is": _verb_is,
        }
        """The matchers for the phrases' slots, for use when nothing is known about the exchange."""

    def harmless(self, tokens: Sequence[Token], start: int, where: Sequence[Position], slots: SlotMatchers) -> int:
        """Returns the end of the longest phrase that begins at `start` and is harmless in one of these positions."""
        if (key := tuple(where)) not in self._finders:
            self._finders[key] = PhraseFinder(harmless_templates(where), self._lexicon)
        return self._finders[key].end_of_longest(tokens, start, slots)

    def is_small_talk(self, tokens: Sequence[Token]) -> bool:
        """Returns whether a whole turn is made of listed phrases.

        It does not check that they are harmless in that position.
        """
        if any(token.word in self._lexicon.formula_only_words and not token.is_capitalised for token in tokens):
            return False
        return self.is_made_of(tokens, _TURNS, self.slots)

    def is_made_of(self, tokens: Sequence[Token], where: Sequence[Position], slots: SlotMatchers) -> bool:
        """Returns whether all words but the stop words are in phrases that are harmless in these positions."""
        reach = 0
        for index, token in enumerate(tokens):
            reach = max(reach, self.harmless(tokens, index, where, slots))
            if reach <= index and not token.is_stop_word:
                return False
        return True

    def cues(self, name: str, tokens: Sequence[Token], table: str = "cues") -> list[range]:
        """Returns the ranges of the tokens that match the phrases of that name in `value_cues.toml`."""
        if name not in self._finders:
            phrases = _file("value_cues")[table][name]
            self._finders[name] = PhraseFinder([_template("value_cues", text) for text in phrases], self._lexicon)
        return list(self._finders[name].find(tokens, self.slots))

    def kinds_of_order(self, table: OrderTable, tokens: Sequence[Token]) -> set[str]:
        return {name for name in _file("value_cues")[table] if self.cues(name, tokens, table)}

    def _name(self, tokens: Sequence[Token], start: int) -> list[int]:
        """Matches the name of a person or a place."""
        ends = [value.end for value in self._places.read(tokens, start) if value.listed] if self._places.names else []
        lists = vocabulary()
        for index in range(start, min(len(tokens), start + LONGEST_NAME)):
            token = tokens[index]
            if (
                token.word in lists.open_names
                or token.word in lists.saints
                or (token.is_stop_word and token.is_capitalised)
            ):
                continue
            if (token.known and not token.is_capitalised) or not could_be_a_name(tokens, index, needed=False):
                break
            ends.append(index + 1)
            if token.pause:
                break
        return ends


def figure_equal_to(digits: str | None) -> SlotMatcher:
    return lambda tokens, start: [run.end for run in digit_runs(tokens, start, 6, ".,-") if run.text == digits]


def _figure(tokens: Sequence[Token], start: int) -> list[int]:
    return [run.end for run in digit_runs(tokens, start, 6, ".,-/:")]


def _any_train(tokens: Sequence[Token], start: int) -> list[int]:
    return [run.end for run in digit_runs(tokens, start, 6, ".,-") if len(run.text) > 2]


def _serial(tokens: Sequence[Token], start: int) -> list[int]:
    return [value.end for value in serial(tokens, start) if not value.cost]


def _letter(tokens: Sequence[Token], start: int) -> list[int]:
    return [start + 1] if tokens[start].letter else []


def _verb_to_the_listener(tokens: Sequence[Token], start: int) -> list[int]:
    before = [token.word for token in tokens[max(0, start - 2) : start]]
    return [start + 1] if addresses_listener(tokens[start].word, before) else []


def _verb_is(tokens: Sequence[Token], start: int) -> list[int]:
    """Matches «è», which only its accent tells from «e»."""
    token = tokens[start]
    return [start + 1] if token.word == "e" and token.text.lower() not in ("e", "ed") else []


def _any_words(tokens: Sequence[Token], start: int) -> range:
    """Matches a few words of the same sentence."""
    stop = next((i + 1 for i in range(start, len(tokens)) if tokens[i].ends_a_sentence), len(tokens) + 1)
    return range(start + 1, min(stop, start + LONGEST_GAP + 1))


_TURNS = (Position.SENDER, Position.RECEIVER, Position.CLOSING)
