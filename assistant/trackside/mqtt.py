"""Receives and publishes events over MQTT, at QoS 1 and with a persistent session.

A message is acknowledged only once the consumer has its event.
"""

import asyncio
import json
import socket
import ssl
from collections.abc import AsyncGenerator, AsyncIterable, Iterator
from contextlib import aclosing
from datetime import UTC, datetime, timedelta
from typing import Any

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode

from assistant.trackside.events import Event
from assistant.trackside.feed_parsing import FeedParser, Malformed
from assistant.trackside.feed_source import Broker, ConnectionStatus, DeliveryWarning, OldSessionsDrained, Risk
from phrasebook.user_input import InputError

AT_LEAST_ONCE = 1
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 0.25, 30.0
KEEPALIVE_SECONDS = 30
DRAINED_AFTER_SECONDS = 2.0
"""A queue counts as empty after this long with no message. MQTT does not say so, but a broker sends it all at once."""
CARRY_OVER_EVERY_SECONDS = 30.0
MAX_RETAINED_AGE = timedelta(minutes=15)
PROBE_SECONDS = 3.0
_REFUSALS = ("Not authorized", "Bad user name or password", "CERTIFICATE_VERIFY_FAILED")
_NOTHING_KEPT = "at QoS 0, so the broker keeps nothing while Inteso is away"

_Update = Event | Malformed | ConnectionStatus | DeliveryWarning | OldSessionsDrained


class _Client(aiomqtt.Client):
    """An aiomqtt client that acknowledges a message only when told to.

    aiomqtt itself does so while the message is only in memory, but the paho client inside it can wait.
    """

    def __init__(self, broker: Broker, session: str | None) -> None:
        """Sets up a client. With no `session`, the broker keeps nothing and no other client is disturbed."""
        super().__init__(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            identifier=session,
            clean_session=session is None,
            keepalive=KEEPALIVE_SECONDS,
            tls_context=_tls_context(broker),
        )
        self._client.manual_ack_set(True)
        self.session_present = False
        self._arrival: asyncio.Future[aiomqtt.Message] | None = None

    def _on_connect(self, client: Any, userdata: Any, flags: Any, *others: Any, **named: Any) -> None:
        self.session_present = flags.session_present
        super()._on_connect(client, userdata, flags, *others, **named)

    async def __aexit__(self, *failure: Any) -> None:
        if self._arrival:
            self._arrival.cancel()
            await asyncio.gather(self._arrival, return_exceptions=True)
        await super().__aexit__(*failure)
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()  # Unread, asyncio would log it as a fault of ours.

    async def next_message(self, patience: float | None) -> aiomqtt.Message | None:
        """Returns the next message, or None after `patience` seconds.

        The wait is kept for the next call, since cancelling it could drop a message.
        """
        arrival = self._arrival = self._arrival or asyncio.ensure_future(anext(aiter(self.messages)))
        if not (await asyncio.wait([arrival], timeout=patience))[0]:
            return None
        self._arrival = None
        return arrival.result()

    def acknowledge(self, message: aiomqtt.Message) -> None:
        self._client.ack(message.mid, message.qos)


def _tls_context(broker: Broker) -> ssl.SSLContext | None:
    if not broker.tls:
        return None
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
    except OSError as error:
        raise InputError(f"{broker.ca_file}: not a readable CA certificate: {error.strerror}") from error
    try:
        if broker.cert_file:  # With no password given, OpenSSL would wait for one at the terminal.
            context.load_cert_chain(broker.cert_file, broker.key_file, password="")
    except OSError as error:
        files = " and ".join(map(str, filter(None, (broker.cert_file, broker.key_file))))
        raise InputError(f"{files}: not a readable certificate with its unencrypted key: {error.strerror}") from error
    return context


async def subscribe(broker: Broker) -> AsyncGenerator[_Update, None]:
    up, pause = None, FIRST_RETRY_SECONDS
    subscribed, former_ids = broker.subscribed, list(broker.former_ids)
    while True:
        try:
            async with _Client(broker, broker.client_id or broker.id_for(socket.gethostname())) as client:
                granted = await _ask_for_topic(client, broker)
                pause = FIRST_RETRY_SECONDS
                if subscribed and not client.session_present:
                    yield DeliveryWarning(
                        Risk.SESSION_LOST, f"{broker}: the broker lost the session, and any events in it"
                    )
                subscribed = True
                yield ConnectionStatus(up := True, str(broker))
                if granted < AT_LEAST_ONCE:
                    yield DeliveryWarning(Risk.QOS_0, f"{broker}: the topic is granted {_NOTHING_KEPT}")
                async with aclosing(_listen(client, broker, granted, former_ids)) as updates:
                    async for update in updates:
                        yield update
        except aiomqtt.MqttError as error:
            # Wrong from the start is a mistake in the settings. Later, it is an outage like any other.
            if up is None and any(refusal in str(error) for refusal in _REFUSALS):
                raise InputError(f"{broker}: {error}") from error
            if up is not False:
                yield ConnectionStatus(up := False, f"{broker}: {error}")
        await asyncio.sleep(pause)
        pause = min(2 * pause, LONGEST_RETRY_SECONDS)


async def _listen(
    client: _Client, broker: Broker, granted: int, former_ids: list[str]
) -> AsyncGenerator[_Update, None]:
    clock = asyncio.get_running_loop().time
    carry_at, said = clock(), set() if granted else {Risk.QOS_0}
    while True:
        if former_ids and clock() >= carry_at:
            async with aclosing(_carry_over(broker, former_ids)) as updates:
                async for update in updates:
                    yield update
            carry_at = clock() + CARRY_OVER_EVERY_SECONDS
        if message := await client.next_message(max(0, carry_at - clock()) if former_ids else None):
            for update in _contents(message, broker, said):
                yield update
            client.acknowledge(message)


def _contents(message: aiomqtt.Message, broker: Broker, said: set[Risk]) -> Iterator[_Update]:
    """Yields a message's events, and any warning about it that is new.

    Other topics are refused: a persistent session keeps its old subscriptions (MQTT 3.1.1 §3.1.2.4), which may be
    another line's.
    """
    if not message.topic.matches(broker.topic):
        caution = DeliveryWarning(Risk.OTHER_TOPIC, f"{broker}: refusing the messages of topic {message.topic}")
    else:
        yield from _events(message)
        if message.qos >= AT_LEAST_ONCE:
            return
        caution = DeliveryWarning(Risk.QOS_0, f"{broker}: events are published {_NOTHING_KEPT}")
    if caution.risk not in said:
        said.add(caution.risk)
        yield caution


def _events(message: aiomqtt.Message) -> Iterator[Event | Malformed | DeliveryWarning]:
    """Yields a message's events, with a warning in place of an old retained event about a train.

    Each new subscriber is sent the retained message, however old it is (MQTT 3.1.1 §3.3.1.3). A detector's state still
    holds, but an old train has long gone.
    """
    for result in FeedParser(f"topic {message.topic}").push(message.payload, final=True):
        is_old = message.retain and isinstance(result, Event) and datetime.now(UTC) - result.at > MAX_RETAINED_AGE
        if is_old and isinstance(result, Event) and hasattr(result, "train"):
            detail = f"topic {message.topic}: the retained event {result.id}, of {result.at.isoformat()}, is not new"
            yield DeliveryWarning(Risk.RETAINED, detail, result)
        else:
            yield result


async def _carry_over(broker: Broker, former_ids: list[str]) -> AsyncGenerator[_Update, None]:
    """Drains this topic from the sessions that release 0.1.0 shared between lines, once the new one is subscribed.

    Another line's messages stay unacknowledged, for it to take. They may hide some of ours, so that id is tried again.
    """
    for former in former_ids.copy():
        shared = False
        try:
            async with _Client(broker, former) as client:
                while client.session_present and (message := await client.next_message(DRAINED_AFTER_SECONDS)):
                    if message.topic.matches(broker.topic):
                        for result in _events(message):
                            yield result
                        client.acknowledge(message)
                    else:
                        shared = True
                await client.unsubscribe(broker.topic)
        except aiomqtt.MqttError as error:
            # An id that the broker refuses was never ours. Otherwise the other line may have taken its turn.
            shared = not any(refusal in str(error) for refusal in _REFUSALS)
        if not shared:
            former_ids.remove(former)
    if not former_ids:
        yield OldSessionsDrained()


async def _ask_for_topic(client: _Client, broker: Broker) -> int:
    """Subscribes to the topic, and returns the QoS that was granted."""
    try:
        (answer,) = await client.subscribe(broker.topic, qos=AT_LEAST_ONCE)
    except ValueError as error:
        raise InputError(f"{broker}: {error}") from error
    granted = int(answer.value if isinstance(answer, ReasonCode) else answer)
    if granted > AT_LEAST_ONCE:
        raise aiomqtt.MqttError("Not authorized: the broker refuses this topic")
    return granted


async def probe(broker: Broker) -> bool:
    """Raises InputError unless the broker grants the topic at QoS 1. It takes nothing from a running session.

    Returns whether a message came. Only that shows the right to read: Mosquitto grants what its ACL file forbids.
    """
    try:
        async with _Client(broker, None) as client:
            if await _ask_for_topic(client, broker) < AT_LEAST_ONCE:
                raise InputError(f"{broker}: the topic is granted {_NOTHING_KEPT}")
            return await client.next_message(PROBE_SECONDS) is not None
    except aiomqtt.MqttError as error:
        raise InputError(f"{broker}: {error}") from error


async def publish(broker: Broker, events: AsyncIterable[Event]) -> None:
    """Publishes the events, and returns once the broker has confirmed every one."""
    try:
        async with _Client(broker, None) as client:
            async for event in events:
                await client.publish(broker.topic, json.dumps(event.to_json()), qos=AT_LEAST_ONCE)
    except (aiomqtt.MqttError, ValueError) as error:
        raise InputError(f"{broker}: {error}") from error
