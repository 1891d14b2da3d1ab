"""Shows the railway's privacy notice, and stores the reason that a user gives for listening and exporting."""

from pydantic import BaseModel
from starlette.responses import Response

from assistant.desk.privacy.policy import note_notice_shown
from assistant.desk.staff.sessions import set_reason
from assistant.review.form_fields import Text
from assistant.review.page_request import COOKIE, PageRequest, go_to, guarded
from assistant.review.pages.sign_in import own_address


class Reason(BaseModel):
    reason: Text | None = None
    """None clears the session's reason."""


def show_notice(req: PageRequest) -> Response:
    note_notice_shown(req.logbook, req.viewer)
    onward = req.request.query_params.get("next")
    return req.page("privacy.html", onward=onward and own_address(onward))


def give_reason(req: PageRequest) -> Response:
    set_reason(req.logbook, req.request.cookies[COOKIE], req.params(Reason).reason)
    return go_to(own_address(req.form.get("next")))


ROUTES = [guarded("GET", "/privacy", show_notice), guarded("POST", "/reason", give_reason)]
