"""A key-value store for working state, such as sessions. It is outside the chain, but shares its transactions."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from assistant.logbook.errors import as_logbook_errors
from assistant.logbook.json_text import text_of, value_of
from assistant.logbook.store import Logbook


@dataclass(frozen=True, slots=True)
class State:
    """A namespace of JSON values, listed in the order in which their keys were first put."""

    logbook: Logbook
    space: str

    def get(self, key: str) -> Any:
        row = self.logbook.row("SELECT value FROM state WHERE space = ? AND key = ?", (self.space, key))
        return value_of(row[0]) if row else None

    def items(self) -> list[tuple[str, Any]]:
        rows = self.logbook.rows("SELECT key, value FROM state WHERE space = ? ORDER BY turn", (self.space,))
        return [(key, value_of(value)) for key, value in rows]

    def put(self, key: str, value: object) -> None:
        with self._writing():
            self.logbook.connection.execute(
                "INSERT INTO state VALUES (NULL, :space, :key, :value)"
                " ON CONFLICT (space, key) DO UPDATE SET value = :value",
                {"space": self.space, "key": key, "value": text_of(value, keep_surrogates=True)},
            )

    def delete(self, key: str) -> None:
        with self._writing():
            self.logbook.connection.execute("DELETE FROM state WHERE space = ? AND key = ?", (self.space, key))

    def _writing(self) -> AbstractContextManager[None]:
        """A single statement is atomic, so inside a transaction it needs no savepoint."""
        return (
            as_logbook_errors(self.logbook.path)
            if self.logbook.connection.in_transaction
            else self.logbook.transaction()
        )


def all_spaces(logbook: Logbook) -> list[State]:
    return [State(logbook, space) for (space,) in logbook.rows("SELECT DISTINCT space FROM state")]
