"""The pages that upload a recording or a transcript, and show the progress of its check."""

from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Field, NaiveDatetime
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.intake import uploads
from assistant.desk.intake.recorders.watched_folder_status import folder_statuses
from assistant.desk.staff.access_rules import may_review
from assistant.logbook import clock
from assistant.logbook.queries.call_data_classes import Circumstances, TimeFrom
from assistant.paper.italian_formatting import day, hour
from assistant.review.form_fields import Text
from assistant.review.page_request import PageRequest, go_to, guarded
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

    def require_line(self, req: PageRequest) -> None:
        if self.line and self.line not in req.site.lines.names:
            raise HTTPException(400, "Questa linea non è fra quelle caricate.")


def show(req: PageRequest) -> Response:
    recent = list(uploads.uploads_of(req.logbook, req.viewer.id).values())
    return req.page(
        "upload.html",
        limit=uploads.MAX_UPLOAD_BYTES,
        recent=recent[::-1],
        lines=req.site.lines.names,
        folders=folder_statuses(req.logbook),
    )


def take(req: PageRequest) -> Response:
    file, details = req.form.get("file"), req.params(Details)
    if not isinstance(file, UploadFile) or not file.size:
        raise HTTPException(400, "Il file manca o è vuoto.")
    details.require_line(req)
    at = details.moment()
    known = Circumstances(at or clock.now(), TimeFrom.GIVEN if at else TimeFrom.FILE, details.line, drill=details.drill)
    if upload := req.site.uploads.take(req.logbook, file.file, file.filename or "", known, req.viewer.id):
        return go_to(f"/uploads/{upload.id}")
    raise HTTPException(429, "Troppi file attendono il controllo. Riprova fra qualche minuto.")


def follow(req: PageRequest) -> Response:
    if not (upload := uploads.uploads_of(req.logbook, req.viewer.id).get(req.request.path_params["upload"])):
        raise HTTPException(404)
    if upload.stage == uploads.Stage.LOGGED:
        return go_to(f"/calls/{upload.call}")
    page = req.page("upload_progress.html", upload=upload)
    if upload.pending:
        page.headers["Refresh"] = str(REFRESH_SECONDS)
    return page


ROUTES = [
    guarded("GET", "/uploads", show, only=may_review),
    guarded("POST", "/uploads", take, only=may_review, file_bytes=uploads.MAX_UPLOAD_BYTES),
    guarded("GET", "/uploads/{upload}", follow, only=may_review),
]
