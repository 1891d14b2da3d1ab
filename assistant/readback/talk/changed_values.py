"""Finds whether free talk gives one of the order's items another value. Each kind of value has its own check."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

from assistant.readback.repeated_words import Unit, units_of, units_read
from assistant.readback.talk.value_marking_and_splitting import place_keys
from phrasebook.book import Book
from phrasebook.italian import dictionary
from phrasebook.italian.tokens import Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.parse_result import Reading
from phrasebook.values import numeric
from phrasebook.values.names_and_free_text import name_key

ON_SIGHT_SPEED = "30"
"""The speed that «marcia a vista» and «manovra» imply, even if none is said."""
SPEEDS = range(10, 301, 5)
COMMONEST_PLACE = 4.0
"""The highest Zipf frequency of a word that may be a place although it has no capital and is not on the line."""
HIGHEST_TRACK = 25
_NOT_BEFORE_A_TRACK = ("un", "le", "la", "i", "di", "da")
_BEFORE_A_VERB = ("ci", "ti", "tu", "non", "se", "che")
_PLACES = ("place", "point")
_COUNT_OTHER_THINGS = ("treno", "ore", "tra", "circa", "km")


class OrderValues:
    """The values of an order, with the checks that compare talk against them."""

    def __init__(self, reading: Reading, book: Book) -> None:
        self._reading, self._book = reading, book
        self._items = [said for *_, said in reading.items.values() if not said.clause.side and said.value]
        self._units = units_read(reading)
        self._words = {unit.word for unit in self._units}
        self.train = reading.value("train")

    def is_changed_by(self, tokens: Sequence[Token], *, by_driver: bool, answers_a_question: bool = False) -> bool:
        """Returns whether the talk gives an item another value.

        A bare number or name that answers a question does not count, since it is about whatever was asked.
        """
        clauses = (clause for clause in clauses_of(tokens) if not self.is_of_another_train(clause))
        return any(self._is_changed_in(clause, by_driver, answers_a_question) for clause in clauses)

    def is_of_another_train(self, tokens: Sequence[Token]) -> bool:
        """Returns whether the clause's subject is another train: «il 2204 entra sul quarto»."""
        said = [unit.word for unit in units_of(tokens, range(len(tokens)))]
        named = said[:1] == ["treno"]
        number = "".join(said[named : named + 1])
        return number.isdigit() and (named or len(number) > 3) and number != self.train and len(said) > named + 1

    def gives_another_location(self, tokens: Sequence[Token]) -> bool:
        """Returns whether a statement gives another track, side, place or numbered thing."""
        said = units_of(tokens, range(len(tokens)))
        return (
            self._other_track(tokens, said, bare=False)
            or self._other_figure(tokens, said)
            or self._other_side(said)
            or self._other_place(tokens, by_driver=False, bare=False)
            or self._opposing_word(tokens, said)
        )

    def gives_another_manner(self, tokens: Sequence[Token]) -> bool:
        """Returns whether it gives another speed, or an opposite other than a side: «lampeggiante» for «fissa»."""
        said, lists = units_of(tokens, range(len(tokens))), vocabulary()
        sides = {*lists.side_names, *lists.side_names.values()}
        others = [unit for unit in said if unit.word not in sides | lists.everyday]
        return self._other_speed(tokens, said, bare=False) or self._opposing_word(tokens, others)

    def _is_changed_in(self, tokens: Sequence[Token], by_driver: bool, answers_a_question: bool) -> bool:
        said = units_of(tokens, range(len(tokens)))
        return (
            self._other_speed(tokens, said, bare=not answers_a_question)
            or self._other_track(tokens, said, bare=not answers_a_question)
            or self._other_figure(tokens, said)
            or (by_driver and self._stands_at_another_figure(tokens, said))
            or self._opposing_word(tokens, said)
            or self._other_side(said)
            or self._negates_an_ordered_word(said)
            or self._other_place(tokens, by_driver=by_driver, bare=not answers_a_question)
        )

    @cached_property
    def _after(self) -> dict[str, set[str]]:
        """Maps each word of the order to the words that follow it there."""
        found: dict[str, set[str]] = {}
        for name, value in pairwise(self._units):
            found.setdefault(name.word, set()).add(value.word)
        return found

    @cached_property
    def _speeds(self) -> set[str]:
        tokens = self._reading.tokens
        beside_the_unit = (u.word for u in self._units if u.word.isdigit() and "kmh" in _neighbours(tokens, u))
        return {*beside_the_unit, *(said.value or "" for said in self._items if said.type.kind == "speed")} | {
            value for word in ("velocita", "massima") for value in self._after.get(word, ()) if value.isdigit()
        }

    def _other_speed(self, tokens: Sequence[Token], said: list[Unit], bare: bool) -> bool:
        talk = self._book.talk
        allowed = self._speeds or ({ON_SIGHT_SPEED} if self._words & {"vista", "manovra"} else set())
        announced = {cue.stop for cue in talk.cues("sets_speed", tokens)}
        announced |= {at + 1 for at in announced if at < len(tokens) and tokens[at].word in vocabulary().articles}
        for unit in figures_in(tokens, said):
            before, after = _neighbours(tokens, unit)
            plausible = int(unit.word) in SPEEDS and before not in _COUNT_OTHER_THINGS
            is_speed = unit.tokens.start in announced or (
                bool(self._speeds) and bare and int(unit.word) > HIGHEST_TRACK
            )
            if unit.word not in allowed and ("kmh" in (before, after) or (plausible and is_speed)):
                return True
        return False

    def _other_track(self, tokens: Sequence[Token], said: list[Unit], bare: bool) -> bool:
        if not (tracks := {word for word in self._after.get("binario", ()) if word.isdigit()}):
            return False
        for unit in figures_in(tokens, said):
            before, after = _neighbours(tokens, unit)
            last = tokens[unit.tokens.stop - 1]
            ends_there = not after or last.pause or tokens[unit.tokens.stop].is_skippable
            placed = before in ("su", "in") or (bare and before not in (*_COUNT_OTHER_THINGS, *_NOT_BEFORE_A_TRACK))
            if unit.word not in tracks and int(unit.word) <= HIGHEST_TRACK and placed and ends_there:
                return True
        return False

    def _other_figure(self, tokens: Sequence[Token], said: list[Unit]) -> bool:
        """Returns whether the talk gives another train, or another number as in «deviatoio 6» or «km 41»."""
        for name, value in pairwise(said):
            known = {word for word in self._after.get(name.word, ()) if word.isdigit()}
            named = known and name.word not in _COUNT_OTHER_THINGS and not name.word.isdigit()
            if named and value in figures_in(tokens, [value]) and value.word not in known:
                return True
        chainages = {said.value for said in self._items if said.type.kind == "km"}
        if chainages and any(not given & chainages for given in chainages_in(tokens)):
            return True
        claimed = {cue.stop for cue in self._book.talk.cues("is_train", tokens)}
        trains = (
            u.word
            for u in figures_in(tokens, said)
            if len(u.word) > 2 and {u.tokens.start, u.tokens.start - 1} & claimed
        )
        return any(self.train not in (None, train) for train in trains)

    def _stands_at_another_figure(self, tokens: Sequence[Token], said: list[Unit]) -> bool:
        """Returns whether the driver gives another position, as in «Sono al 66».

        This applies if the order has the train at a kilometre or a numbered signal.
        """
        point = self._reading.value("stop_km") or self._reading.value("stop_number") or ""
        stands_at = {cue.stop for cue in self._book.talk.cues("is_at", tokens)} if point else set()
        ours = {point.partition("+")[0], *self._words}
        starts = (unit for unit in figures_in(tokens, said) if _neighbours(tokens, unit)[0] == "a")
        return any(unit.tokens.start in stands_at and unit.word not in ours for unit in starts)

    def _opposing_word(self, tokens: Sequence[Token], said: list[Unit]) -> bool:
        lists = vocabulary()
        for before, unit in zip([None, *said], said, strict=False):
            rivals = self._words.intersection(lists.rivals.get(unit.word, ()))
            beside = self._after.get(before.word, set()) if before else set()
            describes = unit.word in lists.everyday and _neighbours(tokens, unit)[1] == "e"  # "… di partenza è verde"
            if rivals & beside and unit.word not in beside and not describes:
                return True
            if rivals and unit.word not in self._words and unit.word not in lists.everyday:
                return True
        return False

    def _negates_an_ordered_word(self, said: list[Unit]) -> bool:
        """Returns whether the talk says «senza limitazioni» or the like, when the order has a limit."""
        ordered = (self._words - self._after.get("senza", set())) & vocabulary().decisive
        return any(one.word == "senza" and other.word in ordered for one, other in pairwise(said))

    def _other_side(self, said: list[Unit]) -> bool:
        """Returns whether the talk gives the other side, as «Esco sul legale» does when the order has «destra»."""
        names = vocabulary().side_names
        ours, theirs = ({names.get(word, word) for word in words} for words in (self._words, (u.word for u in said)))
        sides = set(names.values())
        return bool(ours & sides and (theirs & sides) - ours)

    def _other_place(self, tokens: Sequence[Token], by_driver: bool, bare: bool) -> bool:
        talk = self._book.talk
        ours = place_keys(self._items, self._book.places)
        standing_at = {cue.stop for cue in talk.cues("is_at", tokens)} if by_driver and ours else set()
        for start, end, listed in places_in(tokens, self._book):
            key = name_key(tokens[start:end])
            cue = next((token.word for token in reversed(tokens[:start]) if not token.is_stop_word), None)
            if cue in ("verso", "lato") and cue in self._after and tokens[start].word not in self._after[cue]:
                return True
            surely_a_place = listed or (tokens[start].is_capitalised and not self._book.places.names)
            alone = (
                bool(ours)
                and bare
                and surely_a_place
                and all(token.is_stop_word for token in (*tokens[:start], *tokens[end:]))
            )
            limits = cue == "fino" and (not by_driver or len(tokens) - (end - start) <= 4 or talk.cues("moves", tokens))
            limits = limits or (cue == "da" and cue in self._after and len(ours) > 1)
            if key not in ours and (alone or limits or start in standing_at or cue in self._names_a_place):
                return True
        return False

    @cached_property
    def _names_a_place(self) -> set[str]:
        firsts = {said.tokens[0].word for said in self._items if said.type.kind in _PLACES and said.tokens}
        return {word for word, after in self._after.items() if after & firsts and word in vocabulary().rivals}


def places_in(tokens: Sequence[Token], book: Book) -> Iterator[tuple[int, int, bool]]:
    """Yields where each place in the tokens begins and ends, and whether it is a place of the line."""
    start = 0
    while start < len(tokens):
        token, found = tokens[start], list(book.places.read(tokens, start))
        like_a_name = not token.known and ((token.is_capitalised and start > 0) or _is_rare(token.word))
        ends = [value.end for value in found if value.listed] or [value.end for value in found if like_a_name]
        if ends:
            yield start, max(ends), any(value.listed for value in found)
        start = max([start + 1, *ends])


def chainages_in(tokens: Sequence[Token]) -> Iterator[set[str]]:
    """Yields the ways to read each number that follows «km» or «cippo», or has the form of a chainage: 66+300."""
    for at, token in enumerate(tokens):
        named = at > 0 and tokens[at - 1].word in vocabulary().announce_km
        first = token.number and not (at and tokens[at - 1].number)
        given = {value.text for value in numeric.km(tokens, at)} if named or first else set()
        if given and (named or (len(given) > 1 and tokens[at + 1].word == "piu")):
            yield given


def clauses_of(tokens: Sequence[Token]) -> Iterator[Sequence[Token]]:
    start = 0
    for end, token in enumerate(tokens, 1):
        in_a_figure = token.number and end < len(tokens) and tokens[end].number
        if (token.pause and not in_a_figure and not token.is_stop_word and token.word != "binario") or end == len(
            tokens
        ):
            yield tokens[start:end]
            start = end


def _is_rare(word: str) -> bool:
    found = dictionary.entry(word)
    return found is None or (not found.lemmas and found.zipf < COMMONEST_PLACE)


def figures_in(tokens: Sequence[Token], said: list[Unit]) -> list[Unit]:
    """Returns the numbers that may be items: those that are not a time, or a count of minutes or passengers."""
    return [
        unit
        for unit in said
        if unit.word.isdigit()
        and not _is_the_verb_sei(tokens, unit.tokens.start)
        and _neighbours(tokens, unit)[1] not in vocabulary().units
        and not any(
            token.no_space_after and token.punctuation == ":"
            for token in tokens[max(0, unit.tokens.start - 1) : unit.tokens.stop]
        )
    ]


def _is_the_verb_sei(tokens: Sequence[Token], index: int) -> bool:
    return tokens[index].text.lower() == "sei" and index > 0 and tokens[index - 1].word in _BEFORE_A_VERB


def _neighbours(tokens: Sequence[Token], unit: Unit) -> tuple[str, str]:
    start, stop = unit.tokens.start, unit.tokens.stop
    return tokens[start - 1].word if start else "", tokens[stop].word if stop < len(tokens) else ""
