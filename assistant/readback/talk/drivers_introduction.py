"""Compares the train and the place that a driver gave before an order with those of the order."""

from collections.abc import Iterator, Sequence

from assistant.readback.repeated_words import SHORTEST_TRAIN, units_of
from assistant.readback.talk.changed_values import places_in
from assistant.readback.talk.remarks import own_places
from phrasebook.book import Book
from phrasebook.italian.tokens import Token
from phrasebook.matching.reading import Reading
from phrasebook.values.names import name_key


def contradicts_the_order(turns: Sequence[Sequence[Token]], order: Reading, book: Book) -> int | None:
    """The turn in which the driver gives another train or stopping place, if a later one does not put it right."""
    train, place = order.value("train"), order.items.get("stop_place")
    trains = [(at, said == train) for at, tokens in enumerate(turns) for said in _trains(tokens, train, book)]
    ours = own_places(place[-1:] if place else (), book.places)
    places = [(at, _is_among(said, ours)) for at, tokens in enumerate(turns) for said in _places(tokens, ours, book)]
    for given in (trains, places):
        if given and not any(same for at, same in given if at == given[-1][0]):
            return given[-1][0]
    return None


def _is_among(place: str, ours: set[str]) -> bool:
    """In talk, people shorten a name as they please: «Vallo» for Vallo della Lucania."""
    return any(key.startswith(place) for key in ours)


def _trains(tokens: Sequence[Token], ours: str | None, book: Book) -> Iterator[str]:
    """Those that the speaker says they are, and the order's own wherever it stands."""
    announced = {cue.stop for cue in book.talk.cues("is_train", tokens)}
    for word, where, _ in units_of(tokens, range(len(tokens))) if ours else ():
        claimed = where.start in announced or (where.start - 1 in announced and tokens[where.start - 1].light)
        if word == ours or (word.isdigit() and len(word) >= SHORTEST_TRAIN and claimed and tokens[where.start].sure):
            yield word


def _places(tokens: Sequence[Token], ours: set[str], book: Book) -> Iterator[str]:
    announced = {cue.stop for cue in book.talk.cues("is_at", tokens)}
    for start, end, _ in places_in(tokens, book) if ours else ():
        if _is_among(key := name_key(tokens[start:end]), ours) or (start in announced and tokens[start].sure):
            yield key
