"""Stores the railway's privacy policy in the logbook, so that the bot, the pages and the commands all obey the same."""

from dataclasses import asdict, dataclass, fields

from assistant.logbook.queries.people import Person
from assistant.logbook.queries.personal_data import latest_of_kind
from assistant.logbook.store import Logbook

POLICY, NOTICE_SHOWN = "privacy-policy", "notice-shown"
MAX_NOTICE_LENGTH, MAX_RETENTION_DAYS = 20_000, 36_500


@dataclass(frozen=True, slots=True)
class Policy:
    """A period of None means that the data is kept for ever."""

    audio_days: int | None = None
    transcript_days: int | None = None
    identity_days: int | None = None
    """How long a call stays linked to its people."""
    notice: str | None = None
    rankings: bool = True
    personal_statistics: bool = True

    @property
    def ranks_people(self) -> bool:
        return self.rankings and self.personal_statistics


def policy_of(logbook: Logbook) -> Policy:
    entry = latest_of_kind(logbook, POLICY)
    return Policy(**{field.name: entry.body[field.name] for field in fields(Policy)}) if entry else Policy()


def set_policy(logbook: Logbook, policy: Policy) -> None:
    if policy != policy_of(logbook):
        logbook.append(POLICY, asdict(policy))


def is_owed_notice(logbook: Logbook, person: Person) -> bool:
    """Returns whether there is a notice that they have not been shown since the policy last changed."""
    entry = latest_of_kind(logbook, POLICY)
    return bool(entry and entry.body["notice"] and not logbook.find(_key(person, entry.seq)))


def note_notice_shown(logbook: Logbook, person: Person) -> None:
    if is_owed_notice(logbook, person) and (entry := latest_of_kind(logbook, POLICY)):
        body = {"person": person.id, "policy": entry.seq}
        logbook.append(NOTICE_SHOWN, body, actor=person.id, key=_key(person, entry.seq))


def _key(person: Person, policy: int) -> str:
    return f"{NOTICE_SHOWN}:{person.id}:{policy}"
