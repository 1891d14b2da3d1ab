"""Applies later erasures and holds to a restored backup, from a list that contains no erased data."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ValidationError

from assistant.desk.privacy import entry_anonymising
from assistant.desk.privacy.erasure import Plan, carry_out, erasures, plan_call, plan_person
from assistant.desk.privacy.holds import place_hold
from assistant.desk.privacy.redaction_plan import OF_A_RECORD, OF_PRIVACY, Erased, PendingRedactions
from assistant.desk.privacy.requester_and_reason import Request
from assistant.desk.privacy.subjects import subject_of
from assistant.logbook.queries.holds import PLACED, HoldScope, active_holds
from assistant.logbook.queries.people import any_person
from assistant.logbook.queries.personal_data import entries_among, hashes_of
from assistant.logbook.store import Logbook
from phrasebook.user_input import InputError, first_problem, read_text


class ListedErasure(BaseModel):
    id: str
    subject: int | None
    call: int | None
    reason: str
    entries: dict[int, str]
    """The hash of each redacted entry, so that a backup can check that its entry of that number is the same one."""


class ListedHold(BaseModel):
    scope: HoldScope
    reason: str
    entries: dict[int, str]
    """The hash of the call or alarm that the hold is on, if any."""


class ErasureList(BaseModel):
    format: Literal["inteso-erasures-1"]
    logbook: str
    """The hash of the logbook's first entry, which identifies it."""
    erasures: list[ListedErasure]
    holds: list[ListedHold]

    @classmethod
    def of(cls, logbook: Logbook) -> Self:
        """Lists a logbook's erasures and holds. Expiries are left out, since the retention periods will apply again."""
        with logbook.snapshot():
            redacted = defaultdict[int, list[int]](list)
            for entry in logbook.of_kind("redaction"):
                redacted[entry.body["erasure"]] += [seq for seq, _, _ in entry.body["entries"]]
            listed = [
                ListedErasure(
                    id=entry.body["id"],
                    subject=entry.body.get("subject"),
                    call=entry.body.get("call"),
                    reason=entry.body["reason"],
                    entries=hashes_of(logbook, redacted[entry.seq]),
                )
                for entry in erasures(logbook)
                if entry.body["reason"]
            ]
            holds = [
                ListedHold(
                    scope=one.scope,
                    reason=one.reason,
                    entries=hashes_of(logbook, [one.scope.call or one.scope.alarm or 0]),
                )
                for one in active_holds(logbook)
            ]
            return cls(format="inteso-erasures-1", logbook=logbook.entry(1).hash, erasures=listed, holds=holds)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Reads the list from a file, or from the home that has the later erasures."""
        if path.is_dir():
            with Logbook.open(path) as logbook:
                return cls.of(logbook)
        try:
            return cls.model_validate_json(read_text(path))
        except ValidationError as error:
            raise InputError(f"{path}: not a list from `inteso erasures --output`: {first_problem(error)}") from error


def catch_up(logbook: Logbook, listed: ErasureList, by: str, *, really: bool) -> Iterator[dict[str, Any]]:
    """Yields the preview of each erasure that the logbook lacks, and applies it if `really`.

    An erasure that is partly under a hold is left entirely for later.
    """
    if listed.logbook != logbook.entry(1).hash:
        raise InputError(f"{logbook.home}: these erasures are of another logbook")
    done = {entry.body["id"] for entry in erasures(logbook)}
    for erasure in listed.erasures:
        if erasure.id not in done and (shared := _shared(logbook, erasure.entries)):
            plan = _plan(logbook, erasure, shared)
            if really and not plan.edits.held:
                entry, preview = carry_out(plan, Request(erasure.reason, by=by), id=erasure.id, repeated=True)
                yield preview | {"erasure": entry}
            else:
                yield plan.preview() | {"erasure": None}
    ever_placed = [(entry.body["scope"], entry.body["reason"]) for entry in logbook.of_kind(PLACED)]
    for hold in listed.holds if really else ():
        if (
            _shared(logbook, hold.entries) == hold.entries.keys()
            and (hold.scope.to_json(), hold.reason) not in ever_placed
        ):
            place_hold(logbook, hold.scope, Request(hold.reason, by=by))


def _shared(logbook: Logbook, entries: dict[int, str]) -> set[int]:
    return {seq for seq, own in hashes_of(logbook, entries).items() if own == entries[seq]}


def _plan(logbook: Logbook, erasure: ListedErasure, shared: set[int]) -> Plan:
    if erasure.call in shared and erasure.call:
        return plan_call(logbook, erasure.call)
    is_known = erasure.subject and erasure.subject <= max(shared)  # The chains agree up to any entry that they share.
    person = any_person(logbook, erasure.subject) if erasure.subject and is_known else None
    again = partial(_plan, logbook, erasure, shared)
    plan = (
        plan_person(logbook, subject_of(logbook, person), shared) if person else Plan(PendingRedactions(logbook), again)
    )
    # Where the backup does not know the name, it cannot be masked, so all the words go.
    edits = plan.edits
    for entry in entries_among(logbook, shared - edits.redactions.keys()):
        if entry.kind not in (*OF_A_RECORD, *OF_PRIVACY):
            body = entry_anonymising.without_unrecorded_names(entry_anonymising.without_words(entry.body))
            body = entry_anonymising.with_parties_names_only(body, edits.staff)
            edits.change(entry, entry.actor, body, Erased.NAME, Erased.WORDS, audio=True)
    edits.follow_calls()
    return replace(plan, again=again)
