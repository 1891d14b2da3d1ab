"""Checks, for `inteso doctor`, that the recorder's port is free or that Inteso already listens on it."""

import errno
import os
import socket
from contextlib import suppress
from ipaddress import ip_address
from uuid import uuid4

from aiosipua import SipMessage
from aiosipua.dialog import Dialog

from assistant.telephone.settings import USER_AGENT, Address, Telephone
from phrasebook.user_input import InputError

ANSWER_SECONDS = 2


def check_listening(telephone: Telephone) -> str:
    settings = telephone.settings
    family = socket.AF_INET6 if ":" in settings.address.host else socket.AF_INET
    peers = f"for {', '.join(map(str, settings.allow))}"
    try:
        with socket.socket(family, socket.SOCK_DGRAM) as udp:
            udp.bind(settings.address)
        socket.create_server(settings.address, family=family).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE and _inteso_answers(settings.address, family):
            return f"Inteso is listening on {settings.address}, {peers}"
        raise InputError(f"cannot listen on {settings.address}: {os.strerror(error.errno or 0)}") from error
    return f"{settings.address} is free on UDP and TCP, {peers}"


def _inteso_answers(address: Address, family: socket.AddressFamily) -> bool:
    """Returns whether Inteso answers a SIP OPTIONS at this address. Even a refusal names the server."""
    loopback = "::1" if family == socket.AF_INET6 else "127.0.0.1"
    to = address._replace(host=loopback) if ip_address(address.host).is_unspecified else address
    with socket.socket(family, socket.SOCK_DGRAM) as client, suppress(OSError, ValueError):
        client.settimeout(ANSWER_SECONDS)
        client.connect(to)
        own = Address(*client.getsockname()[:2])
        dialog = Dialog(uuid4().hex, uuid4().hex[:12], "", f"sip:doctor@{own}", f"sip:recorder@{to}")
        client.send(bytes(dialog.create_request("OPTIONS", via_host=own.host, via_port=own.port)))
        return SipMessage.parse(client.recv(65_535)).get_header("user-agent") == USER_AGENT
    return False
