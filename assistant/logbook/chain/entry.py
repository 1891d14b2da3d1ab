"""An entry and its two hashes. This arithmetic is the stored format, so it never changes."""

import json
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any

from assistant.logbook.json_text import value_of

BEFORE_FIRST = "0" * 64
COLUMNS = "seq, logged_at, kind, actor, key, salt, text, digest, hash"


@dataclass(frozen=True)
class Entry:
    seq: int
    logged_at: str
    kind: str
    actor: int | None
    """The person who did it; None for the machine, or whoever has the command line."""
    key: str | None
    """Names the deed, so that doing it twice logs it once."""
    salt: str
    """Keeps a short entry from being guessed from its digest."""
    text: str
    digest: str
    hash: str

    @cached_property
    def body(self) -> dict[str, Any]:
        body: dict[str, Any] = value_of(self.text)
        return body

    @property
    def intact(self) -> bool:
        try:
            return self.digest == digest_of(self.logged_at, self.kind, self.actor, self.key, self.salt, self.text)
        except (TypeError, ValueError):
            return False


def digest_of(logged_at: str, kind: str, actor: int | None, key: str | None, salt: str, text: str) -> str:
    header = json.dumps([logged_at, kind, actor, key, salt], separators=(",", ":"))
    return sha256(b"\n".join([header.encode(), str.encode(text)])).hexdigest()


def hash_of(previous: str, seq: int, digest: str) -> str:
    """The chain covers digests alone, so it can be followed across entries that are not shown."""
    return sha256(f"{previous} {seq} {digest}".encode(errors="replace")).hexdigest()
