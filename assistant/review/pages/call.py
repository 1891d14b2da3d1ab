"""Serves a call's page, its audio and its printable forms."""

from typing import Annotated
from urllib.parse import urlencode

from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from assistant.desk.audit.accuracy import agree
from assistant.desk.audit.call_details import MAX_COMMENT_LENGTH, Dossier, form_of, open_dossier
from assistant.desk.audit.verdicts_seen_by_trainers import had_opened, note_opened
from assistant.desk.staff.access_rules import log_listening, may_review, sees_all
from assistant.desk.staff.call_participants import side_of, through_the_bot
from assistant.logbook import clock
from assistant.logbook.queries import samples
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.counts import faults_of
from assistant.logbook.queries.holds import hold_on_call
from assistant.logbook.queries.people import everyone
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.paper.italian_formatting import named
from assistant.review.form_fields import Number
from assistant.review.http_security import paper_policy
from assistant.review.page_request import PageRequest, guarded
from assistant.review.streaming_responses import asked_range, seekable


class CallPath(BaseModel):
    call: Number
    position: Number = 1


class QueueOrigin(BaseModel):
    queue: Annotated[str, Field(max_length=5000)] = ""
    """The query of the queue that the trainer is working through."""
    decided: Number | None = None
    """The call that the trainer has just decided."""

    def at(self, path: str, fragment: str = "") -> str:
        """Returns the URL of a call's page, keeping the current queue."""
        return f"{path}{self.queue and '?' + urlencode({'queue': self.queue})}{fragment and '#'}{fragment}"


def dossier_of(req: PageRequest) -> Dossier:
    """Loads the requested call. One that the viewer may not see gives a 404, as if it did not exist."""
    if dossier := open_dossier(req.logbook, req.params(CallPath).call, req.viewer):
        return dossier
    raise HTTPException(404)


def unsealed_dossier(req: PageRequest) -> Dossier:
    """Loads the call for a page that shows the machine's verdict, and refuses it if it awaits blind review."""
    if (dossier := dossier_of(req)).withheld:
        raise HTTPException(409, "La chiamata è stata estratta per un campione: aprila e decidi prima il suo esito.")
    note_opened(req.logbook, req.viewer, [dossier.call])
    return dossier


def require_not_erased(dossier: Dossier) -> Dossier:
    """Refuses a call with erased data. Use it before anything that would judge it again or bring back its names."""
    if dossier.erased:
        raise HTTPException(409, "Da questa chiamata sono stati cancellati dati personali: non si può più correggere.")
    return dossier


def exchange_of(req: PageRequest) -> LoggedExchange:
    position = req.params(CallPath).position
    for logged in unsealed_dossier(req).exchanges:
        if logged.position == position:
            return logged
    raise HTTPException(404)


def show(req: PageRequest) -> Response:
    dossier, came, logbook = dossier_of(req), req.params(QueueOrigin), req.logbook
    context = {"came": came, "max_comment": MAX_COMMENT_LENGTH}
    if dossier.withheld and (sample := samples.sealed_by(logbook, dossier.call)):
        return req.page(
            "blind_call.html",
            200,
            dossier=dossier,
            seen=had_opened(logbook, req.viewer.id, dossier.call, sample),
            sample=sample,
            due=len(samples.sealed_calls(logbook, sample)),
            before=samples.blind_reviews(logbook, sample).get(came.decided or 0),
            agree=agree,
            **context,
        )
    if dossier.withheld:  # It was decided while this page was being made.
        return show(req)
    note_opened(logbook, req.viewer, [dossier.call])
    assignable = may_review(req.viewer) and not through_the_bot(dossier.circumstances) and not dossier.erased
    staff = sorted(everyone(logbook) if assignable else [], key=lambda person: person.name.casefold())
    return req.page(
        "call.html",
        200,
        dossier=dossier,
        procedures=req.site.lines.procedures_for(dossier.circumstances.line),
        correctable=req.site.lines.checker_for(dossier.circumstances.line) is not None,
        choices={
            post: [one for one in staff if side_of(one) == post or one == dossier.parties[post].person]
            for post in CallSide
        }
        if assignable
        else None,
        lines=req.site.lines.names,
        hold=hold_on_call(logbook, dossier.call) if sees_all(req.viewer) else None,
        made=clock.local(dossier.circumstances.at),
        faults={one.position: faults_of(logbook, one.call, one.position) for one in dossier.exchanges},
        **context,
    )


def audio(req: PageRequest) -> Response:
    dossier = dossier_of(req)
    if not dossier.track:
        raise HTTPException(404, named(str(dossier.silence), "silence"))
    sound = dossier.track.wav()
    part = asked_range(req.request.headers.get("range", ""), len(sound))
    if req.request.method == "GET":
        sample = samples.sealed_by(req.logbook, dossier.call) if dossier.withheld else None
        reason = f"Controllo a campione n. {sample}" if sample else req.reason
        log_listening(req.logbook, req.viewer, dossier.call, reason, from_start=part is None or part.start == 0)
    return seekable(sound, "audio/wav", part)


def form(req: PageRequest) -> Response:
    if not (page := form_of(req.logbook, exchange_of(req), req.site.lines)):
        raise HTTPException(404, "Questa procedura non è nel formulario in uso.")
    return HTMLResponse(page, headers=paper_policy(page))


ROUTES = [
    guarded("GET", "/calls/{call}", show),
    guarded("GET", "/calls/{call}/audio", audio, is_page=False),
    guarded("GET", "/calls/{call}/exchanges/{position}/form", form),
]
