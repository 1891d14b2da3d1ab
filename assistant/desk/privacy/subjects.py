"""Identifies the person whom a privacy request is about, and finds the entries that mention them."""

from dataclasses import dataclass

from assistant.desk.privacy import entry_anonymising
from assistant.desk.privacy.name_masking import Names, Phrase, number_phrases, phrases_of, words_of
from assistant.desk.staff.name_comparison import name_key, number_key
from assistant.logbook.queries import personal_data
from assistant.logbook.queries.call_messages import entries_of_call
from assistant.logbook.queries.people import Person, everyone, former_names, former_numbers
from assistant.logbook.store import Logbook
from phrasebook.user_input import InputError

_OF_THE_BOT = ("message", "message-routed", "recording", "undelivered", "unconfirmed")


class UnclearError(InputError):
    """The name or number given does not identify exactly one person."""

    def __init__(self, message: str, people: list[Person]) -> None:
        super().__init__(message)
        self.people = people


@dataclass(frozen=True, slots=True)
class Subject:
    name: str
    person: Person | None
    """None for someone who has no record, and is only named."""
    phrases: frozenset[Phrase]
    """Each way to write their names that can mean nobody else on record."""
    shared: tuple[str, ...]
    """The parts of their name that someone else has too."""

    @property
    def id(self) -> int | None:
        return self.person.id if self.person else None


@dataclass(frozen=True, slots=True)
class PersonalDataIndex:
    names: Names
    calls: set[int]
    """The calls that they took part in, through the bot or by an assignment."""
    signed: set[int]
    """The other calls in which a speaker or a recorder gave their name, unless both parties are known to be others."""
    spoken: set[int]
    """The entries of all those calls, the messages that they sent or were sent, and the entries about them."""
    others: set[int]
    """The other entries that may name them or hold their id."""


def find_subject(logbook: Logbook, who: str) -> Subject:
    """Finds a person. `who` is an id, a name in any order, or a staff number. A revoked person is found too."""
    people, key = everyone(logbook), name_key(who)
    renamed = {person for person, name in former_names(logbook) if name_key(name) == key}
    found = (
        [one for one in people if who.strip() == str(one.id)]
        or [one for one in people if key and name_key(one.name) == key]
        or [one for one in people if key and one.number and number_key(one.number) == number_key(who)]
        or [one for one in people if one.id in renamed]
    )
    if len(found) == 1:
        return subject_of(logbook, found[0])
    if not any(len(word) > 1 and word.isalpha() for word in key) and not found:
        raise UnclearError(f"nobody has the id or staff number {who!r}, and it is no name; see `inteso people`", [])
    if alike := found or [one for one in people if set(key) <= set(name_key(one.name))]:
        choices = ", ".join(f"{one.id} ({one.name}, {one.role})" for one in alike)
        raise UnclearError(f"{who} is not the whole name of just one person; give the id: {choices}", alike)
    return _subject(logbook, who, None, phrases_of(who))


def subject_of(logbook: Logbook, person: Person) -> Subject:
    names = {person.name, *(name for who, name in former_names(logbook) if who == person.id)}
    numbers = (number_phrases(number) for number in former_numbers(logbook, person.id))
    return _subject(logbook, person.name, person, set[Phrase]().union(*map(phrases_of, names), *numbers))


def traces_of(logbook: Logbook, subject: Subject) -> PersonalDataIndex:
    """Finds the calls and entries that concern the subject. Call it in a snapshot."""
    names, signed, messages = Names(subject.phrases), set[int](), set[int]()
    calls = personal_data.calls_of_person(logbook, subject.id) if subject.id else set()
    found = set(personal_data.entries_that_may_hold(logbook, subject.id, names.may_occur_in))
    spoken = personal_data.filed_under(logbook, calls)
    contexts, misheard = set[Phrase](), set[Phrase]()
    for entry in personal_data.entries_among(logbook, found - spoken):
        body, call = entry.body, entry.body.get("call", entry.seq)
        contexts.update(entry_anonymising.railway_contexts(body, names))
        if heard := [name for name, who in body.get("heard_names", {}).items() if who == subject.id]:
            misheard.update(map(words_of, heard))
            found.update(one.seq for one in entries_of_call(logbook, call))
        if any(one in heard or names.occur_in_label(one) for one in entry_anonymising.signatures(body)):
            signed.add(call)
        if subject.id and entry.kind in _OF_THE_BOT and subject.id in (entry.actor, body.get("to")):
            spoken.add(entry.seq)
            messages.add(body.get("message", entry.seq))
        elif subject.id and body.get("person") == subject.id:
            spoken.add(entry.seq)
    signed -= personal_data.with_known_parties(logbook, signed)
    names.add(_unshared(misheard, _others(logbook, subject.person)))
    names.spared = contexts
    spoken |= {entry.seq for call in signed for entry in entries_of_call(logbook, call) if entry.kind != "link"}
    spoken |= messages | personal_data.about_messages(logbook, messages)
    return PersonalDataIndex(names, calls, signed, spoken, found - spoken)


def _subject(logbook: Logbook, name: str, person: Person | None, phrases: set[Phrase]) -> Subject:
    own = _unshared(phrases, _others(logbook, person))
    shared = (word for word in name.split() if words_of(word) in phrases - own)
    return Subject(name, person, frozenset(own), tuple(shared))


def _others(logbook: Logbook, person: Person | None) -> list[str]:
    current = ((one.id, f"{one.name} {one.number or ''}") for one in everyone(logbook))
    return [name for who, name in (*current, *former_names(logbook)) if not person or who != person.id]


def _unshared(phrases: set[Phrase], others: list[str]) -> set[Phrase]:
    for name in others:
        words = {*words_of(name), *(phrase[0] for phrase in phrases_of(name) if len(phrase) == 1)}
        phrases = {phrase for phrase in phrases if not words.issuperset(phrase)}
    return phrases
