"""Reads phrasebook files into procedures. A later file adds to the earlier ones, and overrides them by name."""

import hashlib
import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path

from phrasebook.formulas.model import FORMULA, HEADING, Clause, ItemType, Procedure, Side
from phrasebook.formulas.schema import HeaderTable, PartTable, PhrasebookFile, ProcedureTable
from phrasebook.formulas.template import Slot, Template, parse, walk
from phrasebook.user_input import InputError, read_toml
from phrasebook.values.slot_kinds import KINDS

DATA = Path(__file__).parents[1] / "data"
BUILT_IN = ("rfi", "circumetnea")
MAX_ROWS = 20

_CODE = re.compile(r"[A-Z]{2,5}[0-9]{2}")
_LABEL = re.compile(r"[0-9]{1,2}|[A-Z][0-9]?")


def load_procedures(own_files: Sequence[Path]) -> tuple[dict[str, Procedure], str]:
    """Returns the procedures by id, and a digest of every file that defines them."""
    loader = _Loader()
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(DATA.glob("*.toml"))))
    for phrasebook in ("common", *BUILT_IN):
        for path in sorted((DATA / phrasebook).glob("*.toml")):
            loader.add(PhrasebookFile.unchecked(tomllib.loads(path.read_text("utf-8"))), path, phrasebook)
            digest.update(path.read_bytes())
    for path in own_files:
        loader.add(read_toml(path, PhrasebookFile), path, str(path))
        digest.update(path.read_bytes())
    return loader.procedures(), digest.hexdigest()[:16]


class _Loader:
    def __init__(self) -> None:
        self._all = PhrasebookFile()
        self._files: dict[tuple[str, str], Path] = {}
        self._phrasebooks: dict[str, str] = {}
        self._types: dict[str, ItemType] = {}
        self._header_clauses: dict[tuple[str, str], Clause] = {}

    def add(self, file: PhrasebookFile, path: Path, phrasebook: str) -> None:
        for section in (field.name for field in fields(file)):
            getattr(self._all, section).update(getattr(file, section))
            self._files |= {(section, name): path for name in getattr(file, section)}
        self._phrasebooks |= dict.fromkeys(file.procedures, phrasebook)

    def procedures(self) -> dict[str, Procedure]:
        for name, rule in self._all.rules.items():
            with self._error_context("rules", name):
                parse(rule, self._all.rules)
        for name in self._all.items:
            with self._error_context("items", name):
                self._type(name)
        procedures = {}
        for name, table in self._all.procedures.items():
            with self._error_context("procedures", name):
                procedures[name] = self._procedure(name, table)
        return procedures

    @contextmanager
    def _error_context(self, section: str, name: str) -> Iterator[None]:
        where = f"{self._files[section, name]}: {section}.{name}"
        try:
            yield
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        except RecursionError:
            raise InputError(f"{where}: it is defined in terms of itself") from None

    def _template(self, source: str) -> Template:
        template = parse(source, self._all.rules)
        for node in walk(template):
            if isinstance(node, Slot):
                self._type(node.item)
        return template

    def _type(self, name: str) -> ItemType:
        if name in self._types:
            return self._types[name]
        if name not in self._all.items:
            raise InputError(f"unknown item {{{name}}}")
        table = self._all.items[name]
        if table.like:
            base = self._type(table.like)
        elif table.choices:
            choices = table.choices if isinstance(table.choices, dict) else {text: text for text in table.choices}
            base = ItemType("", "choice", {value: self._template(text) for value, text in choices.items()})
        elif table.kind in KINDS:
            base = ItemType("", table.kind)
        else:
            raise InputError(f"give it `choices`, or a `kind` among {', '.join(KINDS)}")
        if table.own and table.own not in self._all.items:
            raise InputError(f"unknown item {{{table.own}}}")
        self._types[name] = replace(
            base,
            label=table.label,
            must_echo=table.echo == "required",
            own=table.own,
            examples=tuple(table.examples),
            on_line=table.on_line,
        )
        return self._types[name]

    def _header(self, name: str | None) -> HeaderTable:
        if name not in self._all.headers:
            raise InputError(f"`header` must be one of {', '.join(self._all.headers)}")
        table = self._all.headers[name]
        return table.with_defaults_from(self._header(table.like)) if table.like else table

    def _from_header(self, header: HeaderTable, section: str, side: Side | None) -> Iterator[Clause]:
        # Procedures share these objects, which is how a clause is known to belong to several.
        for index, source in enumerate(getattr(header, section) or (), 1):
            if (section, source) not in self._header_clauses:
                signature = section in ("closing", "receipt")
                clause = Clause(f"{section}{index}", self._template(source), side=side, plain=True, signature=signature)
                self._header_clauses[section, source] = clause
            yield self._header_clauses[section, source]

    def _part(self, index: int, part: PartTable) -> Clause:
        template = self._template(part.text)
        if not any(walk(template)):
            raise InputError("a formula or part has no words")
        if part.number and not _LABEL.fullmatch(part.number):
            raise InputError(f"a part's `number` is like 7, B or A2, not “{part.number}”")
        if not 1 <= part.repeat <= MAX_ROWS:
            raise InputError(f"`repeat` is from 1 to {MAX_ROWS}")
        name = part.name or (f"p{part.number}" if part.number else f"part{index}")
        return Clause(
            name,
            template,
            part.label or (f"prescrizione {part.number}" if part.number else name),
            optional=part.optional or part.number is not None,
            plain=part.plain,
            number=part.number,
            repeat=part.repeat,
            inferred=part.inferred,
            later=part.later,
            together=tuple(part.together),
            instead_of=tuple(part.instead_of),
        )

    def _body(self, table: ProcedureTable) -> list[Clause]:
        if bool(table.formula) == bool(table.parts):
            raise InputError("give it either a `formula` or `parts`")
        if table.formula and table.needs_one_of:
            raise InputError("`needs_one_of` names parts, and a formula has none")
        if table.formula:
            wordings = [table.formula] if isinstance(table.formula, str) else table.formula
            part = PartTable(text="|".join(wordings), name=FORMULA, inferred=table.inferred)
            return [self._part(1, part)]
        slots = [PartTable(text="{text}.", number=n, name=f"row{n}", plain=True) for n in table.blank_rows]
        clauses = [self._part(index, part) for index, part in enumerate([*table.parts, *slots], 1)]
        names = {clause.number: clause.name for clause in reversed(clauses)} | {c.name: c.name for c in clauses}
        cited = [name for clause in clauses for name in (*clause.together, *clause.instead_of)]
        unknown = [name for name in cited if name not in names]
        if unknown := unknown + [name for name in table.needs_one_of if name not in names.values()]:
            raise InputError(f"no part is called “{unknown[0]}”")
        return [
            replace(c, together=tuple(names[n] for n in c.together), instead_of=tuple(names[n] for n in c.instead_of))
            for c in clauses
        ]

    def _wrong_stops(self, stopped_at: Sequence[str]) -> frozenset[str]:
        """Returns the positions at which a procedure for these stopping points must not be used.

        A position that no stopping point lists, such as a bare km, may be any of them and so is never wrong.
        """
        points = self._all.stopping_points
        if unknown := [name for name in stopped_at if name not in points]:
            raise InputError(f"unknown stopping point “{unknown[0]}”; there are {', '.join(points)}")
        fitting = {choice for name in stopped_at or points for choice in points[name]}
        return frozenset(choice for choices in points.values() for choice in choices) - fitting

    def _procedure(self, name: str, table: ProcedureTable) -> Procedure:
        group = table.group or re.sub(r"\d+$", "", name)
        if table.group and group not in self._all.groups:
            raise InputError(f"unknown group “{group}”")
        if group in self._all.groups:
            table = table.with_defaults_from(self._all.groups[group])
        if not table.started_by:
            raise InputError("give it a `group`, or `started_by` and `header`")
        header = self._header(table.header)
        heading: list[Clause] = []
        if table.heading:
            heading = [Clause(HEADING, self._template(table.heading), "modulo", Side.ORDER, optional=True, plain=True)]
        procedure = Procedure(
            id=name,
            phrasebook=self._phrasebooks[name],
            group=group,
            title=table.title or name,
            source=table.source or self._files["procedures", name].name,
            note=table.note,
            nota=table.nota or table.note,
            started_by=tuple(table.started_by),
            equipment=table.equipment,
            tags=frozenset(table.tags or ()),
            clauses=(
                *heading,
                *self._from_header(header, "opening", Side.ORDER),
                *self._from_header(header, "answer", Side.REPLY),
                *self._from_header(header, "shared", None),
                *self._body(table),
                *self._from_header(header, "closing", Side.ORDER),
                *self._from_header(header, "receipt", Side.REPLY),
            ),
            types=self._types,
            needs_one_of=tuple(table.needs_one_of),
            always_numbered=header.numbered != "if-given",
            refusable=bool(header.refusable),
            follows=table.follows,
            stopped_at=tuple(table.stopped_at or ()),
            wrong_stops=self._wrong_stops(table.stopped_at or ()),
            within_station=bool(table.within_station),
            form=table.form,
            form_waived_by=table.form_waived_by,
            exempt_from=frozenset(table.exempt_from or ()),
        )
        if procedure.coded and not (_CODE.fullmatch(name) and table.formula):
            raise InputError("a coded procedure has a `formula`, and a name of capitals and two digits, like SR08")
        return procedure
