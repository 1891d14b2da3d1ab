"""Protects every request and response with size limits, a same-origin check on forms, and security headers."""

import re
from base64 import b64encode
from hashlib import sha256

from starlette.datastructures import FormData, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.formparsers import MultiPartException
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_FORM_BYTES = 1_000_000
MAX_FORM_FIELDS = 10_000

_NOTHING = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'"
_OWN = "; ".join(f"{kind} 'self'" for kind in ("script-src", "style-src", "img-src", "media-src", "connect-src"))
_HEADERS = {
    "Content-Security-Policy": f"{_NOTHING}; {_OWN}; form-action 'self'",
    "Cache-Control": "no-store",  # What was seen before a revocation is not left in the browser.
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_STYLE = re.compile(r"<style>(.*?)</style>", re.DOTALL)


def with_headers(app: ASGIApp) -> ASGIApp:
    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await app(scope, receive, send_with_headers)

    return guarded


def paper_policy(page: str) -> dict[str, str]:
    """Returns the content policy of a printable form.

    It allows the form's own style sheet, by hash, and nothing else.
    """
    hashes = (f"'sha256-{b64encode(sha256(style.encode()).digest()).decode()}'" for style in _STYLE.findall(page))
    return {"Content-Security-Policy": f"{_NOTHING}; form-action 'none'; style-src {' '.join(hashes)}"}


async def read_form(request: Request, file_bytes: int = 0) -> FormData:
    """Reads a same-origin form. A body that is too large is refused unread, or as soon as it passes the limit."""
    if _is_cross_site(request):
        raise HTTPException(403, "La richiesta non viene da queste pagine.")
    limit, received = MAX_FORM_BYTES + file_bytes, 0
    what = f"Il file supera il limite di {file_bytes // 10**6} MB." if file_bytes else "Il testo è troppo lungo."
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise HTTPException(413, what)

    async def counted() -> Message:
        nonlocal received
        message = await request.receive()
        if (received := received + len(message.get("body", b""))) > limit:
            raise HTTPException(413, what)
        return message

    try:
        # Without the app in its scope, the parser's own complaints are not turned into pages in English.
        bare = {key: value for key, value in request.scope.items() if key != "app"}
        return await Request(bare, counted).form(max_files=1 if file_bytes else 0, max_fields=MAX_FORM_FIELDS)
    except (MultiPartException, ValueError) as error:
        raise HTTPException(400) from error


def _is_cross_site(request: Request) -> bool:
    """Checks the browser's origin headers. This also protects the sign-in form, which has no session for a token."""
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")
