"""Checks the session, role and form token of every request but the sign-in, and gives handlers a `PageRequest`."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeVar
from urllib.parse import urlencode

from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from assistant.desk.privacy.policy import policy_of
from assistant.desk.staff.access_rules import may_review
from assistant.desk.staff.passwords import has_password
from assistant.desk.staff.sessions import form_token, reason_of, session_holder
from assistant.logbook.queries.counts import logged_lines
from assistant.logbook.queries.people import Person
from assistant.logbook.store import Logbook
from assistant.paper.italian_formatting import day, glossary
from assistant.review.failed_form_resubmission import UnsentForm
from assistant.review.form_fields import Number, Text
from assistant.review.http_security import read_form
from assistant.review.shared_page_context import Site, render, site_of

COOKIE = "inteso_session"

_Model = TypeVar("_Model", bound=BaseModel)


class SessionEndedError(HTTPException):
    """The session ended before a form was sent. The form is carried through the sign-in, to be sent again."""

    def __init__(self, unsent: UnsentForm) -> None:
        super().__init__(401)
        self.unsent = unsent


class _Shown(BaseModel):
    as_of: Number | None = None


class _Reasoned(BaseModel):
    reason: Text | None = None


@dataclass(frozen=True, slots=True)
class PageRequest:
    request: Request
    site: Site
    logbook: Logbook
    viewer: Person
    form: FormData

    def params(self, model: type[_Model]) -> _Model:
        """Validates the path's parameters with the form's or the query's. A blank field counts as not given."""
        given = self.form if self.request.method == "POST" else self.request.query_params
        values = {name: value.strip() for name, value in given.items() if isinstance(value, str) and value.strip()}
        return self.checked(model, values | self.request.path_params)

    def checked(self, model: type[_Model], values: Mapping[str, object]) -> _Model:
        try:
            asked = model.model_validate(values)
        except ValidationError as error:
            problem = error.errors()[0]
            if (field := str(problem["loc"][0])) in self.request.path_params:
                raise HTTPException(404) from error
            fault = "va compilato" if problem["type"] == "missing" else "ha un valore non valido"
            label = glossary()["field"].get(field)
            raise HTTPException(400, label and f"Il campo «{label}» {fault}. Torna indietro e controllalo.") from error
        since, until = getattr(asked, "since", None), getattr(asked, "until", None)
        if since and until and since > until:
            swapped = f"«Dal» ({day(since)}) viene dopo «Al» ({day(until)})"
            raise HTTPException(400, f"Le date sono invertite: {swapped}. Torna indietro e correggile.")
        return asked

    @property
    def as_of(self) -> int | None:
        """The logbook's last entry when the form was shown. The user has seen nothing later."""
        return self.params(_Shown).as_of

    @property
    def reason(self) -> str | None:
        """The reason for listening or exporting: the request's own, or else the session's."""
        standing: str | None = self.request.state.reason
        return self.params(_Reasoned).reason or standing

    def line_names(self) -> list[str]:
        """Returns this server's lines, and those in the logbook whose files it may not have."""
        return sorted({*self.site.lines.names, *logged_lines(self.logbook)})

    def require_line(self, line: str | None) -> None:
        if line and line not in self.line_names():
            raise HTTPException(404, f"Nel registro non ci sono chiamate della linea «{line}». Controlla il nome.")

    def page(self, template: str, status: int = 200, **context: object) -> HTMLResponse:
        return render(self.request, template, status, **context)


def go_to(address: str) -> RedirectResponse:
    return RedirectResponse(address, 303)


def attach_viewer(request: Request, logbook: Logbook, viewer: Person, token: str) -> None:
    logbook.reviews_blind = may_review(viewer)
    state = request.state
    state.viewer, state.form_token, state.has_password = viewer, form_token(token), has_password(logbook, viewer)
    state.as_of, _ = logbook.head()
    state.policy, state.reason = policy_of(logbook), reason_of(logbook, token)


def _turned_away(request: Request, unsent: UnsentForm | None, *, to_sign_in: bool) -> HTTPException:
    if to_sign_in:
        query = request.url.query
        wanted = urlencode({"next": request.url.path + (query and f"?{query}")})
        return HTTPException(303, headers={"Location": f"/sign-in?{wanted}"})
    if unsent:
        return SessionEndedError(unsent)
    return HTTPException(401)


def guarded(
    method: str,
    path: str,
    handler: Callable[[PageRequest], Response],
    *,
    only: Callable[[Person], bool] | None = None,
    is_page: bool = True,
    file_bytes: int = 0,
) -> Route:
    """Builds a route that needs a session.

    The handler runs in a worker thread with its own connection. An upload is read only after access is checked.
    """

    def admit(request: Request, logbook: Logbook, unsent: UnsentForm | None = None) -> Person:
        token = request.cookies.get(COOKIE, "")
        if not (viewer := session_holder(logbook, token)):
            raise _turned_away(request, unsent, to_sign_in=method == "GET" and is_page)
        attach_viewer(request, logbook, viewer, token)
        if only and not only(viewer):
            raise HTTPException(403, f"Solo un istruttore {'' if only is may_review else 'o un ispettore '}può farlo.")
        return viewer

    def check_access(request: Request) -> None:
        with Logbook.open(site_of(request).home) as logbook:
            admit(request, logbook)

    def serve(request: Request, form: FormData) -> Response:
        site = site_of(request)
        with Logbook.open(site.home) as logbook:
            unsent = request.state.unsent = UnsentForm.of(request.url.path, form) if form else None
            viewer = admit(request, logbook, unsent)
            handle, token = (
                partial(handler, PageRequest(request, site, logbook, viewer, form)),
                request.state.form_token,
            )
            if method == "GET":
                return handle()
            if not secrets.compare_digest(str(form.get("token")).encode(), token.encode()):
                if unsent:  # They have signed in again in another tab.
                    return render(request, "unsent.html", 403, unsent=unsent)
                raise HTTPException(403, "Il modulo è scaduto. Ricarica la pagina e riprova.")
            return handle() if file_bytes else site.double_clicks.once(token, request.url.path, form, handle)

    async def endpoint(request: Request) -> Response:
        form = FormData()
        if method == "POST":
            if file_bytes:
                await run_in_threadpool(check_access, request)
            form = await read_form(request, file_bytes)
        try:
            return await run_in_threadpool(serve, request, form)
        finally:
            await form.close()

    return Route(path, endpoint, methods=[method])
