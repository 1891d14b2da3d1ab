"""Detects edit conflicts, so that a form opened before a colleague's decision cannot overwrite it unseen."""

from starlette.responses import Response

from assistant.desk.audit.call_details import MAX_COMMENT_LENGTH, Dossier, HistoryEntry, history_entries
from assistant.review.page_request import PageRequest
from assistant.review.pages.call import QueueOrigin

STALE = "Nel frattempo la chiamata è stata corretta o è proseguita. Riaprila e riprova."


def unseen(req: PageRequest, call: int, kind: str) -> list[HistoryEntry]:
    """Returns the entries of that kind logged since the form was shown. Call it in the transaction that writes."""
    as_of = req.as_of
    later = (entry for entry in req.logbook.about(call) if as_of and entry.seq > as_of and entry.kind == kind)
    return list(history_entries(req.logbook, later))


def conflict(req: PageRequest, dossier: Dossier, newer: list[HistoryEntry]) -> Response:
    """Shows the newer decision, and offers the same form again."""
    back = req.params(QueueOrigin).at(f"/calls/{dossier.call}")
    context = {"dossier": dossier, "newer": newer, "back": back, "max_comment": MAX_COMMENT_LENGTH}
    return req.page("conflict.html", 409, unsent=req.request.state.unsent, **context)
