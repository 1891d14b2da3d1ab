"""The statistics page, with its charts."""

from dataclasses import replace
from typing import Literal

from starlette.responses import Response

from assistant.desk.audit.statistics import count_figures, in_usual_period
from assistant.desk.staff.access_rules import sees_all
from assistant.review.form_fields import Period
from assistant.review.page_request import PageRequest, guarded
from assistant.review.statistic_links import FigureLink


class FiguresQuery(Period):
    view: Literal["service", "drills"] = "service"


def show(req: PageRequest) -> Response:
    query = req.params(FiguresQuery)
    req.require_line(query.line)
    own = None if sees_all(req.viewer) else req.viewer.id
    period = in_usual_period(req.logbook, replace(query.filter, drill=query.view == "drills", record=own))
    figures, link = count_figures(req.logbook, period, req.viewer), FigureLink.of(period, own)
    return req.page("statistics.html", query=query, period=period, figures=figures, link=link, lines=req.line_names())


ROUTES = [guarded("GET", "/figures", show)]
