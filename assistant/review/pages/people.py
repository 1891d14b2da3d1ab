"""The staff, each person's record, and what a trainer does there: adding and inviting people, and setting drills."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit.records import CALLS_A_PAGE, record_of, roll_of
from assistant.desk.audit.statistics import in_usual_period
from assistant.desk.staff import people as staff
from assistant.desk.staff.access import may_manage, may_review, may_see, may_see_record, sees_all
from assistant.desk.staff.names import name_key, number_key
from assistant.desk.staff.parties import claim_calls, post_of, unclaimed_calls
from assistant.desk.staff.set_drills import MAX_TIMES, drills_set, set_drill, withdraw_drill
from assistant.logbook.queries.people import Person, Role, any_person, everyone
from assistant.review.fields import Number, Page, Period, Text
from assistant.review.visit import Visit, go_to, guarded


def _printable(text: str) -> str:
    if not staff.is_printable_name(text := " ".join(text.split())):
        raise ValueError
    return text


Name = Annotated[str, AfterValidator(_printable)]


class RollQuery(Period):
    q: Text | None = None


class RecordQuery(Period):
    page: Page = 1


class PersonPath(BaseModel):
    person: Number
    drill: Number | None = None


class Numbered(BaseModel):
    number: Name | None = None


class Newcomer(Numbered):
    name: Name
    role: Literal["driver", "dco", "dm"]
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
    query = visit.asked(RollQuery)
    period = in_usual_period(visit.logbook, query.filter)
    roll = roll_of(visit.logbook, period, query.q or "")
    return visit.page("people.html", query=query, period=period, roll=roll, lines=visit.line_names())


def show(visit: Visit) -> Response:
    person, query = _person_of(visit), visit.asked(RecordQuery)
    if not (post := post_of(person)):
        raise HTTPException(404, "Istruttori e ispettori non hanno una scheda.")
    period = in_usual_period(visit.logbook, query.filter)
    record = record_of(visit.logbook, person, post, period, query.page)
    return visit.page(
        "person.html",
        query=query,
        period=period,
        record=record,
        lines=visit.line_names(),
        more=record.exchanges > query.page * CALLS_A_PAGE,
        opens=lambda logged: may_see(visit.viewer, logged.circumstances),
        unclaimed=unclaimed_calls(visit.logbook, person) if may_review(visit.viewer) and not person.revoked else {},
        in_use=visit.site.lines.in_use,
        max_times=MAX_TIMES,
    )


def add(visit: Visit) -> Response:
    new = visit.asked(Newcomer)
    with visit.logbook.transaction():
        _refuse_taken(visit, new.number, Role(new.role))
        namesakes = [one for one in everyone(visit.logbook) if name_key(one.name) == name_key(new.name)]
        if namesakes and not new.namesake:
            return visit.page("namesake.html", 409, new=new, namesakes=namesakes)
        person = staff.add_person(visit.logbook, new.name, Role(new.role), new.number, visit.viewer.id)
        return _invited(visit, person) if new.invite else go_to(f"/people/{person.id}")


def invite(visit: Visit) -> Response:
    return _invited(visit, _managed(visit))


def revoke(visit: Visit) -> Response:
    person = staff.revoke(visit.logbook, _managed(visit).id, visit.viewer.id)
    return go_to(f"/people/{person.id}")


def renumber(visit: Visit) -> Response:
    person, number = _managed(visit), visit.asked(Numbered).number
    with visit.logbook.transaction():
        if number != person.number:
            _refuse_taken(visit, number, person.role, but=person)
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


def _person_of(visit: Visit) -> Person:
    """Someone else's record looks like one that does not exist."""
    person = any_person(visit.logbook, visit.asked(PersonPath).person)
    if person and may_see_record(visit.viewer, person):
        return person
    raise HTTPException(404)


def _managed(visit: Visit) -> Person:
    if not may_manage(visit.viewer, person := _person_of(visit)):
        raise HTTPException(403, "Per istruttori e ispettori serve chi gestisce Inteso.")
    if person.revoked:
        raise HTTPException(400, "L'accesso di questa persona è stato revocato.")
    return person


def _invited(visit: Visit, person: Person) -> Response:
    return visit.page("invitation.html", invitation=staff.invite_again(visit.logbook, person.id, actor=visit.viewer.id))


def _refuse_taken(visit: Visit, number: str | None, role: Role, but: Person | None = None) -> None:
    """Someone who has held two roles has a record for each, under one number."""
    for one in everyone(visit.logbook) if number else ():
        if one != but and one.role == role and one.number and number_key(one.number) == number_key(number or ""):
            raise HTTPException(400, f"La matricola {number} è già di {one.name}.")


ROUTES = [
    guarded("GET", "/people", show_all),
    guarded("POST", "/people", add, only=may_review),
    guarded("GET", "/people/{person}", show),
    guarded("POST", "/people/{person}/invitation", invite, only=may_review),
    guarded("POST", "/people/{person}/revocation", revoke, only=may_review),
    guarded("POST", "/people/{person}/number", renumber, only=may_review),
    guarded("POST", "/people/{person}/calls", claim, only=may_review),
    guarded("POST", "/people/{person}/drills", add_drill, only=may_review),
    guarded("POST", "/people/{person}/drills/{drill}/withdrawal", remove_drill, only=may_review),
]
