"""Who asks for something to be done with personal data, and why."""

from dataclasses import dataclass

from phrasebook.user_input import InputError

MAX_REASON_LENGTH = 500


@dataclass(frozen=True, slots=True)
class Request:
    reason: str
    actor: int | None = None
    """The person who is signed in on the pages."""
    by: str | None = None
    """The name of the user of the command line."""

    def __post_init__(self) -> None:
        if not 0 < len(self.reason.strip()) <= MAX_REASON_LENGTH:
            raise InputError(f"a reason needs 1 to {MAX_REASON_LENGTH} characters")
