"""Manages this installation's session at an MQTT broker: its client id, and the state kept across a restart."""

from dataclasses import replace

from assistant.logbook.queries.detector_events import event_key
from assistant.logbook.store import Logbook
from assistant.logbook.working_state import State
from assistant.trackside.feed_source import Broker, ConnectionStatus, DeliveryWarning, FeedSource, OldSessionsDrained
from assistant.trackside.live_feed import Update

FORMER_IDS = ("inteso-run", "inteso-bot")
"""Release 0.1.0 gave every installation the same id, so that lines took each other's events."""
_FORMER_SCHEMA = ["version_1"]
_SUBSCRIBED, _CARRIED_OVER = "subscribed", "carried-over"


class BrokerSession:
    """`feed` is the source to follow, with the session's settings. A file has no session, and is left unchanged."""

    def __init__(self, logbook: Logbook, feed: FeedSource) -> None:
        self._logbook, self._state = logbook, State(logbook, "broker-sessions")
        self.feed, self._key = feed, ""
        if isinstance(broker := feed.origin, Broker):
            first = logbook.entry(1)  # Its hash is salted, so no two logbooks share it.
            client_id = broker.client_id or broker.id_for(first.hash)
            self._key = f"{client_id} {broker.host}:{broker.port}"
            was_released = [name for _, _, name, _ in first.body["migrations"]] == _FORMER_SCHEMA
            inherits = was_released and not broker.client_id and _CARRIED_OVER not in self._facts()
            former_ids, subscribed = FORMER_IDS if inherits else (), _SUBSCRIBED in self._facts()
            broker = replace(broker, client_id=client_id, subscribed=subscribed, former_ids=former_ids)
            self.feed = replace(feed, origin=broker)

    def note(self, update: Update) -> bool:
        """Records an update from the broker. Returns False for a retained event that is already in the logbook."""
        if isinstance(update, DeliveryWarning):
            key = f"retained-{event_key(update.event)}" if update.event else None
            if key and (self._logbook.find(key) or self._logbook.find(key.removeprefix("retained-"))):
                return False
            self._logbook.append("feed-warning", {"warning": update.risk, "detail": update.detail}, key=key)
        elif isinstance(update, OldSessionsDrained):
            self._remember(_CARRIED_OVER)
        elif self._key and isinstance(update, ConnectionStatus) and update.up:
            self._remember(_SUBSCRIBED)
        return True

    def _facts(self) -> list[str]:
        return self._state.get(self._key) or []

    def _remember(self, fact: str) -> None:
        if fact not in self._facts():
            self._state.put(self._key, [*self._facts(), fact])
