"""A talk is judged whole at each message. Remembering how its earlier messages were read halves the wait."""

from assistant.desk.checking import Checker
from phrasebook.book import Book
from phrasebook.model import Procedure
from phrasebook.reading import Reading
from phrasebook.tokens import Token

READINGS_REMEMBERED = 1000


class RecallingChecker(Checker):
    def __init__(self, checker: Checker) -> None:
        vars(self).update(vars(checker))
        self.book = _RecallingBook(checker.book)


class _RecallingBook(Book):
    def __init__(self, book: Book) -> None:
        vars(self).update(vars(book))
        self._readings: dict[tuple[str, Procedure | None], Reading] = {}

    def read_tokens(self, tokens: list[Token], expected: Procedure | None = None) -> Reading:
        if (key := (repr(tokens), expected)) not in self._readings:  # Tokens cannot be hashed.
            if len(self._readings) >= READINGS_REMEMBERED:
                del self._readings[next(iter(self._readings))]
            self._readings[key] = super().read_tokens(tokens, expected)
        return self._readings[key]
