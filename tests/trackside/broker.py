"""A real Mosquitto of the test's own, on a free loopback port."""

import getpass
import json
import socket
import subprocess
import time

import aiomqtt
import pytest

from assistant.trackside.feed_source import Broker
from assistant.trackside.mqtt import publish
from tests.support import need
from tests.trackside.support import PATIENCE

USER, PASSWORD = "dco", "invented-password"


async def send(broker, feed):
    async def each():
        for event in feed:
            yield event

    await publish(broker, each())


async def retain(broker, event):
    async with aiomqtt.Client(broker.host, broker.port) as client:
        await client.publish(broker.topic, json.dumps(event.to_json()), qos=1, retain=True)


class Mosquitto:
    def __init__(self, folder):
        self.folder, self.certificate, self.process = folder, folder / "broker.crt", None
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]

    def start(self, *more, secure=False, persistence=True):
        settings = [
            f"user {getpass.getuser()}",
            f"listener {self.port} 127.0.0.1",
            f"persistence {str(persistence).lower()}",
            *more,
            f"persistence_location {self.folder}/",
            *(self._security() if secure else ["allow_anonymous true"]),
        ]
        (self.folder / "broker.conf").write_text("\n".join(settings) + "\n")
        self.process = subprocess.Popen([need("mosquitto"), "-c", self.folder / "broker.conf"])
        deadline = time.monotonic() + PATIENCE
        while not self._is_listening():
            assert self.process.poll() is None and time.monotonic() < deadline, "mosquitto did not start"
            time.sleep(0.02)

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait(PATIENCE)

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def _security(self):
        key, passwords = self.folder / "broker.key", self.folder / "passwords"
        subprocess.run([need("mosquitto_passwd"), "-b", "-c", passwords, USER, PASSWORD], check=True)
        request = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
        subprocess.run([need("openssl"), *request.split(), "-keyout", key, "-out", self.certificate], check=True)
        return ["allow_anonymous false", f"password_file {passwords}", f"certfile {self.certificate}", f"keyfile {key}"]


@pytest.fixture
def mosquitto(tmp_path):
    server = Mosquitto(tmp_path)
    yield server
    server.stop()


@pytest.fixture
def broker(mosquitto):
    mosquitto.start()
    return Broker("127.0.0.1", mosquitto.port)
