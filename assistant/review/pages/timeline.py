"""The timeline of a train or an alarm, and the evidence that can be taken from it."""

from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit.evidence_export import NothingToExportError, SealedError, write_zip
from assistant.desk.audit.timeline import (
    MAX_STORY_EXCHANGES,
    Scope,
    TooLargeError,
    build_timeline,
    recent_cases,
    train_days,
)
from assistant.desk.audit.verdicts_seen_by_trainers import note_opened
from assistant.desk.staff.access_rules import sees_all
from assistant.paper.italian_formatting import day as italian_day
from assistant.paper.italian_formatting import number
from assistant.review.form_fields import Day, Number, Query, Text
from assistant.review.page_request import PageRequest, guarded
from assistant.review.streaming_responses import attachment

DAYS_OFFERED = 10
UNKNOWN_TRAIN = "Il treno {} non compare nel registro. Controlla il numero."
SEALED = (
    "Una di queste chiamate, o del loro allarme, è in un campione: il fascicolo ne mostrerebbe l'esito."
    " Decidila prima, oppure chiedi il fascicolo a un ispettore."
)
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


def show(req: PageRequest) -> Response:
    query, logbook, viewer = req.params(ReplayQuery), req.logbook, req.viewer
    days = train_days(logbook, Scope(query.train), viewer) if query.train and not query.alarm else []
    day = query.day or max(days, default=None)
    if query.alarm or days:
        try:
            story = build_timeline(
                logbook, Scope(alarm=query.alarm) if query.alarm else Scope(query.train, day, day), viewer
            )
        except TooLargeError as error:
            raise HTTPException(400, _TOO_LARGE) from error
        if story.scenes:
            note_opened(logbook, viewer, (dossier.call for dossier in story.dossiers))
            return req.page("timeline.html", story=story, days=days[-DAYS_OFFERED:])
    unknown = why_nothing(req, query.train) if query.train or query.alarm else None
    cases = recent_cases(logbook, viewer)
    return req.page("timeline_choice.html", 404 if unknown else 200, query=query, unknown=unknown, cases=cases)


def why_nothing(req: PageRequest, train: str | None) -> str:
    """Explains an empty timeline. Only trainers and auditors are told whether a train is in the logbook."""
    if train and (days := train_days(req.logbook, Scope(train), req.viewer)):
        last = italian_day(days[-1])
        return f"Per il treno {train} non risulta nulla alla data scelta. L'ultimo giorno in cui compare è il {last}."
    if train and sees_all(req.viewer):
        return UNKNOWN_TRAIN.format(train)
    return "Per questa scelta non risulta nulla che tu possa vedere."


def export(req: PageRequest) -> Response:
    given = req.params(ExportQuery).model_dump(exclude_none=True)
    if not given or (len(given) > 1 and given.keys() & {"alarm", "call"}):
        raise HTTPException(400, "Indica un treno, un allarme o un periodo.")
    name = "-".join(["inteso", *(f"{field}-{value}" for field, value in given.items())]) + ".zip"
    try:
        return attachment(
            name,
            "application/zip",
            lambda file: write_zip(req.logbook, req.site.lines, Scope(**given), file, req.viewer, req.reason),
        )
    except NothingToExportError as error:
        raise HTTPException(404, f"Non c'è nulla da esportare. {why_nothing(req, given.get('train'))}") from error
    except SealedError as error:
        raise HTTPException(409, SEALED) from error
    except TooLargeError as error:
        raise HTTPException(400, _TOO_LARGE) from error


ROUTES = [guarded("GET", "/replay", show), guarded("POST", "/export", export)]
