"""The page of one person's record. Its statistics link to its own list, which includes calls the reader cannot open."""

from dataclasses import replace
from typing import Literal

from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit.call_details import history_entries
from assistant.desk.audit.staff_performance import record_of
from assistant.desk.audit.statistics import in_usual_period
from assistant.desk.staff.access_rules import may_review, may_see_record
from assistant.desk.staff.assigned_drills import MAX_TIMES
from assistant.desk.staff.call_participants import side_of, unclaimed_calls
from assistant.logbook.queries.exchange_summaries import summaries
from assistant.logbook.queries.exchanges import count_exchanges
from assistant.logbook.queries.people import Person, any_person, changes_to
from assistant.logbook.queries.statistic_definitions import Measure
from assistant.review.form_fields import Counted, Number, Page, Period
from assistant.review.page_request import PageRequest, guarded
from assistant.review.statistic_links import FigureLink

CALLS_A_PAGE = 40


class RecordQuery(Period, Counted):
    view: Literal["service", "drills"] = "service"
    page: Page = 1
    whole: bool = False
    """Whether to put every call on one page, for printing."""


class PersonPath(BaseModel):
    person: Number
    drill: Number | None = None


def show(req: PageRequest) -> Response:
    person, query, logbook = person_of(req), req.params(RecordQuery), req.logbook
    if not (post := query.post or side_of(person)):
        raise HTTPException(404, "Istruttori e ispettori non hanno una scheda.")
    req.require_line(query.line)
    period = in_usual_period(logbook, query.filter)
    counted = query.model_dump(include=set(Counted.model_fields))
    listed = replace(period, record=person.id, drill=query.view == "drills", **counted)
    if query.measure == Measure.FAULTLESS:  # With no side, it would reveal the other party's faults.
        listed = replace(listed, post=post)
    limit, skipped = (-1, 0) if query.whole else (CALLS_A_PAGE, (query.page - 1) * CALLS_A_PAGE)
    with logbook.snapshot():
        calls, total = summaries(logbook, listed, limit, skipped), count_exchanges(logbook, listed)
        return req.page(
            "person.html",
            query=query,
            period=period,
            record=record_of(logbook, person, post, period),
            link=FigureLink.of(period, person.id)(post=post),
            queue=FigureLink.of(period)(record=person.id, post=post),
            calls=calls,
            total=total,
            more=total > skipped + len(calls),
            lines=req.line_names(),
            unclaimed=unclaimed_calls(logbook, person) if may_review(req.viewer) and not person.revoked else {},
            changes=list(history_entries(logbook, changes_to(logbook, person.id))) if may_review(req.viewer) else [],
            in_use=req.site.lines.in_use,
            max_times=MAX_TIMES,
        )


def person_of(req: PageRequest) -> Person:
    """Loads the requested person. A record that the viewer may not see gives a 404, as if it did not exist."""
    person = any_person(req.logbook, req.params(PersonPath).person)
    if person and may_see_record(req.viewer, person):
        return person
    raise HTTPException(404)


ROUTES = [guarded("GET", "/people/{person}", show)]
