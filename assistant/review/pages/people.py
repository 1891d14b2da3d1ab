"""The staff, and what a trainer does there: adding, correcting and inviting people, and setting drills."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit.person_records import staff_overview
from assistant.desk.audit.statistics import in_usual_period
from assistant.desk.staff import people as staff
from assistant.desk.staff.access import may_manage, may_review, sees_all
from assistant.desk.staff.assigned_drills import MAX_TIMES, drills_set, set_drill, withdraw_drill
from assistant.desk.staff.parties import claim_calls
from assistant.logbook.queries.people import Person, Role, changes_to
from assistant.paper.italian import named
from assistant.review.fields import Period, Text
from assistant.review.figure_links import FigureLink
from assistant.review.pages.person_record import PersonPath, person_of
from assistant.review.visit import Visit, go_to, guarded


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


class Newcomer(Identity, Numbered):
    namesake: bool = False
    """The trainer has seen that another has this name."""
    invite: bool = False


class Claim(BaseModel):
    listed: Text


class Task(BaseModel):
    procedure: Text
    times: Annotated[int, Field(ge=1, le=MAX_TIMES)] = 1


def show_all(visit: Visit) -> Response:
    if not sees_all(visit.viewer):
        return go_to(f"/people/{visit.viewer.id}")
    query = visit.asked(StaffQuery)
    visit.require_line(query.line)
    period = in_usual_period(visit.logbook, query.filter)
    roll = staff_overview(visit.logbook, period, query.q or "")
    return visit.page(
        "people.html", query=query, period=period, roll=roll, link=FigureLink.of(period), lines=visit.line_names()
    )


def add(visit: Visit) -> Response:
    new = visit.asked(Newcomer)
    with visit.logbook.transaction():
        _refuse_taken(visit, new.number, Role(new.role))
        namesakes = staff.namesakes_of(visit.logbook, new.name)
        if namesakes and not new.namesake:
            return visit.page("namesake.html", 409, new=new, namesakes=namesakes)
        person = staff.add_person(visit.logbook, new.name, Role(new.role), new.number, visit.viewer.id)
        return _invited(visit, person) if new.invite else go_to(f"/people/{person.id}")


def invite(visit: Visit) -> Response:
    return _invited(visit, _managed(visit))


def revoke(visit: Visit) -> Response:
    person = staff.revoke(visit.logbook, _managed(visit).id, visit.viewer.id)
    return go_to(f"/people/{person.id}")


def reinstate(visit: Visit) -> Response:
    person = _managed(visit, even_revoked=True)
    staff.reinstate(visit.logbook, person.id, visit.viewer.id)
    return go_to(f"/people/{person.id}")


def amend(visit: Visit) -> Response:
    corrected = visit.asked(Identity)
    with visit.logbook.transaction():
        person = _managed(visit, even_revoked=True)
        _refuse_stale(visit, person, "person-amended")
        _refuse_taken(visit, person.number, Role(corrected.role), but=person.id)
        staff.amend_person(visit.logbook, person, corrected.name, Role(corrected.role), visit.viewer.id)
    return go_to(f"/people/{person.id}")


def renumber(visit: Visit) -> Response:
    person, number = _managed(visit), visit.asked(Numbered).number
    with visit.logbook.transaction():
        if number != person.number:
            _refuse_stale(visit, person, "staff-number")
            _refuse_taken(visit, number, person.role, but=person.id)
            staff.set_number(visit.logbook, person.id, number, visit.viewer.id)
    return go_to(f"/people/{person.id}")


def claim(visit: Visit) -> Response:
    claim_calls(visit.logbook, person := _managed(visit), visit.asked(Claim).listed, visit.viewer.id)
    return go_to(f"/people/{person.id}")


def add_drill(visit: Visit) -> Response:
    person, task = _managed(visit), visit.asked(Task)
    if task.procedure not in visit.site.lines.in_use:
        raise HTTPException(400, "Questa procedura non si usa su nessuna delle linee.")
    set_drill(visit.logbook, person.id, task.procedure, task.times, visit.viewer.id)
    return go_to(f"/people/{person.id}#drills")


def remove_drill(visit: Visit) -> Response:
    person, entry = _managed(visit), visit.asked(PersonPath).drill
    for drill in drills_set(visit.logbook, person.id):
        if drill.entry == entry:
            withdraw_drill(visit.logbook, person.id, drill.entry, visit.viewer.id)
            return go_to(f"/people/{person.id}#drills")
    raise HTTPException(404)


def _managed(visit: Visit, *, even_revoked: bool = False) -> Person:
    if not may_manage(visit.viewer, person := person_of(visit)):
        raise HTTPException(403, "Per istruttori e ispettori serve chi gestisce Inteso.")
    if person.revoked and not even_revoked:
        raise HTTPException(400, "L'accesso di questa persona è stato revocato.")
    return person


def _invited(visit: Visit, person: Person) -> Response:
    return visit.page("invitation.html", invitation=staff.invite_again(visit.logbook, person.id, actor=visit.viewer.id))


def _refuse_taken(visit: Visit, number: str | None, role: Role, but: int | None = None) -> None:
    if holder := staff.number_holder(visit.logbook, number, role, but):
        raise HTTPException(400, f"La matricola {number} è già di {holder.name}.")


def _refuse_stale(visit: Visit, person: Person, kind: str) -> None:
    as_of = visit.as_of
    if as_of and any(entry.seq > as_of and entry.kind == kind for entry in changes_to(visit.logbook, person.id)):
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
