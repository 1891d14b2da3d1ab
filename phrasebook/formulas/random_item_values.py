"""Draws random values for a procedure's items, for drills, tests and benchmarks. Every surname is invented."""

from collections.abc import Sequence
from random import Random

from phrasebook.formulas.model import Clause, ItemType, Procedure
from phrasebook.formulas.template import Alternatives, Slot, Template, required_slots, walk
from phrasebook.values.slot_kinds import KINDS

PLACES = ("Agropoli", "Ascea", "Pisciotta", "Centola", "Capaccio", "Policastro", "Vallo della Lucania")
PROFILES = {"dco": "DCO", "dm": "DM", "driver": "agente di condotta"}
FIRST_CHOICES_SHARE = 0.6
"""How often a long list of choices gives one of its first two, which are the everyday ones."""


def sample(procedure: Procedure, rng: Random, places: Sequence[str] = PLACES) -> dict[str, str]:
    """Returns random values that make a valid order and reply, and that obey the form's own guide."""
    values: dict[str, str] = {}
    clauses = _clauses(procedure, rng)
    for clause in clauses:
        if clause.optional and not clause.plain and clause.repeat == 1:
            values[clause.name] = clause.number or "sì"
        for row in range(1, min(clause.repeat, rng.randint(1, 2)) + 1):
            _SlotSampler(procedure, clause, row, rng, places, values).fill(clause.template)
    return values | _derived_values(procedure, clauses, values, rng)


def other_value(item: ItemType, value: str, rng: Random, places: Sequence[str] = PLACES) -> str | None:
    """Returns a different value of the same item, to plant as a fault. It returns None if the item has only one."""
    simple = [
        choice for choice, text in item.choices.items() if _slot_signature(text) == _slot_signature(item.choices[value])
    ]
    for _ in range(50):
        other = rng.choice(simple) if item.choices else _value(item, rng, places)
        if other != value:
            return other
    return None


def _slots(template: Template) -> set[Slot]:
    return {node for node in walk(template) if isinstance(node, Slot)}


def _slot_signature(template: Template) -> tuple[set[Slot], set[Slot]]:
    return _slots(template), set(required_slots(template))


def _value(item: ItemType, rng: Random, places: Sequence[str]) -> str:
    if item.choices:
        choices = list(item.choices)
        return rng.choice(choices[:2] if len(choices) > 4 and rng.random() < FIRST_CHOICES_SHARE else choices)
    return rng.choice(item.examples) if item.examples else KINDS[item.kind].sample(rng, places)


def _clauses(procedure: Procedure, rng: Random) -> list[Clause]:
    optional = [clause for clause in procedure.clauses if clause.optional and clause.side is None]
    numbered = [clause for clause in optional if clause.number and not clause.plain]
    wanted = [clause for clause in optional if not clause.number and rng.random() < 0.5]
    if procedure.needs_one_of:
        wanted.insert(0, procedure.by_name[rng.choice(procedure.needs_one_of)])
    wanted += rng.sample(numbered, min(len(numbered), rng.randint(1, 2)))
    chosen: list[Clause] = []
    for clause in wanted:
        group = [clause]
        while group[-1].together and not clause.plain and len(group) <= len(procedure.clauses):
            group.append(procedure.by_name[group[-1].together[0]])
        if not any(a.name in b.instead_of or b.name in a.instead_of for a in group for b in chosen):
            chosen += group
    numbered_too = procedure.always_numbered or rng.random() < 0.3 or procedure.form == "required"
    return [c for c in procedure.clauses if (c in chosen or not c.optional) and (numbered_too or not c.signature)]


def _derived_values(procedure: Procedure, clauses: list[Clause], values: dict[str, str], rng: Random) -> dict[str, str]:
    """Returns the values that depend on others, such as the list of the prescriptions that were drawn."""
    sender = procedure.started_by[0]
    fixed: dict[str, str] = {
        name: "DM" if sender == "dm" else "DCO" for name in ("office", "notifier") if name in values
    }
    fixed |= {name: "ABCDE"[int(name[-1]) - 1] for name in values if name.startswith("row_")}
    if procedure.coded:
        fixed["code"] = procedure.id
    if "prescriptions" in values:
        fixed["prescriptions"] = ", ".join(clause.number for clause in clauses if clause.number)
    if "profile" in values:
        fixed |= {"profile": PROFILES[sender], "receiver_profile": PROFILES["dco" if sender == "driver" else "driver"]}
        for name in ("number", "surname"):
            item = procedure.types[name]
            fixed[item.own or name] = other_value(item, values[name], rng) or ""
    return fixed


class _SlotSampler:
    def __init__(
        self, procedure: Procedure, clause: Clause, row: int, rng: Random, places: Sequence[str], values: dict[str, str]
    ) -> None:
        self._procedure, self._clause, self._row = procedure, clause, row
        self._rng, self._places, self._values = rng, places, values

    def fill(self, template: Template) -> None:
        for node in template:
            if isinstance(node, Alternatives):
                self.fill(self._option(node))
            elif isinstance(node, Slot) and (name := self._clause.item_name(node.name, self._row)) not in self._values:
                item = self._procedure.types[node.item]
                unused = [place for place in self._places if place not in self._values.values()]
                self._values[name] = _value(item, self._rng, unused or self._places)
                self.fill(item.choices.get(self._values[name], ()))

    def _option(self, either: Alternatives) -> Template:
        with_items = [option for option in either.options if _slots(option)]
        extra = not either.options[0]
        if self._clause.side:  # Headers and signatures keep to their plainest wording.
            return either.options[0]
        if not with_items or (extra and self._rng.random() < 0.5):
            return ()
        return self._rng.choice(with_items)
