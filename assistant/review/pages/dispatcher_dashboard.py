"""The dispatcher's live page: the calls in progress, and the open alarms. It polls `/desk/now`."""

from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.conversation.calls.line_assignment import own_lines
from assistant.conversation.calls.service_outage_notices import concerning, stopped_text
from assistant.conversation.calls.telephone_warnings import what_to_do
from assistant.conversation.core import verdict_wording
from assistant.desk.alarms.alarms_restricting_trains import open_alarms
from assistant.desk.health import ComponentKind
from assistant.desk.staff.access_rules import has_desk
from assistant.logbook import clock
from assistant.review.page_request import PageRequest, guarded


def desk(req: PageRequest) -> Response:
    return _shown(req, "desk.html")


def desk_now(req: PageRequest) -> Response:
    return _shown(req, "desk_now.html")


def _shown(req: PageRequest, template: str) -> Response:
    if not has_desk(req.viewer):
        raise HTTPException(403, "Il banco è per i regolatori della circolazione, gli istruttori e gli ispettori.")
    site, now = req.site, clock.now()
    site.board.viewed_at = now
    lines = own_lines(req.logbook, req.viewer, site.lines.names)

    def is_own(line: str | None) -> bool:
        return lines is None or not line or line in lines

    parts = concerning(site.health.parts, is_own)
    return req.page(
        template,
        now=now,
        lines=lines,
        calls=[call for call in site.board.calls() if is_own(call.line)],
        alarms=open_alarms(req.logbook, now, lines),
        stopped=[(part, stopped_text(part)) for part in parts if part.up is False],
        telephones=[part for part in parts if part.kind == ComponentKind.TELEPHONE],
        faults=verdict_wording.faults,
        breaches=verdict_wording.breaches,
        what_to_do=what_to_do,
    )


ROUTES = [guarded("GET", "/desk", desk), guarded("GET", "/desk/now", desk_now, is_page=False)]
