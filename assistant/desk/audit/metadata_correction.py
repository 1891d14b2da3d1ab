"""Applies a trainer's correction of a recorded call's time, line or drill mark."""

from dataclasses import replace
from datetime import datetime

from assistant.desk.audit.call_details import Dossier
from assistant.desk.audit.rejudging import judge_again
from assistant.desk.audit.rejudging_comparison import as_given
from assistant.desk.checking import Checker
from assistant.desk.intake.call_logging import CallRecorder
from assistant.logbook.queries.call_data_classes import Circumstances, TimeFrom
from assistant.logbook.store import Logbook
from assistant.readback.report import Report


def restated(dossier: Dossier, at: datetime | None, line: str | None, *, drill: bool) -> Circumstances:
    """Returns the call's circumstances with the form's values, whose time has no seconds.

    If the form gives no time, the call is dated by its words, or else by when it was logged.
    """
    known = replace(dossier.circumstances, line=line, drill=drill)
    given = known.at.replace(second=0, microsecond=0) if known.time_from == TimeFrom.GIVEN else None
    if at == given:
        return known
    return replace(known, at=at or dossier.history[0].at, time_from=TimeFrom.GIVEN if at else TimeFrom.FILE)


def judged_for(checker: Checker, dossier: Dossier, known: Circumstances) -> Report:
    """Judges the call again if its line has changed. No other change affects how the words are read."""
    if known.line == dossier.circumstances.line:
        return dossier.report
    return judge_again(checker, as_given(dossier.report, known, dossier.corrected), dossier.report, known)


def amend(
    logbook: Logbook,
    checker: Checker,
    dossier: Dossier,
    report: Report,
    known: Circumstances,
    trainer: int,
    reason: str,
) -> None:
    """Logs the amendment. People's decisions still apply, unless the machine's judgement has changed."""
    more = {"decisions_stand": _gist(report) == _gist(dossier.report), "corrected": dossier.corrected, "reason": reason}
    CallRecorder.using(logbook, checker).amend(dossier.call, report, known, trainer, more)


def _gist(report: Report) -> list[object]:
    return [
        (one.procedure, one.verdict, set(one.faults), {found.rule for found in one.findings})
        for one in report.exchanges
    ]
