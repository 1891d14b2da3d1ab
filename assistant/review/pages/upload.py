"""Uploading a recording or a transcript, and following its check."""

from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Field, NaiveDatetime
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.intake import uploads
from assistant.desk.intake.recorders.status import folder_statuses
from assistant.desk.staff.access import may_review
from assistant.logbook import clock
from assistant.logbook.queries.calls import Circumstances, TimeFrom
from assistant.paper.italian import day, hour
from assistant.review.fields import Text
from assistant.review.visit import Visit, go_to, guarded
from assistant.trackside.events import ROME, YEARS

REFRESH_SECONDS = 2

_FIRST, _LAST = (datetime.fromisoformat(f"{year}-01-01") for year in (YEARS[0], YEARS[-1]))


class Details(BaseModel):
    at: Annotated[NaiveDatetime, Field(ge=_FIRST, le=_LAST)] | None = None
    drill: bool = False
    line: Text | None = None

    def moment(self) -> datetime | None:
        at = self.at and self.at.replace(tzinfo=ROME)
        if at and clock.is_future(at):
            raise HTTPException(400, f"La data {day(at)}, ore {hour(at)}, è nel futuro. Controlla l'anno e il giorno.")
        return at

    def require_line(self, visit: Visit) -> None:
        if self.line and self.line not in visit.site.lines.names:
            raise HTTPException(400, "Questa linea non è fra quelle caricate.")


def show(visit: Visit) -> Response:
    recent = list(uploads.uploads_of(visit.logbook, visit.viewer.id).values())
    return visit.page(
        "upload.html",
        limit=uploads.MAX_UPLOAD_BYTES,
        recent=recent[::-1],
        lines=visit.site.lines.names,
        folders=folder_statuses(visit.logbook),
    )


def take(visit: Visit) -> Response:
    file, details = visit.form.get("file"), visit.asked(Details)
    if not isinstance(file, UploadFile) or not file.size:
        raise HTTPException(400, "Il file manca o è vuoto.")
    details.require_line(visit)
    at = details.moment()
    known = Circumstances(at or clock.now(), TimeFrom.GIVEN if at else TimeFrom.FILE, details.line, drill=details.drill)
    if upload := visit.site.uploads.take(visit.logbook, file.file, file.filename or "", known, visit.viewer.id):
        return go_to(f"/uploads/{upload.id}")
    raise HTTPException(429, "Troppi file attendono il controllo. Riprova fra qualche minuto.")


def follow(visit: Visit) -> Response:
    if not (upload := uploads.uploads_of(visit.logbook, visit.viewer.id).get(visit.request.path_params["upload"])):
        raise HTTPException(404)
    if upload.stage == uploads.Stage.LOGGED:
        return go_to(f"/calls/{upload.call}")
    page = visit.page("upload_progress.html", upload=upload)
    if upload.pending:
        page.headers["Refresh"] = str(REFRESH_SECONDS)
    return page


ROUTES = [
    guarded("GET", "/uploads", show, only=may_review),
    guarded("POST", "/uploads", take, only=may_review, file_bytes=uploads.MAX_UPLOAD_BYTES),
    guarded("GET", "/uploads/{upload}", follow, only=may_review),
]
