"""Checks that what a phrasebook composes reads back to the same procedure and items."""

from random import Random

from phrasebook.book import Book
from phrasebook.formulas.composing import compose, pieces
from phrasebook.formulas.model import Procedure, Side
from phrasebook.formulas.random_item_values import sample
from phrasebook.italian.tokens import Word
from phrasebook.user_input import InputError

SAMPLES = 4


def first_fault(procedure: Procedure, book: Book) -> str | None:
    """Composes a few seeded sentences for a procedure, and returns why one does not parse back, or None if all do."""
    for seed in range(SAMPLES):
        values = sample(procedure, Random(seed))
        for side in Side:
            try:
                sentence = compose(procedure, values, side)
            except InputError as error:
                return f"no sentence can be composed: {error}"
            if fault := _misreading(procedure, book, values, side, sentence):
                return f"{fault}, in “{sentence}”"
    return None


def _misreading(procedure: Procedure, book: Book, values: dict[str, str], side: Side, sentence: str) -> str | None:
    reading = book.read([Word(word) for word in sentence.split()], procedure if side == Side.REPLY else None)
    if reading.procedure is not procedure:
        return f"it reads as {reading.procedure.id}"
    if side == Side.ORDER and not reading.states_a_procedure:
        return "it is too short to be told from ordinary talk"
    if missing := reading.missing(side):
        return f"{', '.join(missing)} cannot be found"
    if reading.added:
        return f"“{' '.join(token.text for token in reading.added)}” falls outside the formula"
    # A receiver's signature is read under the sender's names, and sorted out only when the two are compared.
    said = (p.name for p in pieces(procedure, values, side) if side == Side.ORDER or not p.clause.signature)
    for name in said:
        if name in values and (heard := reading.value(name) or "").casefold() != values[name].casefold():
            return f"{name} is {values[name]} but reads as {heard or 'nothing'}"
    return None
