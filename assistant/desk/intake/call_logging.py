"""Logs a judged call, a correction of it, or a person's decision on it, and updates its links to alarms."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

from assistant.desk.alarms.linking import relink
from assistant.desk.checking import Checker
from assistant.desk.intake.exchange_time_and_train import Tags, file_call
from assistant.desk.intake.legs_and_mixes import other_forms
from assistant.desk.intake.spoken_date_check import with_date_check
from assistant.desk.intake.surname_matching import enrolled_in
from assistant.logbook.audio import content_hash, keep_audio
from assistant.logbook.queries.call_data_classes import Circumstances, Clip, Filing, LoggedExchange
from assistant.logbook.queries.exchanges import Filter, current_call, find_exchanges
from assistant.logbook.queries.people import everyone, person_name
from assistant.logbook.queries.personal_data import erased_from
from assistant.logbook.store import Logbook
from assistant.logbook.working_state import State
from assistant.readback.report import Report, Verdict
from assistant.speech.audio.file_name_conventions import legs_of
from assistant.trackside.line import Line
from phrasebook.user_input import InputError

_SAME_CALL = "same-call"


def file_key(path: Path) -> str:
    """Returns the key that identifies a call: the hash of its file, or of its two legs, whatever their names."""
    return f"file:{'+'.join(map(content_hash, legs_of(path)))}"


def logged_call(logbook: Logbook, path: Path, key: str) -> int | None:
    """Returns the entry of the call in this file, whether it was logged from the file, from its legs or from their mix.

    The hashes of the other forms are remembered, since a recorder may later delete the one that was logged.
    """
    same_call, others = State(logbook, _SAME_CALL), []
    for form in other_forms(path):
        with suppress(OSError):  # A form that cannot be read must not hold up this one.
            others.append(file_key(form))
    if entry := logbook.find(key):
        call: int | None = entry.seq
    else:
        call = same_call.get(key) or next((found.seq for found in map(logbook.find, others) if found), None)
    for known in (key, *others) if call else ():
        if not logbook.find(known) and not same_call.get(known):
            same_call.put(known, call)
    return call


@dataclass(frozen=True)
class CallRecorder:
    logbook: Logbook
    tags: Tags
    line: Line | None = None

    @classmethod
    def using(cls, logbook: Logbook, checker: Checker) -> Self:
        return cls(logbook, {name: procedure.tags for name, procedure in checker.book.procedures.items()}, checker.line)

    def record(self, report: Report, known: Circumstances, *, key: str | None = None, actor: int | None = None) -> int:
        """Logs a call, unless its key is already logged, and returns its entry."""
        with self.logbook.transaction():
            body = self._body(report, known)
            call = self.logbook.append("call", body, actor=actor, key=key).seq
            # Use the body, since reading the call back would cost as much as logging it.
            filings = [Filing.from_json(filing) for filing in body["filings"]] if not known.drill else []
            for train, day in sorted({(filing.train, filing.day) for filing in filings if filing.train}):
                relink(self.logbook, train, [day])
        return call

    def record_file(
        self, path: Path, key: str, report: Report, known: Circumstances, actor: int | None = None
    ) -> int | None:
        """Logs the call in a file, with its audio. None if another writer has logged it meanwhile."""
        if file_key(path) != key:
            raise InputError(f"{path}: changed while it was being checked; record it again")
        with self.logbook.transaction():
            if logged_call(self.logbook, path, key):
                return None
            if report.call.seconds is not None:
                known = replace(known, audio=tuple(Clip(keep_audio(self.logbook, leg)) for leg in legs_of(path)))
            self.record(report, known, key=key, actor=actor)
            return logged_call(self.logbook, path, key)

    def correct(self, call: int, report: Report, person: int) -> int:
        """Logs a call's corrected transcript, judged again. The original stays; decisions on it no longer apply."""
        with self.logbook.transaction():
            if not (current := current_call(self.logbook, call)):
                raise InputError(f"entry {call} is not a call")
            return self._supersede("correction", call, self._body(report, current[1]), person)

    def extend(self, call: int, report: Report, known: Circumstances) -> int:
        """Logs a live call again, now that more was said in it. Its earlier verdicts stay in their own entries."""
        with self.logbook.transaction():
            return self._supersede("continuation", call, self._body(report, known), None)

    def relist(self, call: int, report: Report, known: Circumstances) -> int:
        """Logs a recorded call again, with the time, train or line that its recorder has since given."""
        with self.logbook.transaction():
            return self._supersede("listing", call, self._body(report, known), None)

    def amend(self, call: int, report: Report, known: Circumstances, person: int, more: Mapping[str, object]) -> int:
        """Logs a recorded call again, with the time, line or drill mark that a trainer has corrected."""
        with self.logbook.transaction():
            return self._supersede("amendment", call, {**self._body(report, known), **more}, person)

    def _supersede(self, kind: str, call: int, body: dict[str, object], actor: int | None) -> int:
        if erased_from(self.logbook, call):
            raise InputError(f"call {call} has had personal data erased, and cannot be judged again")
        before = exchanges_of(self.logbook, call)
        entry = self.logbook.append(kind, {"call": call, **body}, actor=actor)
        _relink(self.logbook, [*before, *exchanges_of(self.logbook, call)])
        return entry.seq

    def _body(self, report: Report, known: Circumstances) -> dict[str, Any]:
        known = replace(known, line=known.line or (self.line.name if self.line else None))
        report = with_date_check(report, known)
        parties = [person_name(self.logbook, party) for party in (known.dispatcher, known.driver) if party]
        heard = enrolled_in(report.call, everyone(self.logbook)) if report.call.seconds is not None else {}
        filings = file_call(report, known, self.tags, self.line, [*parties, *(one.name for one in heard.values())])
        body = known.to_json() | {"report": report.to_json(), "filings": [filing.to_json() for filing in filings]}
        return body | ({"heard_names": {name: person.id for name, person in heard.items()}} if heard else {})


def exchanges_of(logbook: Logbook, call: int) -> list[LoggedExchange]:
    return sorted(find_exchanges(logbook, Filter(drill=None, call=call)), key=lambda logged: logged.position)


def decide(
    logbook: Logbook,
    kind: Literal["confirmation", "review"],
    logged: LoggedExchange,
    verdict: Verdict,
    person: int,
    *,
    reason: str = "",
    key: str | None = None,
    more: Mapping[str, object] | None = None,
) -> None:
    """Logs a person's verdict beside the machine's: a party's `confirmation`, or a trainer's `review`."""
    about = {"call": logged.call, "position": logged.position, "version": logged.version}
    with logbook.transaction():
        if {current.version for current in exchanges_of(logbook, logged.call)} != {logged.version}:
            raise InputError(f"call {logged.call} was corrected meanwhile; look at it again")
        logbook.append(kind, about | {"verdict": verdict, "reason": reason, **(more or {})}, actor=person, key=key)
        _relink(logbook, [logged])


def _relink(logbook: Logbook, exchanges: Iterable[LoggedExchange]) -> None:
    runs = {(one.filing.train, one.link.day) for one in exchanges if one.filing.train and not one.circumstances.drill}
    for train, day in sorted(runs):
        relink(logbook, train, [day])
