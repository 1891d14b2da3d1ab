"""Reads the body of a recording session's INVITE (RFC 7866), and writes the answer to its offer."""

import logging
import re
from collections.abc import Iterator, Sequence
from email import message_from_bytes
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree

from aiosipua import SipRequest
from aiosipua.sdp import ConnectionData, MediaDescription, Origin, SdpMessage, parse_sdp

from assistant.telephone.codecs import CODECS, COMFORT_NOISE, KEY_PRESS
from assistant.telephone.journal import Joined

log = logging.getLogger(__name__)

SDP, METADATA = "application/sdp", "application/rs-metadata"
DRILL_HEADER = "X-Inteso-Drill"
MAX_STREAMS, MAX_PARTIES, MAX_NAME_LENGTH = 4, 16, 100

_USER = re.compile(r"(?:.*<)?(?:sips?:|tel:)?([^@;>]*)", re.IGNORECASE)
_STATIC_COMFORT_NOISE = 13


class RefusalError(Exception):
    """Raised to refuse a SIP request, which is then answered with this status and reason."""

    def __init__(self, status: int, reason: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(f"{status} {reason}")
        self.status, self.reason, self.headers = status, reason, headers


class Body(NamedTuple):
    offer: SdpMessage | None
    parties: list[Joined]
    has_metadata: bool


def read_body(request: SipRequest) -> Body:
    head = f"Content-Type: {request.get_header('content-type')}\r\n\r\n".encode()
    offer, parties, has_metadata = None, [], False
    try:
        for part in message_from_bytes(head + request.body).walk() if request.body else ():
            if not isinstance(content := part.get_payload(decode=True), bytes):
                continue
            if part.get_content_type() == SDP:
                offer = parse_sdp(content.decode(errors="replace"))
            elif part.get_content_type().startswith(METADATA):
                parties, has_metadata = list(_parties(content))[:MAX_PARTIES], True
    except (ValueError, RecursionError):
        raise RefusalError(400, "Malformed Body") from None
    return Body(offer, parties, has_metadata)


def _parties(metadata: bytes) -> Iterator[Joined]:
    """Yields the participants in a call's metadata.

    RFC 7865 has `<nameID aor="…">`, and its drafts `<aor>…</aor>`. A call is recorded even if this fails.
    """
    try:
        if b"<!ENTITY" in metadata or b"\0" in metadata:
            raise ValueError
        root = ElementTree.fromstring(metadata.strip())
    except (ElementTree.ParseError, ValueError, LookupError):
        log.warning("a call's metadata is not readable XML, so its train and people are unknown")
        return
    for participant in root.iterfind(".//{*}participant"):
        for identity in participant.findall("{*}nameID") or [participant]:
            address = identity.get("aor") or identity.findtext("{*}aor") or ""
            user = _USER.match(address.strip())
            number, name = _plain(unquote(user[1]) if user else ""), _plain(identity.findtext("{*}name") or "")
            if number or name:
                yield Joined(number, name)


def _plain(text: str) -> str:
    return "".join(filter(str.isprintable, " ".join(text.split())))[:MAX_NAME_LENGTH]


def audio_lines(offer: SdpMessage) -> list[MediaDescription]:
    return [media for media in offer.media if media.media == "audio"]


def agreed_codecs(offer: SdpMessage) -> list[dict[str, str]]:
    """Returns each stream's codec names by payload type.

    One bad stream refuses them all, since half a call would be misjudged.
    """
    streams = audio_lines(offer)
    if not 0 < len(streams) <= MAX_STREAMS:
        raise RefusalError(488, f"Offer 1 To {MAX_STREAMS} Audio Streams")
    agreed = [_known_codecs(media) if media.port else {} for media in streams]
    for media, codecs in zip(streams, agreed, strict=True):
        if media.port and media.proto != "RTP/AVP":
            raise RefusalError(488, "Only Plain RTP Is Accepted")
        if media.port and not CODECS.keys() & codecs.values():
            raise RefusalError(488, f"Offer One Of {', '.join(CODECS)}")
    return agreed


def _known_codecs(media: MediaDescription) -> dict[str, str]:
    names = {one.payload_type: one.encoding_name.upper() for one in media.codecs if one.channels in (None, 1)}
    names |= {number: COMFORT_NOISE for number in names if number == _STATIC_COMFORT_NOISE}
    return {str(number): name for number, name in names.items() if name in (*CODECS, COMFORT_NOISE, KEY_PRESS)}


def is_sending(offer: SdpMessage, media: MediaDescription) -> bool:
    own = [name for name in ("sendrecv", "sendonly", "recvonly", "inactive") if name in media.attributes]
    return bool(media.port) and not {"recvonly", "inactive"} & set(own or offer.attributes)


def answer_to(offer: SdpMessage, host: str, ports: Sequence[int], session: int, version: int) -> SdpMessage:
    """Builds the SDP answer to an offer. `ports` has one port for each audio line."""
    answer, streams = session_at(host, session, version), iter(zip(ports, agreed_codecs(offer), strict=True))
    for media in offer.media:
        port, codecs = next(streams) if media.media == "audio" else (0, {})
        if not codecs:
            answer.media.append(MediaDescription(media.media, 0, media.proto, media.formats))
            continue
        mapped = [one for one in media.attributes.get("rtpmap", ()) if one.partition(" ")[0] in codecs]
        attributes = {"rtpmap": mapped, "label": media.attributes.get("label", [])}
        attributes = {name: values for name, values in attributes.items() if values}
        attributes["recvonly" if is_sending(offer, media) else "inactive"] = []
        answer.media.append(MediaDescription("audio", port, media.proto, list(codecs), attributes=attributes))
    return answer


def session_at(host: str, session: int, version: int) -> SdpMessage:
    family = "IP6" if ":" in host else "IP4"
    origin = Origin("inteso", str(session), str(version), "IN", family, host)
    return SdpMessage(origin=origin, session_name="-", connection=ConnectionData("IN", family, host))
