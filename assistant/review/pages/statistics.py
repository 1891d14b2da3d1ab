"""The charts."""

from datetime import timedelta
from typing import Literal

from starlette.responses import Response

from assistant.desk.audit.statistics import count_figures
from assistant.desk.staff.access import within_reach
from assistant.logbook import clock
from assistant.logbook.exchanges import Filter
from assistant.logbook.tallies import last_day
from assistant.review.fields import Day, Query
from assistant.review.visit import Visit, guarded
from assistant.trackside.events import service_day

USUAL_PERIOD = timedelta(weeks=12)


class FiguresQuery(Query):
    view: Literal["service", "drills"] = "service"
    since: Day | None = None
    until: Day | None = None


def show(visit: Visit) -> Response:
    query = visit.asked(FiguresQuery)
    drill = query.view == "drills"
    until = (
        query.until or last_day(visit.logbook, within_reach(visit.viewer, Filter(drill))) or service_day(clock.now())
    )
    since = query.since or until - USUAL_PERIOD + timedelta(days=7 - until.weekday())
    figures = count_figures(visit.logbook, Filter(drill, since=since, until=until), visit.viewer)
    return visit.page("statistics.html", query=query, since=since, until=until, figures=figures)


ROUTES = [guarded("GET", "/figures", show)]
