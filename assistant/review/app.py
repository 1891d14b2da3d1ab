"""Builds the web application: its routes and its error pages."""

import logging
from http import HTTPStatus

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from assistant.review.http_security import with_headers
from assistant.review.page_request import SessionEndedError
from assistant.review.pages import (
    account,
    blind_review,
    call,
    corrections,
    dispatcher_dashboard,
    export_check,
    holds,
    monitoring_endpoints,
    paper_registers,
    people,
    person_record,
    personal_data,
    privacy_notice,
    queue,
    sign_in,
    statistics,
    timeline,
    trainer_decisions,
    upload,
)
from assistant.review.shared_page_context import Site, render
from phrasebook.user_input import InputError

PAGES = (
    sign_in,
    account,
    person_record,
    queue,
    call,
    corrections,
    trainer_decisions,
    blind_review,
    people,
    statistics,
    timeline,
    paper_registers,
    upload,
    dispatcher_dashboard,
    export_check,
    privacy_notice,
    personal_data,
    holds,
    monitoring_endpoints,
)

_REFUSALS = {
    400: ("Richiesta non valida", "Un campo manca o ha un valore non valido. Torna indietro e controllalo."),
    401: ("Accesso richiesto", "La sessione è scaduta o non è mai stata aperta."),
    403: ("Operazione non consentita", ""),
    404: ("Non trovato", "Questa pagina non esiste, oppure riguarda qualcosa che non puoi vedere."),
    409: ("Non si può fare ora", ""),
    413: ("Troppo grande", ""),
    429: ("Troppe richieste", ""),
    500: ("Qualcosa non ha funzionato", "L'operazione non è riuscita. Avvisa chi gestisce Inteso."),
}
_log = logging.getLogger(__name__)


def make_app(site: Site) -> ASGIApp:
    static = Mount("/static", StaticFiles(packages=[("assistant.review", "static"), ("assistant.paper", "static")]))
    app = Starlette(
        routes=[*(route for page in PAGES for route in page.ROUTES), static],
        exception_handlers=dict.fromkeys((HTTPException, ClientDisconnect, InputError, OSError, Exception), _refuse),
    )
    app.state.site = site
    return with_headers(app)


def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, SessionEndedError):
        return sign_in.form_page(request, 401, unsent=error.unsent)
    status, detail, headers = 400 if isinstance(error, ClientDisconnect) else 500, None, None
    if isinstance(error, HTTPException):
        status, headers = error.status_code, error.headers
        detail = None if error.detail == HTTPStatus(status).phrase else error.detail
    elif isinstance(error, InputError | OSError):
        _log.error("%s", error)  # It names files of this machine, so it is for the operator.
    if status == HTTPStatus.SEE_OTHER:
        return Response(status_code=status, headers=headers)
    title, usual = _REFUSALS.get(status, _REFUSALS[400])
    page = render(
        request,
        "refusal.html",
        status,
        title=title,
        message=detail or usual,
        unsent=getattr(request.state, "unsent", None),
    )
    page.headers.update(headers or {})
    return page
