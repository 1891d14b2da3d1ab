"""Serves the paper registers, filled from the logbook."""

from dataclasses import replace
from itertools import islice

from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from assistant.desk.audit import pilotage_form_logging, registers
from assistant.desk.staff.access_rules import may_review, sees_all
from assistant.logbook import clock
from assistant.logbook.queries.detector_events import detectors, find_alarms
from assistant.logbook.queries.exchanges import count_exchanges
from assistant.paper.italian_formatting import day
from assistant.paper.registers import Pilotage
from assistant.review.form_fields import Day, Number, Period, Query, Text
from assistant.review.http_security import paper_policy
from assistant.review.page_request import PageRequest, go_to, guarded
from assistant.review.pages.queue import latest_week
from assistant.review.pages.timeline import UNKNOWN_TRAIN
from assistant.trackside.events import service_day

MAX_MESSAGES, MAX_SHEETS = 1000, 200
PILOTAGES_LISTED = 20


class Detector(Period):
    detector: Text


class Train(Query):
    train: Text
    day: Day | None = None


class PilotageForm(BaseModel):
    train: Text
    day: Day
    km: Text
    first: Text
    second: Text
    pilot: Text
    number: Text | None = None


class TrainQuery(BaseModel):
    train: Text | None = None


class Withdrawal(BaseModel):
    entry: Number
    text: Text = ""


def show(req: PageRequest) -> Response:
    found = list(dict.fromkeys(name for name, _ in detectors(req.logbook)))
    train = req.params(TrainQuery).train
    piloted = pilotage_form_logging.active_pilotages(req.logbook, train)[::-1][: None if train else PILOTAGES_LISTED]
    context = {"detectors": found, "lines": req.line_names(), "week": latest_week(req)}
    return req.page("registers.html", 200, pilotages=piloted, train=train, **context)


def m125(req: PageRequest) -> Response:
    asked = req.params(Detector)
    if (
        len(list(islice(find_alarms(req.logbook, asked.since, asked.until, detector=asked.detector), MAX_SHEETS + 1)))
        > MAX_SHEETS
    ):
        raise HTTPException(400, f"Gli allarmi sono più di {MAX_SHEETS}. Scegli un periodo più breve.")
    lines = [line for name, line in detectors(req.logbook) if name == asked.detector and asked.line in (None, line)]
    if not lines:
        raise HTTPException(404, "Per questo RTB, su questa linea, non è registrato nulla.")
    if len(set(lines) - {None}) > 1:
        raise HTTPException(400, "Più linee hanno un RTB con questo nome: scegli la linea.")
    return _sheet(registers.m125(req.logbook, asked.detector, asked.since, asked.until, asked.line))


def m100b(req: PageRequest) -> Response:
    asked = req.params(Period)
    req.require_line(asked.line)
    if count_exchanges(req.logbook, replace(asked.filter, tag=registers.IN_REGISTER)) > MAX_MESSAGES:
        raise HTTPException(400, f"I fonogrammi sono più di {MAX_MESSAGES}. Scegli un periodo più breve.")
    return _sheet(registers.m100b(req.logbook, asked.since, asked.until, asked.line))


def riepilogo(req: PageRequest) -> Response:
    asked = req.params(Train)
    try:
        return _sheet(registers.riepilogo(req.logbook, asked.train, asked.day))
    except registers.NotLoggedError as error:
        if not (asked.day and error.last_day):
            raise HTTPException(404, UNKNOWN_TRAIN.format(asked.train)) from error
        absent = f"Per il treno {asked.train} non è registrato nulla il {day(asked.day)}."
        raise HTTPException(404, f"{absent} L'ultimo giorno in cui compare è il {day(error.last_day)}.") from error


def add_pilotage(req: PageRequest) -> Response:
    form = req.params(PilotageForm)
    if form.day > service_day(clock.now()):
        raise HTTPException(400, f"Il giorno {day(form.day)} è nel futuro. Controlla l'anno.")
    pilotage = Pilotage(form.km, (form.first, form.second), form.pilot, form.number)
    pilotage_form_logging.record_pilotage(req.logbook, form.train, form.day, pilotage, req.viewer.id)
    return go_to("/registers/riepilogo" + Train(train=form.train, day=form.day).link())


def remove_pilotage(req: PageRequest) -> Response:
    asked = req.params(Withdrawal)
    if not pilotage_form_logging.withdraw_pilotage(req.logbook, asked.entry, asked.text, req.viewer.id):
        raise HTTPException(404, "Questo pilotaggio non esiste, o è già stato annullato.")
    return go_to("/registers#pilotages")


def _sheet(page: str) -> Response:
    return HTMLResponse(page, headers=paper_policy(page))


ROUTES = [
    guarded("GET", "/registers", show, only=sees_all),
    guarded("GET", "/registers/m125", m125, only=sees_all),
    guarded("GET", "/registers/m100b", m100b, only=sees_all),
    guarded("GET", "/registers/riepilogo", riepilogo, only=sees_all),
    guarded("POST", "/registers/pilotage", add_pilotage, only=may_review),
    guarded("POST", "/registers/pilotage/{entry}/withdrawal", remove_pilotage, only=may_review),
]
