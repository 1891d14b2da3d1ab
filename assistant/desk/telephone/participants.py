"""Finds the train and the staff in what the telephone system says of a call's participants."""

from collections.abc import Sequence

from assistant.desk.intake.recorders.metadata_parsing import train_of_functional_number
from assistant.desk.staff.call_participants import Party, side_of
from assistant.desk.staff.name_comparison import name_key, number_key
from assistant.logbook.queries.people import Person
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.telephone.journal import Joined


def train_of(participants: Sequence[Joined]) -> str | None:
    """Returns the train among the participants, or None if the call was transferred from one train to another."""
    trains = {train for one in participants if (train := train_of_functional_number(one.number))}
    return trains.pop() if len(trains) == 1 else None


def staff_in(participants: Sequence[Joined], people: Sequence[Person]) -> dict[CallSide, Party]:
    """Matches participants by staff number or whole name.

    A telephone is often named after a desk, so nobody is guessed.
    """
    found: dict[CallSide, set[Person]] = {post: set() for post in CallSide}
    for one in participants:
        matches = [person for person in people if not person.revoked and side_of(person) and _is(person, one)]
        if len(matches) == 1 and (post := side_of(matches[0])):
            found[post].add(matches[0])
    return {post: Party(own.pop() if len(own) == 1 else None) for post, own in found.items()}


def _is(person: Person, participant: Joined) -> bool:
    numbers = {number_key(word) for word in (participant.number, *participant.name.split()) if word}
    if person.number and number_key(person.number) in numbers:
        return True
    return len(name := name_key(participant.name)) > 1 and name == name_key(person.name)
