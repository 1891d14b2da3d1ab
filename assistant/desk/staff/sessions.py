"""Manages sessions on the review pages. The logbook keeps only each token's hash, as working state."""

import secrets
from datetime import timedelta
from hashlib import sha256

from assistant.logbook import clock
from assistant.logbook.queries.people import Person, active_person
from assistant.logbook.store import Logbook
from assistant.logbook.working_state import State

SESSION_LIFE = timedelta(hours=8)
IDLE_LIFE = timedelta(hours=1)
SEEN_EVERY = timedelta(minutes=1)
"""Activity is noted this often at most, so that reading pages seldom takes the write lock."""

_SPACE = "sessions"


def open_session(logbook: Logbook, person: Person, *, by_code: bool = True) -> str:
    token, now, sessions = secrets.token_urlsafe(32), clock.now().timestamp(), State(logbook, _SPACE)
    with logbook.transaction():
        for key, session in sessions.items():
            if _has_expired(session, now):
                sessions.delete(key)
        sessions.put(_key(token), {"person": person.id, "opened": now, "seen": now, "by_code": by_code})
    return token


def session_holder(logbook: Logbook, token: str) -> Person | None:
    """Returns the session's person, or None once the session has expired or the person is revoked."""
    now, sessions = clock.now().timestamp(), State(logbook, _SPACE)
    session = sessions.get(_key(token))
    if session is None or _has_expired(session, now):
        return None
    if now - session["seen"] > SEEN_EVERY.total_seconds():
        with logbook.transaction():
            _amend(logbook, token, seen=now)
    return active_person(logbook, session["person"])


def reason_of(logbook: Logbook, token: str) -> str | None:
    """Returns the reason given for listening and exporting. It lasts until it is changed, or the session ends."""
    reason: str | None = (State(logbook, _SPACE).get(_key(token)) or {}).get("reason")
    return reason


def set_reason(logbook: Logbook, token: str, reason: str | None) -> None:
    with logbook.transaction():
        _amend(logbook, token, reason=reason)


def close_session(logbook: Logbook, token: str) -> None:
    State(logbook, _SPACE).delete(_key(token))


def close_other_sessions(logbook: Logbook, person: Person, token: str) -> None:
    sessions = State(logbook, _SPACE)
    with logbook.transaction():
        for key, session in sessions.items():
            if session["person"] == person.id and key != _key(token):
                sessions.delete(key)


def opened_by_code(logbook: Logbook, token: str) -> bool:
    """Returns whether the session began with a code.

    Someone who lost their password uses one, and may then set another.
    """
    return bool((State(logbook, _SPACE).get(_key(token)) or {}).get("by_code", True))


def form_token(token: str) -> str:
    """Returns the CSRF token for forms.

    Only the session's holder can compute it, and it does not reveal the session.
    """
    return _key(f"form:{token}")


def _amend(logbook: Logbook, token: str, **changes: object) -> None:
    sessions = State(logbook, _SPACE)
    if session := sessions.get(_key(token)):  # else it was closed meanwhile
        sessions.put(_key(token), session | changes)


def _key(token: str) -> str:
    return sha256(token.encode()).hexdigest()


def _has_expired(session: dict[str, float], now: float) -> bool:
    return now - session["opened"] > SESSION_LIFE.total_seconds() or now - session["seen"] > IDLE_LIFE.total_seconds()
