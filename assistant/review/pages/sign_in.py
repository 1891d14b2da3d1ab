"""Signs people in, with a one-time code or a password, and signs them out."""

import math
import re
import secrets
from functools import partial
from urllib.parse import quote, unquote, urlencode

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from assistant.desk.privacy.policy import is_owed_notice
from assistant.desk.staff.enrolment import MAX_NAME_LENGTH, Refusal, sign_in
from assistant.desk.staff.passwords import sign_in_by_password
from assistant.desk.staff.sessions import SESSION_LIFE, close_session, open_session
from assistant.logbook.store import Logbook
from assistant.review.failed_form_resubmission import UnsentForm
from assistant.review.http_security import read_form
from assistant.review.page_request import COOKIE, PageRequest, attach_viewer, go_to, guarded
from assistant.review.shared_page_context import render, site_of

NAME_COOKIE = "inteso_name"
"""The name last signed in with, which the form offers again until the browser is closed."""

_OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")


def show(request: Request) -> Response:
    query = request.query_params
    mistaken = "password" if "mistaken" in query else None
    return form_page(request, next=own_address(query.get("next")), mistaken=mistaken)


def form_page(request: Request, status: int = 200, **context: object) -> Response:
    name = unquote(request.cookies.get(NAME_COOKIE, ""))[:MAX_NAME_LENGTH]
    blank: dict[str, object] = {"next": "/", "wait": 0, "mistaken": None, "name": name, "unsent": None, "namesakes": []}
    return render(request, "sign_in.html", status, **blank | context, attempt=secrets.token_hex(16))


async def enter(request: Request) -> Response:
    """Signs in once for a double click. The browser keeps only the second response, by when the code is used up."""
    form = await read_form(request)
    attempt = f"sign-in:{form.get('attempt') or secrets.token_hex(16)}"
    once = site_of(request).double_clicks.once
    return await run_in_threadpool(once, attempt, request.url.path, form, partial(_admit, request, form))


def leave(req: PageRequest) -> Response:
    close_session(req.logbook, req.request.cookies[COOKIE])
    response = go_to("/sign-in")
    response.delete_cookie(COOKIE)
    return response


def _admit(request: Request, form: FormData) -> Response:
    caller, destination = request.client.host if request.client else "", own_address(form.get("next"))
    by_code, name = "password" not in form, str(form.get("name", ""))[:MAX_NAME_LENGTH]
    unsent, chosen = UnsentForm.carried(form), str(form.get("person", ""))[:15]
    again = partial(form_page, request, next=destination, name=name, unsent=unsent)
    with Logbook.open(site_of(request).home) as logbook:
        person = (
            sign_in(logbook, str(form.get("code", "")), caller)
            if by_code
            else sign_in_by_password(
                logbook, name, str(form["password"]), caller, int(chosen) if chosen.isdecimal() else None
            )
        )
        if isinstance(person, Refusal):
            wait = math.ceil(person.wait.total_seconds())
            return again(429 if wait else 401, wait=wait, mistaken="code" if by_code else "password")
        if isinstance(person, list):
            return again(namesakes=person)
        with logbook.transaction():
            close_session(logbook, request.cookies.get(COOKIE, ""))
            token = open_session(logbook, person, by_code=by_code)
        attach_viewer(request, logbook, person, token)
        if is_owed_notice(logbook, person):
            destination = f"/privacy?{urlencode({'next': destination})}"
    response = render(request, "unsent.html", unsent=unsent) if unsent else go_to(destination)
    keep = partial(response.set_cookie, httponly=True, samesite="lax", secure=request.url.scheme == "https")
    keep(COOKIE, token, int(SESSION_LIFE.total_seconds()))
    if not by_code:
        keep(NAME_COOKIE, quote(name, errors="replace"))
    return response


def own_address(address: object) -> str:
    """Returns the address if it is on this site, or else `/`, so that signing in cannot redirect elsewhere."""
    return address if isinstance(address, str) and _OWN_ADDRESS.fullmatch(address) else "/"


ROUTES = [Route("/sign-in", show), Route("/sign-in", enter, methods=["POST"]), guarded("POST", "/sign-out", leave)]
