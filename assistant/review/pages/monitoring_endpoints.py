"""`/health` and `/metrics`, for monitoring. They need no sign-in, and hold no personal data."""

from http import HTTPStatus

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from assistant.logbook import clock
from assistant.review.shared_page_context import site_of

_STATES = {True: "up", False: "down", None: "starting"}


async def health(request: Request) -> Response:
    parts = site_of(request).health.parts
    listed = [
        {"part": part.kind, "name": part.name, "state": _STATES[part.up], "since": clock.stamp(part.since)}
        for part in parts
    ]
    well = all(part.up for part in parts)
    status = HTTPStatus.OK if well else HTTPStatus.SERVICE_UNAVAILABLE
    return JSONResponse({"status": "ok" if well else "failing", "parts": listed}, status)


async def metrics(request: Request) -> Response:
    return Response(generate_latest(site_of(request).health.metrics), media_type=CONTENT_TYPE_LATEST)


ROUTES = [Route("/health", health), Route("/metrics", metrics)]
