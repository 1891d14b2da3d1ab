"""The staff page, where a trainer adds, corrects and invites people, and assigns drills."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit.staff_performance import staff_overview
from assistant.desk.audit.statistics import in_usual_period
from assistant.desk.staff import enrolment as staff
from assistant.desk.staff.access_rules import may_manage, may_review, sees_all
from assistant.desk.staff.assigned_drills import MAX_TIMES, drills_set, set_drill, withdraw_drill
from assistant.desk.staff.call_participants import claim_calls
from assistant.logbook.queries.people import Person, Role, changes_to
from assistant.paper.italian_formatting import named
from assistant.review.form_fields import Period, Text
from assistant.review.page_request import PageRequest, go_to, guarded
from assistant.review.pages.person_record import PersonPath, person_of
from assistant.review.statistic_links import FigureLink


def _printable(text: str) -> str:
    if not staff.is_printable_name(text := " ".join(text.split())):
        raise ValueError
    return text


Name = Annotated[str, AfterValidator(_printable)]


class StaffQuery(Period):
    q: Text | None = None


class Numbered(BaseModel):
    number: Name | None = None


class Identity(BaseModel):
    name: Name
    role: Literal["driver", "dco", "dm"]


class NewPersonForm(Identity, Numbered):
    namesake: bool = False
    """The trainer has seen that another has this name."""
    invite: bool = False


class Claim(BaseModel):
    listed: Text


class Task(BaseModel):
    procedure: Text
    times: Annotated[int, Field(ge=1, le=MAX_TIMES)] = 1


def show_all(req: PageRequest) -> Response:
    if not sees_all(req.viewer):
        return go_to(f"/people/{req.viewer.id}")
    query = req.params(StaffQuery)
    req.require_line(query.line)
    period = in_usual_period(req.logbook, query.filter)
    roll = staff_overview(req.logbook, period, query.q or "")
    return req.page(
        "people.html", query=query, period=period, roll=roll, link=FigureLink.of(period), lines=req.line_names()
    )


def add(req: PageRequest) -> Response:
    new = req.params(NewPersonForm)
    with req.logbook.transaction():
        _refuse_taken(req, new.number, Role(new.role))
        namesakes = staff.namesakes_of(req.logbook, new.name)
        if namesakes and not new.namesake:
            return req.page("namesake.html", 409, new=new, namesakes=namesakes)
        person = staff.add_person(req.logbook, new.name, Role(new.role), new.number, req.viewer.id)
        return _invited(req, person) if new.invite else go_to(f"/people/{person.id}")


def invite(req: PageRequest) -> Response:
    return _invited(req, _managed(req))


def revoke(req: PageRequest) -> Response:
    person = staff.revoke(req.logbook, _managed(req).id, req.viewer.id)
    return go_to(f"/people/{person.id}")


def reinstate(req: PageRequest) -> Response:
    person = _managed(req, even_revoked=True)
    staff.reinstate(req.logbook, person.id, req.viewer.id)
    return go_to(f"/people/{person.id}")


def amend(req: PageRequest) -> Response:
    corrected = req.params(Identity)
    with req.logbook.transaction():
        person = _managed(req, even_revoked=True)
        _refuse_stale(req, person, "person-amended")
        _refuse_taken(req, person.number, Role(corrected.role), but=person.id)
        staff.amend_person(req.logbook, person, corrected.name, Role(corrected.role), req.viewer.id)
    return go_to(f"/people/{person.id}")


def renumber(req: PageRequest) -> Response:
    person, number = _managed(req), req.params(Numbered).number
    with req.logbook.transaction():
        if number != person.number:
            _refuse_stale(req, person, "staff-number")
            _refuse_taken(req, number, person.role, but=person.id)
            staff.set_number(req.logbook, person.id, number, req.viewer.id)
    return go_to(f"/people/{person.id}")


def claim(req: PageRequest) -> Response:
    claim_calls(req.logbook, person := _managed(req), req.params(Claim).listed, req.viewer.id)
    return go_to(f"/people/{person.id}")


def add_drill(req: PageRequest) -> Response:
    person, task = _managed(req), req.params(Task)
    if task.procedure not in req.site.lines.in_use:
        raise HTTPException(400, "Questa procedura non si usa su nessuna delle linee.")
    set_drill(req.logbook, person.id, task.procedure, task.times, req.viewer.id)
    return go_to(f"/people/{person.id}#drills")


def remove_drill(req: PageRequest) -> Response:
    person, entry = _managed(req), req.params(PersonPath).drill
    for drill in drills_set(req.logbook, person.id):
        if drill.entry == entry:
            withdraw_drill(req.logbook, person.id, drill.entry, req.viewer.id)
            return go_to(f"/people/{person.id}#drills")
    raise HTTPException(404)


def _managed(req: PageRequest, *, even_revoked: bool = False) -> Person:
    if not may_manage(req.viewer, person := person_of(req)):
        raise HTTPException(403, "Per istruttori e ispettori serve chi gestisce Inteso.")
    if person.revoked and not even_revoked:
        raise HTTPException(400, "L'accesso di questa persona è stato revocato.")
    return person


def _invited(req: PageRequest, person: Person) -> Response:
    return req.page("invitation.html", invitation=staff.invite_again(req.logbook, person.id, actor=req.viewer.id))


def _refuse_taken(req: PageRequest, number: str | None, role: Role, but: int | None = None) -> None:
    if holder := staff.number_holder(req.logbook, number, role, but):
        raise HTTPException(400, f"La matricola {number} è già di {holder.name}.")


def _refuse_stale(req: PageRequest, person: Person, kind: str) -> None:
    as_of = req.as_of
    if as_of and any(entry.seq > as_of and entry.kind == kind for entry in changes_to(req.logbook, person.id)):
        now = ", ".join(filter(None, (person.name, named(person.role, "role"), person.number)))
        raise HTTPException(409, f"Nel frattempo la scheda è stata corretta, e ora dice: {now}. Riaprila.")


ROUTES = [
    guarded("GET", "/people", show_all),
    guarded("POST", "/people", add, only=may_review),
    guarded("POST", "/people/{person}/identity", amend, only=may_review),
    guarded("POST", "/people/{person}/reinstatement", reinstate, only=may_review),
    guarded("POST", "/people/{person}/invitation", invite, only=may_review),
    guarded("POST", "/people/{person}/revocation", revoke, only=may_review),
    guarded("POST", "/people/{person}/number", renumber, only=may_review),
    guarded("POST", "/people/{person}/calls", claim, only=may_review),
    guarded("POST", "/people/{person}/drills", add_drill, only=may_review),
    guarded("POST", "/people/{person}/drills/{drill}/withdrawal", remove_drill, only=may_review),
]
