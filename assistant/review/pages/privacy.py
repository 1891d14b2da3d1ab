"""What everyone meets of privacy: the railway's notice, and the reason that is asked for listening and exporting."""

from pydantic import BaseModel
from starlette.responses import Response

from assistant.desk.privacy.policy import note_notice_shown
from assistant.desk.staff.sessions import set_reason
from assistant.review.fields import Text
from assistant.review.pages.sign_in import own_address
from assistant.review.visit import COOKIE, Visit, go_to, guarded


class Reason(BaseModel):
    reason: Text | None = None
    """With none, the piece of work is over."""


def show_notice(visit: Visit) -> Response:
    note_notice_shown(visit.logbook, visit.viewer)
    onward = visit.request.query_params.get("next")
    return visit.page("privacy.html", onward=onward and own_address(onward))


def give_reason(visit: Visit) -> Response:
    set_reason(visit.logbook, visit.request.cookies[COOKIE], visit.asked(Reason).reason)
    return go_to(own_address(visit.form.get("next")))


ROUTES = [guarded("GET", "/privacy", show_notice), guarded("POST", "/reason", give_reason)]
