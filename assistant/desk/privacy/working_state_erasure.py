"""Clears an erasure's people and calls from the working state: the bot's memory, sessions, uploads and recorders.

A value that belongs to them is deleted. In every other value, their name is masked.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from assistant.desk.intake.recorders import imported_files
from assistant.desk.intake.uploads import Upload
from assistant.desk.privacy.entry_anonymising import PERSON_KEYS, rewritten
from assistant.desk.privacy.name_masking import Names
from assistant.logbook import clock
from assistant.logbook.store import Logbook
from assistant.logbook.working_state import State, all_spaces

_WITHOUT_PEOPLE = (imported_files.NAMELESS, "same-call", "unswept")
_OF_EVERY_CALL = (imported_files.SPACE, "opened-calls")
_KEYED_BY_PERSON = ("passwords", "posts", "drafts", "drills", "opened-calls")
_KEYED_BY_ACCOUNT = ("seen", "guesses")
_PERSON_KEYS = PERSON_KEYS | {"sender", "speaker", "asked"}
_ENTRY_KEYS = frozenset({"call", "id", "note"})


@dataclass(frozen=True, slots=True)
class StateErasure:
    """What must be erased from the working state."""

    entries: Collection[int]
    """The calls and messages to forget, so that the bot does not log them again from its memory."""
    names: Names = field(default_factory=Names)
    person: int | None = None
    accounts: Collection[int] = ()
    """The person's Telegram accounts."""
    uploads: Collection[str] = ()


@dataclass(frozen=True, slots=True)
class StateChange:
    state: State
    key: str
    before: Any
    after: Any
    """None if it is deleted."""

    @property
    def ends_a_talk(self) -> bool:
        """Whether this change makes the bot forget an exchange. `key` is then the train."""
        return self.after is None and self.state.space.endswith(".talks")

    def make(self) -> None:
        if self.state.space == imported_files.SPACE:
            imported_files.forget_name(self.state.logbook, self.key)
        elif self.after is None:
            self.state.delete(self.key)
        else:
            self.state.put(self.key, self.after)


def state_changes(logbook: Logbook, what: StateErasure) -> Iterator[StateChange]:
    for state in all_spaces(logbook):
        # These have a value for every call, so they are read only when they could change.
        if state.space in _WITHOUT_PEOPLE or (
            state.space in _OF_EVERY_CALL and not (what.person or what.names.phrases)
        ):
            continue
        for key, value in state.items():
            if (after := _cleared(state.space.rpartition(".")[2], key, value, what)) != value:
                yield StateChange(state, key, value, after)


def old_state(logbook: Logbook, cutoff: datetime) -> Iterator[StateChange]:
    """Yields the changes that forget file names and recorders' metadata from before the cutoff."""
    taken, uploads = State(logbook, imported_files.SPACE), State(logbook, "uploads")
    for key, value in taken.items():
        if imported_files.changed_at(value) < cutoff:
            yield StateChange(taken, key, value, None)
    for key, value in uploads.items():
        if not Upload(**value).pending and value["circumstances"]["at"] < clock.stamp(cutoff):
            yield StateChange(uploads, key, value, None)


def _cleared(space: str, key: str, value: Any, what: StateErasure) -> Any:
    person, names = what.person, what.names
    if space == imported_files.SPACE:
        said = f"{imported_files.path_of(key)} {value[1]}"
        return None if names.may_occur_in(said) and names.occur_in_label(said) else value
    if _key_is_theirs(space, key, what) or (space == "holder" and value == person):
        return None
    # A train stays in service, and an alarm stays open, whoever last dealt with it.
    if space == "trains" and person and value["driver"] != person:
        stopped = value["adjacent_stopped"]
        value = value | {"adjacent_stopped": None if stopped and stopped[0] == person else stopped}
        value = value | {"dispatcher": None if value["dispatcher"] == person else value["dispatcher"]}
    if space == "cases":
        return value | {"numbers": {who: number for who, number in value["numbers"].items() if who != str(person)}}
    if _refers(value, {"account"}, what.accounts) or _refers(value, _ENTRY_KEYS, what.entries):
        return None
    if space != "outbox" and person and _refers(value, _PERSON_KEYS, {person}):
        return None
    if space == "recorders":  # It is written afresh at the next look.
        return None if names.occur_in_label(str(value)) else value
    if space == "uploads":
        return None if key in what.uploads or names.occur_in_label(f"{value['name']} {value['cause']}") else value
    return rewritten(value, names.mask) if names.phrases else value


def _key_is_theirs(space: str, key: str, what: StateErasure) -> bool:
    parts = key.split(":")
    if space in _KEYED_BY_PERSON:
        return parts[0] == str(what.person)
    if space in _KEYED_BY_ACCOUNT and any(str(account) in parts[1:2] for account in what.accounts):
        return True
    return what.names.may_occur_in(key) and what.names.occur_in(key.title())


def _refers(value: Any, keys: Collection[str], numbers: Collection[int]) -> bool:
    if isinstance(value, list):
        return any(_refers(one, keys, numbers) for one in value)
    return isinstance(value, dict) and any(
        (key in keys and type(one) is int and one in numbers) or _refers(one, keys, numbers)
        for key, one in value.items()
    )
