"""Redacts entries, which is the only way to change one. A `redaction` entry commits to the content that is left."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from assistant.logbook.chain.entry import Entry
from assistant.logbook.json_text import text_of
from assistant.logbook.store import Logbook
from assistant.logbook.tables.derive import derive_redacted
from assistant.logbook.tables.derive_calls import VERSIONS, with_conclusions

ENTRIES_PER_REDACTION = 200
"""The proof of a redacted entry must show its whole redaction, so those are kept short."""


class Redaction(NamedTuple):
    left: Entry
    digest: str
    erased: str


def redaction_of(
    entry: Entry, actor: int | None, key: str | None, body: Mapping[str, Any], erased: Collection[str]
) -> Redaction:
    """Prepares a redaction without writing it. `erased` names what was removed, and is added to the body's `erased`."""
    marks = sorted({*entry.body.get("erased", ()), *erased})
    body = with_conclusions(entry.body, body) if entry.kind in VERSIONS else body
    left = entry.redacted(actor, key, text_of({**body, "erased": marks}, keep_surrogates=False))
    if not left.is_redacted_to(digest := left.content_digest):
        raise ValueError(f"redacting entry {entry.seq} would change its facts")
    return Redaction(left, digest, " ".join(marks))


def redact(logbook: Logbook, erasure: int, redactions: Sequence[Redaction]) -> None:
    """Applies redactions. The old content stays in the logbook's files until they are swept."""
    with logbook.transaction():
        for start in range(0, len(redactions), ENTRIES_PER_REDACTION):
            batch = redactions[start : start + ENTRIES_PER_REDACTION]
            listed = [(one.left.seq, one.digest, one.erased) for one in batch]
            logbook.append("redaction", {"erasure": erasure, "entries": listed})
            for left, _, _ in batch:
                logbook.connection.execute(
                    "UPDATE entries SET actor = ?, key = ?, salt = ?, text = ? WHERE seq = ?",
                    (left.actor, left.key, left.salt, left.text, left.seq),
                )
                derive_redacted(logbook.connection, left)
