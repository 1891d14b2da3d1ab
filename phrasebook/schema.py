"""The shape of a phrasebook file."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Role = Literal["dco", "dm", "driver"]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid")


class ItemTable(_Table):
    label: str
    kind: str | None = None
    choices: list[str] | dict[str, str] | None = None
    like: str | None = None
    echo: Literal["required", "optional"] = "required"
    own: str | None = None
    examples: list[str] = []


class HeaderTable(_Table):
    like: str | None = None
    source: str = ""
    opening: list[str] = []
    answer: list[str] = []
    shared: list[str] = []
    closing: list[str] = []
    receipt: list[str] = []
    numbered: Literal["always", "if-given"] = "always"
    refusable: bool = False


class PartTable(_Table):
    text: str
    name: str | None = None
    label: str | None = None
    number: str | None = Field(None, pattern=r"^([0-9]{1,2}|[A-Z][0-9]?)$")
    optional: bool = False
    plain: bool = False
    repeat: int = Field(1, ge=1, le=20)
    inferred: bool = False
    together: list[str] = Field([], alias="with")
    instead_of: list[str] = []


class GroupTable(_Table):
    """A procedure takes from its group whatever it does not set itself."""

    title: str | None = None
    source: str | None = None
    header: str | None = None
    started_by: list[Role] | None = Field(None, min_length=1)
    equipment: str | None = None
    tags: list[str] | None = None


class ProcedureTable(GroupTable):
    group: str | None = None
    note: str = ""
    nota: str = ""
    formula: str | list[str] | None = None
    inferred: bool = False
    heading: str | None = None
    parts: list[PartTable] = []
    blank_rows: list[str] = []
    needs_one_of: list[str] = []
    follows: str | None = None


class PhrasebookFile(_Table):
    rules: dict[str, str] = {}
    items: dict[str, ItemTable] = {}
    headers: dict[str, HeaderTable] = {}
    groups: dict[str, GroupTable] = {}
    procedures: dict[str, ProcedureTable] = {}
