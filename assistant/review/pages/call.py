"""A call: its page, its audio and its printable forms."""

from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from assistant.desk.audit.call_details import MAX_COMMENT_LENGTH, Dossier, form_of, open_dossier
from assistant.desk.staff.access import log_listening
from assistant.logbook.calls import LoggedExchange
from assistant.paper.italian import named
from assistant.review.download import asked_range, seekable
from assistant.review.fields import Number
from assistant.review.policy import paper_policy
from assistant.review.visit import Visit, guarded


class CallPath(BaseModel):
    call: Number
    position: Number = 1


def dossier_of(visit: Visit) -> Dossier:
    """Someone else's call looks like one that does not exist."""
    if dossier := open_dossier(visit.logbook, visit.asked(CallPath).call, visit.viewer):
        return dossier
    raise HTTPException(404)


def exchange_of(visit: Visit) -> LoggedExchange:
    position = visit.asked(CallPath).position
    for logged in dossier_of(visit).exchanges:
        if logged.position == position:
            return logged
    raise HTTPException(404)


def show(visit: Visit) -> Response:
    return visit.page("call.html", dossier=dossier_of(visit), max_comment=MAX_COMMENT_LENGTH)


def audio(visit: Visit) -> Response:
    dossier = dossier_of(visit)
    if not dossier.track:
        raise HTTPException(404, named(str(dossier.silence), "silence"))
    sound = dossier.track.wav()
    part = asked_range(visit.request.headers.get("range", ""), len(sound))
    if visit.request.method == "GET":
        log_listening(visit.logbook, visit.viewer, dossier.call, from_start=part is None or part.start == 0)
    return seekable(sound, "audio/wav", part)


def form(visit: Visit) -> Response:
    if not (page := form_of(exchange_of(visit), visit.site.checker)):
        raise HTTPException(404, "Questa procedura non è nel formulario in uso.")
    return HTMLResponse(page, headers=paper_policy(page))


ROUTES = [
    guarded("GET", "/calls/{call}", show),
    guarded("GET", "/calls/{call}/audio", audio, is_page=False),
    guarded("GET", "/calls/{call}/exchanges/{position}/form", form),
]
