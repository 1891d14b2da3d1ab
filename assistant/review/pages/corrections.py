"""Handles a trainer's corrections to a call: its transcript, or its time, line and drill mark."""

from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit import metadata_correction
from assistant.desk.audit.call_details import Dossier, HistoryEntry
from assistant.desk.audit.transcript_correction import DOUBT, CorrectionRefusal, Draft, correct, drafts_of
from assistant.desk.checking import Checker
from assistant.desk.staff.access_rules import may_review
from assistant.desk.staff.call_participants import through_the_bot
from assistant.logbook.queries.exchanges import latest_version
from assistant.readback.call import Speaker
from assistant.review.page_request import PageRequest, go_to, guarded
from assistant.review.pages.call import QueueOrigin, require_not_erased, unsealed_dossier
from assistant.review.pages.edit_conflict_detection import STALE, conflict, unseen
from assistant.review.pages.trainer_decisions import Remark, Versioned
from assistant.review.pages.upload import Details

_OBJECTIONS = {
    CorrectionRefusal.STALE: STALE,
    CorrectionRefusal.UNCHANGED: "Non hai cambiato nulla.",
    CorrectionRefusal.EMPTY: "La trascrizione non può restare vuota.",
    CorrectionRefusal.TOO_LONG: "Il testo è troppo lungo.",
    CorrectionRefusal.OTHER_LINE: "La chiamata è di un'altra linea, e queste pagine non possono giudicarla.",
    CorrectionRefusal.TURNS_FIXED: "I messaggi arrivati dal bot non si possono dividere né togliere.",
}


def edit(req: PageRequest) -> Response:
    dossier = require_not_erased(unsealed_dossier(req))
    return _editor(req, dossier, drafts_of(dossier.report), dossier.version)


def add_correction(req: PageRequest) -> Response:
    dossier, version = require_not_erased(unsealed_dossier(req)), req.params(Versioned).version
    try:
        fields = zip(req.form.getlist("speaker"), req.form.getlist("words"), strict=True)
        drafts = [Draft(Speaker(str(speaker)) if speaker else None, str(words)) for speaker, words in fields]
    except ValueError as error:
        raise HTTPException(400) from error
    if version != dossier.version:
        return _editor(req, dossier, drafts, version, CorrectionRefusal.STALE)
    if newer := unseen(req, dossier.call, "review"):
        return _editor(req, dossier, drafts, version, newer=newer)
    if objection := correct(req.logbook, _checker_of(req, dossier.circumstances.line), dossier, drafts, req.viewer):
        return _editor(req, dossier, drafts, version, objection)
    return go_to(req.params(QueueOrigin).at(f"/calls/{dossier.call}"))


def add_amendment(req: PageRequest) -> Response:
    dossier, details = require_not_erased(unsealed_dossier(req)), req.params(Details)
    if through_the_bot(dossier.circumstances):
        raise HTTPException(400, "Questa chiamata è passata dal bot, che sa già quando e dove è stata fatta.")
    if details.line != dossier.circumstances.line:
        details.require_line(req)
    checker = _checker_of(req, details.line)
    line = details.line or (checker.line.name if checker.line else None)
    known = metadata_correction.restated(dossier, details.moment(), line, drill=details.drill)
    if known != dossier.circumstances:
        report = metadata_correction.judged_for(checker, dossier, known)
        with req.logbook.transaction():
            if {req.params(Versioned).version, dossier.version} != {latest_version(req.logbook, dossier.call)}:
                raise HTTPException(409, STALE)
            if report is not dossier.report and (newer := unseen(req, dossier.call, "review")):
                return conflict(req, dossier, newer)
            metadata_correction.amend(
                req.logbook, checker, dossier, report, known, req.viewer.id, req.params(Remark).plain
            )
    return go_to(req.params(QueueOrigin).at(f"/calls/{dossier.call}"))


def _checker_of(req: PageRequest, line: str | None) -> Checker:
    if checker := req.site.lines.checker_for(line):
        return checker
    raise HTTPException(400, _OBJECTIONS[CorrectionRefusal.OTHER_LINE])


def _editor(
    req: PageRequest,
    dossier: Dossier,
    drafts: list[Draft],
    version: int,
    objection: CorrectionRefusal | None = None,
    newer: list[HistoryEntry] | None = None,
) -> Response:
    """Renders the editor. After a refusal it shows the trainer's own text again, so that no work is lost."""
    return req.page(
        "correction.html",
        409 if newer or objection == CorrectionRefusal.STALE else 400 if objection else 200,
        dossier=dossier,
        drafts=drafts,
        version=version,
        came=req.params(QueueOrigin),
        doubt=DOUBT,
        turns_fixed=through_the_bot(dossier.circumstances),
        line=_checker_of(req, dossier.circumstances.line).line,
        objection=objection and _OBJECTIONS[objection],
        newer=newer,
    )


ROUTES = [
    guarded("GET", "/calls/{call}/correction", edit, only=may_review),
    guarded("POST", "/calls/{call}/correction", add_correction, only=may_review),
    guarded("POST", "/calls/{call}/details", add_amendment, only=may_review),
]
