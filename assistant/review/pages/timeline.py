"""The timeline of a train or an alarm, and the evidence that can be taken from it."""

from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit.evidence import NothingToExportError, write_zip
from assistant.desk.audit.timeline import (
    MAX_STORY_EXCHANGES,
    Scope,
    TooLargeError,
    recent_cases,
    tell,
    train_days,
    veiled,
)
from assistant.desk.staff.access import may_review
from assistant.paper.italian import number
from assistant.review.download import attachment
from assistant.review.fields import Day, Number, Query, Text
from assistant.review.visit import Visit, guarded

DAYS_OFFERED = 10
_TOO_LARGE = f"Gli scambi sono più di {number(MAX_STORY_EXCHANGES)}. Scegli un periodo più breve."


class ReplayQuery(Query):
    train: Text | None = None
    day: Day | None = None
    alarm: Number | None = None


class ExportQuery(Query):
    train: Text | None = None
    since: Day | None = None
    until: Day | None = None
    alarm: Number | None = None
    call: Number | None = None


def show(visit: Visit) -> Response:
    query, logbook, viewer = visit.asked(ReplayQuery), visit.logbook, visit.viewer
    days = train_days(logbook, Scope(query.train), viewer) if query.train and not query.alarm else []
    day = query.day or max(days, default=None)
    if query.alarm or days:
        try:
            story = tell(logbook, Scope(alarm=query.alarm) if query.alarm else Scope(query.train, day, day), viewer)
        except TooLargeError as error:
            raise HTTPException(400, _TOO_LARGE) from error
        if story.scenes:
            return visit.page(
                "timeline.html", story=veiled(story) if may_review(viewer) else story, days=days[-DAYS_OFFERED:]
            )
    unknown = bool(query.train or query.alarm)
    cases = recent_cases(logbook, viewer)
    return visit.page("timeline_choice.html", 404 if unknown else 200, query=query, unknown=unknown, cases=cases)


def export(visit: Visit) -> Response:
    given = visit.asked(ExportQuery).model_dump(exclude_none=True)
    if not given or (len(given) > 1 and given.keys() & {"alarm", "call"}):
        raise HTTPException(400, "Indica un treno, un allarme o un periodo.")
    name = "-".join(["inteso", *(f"{field}-{value}" for field, value in given.items())]) + ".zip"
    try:
        return attachment(
            name,
            "application/zip",
            lambda file: write_zip(visit.logbook, visit.site.lines, Scope(**given), file, visit.viewer),
        )
    except NothingToExportError as error:
        raise HTTPException(404, "Non c'è nulla da esportare per questa scelta.") from error
    except TooLargeError as error:
        raise HTTPException(400, _TOO_LARGE) from error


ROUTES = [guarded("GET", "/replay", show), guarded("POST", "/export", export)]
