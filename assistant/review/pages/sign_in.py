"""Signing in with a one-time code or a password, and out."""

import math
import re

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from assistant.desk.staff.passwords import sign_in_by_password
from assistant.desk.staff.people import MAX_NAME_LENGTH, Refusal, sign_in
from assistant.desk.staff.sessions import SESSION_LIFE, close_session, open_session
from assistant.logbook.store import Logbook
from assistant.review.policy import read_form
from assistant.review.site import render, site_of
from assistant.review.visit import COOKIE, Visit, go_to, guarded

_OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")


def show(request: Request) -> Response:
    query = request.query_params
    mistaken = "password" if "mistaken" in query else None
    return render(request, "sign_in.html", next=_own(query.get("next")), wait=0, mistaken=mistaken, name="")


async def enter(request: Request) -> Response:
    return await run_in_threadpool(_admit, request, await read_form(request))


def leave(visit: Visit) -> Response:
    close_session(visit.logbook, visit.request.cookies[COOKIE])
    response = go_to("/sign-in")
    response.delete_cookie(COOKIE)
    return response


def _admit(request: Request, form: FormData) -> Response:
    caller, destination = request.client.host if request.client else "", _own(form.get("next"))
    by_code, name = "password" not in form, str(form.get("name", ""))[:MAX_NAME_LENGTH]
    with Logbook.open(site_of(request).home) as logbook:
        if by_code:
            person = sign_in(logbook, str(form.get("code", "")), caller)
        else:
            person = sign_in_by_password(logbook, name, str(form["password"]), caller)
        if isinstance(person, Refusal):
            wait, mistaken = math.ceil(person.wait.total_seconds()), "code" if by_code else "password"
            context = {"next": destination, "wait": wait, "mistaken": mistaken, "name": name}
            return render(request, "sign_in.html", 429 if wait else 401, **context)
        with logbook.transaction():
            close_session(logbook, request.cookies.get(COOKIE, ""))
            token = open_session(logbook, person, by_code=by_code)
    response = go_to(destination)
    life = int(SESSION_LIFE.total_seconds())
    response.set_cookie(COOKIE, token, life, httponly=True, samesite="lax", secure=request.url.scheme == "https")
    return response


def _own(address: object) -> str:
    """A link must not be able to send someone elsewhere once they have signed in."""
    return address if isinstance(address, str) and _OWN_ADDRESS.fullmatch(address) else "/"


ROUTES = [Route("/sign-in", show), Route("/sign-in", enter, methods=["POST"]), guarded("POST", "/sign-out", leave)]
