"""The page on which people set their own password and login name."""

from starlette.responses import Response

from assistant.desk.staff import passwords
from assistant.desk.staff.enrolment import is_printable_name, namesakes_of
from assistant.desk.staff.sessions import close_other_sessions, close_session, opened_by_code
from assistant.review.page_request import COOKIE, PageRequest, go_to, guarded

_UNFIT = f"Servono almeno {passwords.MIN_PASSWORD_LENGTH} caratteri, abbastanza vari, e diversi dal tuo nome."


def show(req: PageRequest, status: int = 200, problem: str | None = None) -> Response:
    return req.page(
        "account.html",
        status,
        problem=problem,
        login=_login(req),
        has_namesake=len(namesakes_of(req.logbook, req.viewer.name)) > 1,
        saved="saved" in req.request.query_params,
        asks_current=_must_know_it(req),
        shortest=passwords.MIN_PASSWORD_LENGTH,
        longest=passwords.MAX_PASSWORD_LENGTH,
    )


def change(req: PageRequest) -> Response:
    current, new, again = (str(req.form.get(name, "")) for name in ("current", "password", "again"))
    logbook, viewer, token = req.logbook, req.viewer, req.request.cookies[COOKIE]
    if not is_printable_name(login := _login(req)) or not passwords.is_free(logbook, login, viewer):
        return show(req, 400, "Questo nome per entrare è già di un altro, o non è valido. Scegline uno diverso.")
    if new != again:
        return show(req, 400, "Le due password non sono uguali.")
    if not passwords.is_fit(new, viewer):
        return show(req, 400, _UNFIT)
    if _must_know_it(req) and not passwords.is_password_of(logbook, viewer, current):
        close_session(logbook, token)  # Further guesses must go through the sign-in, which counts them.
        return go_to("/sign-in?next=/account&mistaken=1")
    passwords.set_password(logbook, viewer, new, login)
    close_other_sessions(logbook, viewer, token)
    return go_to("/account?saved=1")


def _login(req: PageRequest) -> str:
    return " ".join(str(req.form.get("login", "")).split()) or passwords.login_of(req.logbook, req.viewer)


def _must_know_it(req: PageRequest) -> bool:
    return not opened_by_code(req.logbook, req.request.cookies[COOKIE])


ROUTES = [guarded("GET", "/account", show), guarded("POST", "/account", change)]
