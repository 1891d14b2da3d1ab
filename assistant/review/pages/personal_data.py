"""The data protection pages: they list holds and erasures, export a person's data, and erase a person or a call."""

from functools import partial

from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit.call_details import history_entries
from assistant.desk.audit.evidence_export import SealedError
from assistant.desk.privacy.erasure import Plan, carry_out, erasures, plan_call, plan_person
from assistant.desk.privacy.requester_and_reason import Request
from assistant.desk.privacy.subject_export import NothingHeldError, write_personal_data
from assistant.desk.privacy.subjects import Subject, UnclearError, find_subject
from assistant.desk.staff.access_rules import may_manage, may_review, sees_all
from assistant.logbook.queries.holds import active_holds
from assistant.logbook.queries.people import person_name
from assistant.logbook.upkeep.erased_data_sweep import is_unswept, sweep
from assistant.review.form_fields import Number, Text
from assistant.review.page_request import PageRequest, go_to, guarded
from assistant.review.pages.call import dossier_of
from assistant.review.pages.timeline import SEALED
from assistant.review.streaming_responses import attachment

ERASURES_LISTED = 50


class SubjectQuery(BaseModel):
    who: Text


class ReasonForm(BaseModel):
    reason: Text


class Confirmed(BaseModel):
    confirmed: bool = False


class Done(BaseModel):
    erased: Number | None = None


def request_of(req: PageRequest) -> Request:
    return Request(req.params(ReasonForm).reason, req.viewer.id)


def show(req: PageRequest) -> Response:
    logbook = req.logbook
    logged = erasures(logbook)[::-1]
    asked = [entry for entry in logged if entry.body["reason"]]
    return req.page(
        "data.html",
        holds=active_holds(logbook),
        erasures=list(history_entries(logbook, asked[:ERASURES_LISTED])),
        older=len(asked[ERASURES_LISTED:]),
        last_expiry=next(history_entries(logbook, (entry for entry in logged if not entry.body["reason"])), None),
        erased=req.params(Done).erased,
        unswept=is_unswept(logbook),
        name_of=partial(person_name, logbook),
    )


def show_person(req: PageRequest) -> Response:
    try:
        subject = find_subject(req.logbook, req.params(SubjectQuery).who)
    except UnclearError as error:
        return req.page("data_choice.html", 200 if error.people else 404, people=error.people)
    preview = plan_person(req.logbook, subject).preview()
    return req.page("erasure.html", subject=subject, preview=preview, may_erase=_may_erase(req, subject))


def export_person(req: PageRequest) -> Response:
    subject = _subject(req)
    write = partial(write_personal_data, req.logbook, subject, viewer=req.viewer, reason=req.reason)
    try:
        return attachment(f"inteso-dati-personali-{subject.id or 0}.zip", "application/zip", write)
    except NothingHeldError as error:
        raise HTTPException(404, "Questo nome non compare nel registro.") from error
    except SealedError as error:
        raise HTTPException(409, SEALED) from error


def erase_person(req: PageRequest) -> Response:
    request, subject = _confirmed(req), _subject(req)
    if not _may_erase(req, subject):
        raise HTTPException(403, "Per istruttori e ispettori serve chi gestisce Inteso.")
    return _erase(req, plan_person(req.logbook, subject), request)


def show_call(req: PageRequest) -> Response:
    preview = plan_call(req.logbook, dossier_of(req).call).preview()
    return req.page("erasure.html", subject=None, preview=preview, may_erase=True)


def erase_call(req: PageRequest) -> Response:
    request = _confirmed(req)
    return _erase(req, plan_call(req.logbook, dossier_of(req).call), request)


def _subject(req: PageRequest) -> Subject:
    try:
        return find_subject(req.logbook, req.params(SubjectQuery).who)
    except UnclearError as error:
        raise HTTPException(404, "Questa persona non c'è più, o il nome non ne indica una sola.") from error


def _may_erase(req: PageRequest, subject: Subject) -> bool:
    return may_manage(req.viewer, subject.person) if subject.person else may_review(req.viewer)


def _confirmed(req: PageRequest) -> Request:
    request = request_of(req)
    if not req.params(Confirmed).confirmed:
        raise HTTPException(400, "La cancellazione non si può annullare: per farla, spunta la conferma.")
    return request


def _erase(req: PageRequest, plan: Plan, request: Request) -> Response:
    entry, _ = carry_out(plan, request)
    sweep(req.logbook)
    if not entry:
        raise HTTPException(409, "Non c'è nulla da cancellare, o è tutto sotto un blocco legale.")
    return go_to(f"/data?erased={entry}")


ROUTES = [
    guarded("GET", "/data", show, only=sees_all),
    guarded("GET", "/data/person", show_person, only=sees_all),
    guarded("POST", "/data/person/export", export_person, only=sees_all),
    guarded("POST", "/data/person/erasure", erase_person, only=may_review),
    guarded("GET", "/calls/{call}/erasure", show_call, only=may_review),
    guarded("POST", "/calls/{call}/erasure", erase_call, only=may_review),
]
