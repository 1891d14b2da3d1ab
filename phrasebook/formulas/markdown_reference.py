"""Writes the reference page: a Markdown list of every entry of the phrasebook, with its wording and items."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from phrasebook.formulas.composing import pattern
from phrasebook.formulas.model import Clause, ItemType, Procedure, Side
from phrasebook.formulas.template import Slot

ROLES = {"dco": "DCO", "dm": "DM", "driver": "driver"}

_INTRODUCTION = """\
# Formulas

Every formula and form that Inteso knows, with the article that it comes from. The rule book decides; the notes only
summarise it. This page is generated: `inteso phrasebook reference > docs/formulas.md`.

`{name}` is an item, listed under [Items](#items). `[…]` may be left out, and `(… / …)` are alternatives.
The remark “inferred” marks a number or wording that the source lacks, worked out from the text around it.
“Later wording” marks one that only an [unofficial source](rules.md#editions) gives.
"""


def wording(clauses: Iterable[Clause]) -> str:
    return " ".join(pattern(clause.template, lambda slot: f"{{{slot.name}}}") for clause in clauses)


def body(procedure: Procedure) -> list[Clause]:
    """Returns the clauses that both parties say."""
    return [clause for clause in procedure.clauses if clause.side is None]


def frame(procedure: Procedure) -> dict[str, str]:
    """Returns the openings and closings that only one party says, by their title on the page."""
    places = {
        "The sender opens": (Side.ORDER, False),
        "The receiver opens": (Side.REPLY, False),
        "The sender closes": (Side.ORDER, True),
        "The receiver closes": (Side.REPLY, True),
    }
    found = {
        title + (", if it is numbered" if signature and not procedure.always_numbered else ""): wording(
            clause for clause in procedure.clauses if (clause.side, clause.signature) == (side, signature)
        )
        for title, (side, signature) in places.items()
    }
    return {title: text for title, text in found.items() if text}


def lines(procedure: Procedure) -> Iterator[tuple[str, str, str]]:
    """Yields the body as rows of number, wording and remarks.

    Clauses that need no remark are joined into one sentence.
    """
    for (number, remarks), clauses in groupby(body(procedure), lambda c: (c.number or "", _remarks(c, procedure))):
        for run in [[clause] for clause in clauses] if number or remarks else [list(clauses)]:
            yield number, wording(run), remarks


def items(procedure: Procedure) -> dict[str, ItemType]:
    """Returns the procedure's items, by the name that its wording shows for them."""
    nodes = (node for clause in procedure.clauses for node in procedure.nodes(clause.template))
    return {node.name: procedure.types[node.item] for node in nodes if isinstance(node, Slot)}


def values_of(item: ItemType) -> str:
    return ", ".join(item.choices) or item.kind


def starters(procedure: Procedure) -> str:
    return ", ".join(ROLES[role] for role in procedure.started_by)


def reference(procedures: Iterable[Procedure]) -> str:
    listed = list(procedures)
    page = [_INTRODUCTION, *_table(["Entry", "Title", "Article"], ([p.id, p.title, p.source] for p in listed))]
    for _, group in groupby(listed, lambda procedure: procedure.group):
        page += _group(list(group))
    named = {(f"`{name}`", item.label, values_of(item)) for p in listed for name, item in items(p).items()}
    page += ["## Items\n", *_table(["Item", "In Italian", "Kind or choices"], map(list, sorted(named)))]
    return "\n".join(page).rstrip() + "\n"


def _group(procedures: list[Procedure]) -> Iterator[str]:
    """Yields the Markdown for one group. Wording that the whole group shares is printed once, above its entries."""
    first, *others = map(frame, procedures)
    shared = {title: text for title, text in first.items() if all(other.get(title) == text for other in others)}
    yield f"## {procedures[0].group}\n"
    yield from _bullets(shared)
    for procedure in procedures:
        yield f"### {procedure.id}\n"
        equipment = f" Equipment: {procedure.equipment}." if procedure.equipment else ""
        yield f"{procedure.source}. Started by: {starters(procedure)}.{equipment}\n"
        if procedure.stopped_at:
            yield f"Stopping point: {', '.join(procedure.stopped_at)}.\n"
        if procedure.note:
            yield f"{procedure.note}\n"
        yield from _bullets({title: text for title, text in frame(procedure).items() if title not in shared})
        rows = [[number, f"`{text}`", remarks] for number, text, remarks in lines(procedure)]
        if len(rows) == 1 and not rows[0][2]:
            yield f"> {rows[0][1]}\n"
        else:
            yield from _table(["No.", "Wording", "Remarks"], rows)


def _remarks(clause: Clause, procedure: Procedure) -> str:
    def cited(names: tuple[str, ...]) -> str:
        return " or ".join(procedure.by_name[name].number or procedure.by_name[name].label for name in names)

    remarks = {
        "inferred": clause.inferred,
        "later wording": clause.later,
        "optional": clause.optional and not clause.number,
        f"up to {clause.repeat} rows": clause.repeat > 1,
        f"with {cited(clause.together)}": clause.together,
        f"instead of {cited(clause.instead_of)}": clause.instead_of,
    }
    return "; ".join(remark for remark, applies in remarks.items() if applies)


def _bullets(texts: dict[str, str]) -> list[str]:
    return [*(f"- {title}: `{text}`" for title, text in texts.items()), ""] if texts else []


def _table(headings: list[str], rows: Iterable[list[str]]) -> Iterator[str]:
    for cells in (headings, ["---"] * len(headings), *rows):
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
    yield ""
