"""The one gate to every page but the sign-in: session, role and form token, checked on each request."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import urlencode

from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from assistant.desk.staff.access import may_review
from assistant.desk.staff.passwords import has_password
from assistant.desk.staff.sessions import form_token, session_holder
from assistant.logbook.queries.people import Person
from assistant.logbook.queries.tallies import logged_lines
from assistant.logbook.store import Logbook
from assistant.paper.italian import glossary
from assistant.review.policy import read_form
from assistant.review.site import Site, render, site_of

COOKIE = "inteso_session"

_Model = TypeVar("_Model", bound=BaseModel)


@dataclass(frozen=True, slots=True)
class Visit:
    request: Request
    site: Site
    logbook: Logbook
    viewer: Person
    form: FormData

    def asked(self, model: type[_Model]) -> _Model:
        """The path's values, and the form's or the query's. A field left blank was not given."""
        given = self.form if self.request.method == "POST" else self.request.query_params
        values = {name: value.strip() for name, value in given.items() if isinstance(value, str) and value.strip()}
        return self.checked(model, values | self.request.path_params)

    def checked(self, model: type[_Model], values: Mapping[str, object]) -> _Model:
        try:
            return model.model_validate(values)
        except ValidationError as error:
            problem = error.errors()[0]
            if (field := str(problem["loc"][0])) in self.request.path_params:
                raise HTTPException(404) from error
            fault = "va compilato" if problem["type"] == "missing" else "ha un valore non valido"
            label = glossary()["field"].get(field)
            raise HTTPException(400, label and f"Il campo «{label}» {fault}. Torna indietro e controllalo.") from error

    def line_names(self) -> list[str]:
        """Those of the logbook too, whose files this server may not have."""
        return sorted({*self.site.lines.names, *logged_lines(self.logbook)})

    def page(self, template: str, status: int = 200, **context: object) -> HTMLResponse:
        return render(self.request, template, status, **context)


def go_to(address: str) -> RedirectResponse:
    return RedirectResponse(address, 303)


def guarded(
    method: str,
    path: str,
    handler: Callable[[Visit], Response],
    *,
    only: Callable[[Person], bool] | None = None,
    is_page: bool = True,
    file_bytes: int = 0,
) -> Route:
    """The handler runs in a worker thread, with a connection of its own. A body is read only for someone let in."""

    def admit(request: Request, logbook: Logbook) -> Person:
        token = request.cookies.get(COOKIE, "")
        if not (viewer := session_holder(logbook, token)):
            if method == "GET" and is_page:
                query = request.url.query
                wanted = urlencode({"next": request.url.path + (query and f"?{query}")})
                raise HTTPException(303, headers={"Location": f"/sign-in?{wanted}"})
            raise HTTPException(401)
        request.state.viewer, request.state.form_token = viewer, form_token(token)
        request.state.has_password = has_password(logbook, viewer)
        if only and not only(viewer):
            raise HTTPException(403, f"Solo un istruttore {'' if only is may_review else 'o un ispettore '}può farlo.")
        return viewer

    def knock(request: Request) -> None:
        with Logbook.open(site_of(request).home) as logbook:
            admit(request, logbook)

    def serve(request: Request, form: FormData) -> Response:
        site = site_of(request)
        with Logbook.open(site.home) as logbook:
            viewer = admit(request, logbook)
            expected = request.state.form_token.encode()
            if method == "POST" and not secrets.compare_digest(str(form.get("token")).encode(), expected):
                raise HTTPException(403, "Il modulo è scaduto. Ricarica la pagina e riprova.")
            return handler(Visit(request, site, logbook, viewer, form))

    async def endpoint(request: Request) -> Response:
        form = FormData()
        if method == "POST":
            await run_in_threadpool(knock, request)
            form = await read_form(request, file_bytes)
        try:
            return await run_in_threadpool(serve, request, form)
        finally:
            await form.close()

    return Route(path, endpoint, methods=[method])
