"""Defines an entry and how it is hashed. The hashing is part of the stored format, so it must never change.

A digest has two halves, separated by a full stop. The first commits to the whole content. It is salted with a secret
that an erasure destroys, so that erased content cannot be guessed from it. The second commits to the facts that an
erasure must leave. Entries from before version 4 have only the first.
"""

import json
import secrets
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Any, Self

from assistant.logbook.chain.unerasable_facts import IMPERSONAL, facts_of
from assistant.logbook.json_text import value_of

BEFORE_FIRST = "0" * 64
COLUMNS = "seq, logged_at, kind, actor, key, salt, text, digest, hash"
ANONYMOUS = -1
"""Replaces the id of a person who was erased."""

_SALT_BYTES = 16
"""The size of each half of a salt. The first half is permanent and salts the facts. The second is the secret."""
_compact = json.JSONEncoder(separators=(",", ":"), sort_keys=True).encode


@dataclass(frozen=True)
class Entry:
    seq: int
    logged_at: str
    kind: str
    actor: int | None
    """The person who did it. None means Inteso itself, or the user of the command line."""
    key: str | None
    """An idempotency key: an action that is repeated with the same key is logged once."""
    salt: str
    """Keeps a short entry from being guessed from its digest."""
    text: str
    digest: str
    hash: str

    @classmethod
    def after(
        cls, head: tuple[int, str], logged_at: str, kind: str, actor: int | None, key: str | None, text: str
    ) -> Self:
        """Builds the entry that follows the chain's head."""
        seq, previous, salt = head[0] + 1, head[1], secrets.token_hex(2 * _SALT_BYTES)
        content = digest_of(logged_at, kind, actor, key, salt, text)
        digest = f"{content}.{_facts_digest(logged_at, kind, salt, value_of(text))}"
        return cls(seq, logged_at, kind, actor, key, salt, text, digest, hash_of(previous, seq, digest))

    @cached_property
    def body(self) -> dict[str, Any]:
        body: dict[str, Any] = value_of(self.text)
        return body

    @property
    def content_digest(self) -> str:
        return digest_of(self.logged_at, self.kind, self.actor, self.key, self.salt, self.text)

    @property
    def intact(self) -> bool:
        """Whether the content still matches the digest that it was logged with."""
        try:
            return self.digest.partition(".")[0] == self.content_digest
        except (TypeError, ValueError, AttributeError):
            return False

    @property
    def commits_to_facts(self) -> bool:
        return "." in self.digest

    def redacted(self, actor: int | None, key: str | None, text: str) -> Self:
        """Returns the entry with other content and a new secret, at the same place in the chain."""
        lasting = self.salt[: 2 * _SALT_BYTES] if self.commits_to_facts else ""
        return replace(self, actor=actor, key=key, salt=lasting + secrets.token_hex(_SALT_BYTES), text=text)

    def is_redacted_to(self, content_digest: str | None) -> bool:
        """Returns whether the content matches a redaction's digest, and still has the facts that it was logged with."""
        try:
            if self.kind in IMPERSONAL or content_digest != self.content_digest:
                return False
            facts = _facts_digest(self.logged_at, self.kind, self.salt, value_of(self.text))
            return not self.commits_to_facts or self.digest.partition(".")[2] == facts
        except (TypeError, ValueError, LookupError, AttributeError):
            return False


def digest_of(logged_at: str, kind: str, actor: int | None, key: str | None, salt: str, text: str) -> str:
    header = _compact([logged_at, kind, actor, key, salt])
    return sha256(b"\n".join([header.encode(), str.encode(text)])).hexdigest()


def hash_of(previous: str, seq: int, digest: str) -> str:
    """Hashes one link. It covers only digests, so the chain can be checked across entries that are erased or hidden."""
    return sha256(f"{previous} {seq} {digest}".encode(errors="replace")).hexdigest()


def _facts_digest(logged_at: str, kind: str, salt: str, body: dict[str, Any]) -> str:
    return sha256(_compact([logged_at, kind, salt[: 2 * _SALT_BYTES], facts_of(body)]).encode()).hexdigest()
