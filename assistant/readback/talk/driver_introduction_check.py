"""Compares the train and the stopping point that a driver gave before an order with those of the order."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

from rapidfuzz.distance import OSA

from assistant.readback.repeated_words import SHORTEST_TRAIN, units_of, units_read
from assistant.readback.talk.changed_values import chainages_in, figures_in, places_in
from assistant.readback.talk.value_marking_and_splitting import all_places, is_among, place_keys
from phrasebook.book import Book
from phrasebook.italian.tokens import Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.parse_result import Reading

Tokens = Sequence[Token]


class Introduction:
    """Checks a driver's opening words against an order.

    Each private method looks for one item in a turn, and yields for each value that it finds whether it is the order's.
    """

    def __init__(self, order: Reading, book: Book) -> None:
        self._order, self._book = order, book

    def contradicted_in(self, turns: Sequence[Tokens]) -> int | None:
        """Returns the index of the turn that gives another train or stopping point, unless a later turn corrects it."""
        for read in (self._trains, self._places, self._sections, self._signals, self._numbers, self._chainages):
            given = [(at, same) for at, tokens in enumerate(turns) for same in read(tokens)]
            if given and not any(same for at, same in given if at == given[-1][0]):
                return given[-1][0]
        return None

    def _trains(self, tokens: Tokens) -> Iterator[bool]:
        """Compares train numbers.

        A long number is the speaker's own train unless a word leads up to it, as in «col 2204» or «km 188».
        """
        if not (ours := self._order.value("train")):
            return
        announced = {cue.stop for cue in self._book.talk.cues("is_train", tokens)}
        for word, (start, *_), _ in figures_in(tokens, units_of(tokens, range(len(tokens)))):
            claimed = start in announced or (start - 1 in announced and tokens[start - 1].is_stop_word)
            alone = not start or tokens[start - 1].pause or tokens[start - 1].is_capitalised
            much_alike = len(word) == len(ours) > SHORTEST_TRAIN and OSA.distance(word, ours) == 1
            if word == ours or (
                len(word) >= SHORTEST_TRAIN and tokens[start].sure and (claimed or alone or much_alike)
            ):
                yield word == ours

    def _places(self, tokens: Tokens) -> Iterator[bool]:
        if not (ours := place_keys(self._order.items.get("stop_place", ())[-1:], self._book.places)):
            return
        announced = {cue.stop for cue in self._book.talk.cues("is_at", tokens)}
        of_a_signal = bool(self._book.talk.cues("names_a_signal", tokens))
        for start, end, listed in places_in(tokens, self._book):
            unordered = listed and not is_among(tokens[start:end], self._all_places)
            if is_among(tokens[start:end], ours):
                yield True
            elif tokens[start].sure and (start in announced or (of_a_signal and unordered)):
                yield False

    def _sections(self, tokens: Tokens) -> Iterator[bool]:
        """Compares the two ends of a section, as in «Tra Ascea e Pisciotta»."""
        ends = [said for name in ("stop_from", "stop_to") for said in self._order.items.get(name, ())[-1:]]
        for cue in self._book.talk.cues("is_between", tokens) if ends else ():
            section, ours = tokens[cue.start : cue.stop], place_keys(ends, self._book.places)
            if given := [is_among(section[start:end], ours) for start, end, _ in places_in(section, self._book)]:
                yield all(given)

    @cached_property
    def _all_places(self) -> set[str]:
        return all_places(self._order, self._book.places)

    def _signals(self, tokens: Tokens) -> Iterator[bool]:
        """Compares the kind of signal.

        For example, the driver may say the home signal and the order the starting signal.
        """
        ours = (self._order.value("position") or "").rpartition(" ")[2]
        for cue in self._book.talk.cues("is_at_a_signal", tokens):
            if (said := tokens[cue.stop - 1]).word == ours or said.word in vocabulary().rivals.get(ours, ()):
                yield said.word == ours

    def _numbers(self, tokens: Tokens) -> Iterator[bool]:
        """Compares the number of the signal or the turnout."""
        said = units_of(tokens, range(len(tokens)))
        figures = figures_in(tokens, said)
        for name, value in pairwise(said):
            if name.word in self._numbered and value in figures:
                yield value.word in self._numbered[name.word]

    @cached_property
    def _numbered(self) -> dict[str, set[str]]:
        """Maps each word that names the stopping point to the numbers that follow it in the order."""
        if not (ours := self._order.value("stop_number")):
            return {}
        after = list(pairwise(unit.word for unit in units_read(self._order)))
        names = (self._order.value("position") or "").lower().split()
        return {name: {ours, *(value for word, value in after if word == name)} for name in names}

    def _chainages(self, tokens: Tokens) -> Iterator[bool]:
        """Compares chainages by their whole kilometres only, since a driver may round them."""
        if ours := self._order.value("stop_km"):
            for given in chainages_in(tokens):
                yield ours.partition("+")[0] in {value.partition("+")[0] for value in given}
