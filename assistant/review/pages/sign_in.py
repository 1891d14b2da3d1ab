"""Signing in with a one-time code, and out."""

import math
import re

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from assistant.desk.staff.people import Refusal, sign_in
from assistant.desk.staff.sessions import SESSION_LIFE, close_session, open_session
from assistant.logbook.store import Logbook
from assistant.review.policy import read_form
from assistant.review.site import render, site_of
from assistant.review.visit import COOKIE, Visit, go_to, guarded

_OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")


def show(request: Request) -> Response:
    return render(request, "sign_in.html", next=_own(request.query_params.get("next")), wait=None)


async def enter(request: Request) -> Response:
    form = await read_form(request)
    return await run_in_threadpool(_redeem, request, str(form.get("code", "")), _own(form.get("next")))


def leave(visit: Visit) -> Response:
    close_session(visit.logbook, visit.request.cookies[COOKIE])
    response = go_to("/sign-in")
    response.delete_cookie(COOKIE)
    return response


def _redeem(request: Request, code: str, destination: str) -> Response:
    with Logbook.open(site_of(request).home) as logbook, logbook.transaction():
        person = sign_in(logbook, code, request.client.host if request.client else "")
        if isinstance(person, Refusal):
            wait = math.ceil(person.wait.total_seconds())
            return render(request, "sign_in.html", 429 if wait else 401, next=destination, wait=wait)
        close_session(logbook, request.cookies.get(COOKIE, ""))
        token = open_session(logbook, person)
    response = go_to(destination)
    life = int(SESSION_LIFE.total_seconds())
    response.set_cookie(COOKIE, token, life, httponly=True, samesite="lax", secure=request.url.scheme == "https")
    return response


def _own(address: object) -> str:
    """A link must not be able to send someone elsewhere once they have signed in."""
    return address if isinstance(address, str) and _OWN_ADDRESS.fullmatch(address) else "/"


ROUTES = [Route("/sign-in", show), Route("/sign-in", enter, methods=["POST"]), guarded("POST", "/sign-out", leave)]
