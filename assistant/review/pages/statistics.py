"""The charts."""

from dataclasses import replace
from typing import Literal

from starlette.responses import Response

from assistant.desk.audit.statistics import count_figures, in_usual_period
from assistant.desk.staff.access import sees_all
from assistant.review.fields import Period
from assistant.review.figure_links import FigureLink
from assistant.review.visit import Visit, guarded


class FiguresQuery(Period):
    view: Literal["service", "drills"] = "service"


def show(visit: Visit) -> Response:
    query = visit.asked(FiguresQuery)
    visit.require_line(query.line)
    own = None if sees_all(visit.viewer) else visit.viewer.id
    period = in_usual_period(visit.logbook, replace(query.filter, drill=query.view == "drills", record=own))
    figures, link = count_figures(visit.logbook, period, visit.viewer), FigureLink.of(period, own)
    return visit.page(
        "statistics.html", query=query, period=period, figures=figures, link=link, lines=visit.line_names()
    )


ROUTES = [guarded("GET", "/figures", show)]
