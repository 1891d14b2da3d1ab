"""Places and releases legal holds. The logbook's `queries.holds` works out what each one protects."""

from assistant.desk.privacy.requester_and_reason import Request
from assistant.logbook.queries.detector_events import is_alarm
from assistant.logbook.queries.holds import PLACED, RELEASED, HoldScope, active_holds
from assistant.logbook.queries.personal_data import is_call
from assistant.logbook.store import Logbook
from phrasebook.user_input import InputError


def place_hold(logbook: Logbook, scope: HoldScope, request: Request) -> int:
    """Places a hold, unless the same one exists. A hold on a train or a period also covers calls logged later."""
    if not scope.is_valid:
        raise InputError("a hold is on a call, on an alarm, or on a train, a period or both")
    with logbook.transaction():
        if scope.call and not is_call(logbook, scope.call):
            raise InputError(f"entry {scope.call} is not a call")
        if scope.alarm and not is_alarm(logbook, scope.alarm):
            raise InputError(f"entry {scope.alarm} is not an alarm")
        for hold in active_holds(logbook):
            if (hold.scope, hold.reason) == (scope, request.reason):
                return hold.entry
        return logbook.append(
            PLACED, {"scope": scope.to_json(), "reason": request.reason, "by": request.by}, actor=request.actor
        ).seq


def release_hold(logbook: Logbook, entry: int, request: Request) -> None:
    with logbook.transaction():
        if entry not in {hold.entry for hold in active_holds(logbook)}:
            raise InputError(f"entry {entry} is no hold that stands; see `inteso hold`")
        logbook.append(RELEASED, {"hold": entry, "reason": request.reason, "by": request.by}, actor=request.actor)
