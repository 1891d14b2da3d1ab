import asyncio
import re
from contextlib import aclosing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import aiomqtt
import pytest

from assistant.trackside.feed_parsing import Malformed
from assistant.trackside.feed_source import Broker, FeedSource, Risk, locate
from assistant.trackside.live_feed import follow
from assistant.trackside.simulator import simulate
from phrasebook.user_input import InputError
from tests.support import inteso
from tests.trackside.broker import PASSWORD, USER, retain, send
from tests.trackside.support import CONVENTIONAL, CONVENTIONAL_FILE, events, out, receive, transit

EVENTS = events(*(transit(12, train=str(number)) for number in range(50)))


@pytest.fixture
def secure(mosquitto):
    mosquitto.start(secure=True)
    address = f"mqtts://127.0.0.1:{mosquitto.port}/rtb"
    return locate(address, username=USER, password=PASSWORD, ca_file=mosquitto.certificate)


async def session(broker, count=0):
    async with aclosing(follow(FeedSource(broker))) as updates:
        received = [await receive(updates) for _ in range(count + 1)]
    assert received[0].up
    return received[1:]


def test_what_is_sent_while_away_or_was_not_stored_comes_again(broker):
    asyncio.run(session(broker))
    asyncio.run(send(broker, EVENTS))
    assert asyncio.run(session(broker, 3)) == EVENTS[:3]

    async def the_rest():
        async with aclosing(follow(FeedSource(broker))) as updates:
            received = [await receive(updates)]
            while received[-1] != EVENTS[-1]:
                received.append(await receive(updates))
        return received[1:]

    # The consumer stopped while holding the third, so it was never acknowledged. An earlier acknowledgement may be
    # lost as the connection closes, and then that event comes again too.
    assert asyncio.run(the_rest()) in (EVENTS[2:], EVENTS[1:], EVENTS)


def test_a_malformed_message_is_a_result_and_a_lost_broker_is_rejoined(mosquitto, broker):
    async def scenario():
        async with aclosing(follow(FeedSource(broker))) as updates:
            assert (await receive(updates)).up
            async with aiomqtt.Client(broker.host, broker.port) as client:
                await client.publish(broker.topic, b"\xff\x00{", qos=0)
            assert isinstance(await receive(updates), Malformed)
            assert (await receive(updates)).risk == Risk.QOS_0
            mosquitto.stop()
            assert not (await receive(updates)).up
            mosquitto.start()
            await send(broker, EVENTS[:1])
            assert (await receive(updates)).up
            assert await receive(updates) == EVENTS[0]

    asyncio.run(scenario())


def test_the_simulator_publishes_with_tls_and_a_password(secure):
    asyncio.run(session(secure))
    options = ["--line", CONVENTIONAL_FILE, "--trains", 3, "--mqtt-user", USER, "--mqtt-ca", secure.ca_file]
    assert inteso("simulate", "--to", secure, *options, env={"INTESO_MQTT_PASSWORD": PASSWORD}).exit_code == 0
    day = simulate(CONVENTIONAL, trains=3)
    assert asyncio.run(session(secure, len(day))) == day


def test_a_wrong_password_is_named_and_not_shown(secure):
    options = ["--mqtt-user", USER, "--mqtt-ca", secure.ca_file]
    result = inteso("trackside", secure, *options, env={"INTESO_MQTT_PASSWORD": "mistyped"})
    assert result.exit_code == 2 and "Not authorized" in result.stderr and "mistyped" not in result.output


def test_a_broker_that_wants_a_client_certificate(mosquitto):
    certificate, key = mosquitto.certificate, mosquitto.folder / "broker.key"
    mosquitto.start("require_certificate true", f"cafile {certificate}", secure=True)
    address, password = f"mqtts://127.0.0.1:{mosquitto.port}/rtb", {"INTESO_MQTT_PASSWORD": PASSWORD}
    options = ["--line", CONVENTIONAL_FILE, "--trains", 1, "--mqtt-user", USER, "--mqtt-ca", certificate]

    def simulate_with(*more):
        return inteso("simulate", "--to", address, *options, *more, env=password)

    assert simulate_with("--mqtt-cert", certificate, "--mqtt-key", key).exit_code == 0
    assert simulate_with().exit_code == 2
    assert "unencrypted key" in simulate_with("--mqtt-cert", certificate).stderr


@pytest.mark.parametrize(
    ("row", "age", "counts"),
    [(transit(12, "assoluto"), 1, True), (transit(12, "assoluto"), 90, False), (out(12), 90, True)],
)
def test_a_retained_event_counts_only_if_it_is_recent_or_still_holds(broker, row, age, counts):
    (event,) = events(row | {"at": (datetime.now(UTC) - timedelta(minutes=age)).isoformat()})
    asyncio.run(retain(broker, event))
    (update,) = asyncio.run(session(broker, 1))
    assert update == event if counts else (update.risk, update.event) == (Risk.RETAINED, event)


@pytest.mark.parametrize(("right", "status"), [("readwrite", "ok"), ("write", "skipped")])
def test_doctor_passes_a_topic_only_if_it_can_be_read(mosquitto, tmp_path, right, status):
    (tmp_path / "acl").write_text(f"topic {right} rtb\n")
    mosquitto.start(f"acl_file {tmp_path / 'acl'}")
    asyncio.run(retain(broker := Broker("127.0.0.1", mosquitto.port, "rtb"), EVENTS[0]))
    shown = inteso("doctor", "--feed", broker, "--home", tmp_path, "--model", "absent").stdout
    assert re.search(rf"^{status} +broker", shown, re.M)


def test_an_untrusted_certificate_is_refused(secure):
    with pytest.raises(InputError, match="CERTIFICATE_VERIFY_FAILED"):
        asyncio.run(session(replace(secure, ca_file=None)))


@pytest.mark.parametrize("address", ["http://127.0.0.1/x", "mqtt://", "mqtt://127.0.0.1:x", "mqtt://me:hush@127.0.0.1"])
def test_a_bad_address_is_refused_without_being_repeated(address):
    with pytest.raises(InputError) as refusal:
        locate(address)
    assert "hush" not in str(refusal.value)


def test_what_an_old_subscription_brings_from_outside_the_topic_is_refused(broker):
    north, south = (replace(broker, topic=f"rtb/{line}/#", client_id="chosen") for line in ("north", "south"))
    asyncio.run(session(north))
    asyncio.run(session(south))
    asyncio.run(send(replace(broker, topic="rtb/north/12"), EVENTS[:5]))
    asyncio.run(send(replace(broker, topic="rtb/south/12"), EVENTS[5:6]))
    refusal, event = asyncio.run(session(south, 2))
    assert (refusal.risk, "rtb/north/12" in str(refusal), event) == (Risk.OTHER_TOPIC, True, EVENTS[5])


def test_a_broker_that_grants_only_qos_0_is_named(mosquitto):
    mosquitto.start("max_qos 0")
    (caution,) = asyncio.run(session(Broker("127.0.0.1", mosquitto.port), 1))
    assert caution.risk == Risk.QOS_0
