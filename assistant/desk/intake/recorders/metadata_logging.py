"""Logs a recorder's call with its metadata, whether the metadata arrived before the call or after it."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from assistant.desk.chat_call_judging import with_train_check
from assistant.desk.checking import Checker
from assistant.desk.intake.call_logging import CallRecorder
from assistant.desk.intake.recorders.metadata_parsing import Listing, call_name
from assistant.desk.staff.call_participants import Mention, Party, assign, identify
from assistant.logbook.queries.call_data_classes import Circumstances, TimeFrom
from assistant.logbook.queries.exchanges import current_call
from assistant.logbook.queries.people import Role, assignment_of
from assistant.logbook.queries.personal_data import erased_from
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.readback.call import Speaker
from assistant.readback.report import Report

_PEOPLES_WORK = ("review", "confirmation", "correction", "amendment")


def on_train(report: Report, train: str | None) -> Report:
    """Adds a finding to each order that names another train than the one that the recorder gave."""
    return (
        replace(report, exchanges=tuple(with_train_check(one, train) for one in report.exchanges)) if train else report
    )


def log_listed(
    recorder: CallRecorder, path: Path, key: str, report: Report, listing: Listing, *, drill: bool = False
) -> int | None:
    """Logs a call with its metadata. Returns None if another writer has logged it meanwhile."""
    copied = Circumstances(datetime.fromtimestamp(path.stat().st_mtime, UTC), TimeFrom.FILE, drill=drill)
    known = _told(copied, listing, recorder.line.name if recorder.line else None)
    with recorder.logbook.transaction():
        if call := recorder.record_file(path, key, on_train(report, listing.train), known):
            _assign(recorder.logbook, call, report, listing)
    return call


def add_late_listing(logbook: Logbook, checker: Checker, path: Path, call: int, listing: Listing) -> None:
    """Applies a row that arrived after its call was logged. What people have done to the call since is not changed."""
    current = current_call(logbook, call)
    if not current or call_name(Path(current[0].call.source)) != call_name(path):
        return  # A copy under another name is no news of the original.
    if erased_from(logbook, call):
        return  # The row would bring back the names.
    report, before = current
    known = _told(before, listing, checker.line.name if checker.line and listing.line else None)
    if known != before and not _was_worked_on(logbook, call):
        judged_alike = known.line == before.line and before.train in (None, known.train)
        report = report if judged_alike else checker.check_file(path)
        with logbook.transaction():
            if not _was_worked_on(logbook, call):
                CallRecorder.using(logbook, checker).relist(call, on_train(report, known.train), known)
    with logbook.transaction():
        _assign(logbook, call, report, listing)


def _told(known: Circumstances, listing: Listing, line: str | None) -> Circumstances:
    known = replace(known, train=listing.train or known.train, line=line or listing.line or known.line)
    return replace(known, at=listing.at, time_from=TimeFrom.GIVEN) if listing.at else known


def _was_worked_on(logbook: Logbook, call: int) -> bool:
    return any(entry.kind in _PEOPLES_WORK for entry in logbook.about(call))


def _assign(logbook: Logbook, call: int, report: Report, listing: Listing) -> None:
    at_a_station = any(turn.speaker == Speaker.DM for turn in report.call.turns)
    mentions = {
        CallSide.DISPATCHER: Mention(
            Role.DM if at_a_station else Role.DCO, listing.dispatcher, listing.dispatcher_number
        ),
        CallSide.DRIVER: Mention(Role.DRIVER, listing.driver, listing.driver_number),
    }
    listed = {post: str(mention) for post, mention in mentions.items() if str(mention)}
    earlier = assignment_of(logbook, call)
    if listed and not (earlier and (earlier.actor or earlier.body["listed"] == listed)):
        assign(
            logbook, call, {post: Party(identify(logbook, mentions[post]), listed.get(post)) for post in CallSide}, None
        )
