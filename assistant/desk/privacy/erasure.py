"""Erases a person or a call. It first makes a plan to preview, then applies it in one transaction. A sweep follows."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from assistant.desk.privacy import entry_anonymising
from assistant.desk.privacy.name_masking import MASK, Names, phrases_of
from assistant.desk.privacy.redaction_plan import (
    ERASURE,
    OF_A_RECORD,
    OF_ACCESS,
    OF_PRIVACY,
    WITHOUT_SPEECH,
    Erased,
    PendingRedactions,
)
from assistant.desk.privacy.requester_and_reason import MAX_REASON_LENGTH, Request
from assistant.desk.privacy.subjects import PersonalDataIndex, Subject, traces_of
from assistant.desk.privacy.unlogged_call_search import WaitingFiles, waiting_files
from assistant.desk.privacy.working_state_erasure import StateChange, StateErasure, state_changes
from assistant.desk.staff.enrolment import revoke
from assistant.logbook.chain.entry import ANONYMOUS, Entry
from assistant.logbook.chain.unerasable_facts import IMPERSONAL
from assistant.logbook.queries import personal_data
from assistant.logbook.queries.call_messages import entries_of_call
from assistant.logbook.queries.holds import PLACED
from assistant.logbook.queries.people import active_person, everyone
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import CallSide
from phrasebook.user_input import InputError

UNLOCKED_TRIES = 2


@dataclass
class Plan:
    edits: PendingRedactions
    again: Callable[[], "Plan"]
    """Makes the plan again from the current logbook."""
    subject: Subject | None = None
    call: int | None = None
    names: Names = field(default_factory=Names)
    accounts: set[int] = field(default_factory=set)
    files: WaitingFiles = field(default_factory=WaitingFiles)
    keeps_record: bool = False
    """True if the person's record must stay, because a legal hold needs to know who they are."""

    def state_changes(self) -> list[StateChange]:
        gone = {*self.edits.redactions, *self.edits.calls}
        files = {path.stem for path in self.files.to_delete}
        what = StateErasure(gone, self.names, self.subject.id if self.subject else None, self.accounts, files)
        return [one for one in state_changes(self.edits.logbook, what) if one.key not in self.files.uploads_kept]

    def preview(self, changes: list[StateChange] | None = None) -> dict[str, Any]:
        edits, subject = self.edits, self.subject
        changes = self.state_changes() if changes is None else changes
        whole = edits.calls_that_lose(Erased.WORDS)
        return {
            "person": subject and subject.id,
            "name": subject and subject.name,
            "call": self.call,
            "calls": sorted(whole),
            "calls_masked": sorted(edits.calls.keys() - whole),
            "entries": len(edits.redactions),
            "recordings": len(edits.recordings),
            "files": len(self.files.to_delete),
            "working_state": len(changes),
            "trains_on_call": sorted({one.key for one in changes if one.ends_a_talk}),
            "keeps_record": self.keeps_record,
            "holds": [{"hold": hold.entry, "reason": hold.reason, "kept": kept} for hold, kept in edits.held.items()],
            "shared_names": list(subject.shared if subject else ()),
            "railway_words": sorted(" ".join(context).strip() for context in self.names.spared),
            "unread_files": [path.relative_to(edits.logbook.home).as_posix() for path in self.files.unread],
        }


def plan_person(logbook: Logbook, subject: Subject, only: Collection[int] | None = None) -> Plan:
    """Plans to erase a person.

    Their own calls and messages lose all words, and other entries only their name and id.
    """
    with logbook.snapshot():
        traces, edits = traces_of(logbook, subject), PendingRedactions(logbook)
        plan = Plan(edits, partial(plan_person, logbook, subject, only), subject, names=traces.names)
        found, record = traces.spoken | traces.others, []
        for entry in personal_data.entries_among(logbook, found if only is None else found & set(only)):
            if subject.id and entry.kind in OF_A_RECORD and entry.body.get("person", entry.seq) == subject.id:
                record.append(entry)
            else:
                _take_out(edits, entry, subject, traces)
        plan.accounts = {entry.body["telegram"] for entry in record if entry.body.get("telegram")}
        plan.accounts -= {one.telegram for one in everyone(logbook) if one.id != subject.id}
        _finish(plan)
        plan.keeps_record = bool(subject.id and (edits.held or subject.id not in {entry.seq for entry in record}))
        if not plan.keeps_record:
            _erase_record(edits, record)
    return plan


def plan_call(logbook: Logbook, call: int) -> Plan:
    """Plans to erase a call's words, audio and parties. The record of who listened to it stays."""
    with logbook.snapshot():
        if not personal_data.is_call(logbook, call):
            raise InputError(f"entry {call} is not a call; `inteso log` gives each call's entry, before the full stop")
        plan = Plan(PendingRedactions(logbook), partial(plan_call, logbook, call), call=call)
        for entry in entries_of_call(logbook, call):
            if entry.kind not in (*IMPERSONAL, *OF_ACCESS, *OF_PRIVACY):
                plan.edits.remove(entry, (Erased.WORDS, Erased.PEOPLE), Names(), audio=True)
        _finish(plan)
    return plan


def carry_out(plan: Plan, request: Request, **more: object) -> tuple[int | None, dict[str, Any]]:
    """Applies a plan. Returns the erasure's entry, or None if there was nothing to erase, and a summary.

    Planning takes seconds, so it is done with no lock and the service can go on. If later entries have outdated the
    plan, it is made again. The last try holds the lock.
    """
    logbook = plan.edits.logbook
    for _ in range(UNLOCKED_TRIES):
        with logbook.transaction():
            if not _is_outdated(plan):
                return _log(plan, request, more)
        plan = plan.again()
    with logbook.transaction():
        return _log(plan.again() if _is_outdated(plan) else plan, request, more)


def erasures(logbook: Logbook) -> list[Entry]:
    """Returns every erasure and expiry, oldest first."""
    return list(logbook.of_kind(ERASURE))


def _log(plan: Plan, request: Request, more: dict[str, object]) -> tuple[int | None, dict[str, Any]]:
    edits, changes, subject = plan.edits, plan.state_changes(), plan.subject
    preview, person = plan.preview(changes), subject.id if subject else None
    if not (edits.redactions or edits.recordings or plan.files.to_delete or changes):
        return None, preview
    if plan.keeps_record and person and active_person(edits.logbook, person):
        revoke(edits.logbook, person, request.actor)
    for change in changes:
        change.make()
    # The reason often names the person, and so may the name of whoever asks.
    reason = Names([*plan.names.phrases, *phrases_of(subject.name if subject else "")]).mask(request.reason)
    about = {"of": "call", "call": plan.call} if plan.call else {"of": "person", "subject": person}
    body = {**about, "reason": reason[:MAX_REASON_LENGTH], "by": request.by and plan.names.mask(request.by), **more}
    return edits.log(body, _unless_erased(request.actor, person), plan.files.to_delete), preview


def _unless_erased(actor: int | None, person: int | None) -> int | None:
    return ANONYMOUS if person and actor == person else actor


def _take_out(edits: PendingRedactions, entry: Entry, subject: Subject, traces: PersonalDataIndex) -> None:
    actor, body, names = _unless_erased(entry.actor, subject.id), entry.body, traces.names
    if entry.kind in OF_A_RECORD:  # Someone else's, which they opened or changed.
        edits.change(entry, actor, body, Erased.NAME)
        return
    is_theirs = entry.seq in traces.spoken and entry.kind not in WITHOUT_SPEECH
    body = entry_anonymising.without_people(body, lambda person: person == subject.id)
    body = entry_anonymising.without_words(body) if is_theirs else entry_anonymising.without_names(body, names)
    was_party = any(body.get(post) != entry.body.get(post) for post in CallSide)
    if is_theirs or was_party or names.occur_in_label(entry_anonymising.looked_up_by(body)):
        body = entry_anonymising.with_parties_names_only(body, edits.staff)
    erased = (Erased.NAME, Erased.WORDS) if is_theirs else (Erased.NAME,)
    edits.change(entry, actor, body, *erased, audio=is_theirs or _masks(body) > _masks(entry.body))


def _masks(body: dict[str, Any]) -> int:
    """Counts the masks in a transcript. Audio cannot be masked, so a recording that says the name is deleted."""
    turns = body["report"]["turns"] if entry_anonymising.is_version(body) else [body]
    return sum(str(turn.get("text")).count(MASK) for turn in turns)


def _erase_record(edits: PendingRedactions, record: list[Entry]) -> None:
    for entry in record:
        own = entry.actor == entry.body.get("person", entry.seq)
        edits.change(entry, ANONYMOUS if own else entry.actor, {"person": ANONYMOUS}, Erased.PEOPLE)
    # Whoever had their Telegram account before them must not get it back when the tables are derived again.
    taken = {entry.body["telegram"]: entry.seq for entry in record if entry.body.get("telegram")}
    for entry in edits.logbook.of_kind("enrolment") if taken else ():
        if entry.seq not in edits.redactions and entry.seq < taken.get(entry.body.get("telegram"), 0):
            edits.change(entry, entry.actor, entry.body | {"telegram": None}, Erased.NAME)


def _finish(plan: Plan) -> None:
    edits, person = plan.edits, plan.subject and plan.subject.person
    edits.follow_calls()
    plan.files = waiting_files(edits.logbook, edits.holds, edits.calls, plan.names, person.number if person else None)
    edits.held.update(plan.files.holds)


def _is_outdated(plan: Plan) -> bool:
    edits, person = plan.edits, plan.subject.id if plan.subject else None
    logbook, head = edits.logbook, edits.head
    if personal_data.kinds_since(logbook, head) & {ERASURE, PLACED, "export", "sample", "person", "person-amended"}:
        return True
    if any(personal_data.entries_that_may_hold(logbook, person, plan.names.may_occur_in, head)):
        return True
    touched = {*edits.calls, *edits.redactions}
    later = (entry.body for entry in personal_data.entries_after(logbook, head))
    return any(
        body.get("call") in touched
        or body.get("message") in touched
        or (person and person in (body.get("dispatcher"), body.get("driver")))
        for body in later
    )
