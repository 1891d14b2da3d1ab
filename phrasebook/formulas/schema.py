"""Defines the tables and keys that a phrasebook file may have.

These are plain dataclasses, so that the bundled files load without pydantic, which is slow to start. A railway's own
file is checked against them by pydantic.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Literal, Self

Role = Literal["dco", "dm", "driver"]


@dataclass(eq=False, repr=False)
class _Table:
    __pydantic_config__: ClassVar = {"extra": "forbid"}

    def with_defaults_from(self, base: "_Table") -> Self:
        """Returns a copy of this table that takes from `base` every key that it does not set itself."""
        unset = (f.name for f in fields(base) if getattr(self, f.name) is None)
        return replace(self, **{name: getattr(base, name) for name in unset})


@dataclass(eq=False, repr=False)
class ItemTable(_Table):
    label: str
    kind: str | None = None
    choices: list[str] | dict[str, str] | None = None
    like: str | None = None
    echo: Literal["required", "optional"] = "required"
    own: str | None = None
    examples: tuple[str, ...] = ()
    on_line: bool = False


@dataclass(eq=False, repr=False)
class HeaderTable(_Table):
    like: str | None = None
    source: str | None = None
    opening: list[str] | None = None
    answer: list[str] | None = None
    shared: list[str] | None = None
    closing: list[str] | None = None
    receipt: list[str] | None = None
    numbered: Literal["always", "if-given"] | None = None
    refusable: bool | None = None


@dataclass(eq=False, repr=False)
class PartTable(_Table):
    text: str
    name: str | None = None
    label: str | None = None
    number: str | None = None
    optional: bool = False
    plain: bool = False
    repeat: int = 1
    inferred: bool = False
    later: bool = False
    together: tuple[str, ...] = field(default=(), metadata={"alias": "with"})
    instead_of: tuple[str, ...] = ()


@dataclass(eq=False, repr=False)
class GroupTable(_Table):
    title: str | None = None
    source: str | None = None
    header: str | None = None
    started_by: list[Role] | None = None
    equipment: str | None = None
    tags: list[str] | None = None
    stopped_at: list[str] | None = None
    within_station: bool | None = None
    exempt_from: list[Literal["not-digit-by-digit", "invalid-number"]] | None = None


@dataclass(eq=False, repr=False)
class ProcedureTable(GroupTable):
    group: str | None = None
    note: str = ""
    nota: str = ""
    formula: str | list[str] | None = None
    inferred: bool = False
    heading: str | None = None
    parts: tuple[PartTable, ...] = ()
    blank_rows: tuple[str, ...] = ()
    needs_one_of: tuple[str, ...] = ()
    follows: str | None = None
    form: Literal["required", "expected"] | None = None
    form_waived_by: str | None = None


@dataclass(eq=False, repr=False)
class PhrasebookFile(_Table):
    rules: dict[str, str] = field(default_factory=dict)
    items: dict[str, ItemTable] = field(default_factory=dict)
    stopping_points: dict[str, list[str]] = field(default_factory=dict)
    headers: dict[str, HeaderTable] = field(default_factory=dict)
    groups: dict[str, GroupTable] = field(default_factory=dict)
    procedures: dict[str, ProcedureTable] = field(default_factory=dict)

    @classmethod
    def unchecked(cls, data: dict[str, Any]) -> Self:
        """Builds a file without validating it. This is only for the bundled files, which the tests check."""
        for procedure in data.get("procedures", {}).values():
            procedure["parts"] = [PartTable(together=p.pop("with", ()), **p) for p in procedure.get("parts", ())]
        tables = {"items": ItemTable, "headers": HeaderTable, "groups": GroupTable, "procedures": ProcedureTable}
        for section, table in tables.items():
            data[section] = {name: table(**entry) for name, entry in data.get(section, {}).items()}
        return cls(**data)
