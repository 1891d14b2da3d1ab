"""Collects the redactions that an erasure or an expiry would make, so that they can be previewed and then logged."""

import re
import secrets
from collections import Counter
from collections.abc import Iterable, Mapping
from enum import StrEnum
from pathlib import Path

from assistant.desk.privacy import entry_anonymising
from assistant.desk.privacy.entry_anonymising import Json
from assistant.desk.privacy.name_masking import Names, words_of
from assistant.desk.privacy.policy import POLICY
from assistant.logbook.audio import NAMES_PER_RETENTION, is_kept
from assistant.logbook.chain.entry import ANONYMOUS, Entry
from assistant.logbook.queries.holds import PLACED, RELEASED, Hold, Holds
from assistant.logbook.queries.people import everyone
from assistant.logbook.store import Logbook
from assistant.logbook.tables.derive_calls import VERSIONS
from assistant.logbook.upkeep.erased_data_sweep import note_unswept
from assistant.logbook.upkeep.redaction import Redaction, redact, redaction_of

ERASURE = "erasure"
OF_A_RECORD = (
    *("person", "person-amended", "staff-number", "staff-lines", "invitation", "enrolment", "sign-in", "password"),
    *("revocation", "reinstatement", "notice-shown"),
)
"""The kinds of entry that make up a person's record and access. They are redacted only when that person is erased."""
OF_PRIVACY = (ERASURE, PLACED, RELEASED, POLICY)
"""The kinds that record what was done about personal data, and why. They never expire."""
OF_ACCESS = ("listening", "export")
WITHOUT_SPEECH = (*OF_A_RECORD, *OF_PRIVACY, *OF_ACCESS, "assignment", "sample", "pilotage")
"""The kinds whose text is neither a transcript nor a comment on one."""

_HARMLESS_KEY = re.compile(r"[a-z-]+:\d+|telephone:.*")


class Erased(StrEnum):
    """What has been erased from an entry."""

    WORDS = "words"
    PEOPLE = "people"
    """Every link to a person."""
    NAME = "name"
    """One person's name, or their link."""


class PendingRedactions:
    def __init__(self, logbook: Logbook) -> None:
        self.logbook, self.holds, self.head = logbook, Holds(logbook), logbook.head()[0]
        self.staff = {person.id: words_of(person.name) for person in everyone(logbook)}
        self.redactions: dict[int, Redaction] = {}
        self.calls: dict[int, set[str]] = {}
        """What each call loses."""
        self.recordings: set[str] = set()
        self.held: Counter[Hold] = Counter()
        """How many entries and recordings each legal hold protects."""

    def calls_that_lose(self, what: Erased) -> set[int]:
        return {call for call, erased in self.calls.items() if what in erased}

    def change(self, entry: Entry, actor: int | None, body: Json, *erased: Erased, audio: bool = False) -> None:
        """Plans a change to an entry, unless it is under a hold. With `audio`, its recordings are removed too."""
        clips = [clip["name"] for clip in entry.body.get("audio", ()) if audio and is_kept(self.logbook, clip["name"])]
        is_new = (actor, body) != (entry.actor, entry.body) or (
            entry.kind in VERSIONS and not {Erased.NAME, *entry.body.get("erased", ())}.issuperset(erased)
        )
        if not is_new and not clips:
            return
        if entry.kind not in (*OF_A_RECORD, *OF_PRIVACY) and (hold := self.holds.on(entry)):
            self.held[hold] += 1
            return
        for clip in clips:
            if hold := self.holds.on_recording(clip):
                self.held[hold] += 1
            else:
                self.recordings.add(clip)
        if is_new:
            self._redact(entry, actor, body, erased)

    def remove(self, entry: Entry, erased: Iterable[Erased], names: Names, *, audio: bool = False) -> None:
        """Plans to remove all of an entry's words, all its people, or both. If its words stay, `names` are masked."""
        actor, body, erased = entry.actor, entry.body, set(erased)
        if entry.kind in WITHOUT_SPEECH:
            erased.discard(Erased.WORDS)
        if Erased.WORDS in erased:
            body = entry_anonymising.without_words(body)
        if Erased.PEOPLE in erased:
            body = entry_anonymising.without_unrecorded_names(entry_anonymising.without_people(body, lambda _: True))
            actor, body = actor and ANONYMOUS, entry_anonymising.without_names(body, names)
        if erased:
            self.change(entry, actor, entry_anonymising.with_parties_names_only(body, self.staff), *erased, audio=audio)

    def follow_calls(self) -> None:
        """Redacts the exports and samples that refer to the changed calls.

        An export lists its files' hashes, against which words could be guessed. A sample says whose calls it drew.
        """
        for entry in self._as_edited("export"):
            if entry.body.get("files") and not self.calls.keys().isdisjoint(entry.body["calls"]):
                self._redact(entry, entry.actor, entry.body | {"files": {}}, [Erased.NAME])
        unlinked = self.calls_that_lose(Erased.PEOPLE)
        for entry in self._as_edited("sample") if unlinked else ():
            if (lots := [_lot_without(lot, unlinked) for lot in entry.body["lots"]]) != entry.body["lots"]:
                self._redact(entry, entry.actor, entry.body | {"lots": lots}, [Erased.NAME])

    def counts(self) -> dict[str, int]:
        return {"calls": len(self.calls), "entries": len(self.redactions), "recordings": len(self.recordings)}

    def log(self, body: Mapping[str, object], actor: int | None, files: Iterable[Path] = ()) -> int:
        """Logs the erasure and makes its changes. Call it in a transaction, with the edits still up to date."""
        about = {
            "id": secrets.token_hex(8),
            **body,
            "counts": self.counts(),
            "held": sorted(one.entry for one in self.held),
        }
        erasure, removed = self.logbook.append(ERASURE, about, actor=actor).seq, sorted(self.recordings)
        redact(self.logbook, erasure, [self.redactions[seq] for seq in sorted(self.redactions)])
        for start in range(0, len(removed), NAMES_PER_RETENTION):
            self.logbook.append("retention", {"erasure": erasure, "removed": removed[start:][:NAMES_PER_RETENTION]})
        note_unswept(self.logbook, files)
        return erasure

    def _redact(self, entry: Entry, actor: int | None, body: Json, erased: Iterable[Erased]) -> None:
        # A key may be the hash of a transcript, against which its words can be guessed. A recording's cannot be.
        keeps_key = body == entry.body or _HARMLESS_KEY.fullmatch(entry.key or "") or entry.body.get("audio")
        self.redactions[entry.seq] = redaction_of(entry, actor, entry.key if keeps_key else None, body, set(erased))
        if entry.kind in VERSIONS:
            self.calls.setdefault(entry.body.get("call", entry.seq), set()).update(erased)

    def _as_edited(self, kind: str) -> list[Entry]:
        entries = self.logbook.of_kind(kind)
        return [self.redactions[entry.seq].left if entry.seq in self.redactions else entry for entry in entries]


def _lot_without(lot: Json, calls: set[int]) -> Json:
    """Removes these calls from one person's part of a sample. The draw can still be repeated without undrawn calls."""
    if not lot["person"] or lot["person"] == ANONYMOUS:
        return lot
    if calls.isdisjoint(lot["drawn"]):
        return lot | {"among": [call for call in lot["among"] if call not in calls]}
    return lot | {"person": ANONYMOUS, "among": lot["drawn"]}
