"""Finds what is wrong with an order even if it is read back well. None of these findings changes the verdict."""

from collections.abc import Iterator
from dataclasses import replace

from assistant.readback.form_signatures import RECEIPT
from assistant.readback.line_scope import LineScope
from assistant.readback.report import Finding, Item, Status
from assistant.readback.rule_findings import finding
from assistant.readback.said_and_omitted_items import Party
from phrasebook.formulas.model import POSITION
from phrasebook.matching.parse_result import ItemMention


def order_findings(order: Party, reply: Party, items: dict[str, Item], line: LineScope | None) -> Iterator[Finding]:
    procedure = order.reading.procedure
    position = _for_certain(order, POSITION)
    if position and position.value in procedure.wrong_stops and _for_certain(order, "code"):
        allowed = ", ".join(procedure.stopped_at)
        yield finding("wrong-stopping-point", procedure=procedure.id, position=position.value, allowed=allowed)
    if line and line.lists_places and line.uses(procedure):  # Otherwise `not-for-this-line` says it.
        for place in dict.fromkeys(_places_off_the_line(order, items)):
            yield finding("place-not-on-line", place=place, line=line.name)
    if "invalid-number" not in procedure.exempt_from:
        for number in (_for_certain(order, "number"), _for_certain(reply, RECEIPT["number"])):
            if number and number.value and number.value.endswith("/00"):
                yield finding("invalid-number", number=number.value)
    yield from _missing_form_findings(order, line)


def _for_certain(party: Party, name: str) -> ItemMention | None:
    said = party.said.get(name)
    return said if said and said.sure and name not in party.inconsistent else None


def _places_off_the_line(order: Party, items: dict[str, Item]) -> Iterator[str]:
    for name, said in order.said.items():
        if said.type.on_line and said.value and not said.listed and name in items and _for_certain(order, name):
            # One hearing of an unlisted name may be a mishearing of a listed one, and a near miss may be a slip.
            status = items[name].status
            if status == Status.MATCH or (status != Status.UNCERTAIN and not order.heard_by_ear(said)):
                yield said.value


def _missing_form_findings(order: Party, line: LineScope | None) -> Iterator[Finding]:
    """Yields a finding if an order needs a form and lacks the sender's number, which shows that one was filled in."""
    procedure = order.reading.procedure
    if not procedure.form or not order.message or order.garbled or "number" in order.said:
        return
    # With no line file it is not known whether the appendix applies.
    if procedure.form_waived_by and (not line or line.appendix == procedure.form_waived_by):
        return
    if procedure.form == "required":
        yield replace(finding("not-on-a-form", procedure=procedure.id), source=procedure.source)
    else:
        yield finding("form-not-shown", procedure=procedure.id)
