"""Exports everything held about one person, to hand to them. Other people's names and assessments are left out."""

import json
from collections.abc import Iterator
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile

from assistant.desk.audit.evidence_export import SealedError
from assistant.desk.intake.call_logging import exchanges_of
from assistant.desk.privacy import entry_anonymising
from assistant.desk.privacy.entry_anonymising import Json
from assistant.desk.privacy.name_masking import Names, phrases_of
from assistant.desk.privacy.redaction_plan import OF_A_RECORD, OF_ACCESS
from assistant.desk.privacy.subjects import PersonalDataIndex, Subject, traces_of
from assistant.desk.privacy.working_state_erasure import StateErasure, state_changes
from assistant.desk.staff.call_participants import parties_of
from assistant.desk.staff.passwords import has_password, login_of
from assistant.logbook import clock
from assistant.logbook.audio import audio_path, is_intact, is_kept
from assistant.logbook.chain.entry import Entry
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.counts import faults_of
from assistant.logbook.queries.exchanges import current_call, latest_version
from assistant.logbook.queries.people import Person, everyone, lines_of
from assistant.logbook.queries.personal_data import entries_among
from assistant.logbook.store import Logbook
from assistant.logbook.tables.derive_calls import VERSIONS
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.paper import offline_report
from phrasebook.user_input import InputError

FORMAT = "inteso-personal-data-1"
_OF_A_VERDICT = ("review", "confirmation", "comment")
_OF_OTHERS = (*_OF_A_VERDICT, *VERSIONS, "sample", "assignment", "drill-set", "export")
"""The kinds of entry whose author writes about other people."""
_BOTS_MEMORY = ("posts", "drafts", "drills")


class NothingHeldError(InputError):
    """The name is nowhere in the logbook."""


def write_personal_data(
    logbook: Logbook,
    subject: Subject,
    target: BinaryIO,
    viewer: Person | None,
    reason: str | None,
    by: str | None = None,
) -> Json:
    """Writes a zip with `index.html`, `data.json` and their recordings, logs the export, and returns the data."""
    with logbook.snapshot():
        data = _Gatherer(logbook, subject).everything()
    if not (subject.person or data["calls"] or data["entries"]):
        raise NothingHeldError(f"nothing is held about {subject.name}")
    with ZipFile(target, "w", ZIP_DEFLATED) as archive:
        archive.writestr("data.json", json.dumps(data, ensure_ascii=False, indent=1).encode(errors="replace"))
        maker = viewer.name if viewer else by
        archive.writestr("index.html", offline_report.render_personal_data(data=data, made=clock.now(), maker=maker))
        for name, content in offline_report.assets():
            archive.writestr(name, content)
        for clip in sorted({clip for holder in (*data["calls"], *data["entries"]) for clip in holder["audio"]}):
            archive.write(audio_path(logbook.home, clip), f"audio/{clip}")
    scope = {"record": subject.id} if subject.id else {"person": subject.name}
    body = {"format": FORMAT, "scope": scope, "reason": reason, "by": by}
    logbook.append("export", body, actor=viewer.id if viewer else None)
    return data


class _Gatherer:
    def __init__(self, logbook: Logbook, subject: Subject) -> None:
        self._logbook, self._subject = logbook, subject
        self._traces: PersonalDataIndex = traces_of(logbook, subject)
        others = {phrase for one in everyone(logbook) if one.id != subject.id for phrase in phrases_of(one.name)}
        self._others = Names(others - phrases_of(subject.name))

    def everything(self) -> Json:
        traces = self._traces
        calls = [self._call(call) for call in sorted(traces.calls | traces.signed)]
        entries = map(self._entry, entries_among(self._logbook, traces.spoken | traces.others))
        return {
            "format": FORMAT,
            "made_at": clock.stamp(clock.now()),
            "name": self._subject.name,
            "record": self._record(),
            "calls": calls,
            "entries": [entry for entry in entries if entry],
            "working_state": list(self._working_state()),
        }

    def _record(self) -> Json | None:
        if not (person := self._subject.person):
            return None
        return {
            "id": person.id,
            "role": person.role,
            "number": person.number,
            "lines": list(lines_of(self._logbook, person.id)),
            "telegram": person.telegram,
            "revoked": person.revoked,
            "login": login_of(self._logbook, person) if has_password(self._logbook, person) else None,
        }

    def _call(self, call: int) -> Json:
        logbook, current = self._logbook, current_call(self._logbook, call)
        assert current
        known, exchanges = current[1], exchanges_of(logbook, call)
        if any(logged.withheld for logged in exchanges):
            raise SealedError("a call among these awaits its review in a sample")
        parties = parties_of(logbook, call, known).items()
        post = next((post for post, party in parties if party.person and party.person.id == self._subject.id), None)
        versions = [one for one in (logbook.entry(call), *logbook.about(call)) if one.kind in VERSIONS]
        return {
            "call": call,
            "at": clock.stamp(known.at),
            "line": known.line,
            "drill": known.drill,
            "post": post,
            "audio": self._kept(logbook.entry(latest_version(logbook, call))),
            "turns": self._turns(versions[-1]),
            "earlier_transcripts": [self._turns(version) for version in versions[:-1]],
            "exchanges": [self._exchange(logged, post) for logged in exchanges],
        }

    def _turns(self, version: Entry) -> list[Json]:
        self._others.spared |= set(entry_anonymising.railway_contexts(version.body, self._others))
        turns = version.body["report"]["turns"]
        return [{"speaker": turn["speaker"], "text": self._others.mask(turn["text"])} for turn in turns]

    def _exchange(self, logged: LoggedExchange, post: CallSide | None) -> Json:
        """Summarises an exchange. A verdict assesses both parties, so it is given only if the other has no fault."""
        faults = faults_of(self._logbook, logged.call, logged.position)
        return {
            "procedure": logged.exchange.procedure,
            "train": logged.filing.train,
            "day": logged.link.day.isoformat(),
            "verdict": logged.outcome if post and not faults[post.other] else None,
            "own_faults": [{"kind": fault.kind, "what": fault.what} for fault in faults[post]] if post else [],
        }

    def _entry(self, entry: Entry) -> Json | None:
        """Summarises an entry.

        Returns None if it is not about them, or is a version of a call that is exported whole.
        """
        person, body, traces = self._subject.id, entry.body, self._traces
        call = entry.seq if entry.kind == "call" else body.get("call")
        is_own_call, is_author = call in traces.calls or call in traces.signed, bool(person and entry.actor == person)
        has_id = entry.seq == person or entry_anonymising.without_people(body, lambda one: one == person) != body
        is_named = entry_anonymising.without_names(body, traces.names) != body
        if (is_own_call and entry.kind in VERSIONS) or not (
            is_author or has_id or is_named or entry.seq in traces.spoken
        ):
            return None
        details = self._details(entry, call, is_author=is_author, is_named=is_named)
        return {
            "entry": entry.seq,
            "at": entry.logged_at,
            "kind": entry.kind,
            "call": call,
            "by_them": is_author,
            "audio": self._kept(entry) if entry.kind == "recording" and is_author else [],
            "details": details,
        }

    def _details(self, entry: Entry, call: int | None, *, is_author: bool, is_named: bool) -> Json | None:
        """Returns the entry's content, or None if it is about someone else."""
        body, person = entry.body, self._subject.id
        if entry.kind in OF_A_RECORD and body.get("person", entry.seq) != person:
            return None
        if entry.kind in OF_ACCESS:
            return {"reason": body.get("reason") and self._others.mask(body["reason"])}
        if entry.kind in VERSIONS:
            said = [turn for turn in self._turns(entry) if self._traces.names.occur_in(turn["text"])]
            return {"text": " ".join(turn["text"] for turn in said)} if said else None
        if entry.kind in ("sample", "assignment") or (
            is_author and entry.kind in _OF_OTHERS and call not in self._traces.calls
        ):
            return None
        if entry.kind in (*_OF_A_VERDICT, "undelivered", "unconfirmed") and not self._is_of_them_alone(
            entry, call, is_named
        ):
            return None
        shown = {key: one for key, one in body.items() if key not in ("code", "audio", "call", "erased")}
        return entry_anonymising.without_names(
            entry_anonymising.without_people(shown, lambda one: one != person), self._others
        )

    def _is_of_them_alone(self, entry: Entry, call: int | None, is_named: bool) -> bool:
        """Returns whether a remark is only about them.

        It may not be if it names the other party, or that one had a fault.
        """
        if self._others.occur_in(entry.body.get("text") or entry.body.get("reason") or ""):
            return False
        if call is None or call not in self._traces.calls:
            return is_named and entry.kind == "comment"
        for logged in exchanges_of(self._logbook, call):
            faults = faults_of(self._logbook, call, logged.position)
            if any(
                faults[post] for post, who in zip(CallSide, logged.counts_for, strict=True) if who != self._subject.id
            ):
                return False
        return True

    def _kept(self, entry: Entry) -> list[str]:
        clips = (clip["name"] for clip in entry.body["audio"] if is_kept(self._logbook, clip["name"]))
        return [clip for clip in clips if is_intact(audio_path(self._logbook.home, clip), clip)]

    def _working_state(self) -> Iterator[dict[str, Any]]:
        """Yields their working state. Passwords, sessions and state shared with others are counted but not included."""
        person = self._subject.person
        accounts = [person.telegram] if person and person.telegram else []
        spaces: dict[str, list[Any]] = {}
        for change in state_changes(self._logbook, StateErasure((), self._traces.names, self._subject.id, accounts)):
            is_own = change.state.space.rpartition(".")[2] in _BOTS_MEMORY and change.key == str(self._subject.id)
            spaces.setdefault(change.state.space, []).append(change.before if is_own else None)
        for space, values in spaces.items():
            yield {"space": space, "count": len(values), "values": [value for value in values if value]}
