"""Compares a staff list with the people in the logbook, and logs what is new. It never grants or revokes access."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from assistant.desk.staff.enrolment import add_person, set_lines, set_number
from assistant.desk.staff.name_comparison import name_key, number_key
from assistant.logbook.queries.people import Person, Role, everyone, lines_by_person
from assistant.logbook.queries.search import name_words
from assistant.logbook.store import Logbook


@dataclass(frozen=True, slots=True)
class StaffRow:
    row: int
    place: str
    """The row's position for messages: "row 4", or "sheet 2, row 4"."""
    name: str
    number: str
    roles: tuple[Role, ...]
    """«Regolatore» fits a DCO or a DM. A new person gets the first."""
    lines: tuple[str, ...] | None
    """None if the list has no such column, so that the person keeps theirs."""


class Action(StrEnum):
    ADDED = "added"
    UPDATED = "updated"
    UNCHANGED = "unchanged"
    CONFLICT = "conflict"


@dataclass(frozen=True, slots=True)
class Outcome:
    row: StaffRow
    action: Action
    person: Person | None = None
    changes: tuple[str, ...] = ()
    """The fields that an update sets: `number`, `lines` or both."""
    reason: str | None = None
    """Why a conflict's row was left out."""


def preview_import(logbook: Logbook | None, rows: Sequence[StaffRow]) -> list[Outcome]:
    """Returns what importing would do. With no logbook, everyone is new."""
    if logbook is None:
        return _compare(rows, [], {})
    with logbook.snapshot():
        return _compare(rows, everyone(logbook), lines_by_person(logbook))


def import_staff(logbook: Logbook, rows: Sequence[StaffRow]) -> list[Outcome]:
    with logbook.transaction():
        return [_apply(logbook, outcome) for outcome in preview_import(logbook, rows)]


def _apply(logbook: Logbook, outcome: Outcome) -> Outcome:
    row = outcome.row
    if outcome.action == Action.ADDED:
        person = add_person(logbook, row.name, row.roles[0], row.number)
        if row.lines:
            set_lines(logbook, person.id, row.lines)
        return replace(outcome, person=person)
    if outcome.person and "number" in outcome.changes:
        set_number(logbook, outcome.person.id, row.number, None)
    if outcome.person and "lines" in outcome.changes:
        set_lines(logbook, outcome.person.id, row.lines or ())
    return outcome


def _compare(rows: Sequence[StaffRow], people: list[Person], lines: Mapping[int, Sequence[str]]) -> list[Outcome]:
    holders: dict[str, list[Person]] = defaultdict(list)
    unnumbered: dict[tuple[str, ...], list[Person]] = defaultdict(list)
    for person in people:
        (holders[number_key(person.number)] if person.number else unnumbered[name_key(person.name)]).append(person)
    newcomers: dict[tuple[str, ...], list[StaffRow]] = defaultdict(list)
    for row in rows:
        if number_key(row.number) not in holders:
            newcomers[name_key(row.name)].append(row)

    outcomes: list[Outcome] = []
    taken: dict[str | int, StaffRow] = {}  # By the id of a known person, or by a number that is new.
    for row in rows:
        number, name = number_key(row.number), name_key(row.name)
        found: Person | str | None
        if number in holders:
            found = _by_number(row, holders[number])
        else:
            found = _by_name(row, unnumbered[name], newcomers[name])
        if isinstance(found, str):
            outcomes.append(Outcome(row, Action.CONFLICT, reason=found))
        elif (first := taken.setdefault(found.id if found and found.number else number, row)) is not row:
            outcomes.append(Outcome(row, Action.CONFLICT, reason=f"{first.place} gives this number another role"))
        elif found is None:
            outcomes.append(Outcome(row, Action.ADDED))
        else:
            changes = () if found.number else ("number",)
            new_lines = row.lines is not None and _line_keys(row.lines) != _line_keys(lines.get(found.id, ()))
            changed = (*changes, "lines") if new_lines else changes
            outcomes.append(Outcome(row, Action.UPDATED if changed else Action.UNCHANGED, found, changed))
    return outcomes


def _by_number(row: StaffRow, holders: list[Person]) -> Person | str:
    """Returns the person with this number, or why there is none.

    Someone who has held two roles has a record for each.
    """
    named = [person for person in holders if name_key(person.name) == name_key(row.name)]
    if not named:
        return f"this number is that of {holders[0].name} (id {holders[0].id}), and a name cannot be changed by a list"
    if not (fitting := [person for person in named if person.role in row.roles]):
        return f"id {named[0].id} has this number and the role {named[0].role}, and a role cannot be changed by a list"
    return _only_active(fitting, "write DCO or DM for the role, or revoke one")


def _by_name(row: StaffRow, namesakes: list[Person], newcomers: list[StaffRow]) -> Person | str | None:
    """Matches by name among the people who have no number yet. Returns None for someone new, or why it is unclear."""
    if not (fitting := [person for person in namesakes if person.role in row.roles]):
        return None
    advice = "give the right one their number on their page"
    if isinstance(found := _only_active(fitting, advice), str):
        return found
    for rival in newcomers:
        if found.role in rival.roles and number_key(rival.number) != number_key(row.number):
            return f"id {found.id} has no number, and could be this person or that of {rival.place}; {advice}"
    return found


def _only_active(people: list[Person], advice: str) -> Person | str:
    active = [person for person in people if not person.revoked]
    if not active:
        return f"id {people[0].id} was revoked, and a list gives no access back"
    if len(active) > 1:
        return f"it could be id {' or '.join(str(person.id) for person in active)}; {advice}"
    return active[0]


def _line_keys(names: Iterable[str]) -> set[tuple[str, ...]]:
    """Normalises a list of lines, ignoring order, case and punctuation."""
    return {tuple(name_words(name)) for name in names}
