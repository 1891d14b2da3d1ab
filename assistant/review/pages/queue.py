"""The queue of exchanges, its filters and search, and the same as a table to download."""

from datetime import date, timedelta
from itertools import islice
from typing import Annotated, Literal
from urllib.parse import parse_qsl

from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit import excel_export
from assistant.desk.audit.evidence_export import Rows, write_table
from assistant.desk.audit.pending_reviews_and_alarms import note_alarm, unnotified_alarms
from assistant.desk.audit.statistics import latest_day, monday_of
from assistant.desk.intake.recorders.watched_folder_status import troubled_folders
from assistant.desk.staff.access_rules import may_review, sees_all, visible_to
from assistant.desk.staff.call_participants import parties_of, surname_said
from assistant.logbook.queries.call_lists import page_of_calls
from assistant.logbook.queries.calls_without_procedure import bare_calls, count_bare_calls
from assistant.logbook.queries.counts import faults_of
from assistant.logbook.queries.detector_events import is_alarm
from assistant.logbook.queries.exchanges import Filter, Order, count_with_pending
from assistant.logbook.queries.filters import of_any_call
from assistant.logbook.queries.people import any_person
from assistant.logbook.queries.search import name_words, sought_words
from assistant.logbook.queries.train_service_dates import latest_days
from assistant.readback.report import Report
from assistant.review.form_fields import Counted, Day, Number, Page, Text
from assistant.review.page_request import PageRequest, go_to, guarded
from assistant.review.pages.call import QueueOrigin
from assistant.review.pages.timeline import UNKNOWN_TRAIN
from assistant.review.streaming_responses import attachment

PAGE_SIZE = 25
EXCERPT_WORDS = 14
ALARMS_COUNTED = 5
"""Each is confirmed against its whole case, which is too slow to do for hundreds on every page."""


class QueueQuery(Counted):
    view: Literal["service", "drills", "unrecognised", "alarms"] = "service"
    q: Text | None = None
    since: Day | None = None
    until: Day | None = None
    line: Text | None = None
    train: Text | None = None
    person: Text | None = None
    record: Number | None = None
    finding: Text | None = None
    reviewed: bool | None = None
    pending: bool | None = None
    failed: bool | None = None
    unassigned: bool | None = None
    sort: Order = "urgent"
    page: Page = 1

    def filter(self, req: PageRequest) -> Filter:
        drill = {"service": False, "drills": True}.get(self.view)
        wanted = Filter(drill, text=self.q, **self.model_dump(exclude={"view", "q", "sort", "page"}))
        return visible_to(req.viewer, of_any_call(wanted) if self.view == "unrecognised" else wanted)

    @classmethod
    def left(cls, req: PageRequest) -> "QueueQuery":
        """Returns the query of the queue that the user came from."""
        return req.checked(cls, dict(parse_qsl(req.params(QueueOrigin).queue)))


class TableKind(BaseModel):
    format: Literal["csv", "xlsx"] = "csv"
    all_calls: bool = False
    """Whether a CSV has the calls with no procedure too. A workbook always does."""


class AlarmNote(BaseModel):
    alarm: Number
    text: Annotated[str, Field(max_length=500)]


def show(req: PageRequest) -> Response:
    query, logbook = req.params(QueueQuery), req.logbook
    wanted, skipped = query.filter(req), (query.page - 1) * PAGE_SIZE
    if query.view == "alarms" and not sees_all(req.viewer):
        raise HTTPException(403, "Solo un istruttore o un ispettore può vederli.")
    rows: list[object]
    total = pending = bare = 0
    # Fetch one more than a page, to know whether another follows.
    with logbook.snapshot():
        if query.view == "unrecognised":
            bare = count_bare_calls(logbook, wanted)
            rows = list(islice(bare_calls(logbook, wanted, skipped, newest_first=True), PAGE_SIZE + 1))
        elif query.view == "alarms":
            rows = list(islice(unnotified_alarms(logbook, wanted), skipped, skipped + PAGE_SIZE + 1))
        else:
            (total, pending), bare = count_with_pending(logbook, wanted), count_bare_calls(logbook, wanted)
            rows = list(page_of_calls(logbook, wanted, PAGE_SIZE + 1, skipped, query.sort))
        alarms = unnotified_alarms(logbook, wanted) if sees_all(req.viewer) else iter(())
        return req.page(
            "queue.html",
            query=query,
            lines=req.line_names(),
            rows=rows[:PAGE_SIZE],
            more=len(rows) > PAGE_SIZE,
            total=total,
            pending=pending,
            bare=bare,
            pages=-(-(total + bare) // PAGE_SIZE),
            cause=None if rows else _why_empty(req, query),
            whose=any_person(logbook, query.record) if query.record and sees_all(req.viewer) else None,
            charged=lambda logged: faults_of(logbook, logged.call, logged.position),
            troubled=troubled_folders(logbook) if may_review(req.viewer) else [],
            week=latest_week(req),
            alarms=sum(1 for _ in islice(alarms, ALARMS_COUNTED)),
            alarms_counted=ALARMS_COUNTED,
            parties=lambda one: parties_of(logbook, one.call, one.circumstances),
            surname_said=surname_said,
            excerpt=lambda report: _excerpt(report, query.q or ""),
        )


def _why_empty(req: PageRequest, query: QueueQuery) -> str | None:
    req.require_line(query.line)
    may_be_told = query.train and query.view != "drills" and sees_all(req.viewer)
    return (
        UNKNOWN_TRAIN.format(query.train)
        if may_be_told and not latest_days(req.logbook, query.train or "", 1)
        else None
    )


def latest_week(req: PageRequest) -> tuple[date, date]:
    """Returns this week, or the latest one with a call if this one has none yet."""
    monday = monday_of(latest_day(req.logbook, Filter()))
    return monday, monday + timedelta(days=6)


def table(req: PageRequest) -> Response:
    query, asked = req.params(QueueQuery), req.params(TableKind)
    wanted, kind = query.filter(req), asked.format
    rows: Rows = "all" if asked.all_calls or kind == "xlsx" else "exchanges"
    if rows == "all" and query.view == "unrecognised":
        rows = "bare"
    if (
        kind == "xlsx"
        and count_with_pending(req.logbook, wanted)[0] + count_bare_calls(req.logbook, wanted) > excel_export.MAX_ROWS
    ):
        raise HTTPException(400, "Gli scambi sono più di un milione, troppi per Excel. Scegli un periodo più breve.")
    media_type = excel_export.MEDIA_TYPE if kind == "xlsx" else "text/csv"
    return attachment(
        f"scambi.{kind}",
        media_type,
        lambda file: write_table(req.logbook, wanted, file, req.viewer, kind, rows, req.reason),
    )


def add_alarm_note(req: PageRequest) -> Response:
    note = req.params(AlarmNote)
    if not is_alarm(req.logbook, note.alarm):
        raise HTTPException(404)
    note_alarm(req.logbook, note.alarm, note.text, req.viewer.id)
    return go_to("/" + QueueQuery.left(req).link(view="alarms"))


def _excerpt(report: Report, search: str) -> list[tuple[str, bool]]:
    """Returns the words around the first search hit, each with whether it is a hit, however it was said."""
    sought = tuple(phrase for phrases in sought_words(search) for phrase in phrases if " " not in phrase)
    values = {
        (span.turn, place)
        for item in (item for exchange in report.exchanges for item in exchange.items.values())
        for value, span in ((item.sent, item.sent_at), (item.read_back, item.read_back_at))
        if span and value and value.casefold() in sought
        for place in range(span.first, span.last + 1)
    }
    words = [
        (word.text, (turn, place) in values or any(part.startswith(sought) for part in name_words(word.text)))
        for turn, spoken in enumerate(report.call.turns)
        for place, word in enumerate(spoken.words)
    ]
    first = max(next((index for index, (_, hit) in enumerate(words) if hit), 0) - EXCERPT_WORDS // 3, 0)
    return words[first : first + EXCERPT_WORDS]


ROUTES = [
    guarded("GET", "/", show),
    guarded("POST", "/export/table", table),
    guarded("POST", "/alarms/{alarm}/note", add_alarm_note, only=may_review),
]
