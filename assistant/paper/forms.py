"""Renders a judged exchange as its filled form. It shows what was sent, and marks where the readback differed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from assistant.paper.clause_filling import FilledClause, ItemWriter, TextRun
from assistant.paper.jinja_environment import environment
from assistant.readback.report import Exchange, Item
from phrasebook.formulas.model import Clause, Procedure, Side

LAYOUTS = {"form-m3": "m3.html"}
"""The templates of the forms that are not a list of lines, by the phrasebook's tag."""
DENSE_FROM = 16
"""So many lines need smaller print to stay on one page."""


@dataclass(frozen=True, slots=True)
class Line:
    kind: Literal["prose", "option", "row", "box"]
    """In order: running text, a sentence to keep or strike out, one of several like rows, or a prescription with its
    box.
    """
    marks: list[TextRun]
    used: bool
    label: str | None = None
    fault: Item | None = None
    inferred: bool = False


@dataclass(frozen=True, slots=True)
class Ruling:
    """Says who overrode the machine's verdict, and why. If there is no trainer, a party to the call did."""

    trainer: str | None
    reason: str


def render_form(exchange: Exchange, procedure: Procedure, ruling: Ruling | None = None) -> str:
    """Returns a page of HTML that needs no other file and runs no script."""
    pen = ItemWriter(exchange)
    layout = next((name for tag, name in LAYOUTS.items() if tag in procedure.tags), "form.html")
    lines = [line for clause in _printed(pen, procedure) for line in _lines(pen, procedure, clause)]
    answer = [c for c in procedure.clauses if c.side == Side.REPLY and not c.signature and exchange.reply_turns]
    return environment.get_template(f"forms/{layout}").render(
        exchange=exchange,
        procedure=procedure,
        ruling=ruling,
        pen=pen,
        lines=lines,
        answer=[mark for clause in answer for mark in FilledClause(pen, procedure, clause).marks()],
        dispatch=any(clause.signature for clause in procedure.clauses),
        dense=len(lines) >= DENSE_FROM,
    )


def _printed(pen: ItemWriter, procedure: Procedure) -> Iterator[Clause]:
    """Yields the clauses of the form's body.

    The heading and signatures are left out, since the title and boxes show them.
    """
    body = [c for c in procedure.said_by(Side.ORDER) if not c.signature and not (c.side and c.optional)]
    for clause in body:
        # A formula that is written on a blank row shares its box with that row.
        sharing = [other for other in body if other.number == clause.number] if clause.number else [clause]
        unused = [other for other in sharing if not other.later][-1:]  # An empty box shows the 2014 wording.
        if clause in ([other for other in sharing if FilledClause(pen, procedure, other).used] or unused):
            yield clause


def _lines(pen: ItemWriter, procedure: Procedure, clause: Clause) -> Iterator[Line]:
    for row in range(1, clause.repeat + 1):
        filling = FilledClause(pen, procedure, clause, row)
        fault = None if clause.plain else pen.place(filling.wording).fault
        if clause.number:
            yield Line("box", filling.marks(), filling.used, clause.number, fault, clause.inferred)
        elif clause.repeat > 1:
            yield Line("row", filling.marks(), filling.used, filling.letter(), fault)
        elif clause.optional and not clause.plain:
            yield Line("option", filling.marks(), filling.used, fault=fault)
        else:
            leads_to = [FilledClause(pen, procedure, procedure.by_name[name]).used for name in clause.together]
            yield Line("prose", filling.marks(), not leads_to or any(leads_to), fault=fault)
