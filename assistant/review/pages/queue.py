"""The queue of exchanges, its filters and search, and the same as a table to download."""

from itertools import islice
from typing import Annotated, Literal

from pydantic import Field
from starlette.responses import Response

from assistant.desk.audit.evidence import write_table
from assistant.desk.staff.access import within_reach
from assistant.logbook.exchanges import Filter, count_exchanges, name_words, review_queue
from assistant.logbook.unmatched_calls import bare_calls
from assistant.readback.call import Call
from assistant.readback.report import Verdict
from assistant.review.download import attachment
from assistant.review.fields import Day, Query, Text
from assistant.review.visit import Visit, guarded

PAGE_SIZE = 25
MAX_PAGE = 10**6
EXCERPT_WORDS = 14


class QueueQuery(Query):
    view: Literal["service", "drills", "unrecognised"] = "service"
    q: Text | None = None
    since: Day | None = None
    until: Day | None = None
    train: Text | None = None
    person: Text | None = None
    procedure: Text | None = None
    verdict: Verdict | None = None
    finding: Text | None = None
    reviewed: bool | None = None
    page: Annotated[int, Field(ge=1, le=MAX_PAGE)] = 1

    @property
    def filter(self) -> Filter:
        drill = {"service": False, "drills": True}.get(self.view)
        return Filter(drill, text=self.q, **self.model_dump(exclude={"view", "q", "page"}))


def show(visit: Visit) -> Response:
    query = visit.asked(QueueQuery)
    wanted, skipped = within_reach(visit.viewer, query.filter), (query.page - 1) * PAGE_SIZE
    rows: list[object]
    # One more than a page, to know whether another follows.
    with visit.logbook.snapshot():
        if query.view == "unrecognised":
            rows, total = list(islice(bare_calls(visit.logbook, wanted), skipped, skipped + PAGE_SIZE + 1)), None
        else:
            rows = list(review_queue(visit.logbook, wanted, PAGE_SIZE + 1, skipped))
            total = count_exchanges(visit.logbook, wanted)
    return visit.page(
        "queue.html",
        query=query,
        procedure_options=[(name, name) for name in visit.site.checker.book.procedures],
        rows=rows[:PAGE_SIZE],
        more=len(rows) > PAGE_SIZE,
        total=total,
        pages=total and -(-total // PAGE_SIZE),
        excerpt=lambda call: _excerpt(call, query.q or ""),
    )


def table(visit: Visit) -> Response:
    wanted = visit.asked(QueueQuery).filter
    return attachment("scambi.csv", "text/csv", lambda file: write_table(visit.logbook, wanted, file, visit.viewer))


def _excerpt(call: Call, search: str) -> list[tuple[str, bool]]:
    """The words around the first that was searched for, each with whether it was."""
    sought = tuple(name_words(search))
    texts = (word.text for turn in call.turns for word in turn.words)
    words = [(text, any(part.startswith(sought) for part in name_words(text))) for text in texts]
    first = max(next((index for index, (_, hit) in enumerate(words) if hit), 0) - EXCERPT_WORDS // 3, 0)
    return words[first : first + EXCERPT_WORDS]


ROUTES = [guarded("GET", "/", show), guarded("POST", "/export/table", table)]
