"""Matches the surnames that the recogniser spelt phonetically against the staff. The transcript is not changed."""

from collections.abc import Sequence

from assistant.logbook.queries.people import Person
from assistant.readback.call import Call
from phrasebook.italian.phonetics import edit_distance, fold, phonetic_key

LETTERS_A_SLIP = 4
"""One error is allowed in this many letters, about the phone head's error rate on a word that it has no list for."""


def enrolled_in(call: Call, people: Sequence[Person]) -> dict[str, Person]:
    """Maps each name as heard to the one person whom it fits. A name that fits two about as well is left out."""
    heard = {word.text.strip(",.:") for turn in call.turns for word in turn.words if word.by_ear and word.sure}
    found = {}
    for name in sorted(heard):
        key = phonetic_key(fold(name))
        ranked = sorted((_distance(key, person), person.id, person) for person in people if not person.revoked)
        close = [person for distance, _, person in ranked if distance <= ranked[0][0] + 1]
        if len(close) == 1 and ranked[0][0] <= len(key) // LETTERS_A_SLIP:
            found[name] = close[0]
    return found


def _distance(key: str, person: Person) -> int:
    """Returns the least edit distance to any run of the name's words, since «De Luca» is heard as one word."""
    words = fold(person.name).replace("'", " ").split()
    runs = (words[first:last] for last in range(len(words) + 1) for first in range(last))
    return min((edit_distance(key, phonetic_key(*run)) for run in runs), default=len(key))
