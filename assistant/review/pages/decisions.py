"""What a trainer adds to a call: a comment, a verdict, a corrected transcript."""

from typing import Annotated

from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit.call_details import MAX_COMMENT_LENGTH, Dossier, comment
from assistant.desk.audit.correction import DOUBT, Draft, Objection, correct, drafts_of
from assistant.desk.intake.call_logging import decide
from assistant.readback.call import Speaker
from assistant.readback.report import Verdict
from assistant.review.fields import Number
from assistant.review.pages.call import dossier_of, exchange_of
from assistant.review.visit import Visit, go_to, guarded

_OBJECTIONS = {
    Objection.STALE: "Nel frattempo la chiamata è stata corretta o è proseguita. Riaprila e riprova.",
    Objection.UNCHANGED: "Non hai cambiato nulla.",
    Objection.EMPTY: "La trascrizione non può restare vuota.",
    Objection.TOO_LONG: "Il testo è troppo lungo.",
    Objection.OTHER_LINE: "La chiamata è di un'altra linea, e queste pagine non possono giudicarla.",
    Objection.TURNS_FIXED: "I messaggi arrivati dal bot non si possono dividere né togliere.",
}


class Remark(BaseModel):
    text: Annotated[str, Field(max_length=2 * MAX_COMMENT_LENGTH)] = ""
    """A browser counts a line's end as one character and sends two."""

    @property
    def plain(self) -> str:
        return self.text.replace("\r\n", "\n")


class Versioned(BaseModel):
    version: Number


class Decision(Remark, Versioned):
    verdict: Verdict


def add_comment(visit: Visit) -> Response:
    call, text = dossier_of(visit).call, visit.asked(Remark).plain
    if not 0 < len(text) <= MAX_COMMENT_LENGTH:
        raise HTTPException(400, f"Un commento va da 1 a {MAX_COMMENT_LENGTH} caratteri.")
    comment(visit.logbook, call, text, visit.viewer)
    return go_to(f"/calls/{call}#history")


def add_review(visit: Visit) -> Response:
    logged, decision = exchange_of(visit), visit.asked(Decision)
    if decision.version != logged.version:
        raise HTTPException(409, _OBJECTIONS[Objection.STALE])
    if decision.verdict != logged.exchange.verdict and not decision.text:
        raise HTTPException(400, "Per cambiare l'esito serve il motivo.")
    decide(visit.logbook, "review", logged, decision.verdict, visit.viewer.id, reason=decision.plain)
    return go_to(f"/calls/{logged.call}#exchange-{logged.position}")


def edit(visit: Visit) -> Response:
    dossier = dossier_of(visit)
    return _editor(visit, dossier, drafts_of(dossier.report), dossier.version)


def add_correction(visit: Visit) -> Response:
    dossier, version = dossier_of(visit), visit.asked(Versioned).version
    try:
        fields = zip(visit.form.getlist("speaker"), visit.form.getlist("words"), strict=True)
        drafts = [Draft(Speaker(str(speaker)) if speaker else None, str(words)) for speaker, words in fields]
    except ValueError as error:
        raise HTTPException(400) from error
    objection: Objection | None = Objection.STALE
    if version == dossier.version:
        objection = correct(visit.logbook, visit.site.checker, dossier, drafts, visit.viewer)
    return _editor(visit, dossier, drafts, version, objection) if objection else go_to(f"/calls/{dossier.call}")


def _editor(
    visit: Visit, dossier: Dossier, drafts: list[Draft], version: int, objection: Objection | None = None
) -> Response:
    """After an objection it shows the trainer's own text again, so that no work is lost."""
    return visit.page(
        "correction.html",
        {None: 200, Objection.STALE: 409}.get(objection, 400),
        dossier=dossier,
        drafts=drafts,
        version=version,
        doubt=DOUBT,
        line=visit.site.checker.line,
        objection=objection and _OBJECTIONS[objection],
    )


ROUTES = [
    guarded("POST", "/calls/{call}/comments", add_comment, trainers_only=True),
    guarded("POST", "/calls/{call}/exchanges/{position}/review", add_review, trainers_only=True),
    guarded("GET", "/calls/{call}/correction", edit, trainers_only=True),
    guarded("POST", "/calls/{call}/correction", add_correction, trainers_only=True),
]
