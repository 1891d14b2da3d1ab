"""What every page shares: the home, the lines, the templates, and the addresses that they link to."""

from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import PackageLoader
from starlette.requests import Request
from starlette.responses import HTMLResponse

from assistant.desk.audit.accuracy import interval
from assistant.desk.health import Health
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.intake.uploads import Uploads
from assistant.desk.staff.access_rules import has_desk, may_review, sees_all
from assistant.desk.telephone.active_calls import ActiveCalls
from assistant.logbook import clock
from assistant.paper.italian_formatting import glossary
from assistant.paper.offline_report import record_environment
from assistant.review.double_clicks import DoubleClicks
from assistant.trackside.events import service_day


@dataclass(frozen=True, slots=True)
class Site:
    home: Path
    lines: Lines
    uploads: Uploads
    health: Health
    board: ActiveCalls
    invented: bool = False
    """If true, as in the demo, the pages say that nothing on them is real."""
    double_clicks: DoubleClicks = field(default_factory=DoubleClicks)


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


class Links:
    """Builds the URLs that templates link to. The offline report has its own version, which links to files."""

    def static(self, name: str) -> str:
        return f"/static/{name}"

    def call(self, call: int) -> str:
        return f"/calls/{call}"

    def audio(self, call: int) -> str:
        return f"/calls/{call}/audio"

    def form(self, call: int, position: int) -> str:
        return f"/calls/{call}/exchanges/{position}/form"

    def alarm(self, entry: int) -> str:
        return f"/replay?alarm={entry}"


_REQUEST_STATE = ("has_password", "form_token", "as_of", "policy", "reason")
_environment = record_environment(PackageLoader("assistant.review"))
_environment.filters["paired"] = lambda names: [(name, name) for name in names]  # options that show their own value
_environment.globals["interval"] = interval


def render(request: Request, template: str, status: int = 200, **context: object) -> HTMLResponse:
    """Renders a template.

    For a signed-in user, it adds what `page_request.attach_viewer` put in the request's state.
    """
    viewer = getattr(request.state, "viewer", None)
    shared = {
        "links": Links(),
        "glossary": glossary(),
        "procedures": site_of(request).lines.procedures,
        "invented": site_of(request).invented,
        "path": request.url.path,
        "viewer": viewer,
        "may_review": viewer and may_review(viewer),
        "sees_all": viewer and sees_all(viewer),
        "has_desk": viewer and has_desk(viewer),
        "today": service_day(clock.now()),
        "own_address": request.url.path + (request.url.query and f"?{request.url.query}"),
        **{name: getattr(request.state, name, None) for name in _REQUEST_STATE},
    }
    return HTMLResponse(_environment.get_template(template).render(shared | context), status)
