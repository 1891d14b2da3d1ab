"""A form from a page that was opened before a colleague's decision must not undo it unseen."""

from starlette.responses import Response

from assistant.desk.audit.call_details import MAX_COMMENT_LENGTH, Dossier, HistoryEntry, history_entries
from assistant.review.pages.call import Arrival
from assistant.review.visit import Visit

STALE = "Nel frattempo la chiamata è stata corretta o è proseguita. Riaprila e riprova."


def unseen(visit: Visit, call: int, kind: str) -> list[HistoryEntry]:
    """What was logged of that kind since the form was shown. Ask in the transaction that writes."""
    as_of = visit.as_of
    later = (entry for entry in visit.logbook.about(call) if as_of and entry.seq > as_of and entry.kind == kind)
    return list(history_entries(visit.logbook, later))


def conflict(visit: Visit, dossier: Dossier, newer: list[HistoryEntry]) -> Response:
    """Shows the newer decision, and offers the same form again."""
    back = visit.asked(Arrival).at(f"/calls/{dossier.call}")
    context = {"dossier": dossier, "newer": newer, "back": back, "max_comment": MAX_COMMENT_LENGTH}
    return visit.page("conflict.html", 409, unsent=visit.request.state.unsent, **context)
