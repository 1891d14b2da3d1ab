"""Handles the forms that place and release legal holds."""

from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.privacy.holds import place_hold, release_hold
from assistant.desk.staff.access_rules import may_review, sees_all
from assistant.logbook.queries.detector_events import is_alarm
from assistant.logbook.queries.holds import HoldScope, active_holds
from assistant.logbook.queries.personal_data import is_call
from assistant.review.form_fields import Day, Number, Text
from assistant.review.page_request import PageRequest, go_to, guarded
from assistant.review.pages.personal_data import request_of


class HoldForm(BaseModel):
    call: Number | None = None
    alarm: Number | None = None
    train: Text | None = None
    since: Day | None = None
    until: Day | None = None


class HoldPath(BaseModel):
    hold: Number


def place(req: PageRequest) -> Response:
    scope, request = HoldScope(**req.params(HoldForm).model_dump()), request_of(req)
    if not scope.is_valid:
        raise HTTPException(400, "Indica una chiamata, oppure un treno, un periodo o entrambi.")
    if (scope.call and not is_call(req.logbook, scope.call)) or (
        scope.alarm and not is_alarm(req.logbook, scope.alarm)
    ):
        raise HTTPException(404, "Nel registro non c'è una chiamata, o un allarme, con questo numero.")
    place_hold(req.logbook, scope, request)
    return go_to("/data#holds")


def release(req: PageRequest) -> Response:
    """Releases a hold. Trainers can erase, so they may release only their own holds."""
    entry, request = req.params(HoldPath).hold, request_of(req)
    with req.logbook.transaction():
        if not (hold := next((one for one in active_holds(req.logbook) if one.entry == entry), None)):
            raise HTTPException(404, "Questo blocco non esiste, o è già stato tolto.")
        if may_review(req.viewer) and hold.actor != req.viewer.id:
            raise HTTPException(403, "Un blocco può toglierlo solo chi l'ha messo, o un ispettore.")
        release_hold(req.logbook, entry, request)
    return go_to("/data#holds")


ROUTES = [
    guarded("POST", "/data/holds", place, only=sees_all),
    guarded("POST", "/data/holds/{hold}/release", release, only=sees_all),
]
