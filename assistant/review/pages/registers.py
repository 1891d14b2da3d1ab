"""The paper registers, filled from the logbook."""

from dataclasses import replace
from itertools import islice

from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from assistant.desk.audit import registers
from assistant.desk.staff.access import may_review, sees_all
from assistant.logbook.queries.events import detectors, find_alarms
from assistant.logbook.queries.exchanges import count_exchanges
from assistant.logbook.queries.train_days import latest_days
from assistant.paper.registers import Pilotage
from assistant.review.fields import Day, Period, Query, Text
from assistant.review.pages.queue import latest_week
from assistant.review.policy import paper_policy
from assistant.review.visit import Visit, go_to, guarded

MAX_MESSAGES, MAX_SHEETS = 1000, 200


class Detector(Period):
    detector: Text


class Train(Query):
    train: Text
    day: Day | None = None


class Piloted(BaseModel):
    train: Text
    day: Day
    km: Text
    first: Text
    second: Text
    pilot: Text
    number: Text | None = None


def show(visit: Visit) -> Response:
    found = list(dict.fromkeys(name for name, _ in detectors(visit.logbook)))
    return visit.page("registers.html", detectors=found, lines=visit.line_names(), week=latest_week(visit))


def m125(visit: Visit) -> Response:
    asked = visit.asked(Detector)
    if (
        len(list(islice(find_alarms(visit.logbook, asked.since, asked.until, detector=asked.detector), MAX_SHEETS + 1)))
        > MAX_SHEETS
    ):
        raise HTTPException(400, f"Gli allarmi sono più di {MAX_SHEETS}. Scegli un periodo più breve.")
    lines = [line for name, line in detectors(visit.logbook) if name == asked.detector and asked.line in (None, line)]
    if not lines:
        raise HTTPException(404, "Per questo RTB, su questa linea, non è registrato nulla.")
    if len(set(lines) - {None}) > 1:
        raise HTTPException(400, "Più linee hanno un RTB con questo nome: scegli la linea.")
    return _sheet(registers.m125(visit.logbook, asked.detector, asked.since, asked.until, asked.line))


def m100b(visit: Visit) -> Response:
    asked = visit.asked(Period)
    if count_exchanges(visit.logbook, replace(asked.filter, tag=registers.IN_REGISTER)) > MAX_MESSAGES:
        raise HTTPException(400, f"I fonogrammi sono più di {MAX_MESSAGES}. Scegli un periodo più breve.")
    return _sheet(registers.m100b(visit.logbook, asked.since, asked.until, asked.line))


def riepilogo(visit: Visit) -> Response:
    asked = visit.asked(Train)
    if not (days := [asked.day] if asked.day else latest_days(visit.logbook, asked.train, 1)):
        raise HTTPException(404, "Per questo treno non è registrato nulla. Controlla il numero, o indica il giorno.")
    return _sheet(registers.riepilogo(visit.logbook, asked.train, days[0]))


def add_pilotage(visit: Visit) -> Response:
    form = visit.asked(Piloted)
    pilotage = Pilotage(form.km, (form.first, form.second), form.pilot, form.number)
    registers.record_pilotage(visit.logbook, form.train, form.day, pilotage, visit.viewer.id)
    return go_to("/registers/riepilogo" + Train(train=form.train, day=form.day).link())


def _sheet(page: str) -> Response:
    return HTMLResponse(page, headers=paper_policy(page))


ROUTES = [
    guarded("GET", "/registers", show, only=sees_all),
    guarded("GET", "/registers/m125", m125, only=sees_all),
    guarded("GET", "/registers/m100b", m100b, only=sees_all),
    guarded("GET", "/registers/riepilogo", riepilogo, only=sees_all),
    guarded("POST", "/registers/pilotage", add_pilotage, only=may_review),
]
