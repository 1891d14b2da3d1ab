"""What a trainer adds to a call: a comment, a verdict, who took part, a corrected transcript."""

from dataclasses import replace
from typing import Annotated, Literal
from urllib.parse import parse_qsl, urlencode

from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit.call_details import MAX_COMMENT_LENGTH, Dossier, comment
from assistant.desk.audit.correction import DOUBT, Draft, Objection, correct, drafts_of
from assistant.desk.audit.daily_work import Place, next_to_review
from assistant.desk.checking import Checker
from assistant.desk.intake.call_logging import decide
from assistant.desk.staff.access import may_review
from assistant.desk.staff.parties import assign, post_of, through_the_bot
from assistant.logbook.queries.exchanges import count_exchanges
from assistant.logbook.queries.people import any_person
from assistant.logbook.tables.fault_attribution import FAILED
from assistant.readback.call import Speaker
from assistant.readback.report import Verdict
from assistant.review.fields import Number
from assistant.review.pages.call import Arrival, dossier_of, exchange_of, unsealed
from assistant.review.pages.queue import QueueQuery
from assistant.review.visit import Visit, go_to, guarded

_OBJECTIONS = {
    Objection.STALE: "Nel frattempo la chiamata è stata corretta o è proseguita. Riaprila e riprova.",
    Objection.UNCHANGED: "Non hai cambiato nulla.",
    Objection.EMPTY: "La trascrizione non può restare vuota.",
    Objection.TOO_LONG: "Il testo è troppo lungo.",
    Objection.OTHER_LINE: "La chiamata è di un'altra linea, e queste pagine non possono giudicarla.",
    Objection.TURNS_FIXED: "I messaggi arrivati dal bot non si possono dividere né togliere.",
}


class Remark(BaseModel):
    text: Annotated[str, Field(max_length=2 * MAX_COMMENT_LENGTH)] = ""
    """A browser counts a line's end as one character and sends two."""

    @property
    def plain(self) -> str:
        return self.text.replace("\r\n", "\n")


class Versioned(BaseModel):
    version: Number


class Decision(Remark, Versioned):
    verdict: Verdict
    blame: Literal["dispatcher", "driver", "both"] | None = None
    onward: bool = False
    """Whether to go on to the next that asks for a review."""


class Assignment(BaseModel):
    dispatcher: Number | None = None
    driver: Number | None = None


class Skipped(BaseModel):
    call: Number | None = None
    position: Number = 1


def add_comment(visit: Visit) -> Response:
    call, text = dossier_of(visit).call, visit.asked(Remark).plain
    if not 0 < len(text) <= MAX_COMMENT_LENGTH:
        raise HTTPException(400, f"Un commento va da 1 a {MAX_COMMENT_LENGTH} caratteri.")
    comment(visit.logbook, call, text, visit.viewer)
    return go_to(f"/calls/{call}#history")


def add_review(visit: Visit) -> Response:
    logged, decision = exchange_of(visit), visit.asked(Decision)
    if decision.version != logged.version:
        raise HTTPException(409, _OBJECTIONS[Objection.STALE])
    if logged.exchange.verdict not in (decision.verdict, Verdict.UNCERTAIN) and not decision.text:
        raise HTTPException(400, "Per cambiare l'esito serve il motivo.")
    place = (logged.call, logged.position)
    # Looked for first, while this one still has its place in the queue.
    address = _next(visit, place, decided=logged.call) if decision.onward else "/calls/{}#exchange-{}".format(*place)
    blame = {"blame": decision.blame} if decision.blame and decision.verdict in FAILED else None
    decide(visit.logbook, "review", logged, decision.verdict, visit.viewer.id, reason=decision.plain, more=blame)
    return go_to(address)


def go_on(visit: Visit) -> Response:
    skipped = visit.asked(Skipped)
    return go_to(_next(visit, (skipped.call, skipped.position) if skipped.call else None))


def _next(visit: Visit, after: Place | None, decided: int | None = None) -> str:
    query = visit.checked(QueueQuery, dict(parse_qsl(visit.asked(Arrival).queue)))
    if not (place := next_to_review(visit.logbook, query.filter(visit), query.sort, after)):
        only_drawn = not after and count_exchanges(visit.logbook, replace(query.filter(visit), pending=True))
        return "/sample" if only_drawn else "/" + query.link(page=None).rstrip("?")
    came = {"queue": urlencode(query.given(page=None)), "decided": decided}
    arrival = urlencode({name: value for name, value in came.items() if value})
    return f"/calls/{place[0]}{arrival and '?'}{arrival}{f'#exchange-{place[1]}' if place[1] > 1 else ''}"


def set_parties(visit: Visit) -> Response:
    dossier, chosen = dossier_of(visit), visit.asked(Assignment).model_dump()
    if through_the_bot(dossier.circumstances):
        raise HTTPException(400, "Questa chiamata è passata dal bot, che sa già chi vi ha preso parte.")
    parties = {}
    for post, party in dossier.parties.items():
        person = any_person(visit.logbook, chosen[post]) if chosen[post] else None
        if chosen[post] and not (person and post_of(person) == post):
            raise HTTPException(400, "La persona scelta non ha quel ruolo.")
        parties[post] = replace(party, person=person)
    if parties != dossier.parties:
        assign(visit.logbook, dossier.call, parties, visit.viewer.id)
    queue = visit.asked(Arrival).queue
    return go_to(f"/calls/{dossier.call}{queue and '?' + urlencode({'queue': queue})}")


def edit(visit: Visit) -> Response:
    dossier = unsealed(visit)
    _checker_of(visit, dossier)
    return _editor(visit, dossier, drafts_of(dossier.report), dossier.version)


def add_correction(visit: Visit) -> Response:
    dossier, version = unsealed(visit), visit.asked(Versioned).version
    try:
        fields = zip(visit.form.getlist("speaker"), visit.form.getlist("words"), strict=True)
        drafts = [Draft(Speaker(str(speaker)) if speaker else None, str(words)) for speaker, words in fields]
    except ValueError as error:
        raise HTTPException(400) from error
    objection: Objection | None = Objection.STALE
    if version == dossier.version:
        objection = correct(visit.logbook, _checker_of(visit, dossier), dossier, drafts, visit.viewer)
    return _editor(visit, dossier, drafts, version, objection) if objection else go_to(f"/calls/{dossier.call}")


def _checker_of(visit: Visit, dossier: Dossier) -> Checker:
    if checker := visit.site.lines.checker_for(dossier.circumstances.line):
        return checker
    raise HTTPException(400, _OBJECTIONS[Objection.OTHER_LINE])


def _editor(
    visit: Visit, dossier: Dossier, drafts: list[Draft], version: int, objection: Objection | None = None
) -> Response:
    """After an objection it shows the trainer's own text again, so that no work is lost."""
    return visit.page(
        "correction.html",
        {None: 200, Objection.STALE: 409}.get(objection, 400),
        dossier=dossier,
        drafts=drafts,
        version=version,
        doubt=DOUBT,
        line=_checker_of(visit, dossier).line,
        objection=objection and _OBJECTIONS[objection],
    )


ROUTES = [
    guarded("GET", "/next", go_on, only=may_review),
    guarded("POST", "/calls/{call}/parties", set_parties, only=may_review),
    guarded("POST", "/calls/{call}/comments", add_comment, only=may_review),
    guarded("POST", "/calls/{call}/exchanges/{position}/review", add_review, only=may_review),
    guarded("GET", "/calls/{call}/correction", edit, only=may_review),
    guarded("POST", "/calls/{call}/correction", add_correction, only=may_review),
]
