"""Handles what a trainer adds to a call: a comment, a verdict, or who took part."""

from dataclasses import replace
from typing import Annotated, Literal
from urllib.parse import urlencode

from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit.call_details import MAX_COMMENT_LENGTH, HistoryEntry, comment, review_of
from assistant.desk.audit.pending_reviews_and_alarms import Place, next_to_review
from assistant.desk.intake.call_logging import decide
from assistant.desk.staff.access_rules import may_review
from assistant.desk.staff.call_participants import assign, side_of, through_the_bot
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.exchanges import count_exchanges, latest_version
from assistant.logbook.queries.people import any_person
from assistant.logbook.tables.fault_attribution import FAILED
from assistant.readback.report import Verdict
from assistant.review.form_fields import Number
from assistant.review.page_request import PageRequest, go_to, guarded
from assistant.review.pages.call import QueueOrigin, dossier_of, exchange_of, require_not_erased
from assistant.review.pages.edit_conflict_detection import STALE, conflict, unseen
from assistant.review.pages.queue import QueueQuery

Blame = Literal["dispatcher", "driver", "both"]


class Remark(BaseModel):
    text: Annotated[str, Field(max_length=2 * MAX_COMMENT_LENGTH)] = ""
    """The limit is doubled, since a browser counts a line break as one character but sends two."""

    @property
    def plain(self) -> str:
        return self.text.replace("\r\n", "\n")


class Versioned(BaseModel):
    version: Number


class Decision(Remark, Versioned):
    verdict: Verdict
    blame: Blame | None = None
    onward: bool = False
    """Whether to go on to the next exchange that needs a review."""


class Assignment(BaseModel):
    dispatcher: Number | None = None
    driver: Number | None = None


class Skipped(BaseModel):
    call: Number | None = None
    position: Number = 1


def add_comment(req: PageRequest) -> Response:
    call, text = dossier_of(req).call, req.params(Remark).plain
    if not 0 < len(text) <= MAX_COMMENT_LENGTH:
        raise HTTPException(400, f"Un commento va da 1 a {MAX_COMMENT_LENGTH} caratteri.")
    comment(req.logbook, call, text, req.viewer)
    return go_to(req.params(QueueOrigin).at(f"/calls/{call}", "history"))


def add_review(req: PageRequest) -> Response:
    logged, decision = exchange_of(req), req.params(Decision)
    if decision.version != logged.version:
        raise HTTPException(409, STALE)
    if logged.exchange.verdict not in (decision.verdict, Verdict.UNCERTAIN) and not decision.text:
        raise HTTPException(400, "Per cambiare l'esito serve il motivo.")
    place = (logged.call, logged.position)
    # Find the next exchange first, while this one still has its place in the queue.
    here = req.params(QueueOrigin).at(f"/calls/{logged.call}", f"exchange-{logged.position}")
    address = _next(req, place, decided=logged.call) if decision.onward else here
    blame = {"blame": decision.blame} if decision.blame and decision.verdict in FAILED else None
    with req.logbook.transaction():
        if latest_version(req.logbook, logged.call) != logged.version:
            raise HTTPException(409, STALE)
        if newer := _unseen_reviews(req, logged, decision):
            return conflict(req, dossier_of(req), newer)
        decide(req.logbook, "review", logged, decision.verdict, req.viewer.id, reason=decision.plain, more=blame)
    return go_to(address)


def _unseen_reviews(req: PageRequest, logged: LoggedExchange, decision: Decision) -> list[HistoryEntry]:
    """Returns the reviews that this one would overwrite unseen. A form with no `as_of` needs a reason to overwrite."""
    if req.as_of:
        return [one for one in unseen(req, logged.call, "review") if one.entry.body["position"] == logged.position]
    last = review_of(req.logbook, logged)
    undoes = last and last.entry.actor != req.viewer.id and logged.review != decision.verdict and not decision.text
    return [last] if last and undoes else []


def go_on(req: PageRequest) -> Response:
    skipped = req.params(Skipped)
    return go_to(_next(req, (skipped.call, skipped.position) if skipped.call else None))


def _next(req: PageRequest, after: Place | None, decided: int | None = None) -> str:
    query = QueueQuery.left(req)
    if not (place := next_to_review(req.logbook, query.filter(req), query.sort, after)):
        only_drawn = not after and count_exchanges(req.logbook, replace(query.filter(req), pending=True))
        return "/sample" if only_drawn else "/" + query.link(page=None).rstrip("?")
    came = {"queue": urlencode(query.given(page=None)), "decided": decided}
    arrival = urlencode({name: value for name, value in came.items() if value})
    return f"/calls/{place[0]}{arrival and '?'}{arrival}{f'#exchange-{place[1]}' if place[1] > 1 else ''}"


def set_parties(req: PageRequest) -> Response:
    dossier, chosen = require_not_erased(dossier_of(req)), req.params(Assignment).model_dump()
    if through_the_bot(dossier.circumstances):
        raise HTTPException(400, "Questa chiamata è passata dal bot, che sa già chi vi ha preso parte.")
    parties = {}
    for post, party in dossier.parties.items():
        person = any_person(req.logbook, chosen[post]) if chosen[post] else None
        if chosen[post] and not (person and (side_of(person) == post or person == party.person)):
            raise HTTPException(400, "La persona scelta non ha quel ruolo.")
        parties[post] = replace(party, person=person)
    if parties != dossier.parties:
        with req.logbook.transaction():
            if newer := unseen(req, dossier.call, "assignment"):
                return conflict(req, dossier, newer)
            assign(req.logbook, dossier.call, parties, req.viewer.id)
    return go_to(req.params(QueueOrigin).at(f"/calls/{dossier.call}"))


ROUTES = [
    guarded("GET", "/next", go_on, only=may_review),
    guarded("POST", "/calls/{call}/parties", set_parties, only=may_review),
    guarded("POST", "/calls/{call}/comments", add_comment, only=may_review),
    guarded("POST", "/calls/{call}/exchanges/{position}/review", add_review, only=may_review),
]
