"""Writes and checks proofs that some entries are in the chain. Of the others, only salted digests are shown.

A proof is JSON Lines: where it starts, a line for each entry from the first one shown, and where it ends. With an entry
that was redacted, it must show the redaction that vouches for what is left.
"""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict

from assistant.logbook.chain.checkpoint import Checkpoint
from assistant.logbook.chain.entry import BEFORE_FIRST, Entry, hash_of
from assistant.logbook.errors import DamageError
from assistant.logbook.store import Logbook

FORMAT = "inteso-proof-2"
_READABLE = ("inteso-proof-1", FORMAT)


def with_redactions(logbook: Logbook, shown: Collection[int]) -> set[int]:
    sql = "SELECT redaction FROM redactions WHERE entry IN (SELECT value FROM json_each(?))"
    return {*shown, *(seq for (seq,) in logbook.rows(sql, (json.dumps(list(shown)),)))}


def prove(logbook: Logbook, shown: Collection[int], since: int | None = None) -> Iterator[str]:
    """Yields the lines of a proof, which runs to the chain's head. `since` extends it back to an older checkpoint."""
    last, last_hash = logbook.head()
    after = min([*shown, since or last]) - 1
    yield json.dumps({"format": FORMAT, "after": after, "hash": logbook.entry(after).hash if after else BEFORE_FIRST})
    for seq, digest in logbook.rows("SELECT seq, digest FROM entries WHERE seq > ? AND seq <= ?", (after, last)):
        yield json.dumps(asdict(logbook.entry(seq)) if seq in shown else digest)
    yield json.dumps({"head": last, "hash": last_hash})


def proven(
    lines: Iterable[str | bytes], checkpoints: Sequence[Checkpoint] = (), signer: str | None = None
) -> list[Entry]:
    """Returns the entries that a proof shows. Raises `DamageError` unless it is intact and meets every checkpoint."""
    for checkpoint in checkpoints:
        if fault := checkpoint.fault(signer):
            raise DamageError(fault)
    try:
        entries, hashes = _follow(map(json.loads, lines), {checkpoint.entry for checkpoint in checkpoints})
        _check_contents(entries)
    except (ValueError, LookupError, TypeError, StopIteration, RecursionError) as error:
        raise DamageError("the proof is malformed") from error
    for checkpoint in checkpoints:
        # A checkpoint vouches only for what came before it.
        if hashes.get(checkpoint.entry) != checkpoint.hash:
            raise DamageError(f"the proof does not pass through the checkpoint of entry {checkpoint.entry}")
    return entries


def _check_contents(entries: Sequence[Entry]) -> None:
    redactions = (entry for entry in entries if entry.kind == "redaction" and entry.intact)
    left = {seq: digest for redaction in redactions for seq, digest, _ in redaction.body["entries"]}
    for entry in entries:
        if not entry.intact and not entry.is_redacted_to(left.get(entry.seq)):
            raise DamageError(f"entry {entry.seq} of the proof was altered")


def _follow(records: Iterator[object], wanted: set[int]) -> tuple[list[Entry], dict[int, str]]:
    match next(records):
        case {"format": str(name), "after": int(seq), "hash": str(current)} if name in _READABLE:
            entries: list[Entry] = []
            hashes: dict[int, str] = {}
        case _:
            raise ValueError
    for record in records:
        match record:
            case {"head": last, "hash": last_hash}:
                if (last, last_hash) != (seq, current) or next(records, None) is not None:
                    raise DamageError("the proof does not lead to the hash that it ends with")
                return entries, hashes
            case dict():
                entry = Entry(**record)
                if (entry.seq, entry.hash) != (seq + 1, hash_of(current, seq + 1, entry.digest)):
                    raise DamageError(f"entry {seq + 1} of the proof, or one before it, was altered")
                entries.append(entry)
                current = entry.hash
            case digest:
                current = hash_of(current, seq + 1, str(digest))
        seq += 1
        if seq in wanted:
            hashes[seq] = current
    raise DamageError(f"the proof was cut short after entry {seq}")
