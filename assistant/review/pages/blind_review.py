"""The pages that draw a sample, take its blind reviews, and show the machine's accuracy against them."""

from typing import Annotated, get_args

from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit import sampling
from assistant.desk.audit.accuracy import accuracy_of, agree
from assistant.desk.staff.access_rules import may_review, sees_all
from assistant.logbook.queries import samples
from assistant.logbook.queries.filters import Filter
from assistant.logbook.tables.fault_attribution import FAILED
from assistant.readback.report import Verdict
from assistant.review.form_fields import Day, Number, Period
from assistant.review.page_request import PageRequest, go_to, guarded
from assistant.review.pages.call import dossier_of
from assistant.review.pages.queue import latest_week
from assistant.review.pages.trainer_decisions import Blame, Remark, Versioned
from assistant.review.statistic_links import FigureLink

SAMPLES_LISTED = 26
USUAL_EACH = 2


class Draw(Period):
    since: Day
    until: Day
    each: Annotated[int, Field(ge=1, le=sampling.MAX_EACH)] = USUAL_EACH
    seed: Annotated[str, Field(pattern=r"^[A-Za-z0-9-]{1,40}$")] | None = None


class SampleQuery(BaseModel):
    sample: Number
    after: Number | None = None
    decided: Number | None = None
    repeat: bool = False


def show_all(req: PageRequest) -> Response:
    query, logbook = req.params(Period), req.logbook
    with logbook.snapshot():
        listed = list(samples.latest_samples(logbook, SAMPLES_LISTED))
        unfinished = next((one for one in listed if not one.closed and one.decided < one.calls), None)
        return req.page(
            "samples.html",
            query=query,
            lines=req.line_names(),
            listed=listed,
            sample=unfinished and sampling.load_sample(logbook, unfinished.entry),
            accuracy=accuracy_of(logbook, query.filter),
            link=FigureLink.of(query.filter),
            week=latest_week(req),
            each=USUAL_EACH,
            max_each=sampling.MAX_EACH,
            seed=sampling.new_seed(),
        )


def draw(req: PageRequest) -> Response:
    asked = req.params(Draw)
    req.require_line(asked.line)
    seed = asked.seed or sampling.new_seed()
    if entry := sampling.draw(req.logbook, asked.since, asked.until, asked.line, asked.each, seed, req.viewer.id):
        return go_to(f"/sample/{entry}")
    raise HTTPException(400, "In quel periodo non ci sono chiamate di servizio con una procedura.")


def show(req: PageRequest) -> Response:
    query = req.params(SampleQuery)
    if not (sample := sampling.load_sample(req.logbook, query.sample)):
        raise HTTPException(404)
    return req.page(
        "sample.html",
        sample=sample,
        accuracy=accuracy_of(req.logbook, Filter(sample=sample.entry)),
        link=FigureLink()(sample=sample.entry),
        agree=agree,
        decided=query.decided,
        repeated=sampling.repeats(req.logbook, sample.entry) if query.repeat else None,
    )


def go_on(req: PageRequest) -> Response:
    query = req.params(SampleQuery)
    call = sampling.next_due(req.logbook, query.sample, query.after or 0)
    return go_to(f"/calls/{call}" if call else f"/sample/{query.sample}")


def close(req: PageRequest) -> Response:
    sample = req.params(SampleQuery).sample
    if samples.is_open(req.logbook, sample) is None:
        raise HTTPException(404)
    sampling.close(req.logbook, sample, req.viewer.id)
    return go_to(f"/sample/{sample}")


def decide(req: PageRequest) -> Response:
    dossier, reason = dossier_of(req), req.params(Remark).plain
    sample = samples.sealed_by(req.logbook, dossier.call)
    stale = HTTPException(409, "Nel frattempo la chiamata è stata decisa o è cambiata. Riaprila.")
    if not sample or req.params(Versioned).version != dossier.version:
        raise stale
    try:
        verdicts = {one.position: Verdict(str(req.form.get(f"verdict_{one.position}"))) for one in dossier.exchanges}
    except ValueError as error:
        raise HTTPException(400, "Serve un esito per ogni scambio della chiamata.") from error
    # The page always sends the field. A client that does not know it leaves the fault where the machine put it.
    blames = {
        place: str(req.form[f"blame_{place}"])
        for place, verdict in verdicts.items()
        if verdict in FAILED and f"blame_{place}" in req.form
    }
    if not set(blames.values()) <= set(get_args(Blame)):
        raise HTTPException(400, "Se l'esito è negativo, indica di chi è l'errore. Torna indietro e scegli.")
    if not sampling.decide_blind(req.logbook, dossier.exchanges, verdicts, req.viewer.id, reason, blames):
        raise stale
    call = sampling.next_due(req.logbook, sample, dossier.call)
    return go_to(f"{f'/calls/{call}' if call else f'/sample/{sample}'}?decided={dossier.call}")


ROUTES = [
    guarded("GET", "/sample", show_all, only=sees_all),
    guarded("POST", "/sample", draw, only=may_review),
    guarded("GET", "/sample/{sample}", show, only=sees_all),
    guarded("GET", "/sample/{sample}/next", go_on, only=may_review),
    guarded("POST", "/sample/{sample}/closing", close, only=may_review),
    guarded("POST", "/calls/{call}/sample-review", decide, only=may_review),
]
