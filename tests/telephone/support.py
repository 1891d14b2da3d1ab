"""A telephone system that is spelt out byte by byte, so that it shares no code with the recorder."""

import re
import socket
from itertools import count
from uuid import uuid4

METADATA = """<?xml version="1.0" encoding="UTF-8"?>
<recording xmlns="urn:ietf:params:xml:ns:recording:1"><datamode>complete</datamode>
<participant participant_id="a"><nameID aor="sip:20583601@gsmr.invalid"><name>Cabina</name></nameID></participant>
<participant participant_id="b"><nameID aor="sip:700112@gsmr.invalid"><name>DCO</name></nameID></participant>
</recording>"""


def sdp(*lines, direction="sendonly"):
    lines = lines or ("RTP/AVP 8 101\r\na=rtpmap:101 telephone-event/8000",) * 2
    media = (f"m=audio 9 {line}\r\na=label:{label}\r\na={direction}\r\n" for label, line in enumerate(lines, 1))
    return "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n" + "".join(media)


def multipart(offer, metadata=METADATA, kind="application/rs-metadata+xml"):
    return (
        f"--x\r\nContent-Type: application/sdp\r\n\r\n{offer}\r\n--x\r\nContent-Type: {kind}\r\n\r\n{metadata}\r\n--x--"
    )


class Exchange:
    """One dialog."""

    def __init__(self, port, tcp=False):
        self.tcp, self.socket = tcp, socket.socket(type=socket.SOCK_STREAM if tcp else socket.SOCK_DGRAM)
        self.socket.settimeout(60)
        self.socket.connect(("127.0.0.1", port))
        self._file = self.socket.makefile("rb", buffering=65_535)
        self.id, self.tag, self._numbers, self.ports = uuid4().hex, "", count(1), []

    def message(self, method, body="", kind="multipart/mixed;boundary=x", headers="Require: siprec\r\n", number=None):
        self.number = number or next(self._numbers)
        sender = f"127.0.0.1:{5060 if self.tcp else self.socket.getsockname()[1]}"
        return (
            f"{method} sip:srs@127.0.0.1 SIP/2.0\r\n"
            f"Via: SIP/2.0/{'TCP' if self.tcp else 'UDP'} {sender};branch=z9hG4bK{uuid4().hex}\r\n"
            f"From: <sip:src@127.0.0.1>;tag=1\r\nTo: <sip:srs@127.0.0.1>{self.tag}\r\nCall-ID: {self.id}\r\n"
            f"CSeq: {self.number} {method}\r\nMax-Forwards: 70\r\nContact: <sip:src@{sender}>;+sip.src\r\n{headers}"
            f"Content-Type: {kind}\r\nContent-Length: {len(body.encode())}\r\n\r\n{body}"
        ).encode()

    def receive(self):
        head = b"".join(iter(self._file.readline, b"\r\n")).decode()
        return f"{head}\r\n{self._file.read(int(re.search(r'Content-Length: (.+)', head)[1])).decode()}"

    def ask(self, message):
        """The final answer to it."""
        self.socket.sendall(message)
        wanted = re.search(r"CSeq: .+", message.decode())[0]
        return next(one for one in iter(self.receive, "") if wanted in one and not one.startswith("SIP/2.0 1"))

    def invite(self, body=None, **options):
        answer = self.ask(self.message("INVITE", multipart(sdp()) if body is None else body, **options))
        if answer.startswith("SIP/2.0 200"):
            self.tag = re.search(r"To: .*(;tag=[^\r]+)", answer)[1]
            self.ports = [int(port) for port in re.findall(r"m=audio (\d+)", answer)]
            self.socket.sendall(self.message("ACK", number=self.number))
        return answer

    def send(self, stream, *packets, source="127.0.0.1"):
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.bind((source, 0))
            for packet in packets:
                sender.sendto(packet, ("127.0.0.1", self.ports[stream]))

    def bye(self):
        return self.ask(self.message("BYE"))

    def close(self):
        self._file.close()
        self.socket.close()


def tone(count_, first=0):
    """Packets of A-law."""
    return [
        b"\x80\x08" + number.to_bytes(2) + (number * 160).to_bytes(4) + b"ssrc" + b"\xaa" * 80 + b"\x2a" * 80
        for number in range(first, first + count_)
    ]
