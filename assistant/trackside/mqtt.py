"""Events over MQTT: QoS 1, a persistent session, and acknowledgement only once the consumer has the event."""

import asyncio
import json
import ssl
from collections.abc import AsyncGenerator, AsyncIterable

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode

from assistant.trackside.events import Event
from assistant.trackside.feed import FeedParser, Malformed
from assistant.trackside.source import Broker, Link
from phrasebook.user_input import InputError

AT_LEAST_ONCE = 1
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 0.25, 30.0
KEEPALIVE_SECONDS = 30
_REFUSALS = ("Not authorized", "Bad user name or password", "CERTIFICATE_VERIFY_FAILED")


class _Client(aiomqtt.Client):
    """aiomqtt acknowledges a message while it is only in memory. The paho client inside it can wait to be told."""

    def __init__(self, broker: Broker, *, persistent: bool) -> None:
        super().__init__(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            identifier=broker.client_id if persistent else None,
            clean_session=not persistent,
            keepalive=KEEPALIVE_SECONDS,
            tls_context=_tls_context(broker),
        )
        self._client.manual_ack_set(True)

    def acknowledge(self, message: aiomqtt.Message) -> None:
        self._client.ack(message.mid, message.qos)


def _tls_context(broker: Broker) -> ssl.SSLContext | None:
    try:
        return ssl.create_default_context(cafile=broker.ca_file) if broker.tls else None
    except OSError as error:
        raise InputError(f"{broker.ca_file}: not a readable CA certificate: {error.strerror}") from error


async def subscribe(broker: Broker) -> AsyncGenerator[Event | Malformed | Link, None]:
    up, pause = None, FIRST_RETRY_SECONDS
    while True:
        try:
            async with _Client(broker, persistent=True) as client:
                await _ask_for_topic(client, broker)
                pause = FIRST_RETRY_SECONDS
                yield Link(up := True, str(broker))
                async for message in client.messages:
                    for result in FeedParser(f"topic {message.topic}").push(message.payload, final=True):
                        yield result
                    client.acknowledge(message)
        except aiomqtt.MqttError as error:
            # Wrong from the start is a mistake in the settings. Later, it is an outage like any other.
            if up is None and any(refusal in str(error) for refusal in _REFUSALS):
                raise InputError(f"{broker}: {error}") from error
            if up is not False:
                yield Link(up := False, f"{broker}: {error}")
        await asyncio.sleep(pause)
        pause = min(2 * pause, LONGEST_RETRY_SECONDS)


async def _ask_for_topic(client: _Client, broker: Broker) -> None:
    try:
        answers = await client.subscribe(broker.topic, qos=AT_LEAST_ONCE)
    except ValueError as error:
        raise InputError(f"{broker}: {error}") from error
    if any(isinstance(answer, ReasonCode) and answer.is_failure for answer in answers):
        raise InputError(f"{broker}: the broker refuses this topic")


async def publish(broker: Broker, events: AsyncIterable[Event]) -> None:
    """Returns once the broker has confirmed every event."""
    try:
        async with _Client(broker, persistent=False) as client:
            async for event in events:
                await client.publish(broker.topic, json.dumps(event.to_json()), qos=AT_LEAST_ONCE)
    except (aiomqtt.MqttError, ValueError) as error:
        raise InputError(f"{broker}: {error}") from error
