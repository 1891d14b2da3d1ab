"""The charts."""

from dataclasses import replace
from typing import Literal

from starlette.responses import Response

from assistant.desk.audit.statistics import count_figures, in_usual_period
from assistant.desk.staff.access import within_reach
from assistant.review.fields import Period
from assistant.review.visit import Visit, guarded


class FiguresQuery(Period):
    view: Literal["service", "drills"] = "service"


def show(visit: Visit) -> Response:
    query = visit.asked(FiguresQuery)
    wanted = within_reach(visit.viewer, replace(query.filter, drill=query.view == "drills"))
    period = in_usual_period(visit.logbook, wanted)
    figures = count_figures(visit.logbook, period, visit.viewer)
    return visit.page("statistics.html", query=query, period=period, figures=figures, lines=visit.line_names())


ROUTES = [guarded("GET", "/figures", show)]
