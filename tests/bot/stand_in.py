"""A stand-in for Telegram's Bot API on loopback, for the bot's tests and its benchmark.

It keeps the real server's limits and odd habits, each named where it is kept.
"""

import json
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from pathlib import Path
from random import randrange
from threading import Condition, Thread
from typing import Any, NamedTuple, Self, TypeVar
from urllib.parse import parse_qsl, unquote

TOKEN = "123456:stand-in-token"
LONGEST_POLL_SECONDS = 1.0
MAX_TEXT_UNITS, MAX_CAPTION_UNITS, MAX_CALLBACK_BYTES, MAX_FILE_BYTES = 4096, 1024, 64, 20 * 2**20
MAX_UPDATES, UPDATES_KEPT_SECONDS, HASTY_SECONDS = 100, 24 * 3600, 0.5
CHAT_RATE, OVERALL_RATE, BURST = 1, 30, 30
"""Messages a second, and how many may come at once before those rates bite."""
PATIENCE_SECONDS = 120.0


class Failure(NamedTuple):
    code: int
    description: str | None
    """None for an answer that is not the Bot API's."""


DROP = Failure(0, None)
"""The connection is closed with no answer."""
PROXY_404 = Failure(404, None)
UNAVAILABLE = Failure(400, "Bad Request: wrong file_id or the file is temporarily unavailable")
RIVAL = Failure(409, "Conflict: terminated by other getUpdates request")
GARBLED = Failure(200, None)
_WEBHOOK = Failure(409, "Conflict: can't use getUpdates method while webhook is active; use deleteWebhook")

Json = dict[str, Any]
_Found = TypeVar("_Found")


@dataclass(frozen=True)
class Sent:
    method: str
    fields: Json
    at: float

    @property
    def text(self) -> str:
        return str(self.fields.get("text") or self.fields.get("caption") or "")

    @property
    def buttons(self) -> dict[str, str]:
        rows = json.loads(self.fields.get("reply_markup", "{}")).get("inline_keyboard", [])
        return {button["text"]: button["callback_data"] for row in rows for button in row}


class BotApi:
    def __init__(self, methods: frozenset[str] | None = None, *, rate_limits: bool = True) -> None:
        """With `methods`, every other method is answered 404."""
        self.sent: defaultdict[int, list[Sent]] = defaultdict(list)
        self.calls: dict[str, Json] = {}
        """The last request of each method that sends nothing."""
        self.files: dict[str, bytes] = {}
        self.blocked: set[int] = set()
        self.broken: set[int] = set()
        """The chats to which every request meets a server error."""
        self.no_voice_notes: set[int] = set()
        """The chats whose privacy setting refuses them."""
        self.failures: defaultdict[str, deque[int | Failure]] = defaultdict(deque)
        """By method: how its next requests are answered."""
        self.outage: Failure | None = None
        """How every request is answered, while it is set."""
        self.webhook = ""
        self.skew = 0.0
        """Seconds by which the server's clock is ahead."""
        self.folder: Path | None = None
        """The `--dir` of a self-hosted server, which has no route for files."""
        self.local = False
        """Its `--local`."""
        self.updates: list[Json] = []
        self.acknowledged = 0
        """How many of `updates` are."""
        self._first_id, self._offered_at = randrange(10**6, 10**8), list[float]()
        self._chats: set[int] = set()
        self._last_poll = (-1, 0.0)
        self._allowances: dict[int | None, tuple[float, float]] | None = {} if rate_limits else None
        self._methods, self._ids, self._changed = methods, count(1), Condition()
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.api = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self) -> Self:
        Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def say(self, chat: int, text: str | None = None, kind: str = "message", ago: float = 0, **fields: Any) -> None:
        """`ago` is how many seconds it has been waiting."""
        self._chats.add(chat)
        self._offer({kind: self._message(chat, ago) | ({"text": text} if text else {}) | fields}, ago)

    def speak(self, chat: int, audio: bytes | None, **fields: Any) -> str:
        """Sends a voice note and returns its file's id. With no audio, the file cannot be downloaded."""
        file = f"file{next(self._ids)}"
        if audio is not None:
            self.files[file] = audio
        self.say(chat, voice={"file_id": file, "file_unique_id": file, "duration": 20} | fields)
        return file

    def press(self, chat: int, data: str) -> None:
        message = self._message(chat)
        press = {"id": str(next(self._ids)), "from": message["from"], "chat_instance": "1", "message": message}
        self._offer({"callback_query": press | {"data": data}})

    def idle_for_a_week(self) -> None:
        """The ids of updates then start again, and may be lower."""
        with self._changed:
            self.updates, self._offered_at, self.acknowledged = [], [], 0
            self._first_id = randrange(self._first_id // 2)

    def wait(self, found: Callable[[], _Found | None]) -> _Found:
        with self._changed:
            if result := self._changed.wait_for(found, PATIENCE_SECONDS):
                return result
        raise TimeoutError([sent.text for replies in self.sent.values() for sent in replies[-3:]][-9:])

    def expect(self, chat: int, words: str, since: int = 0) -> Sent:
        return self.wait(lambda: next((sent for sent in self.sent[chat][since:] if words in sent.text), None))

    def _message(self, chat: int, ago: float = 0) -> Json:
        return {
            "message_id": next(self._ids),
            "date": int(time.time() + self.skew - ago),
            "chat": {"id": chat, "type": "private" if chat > 0 else "group"},
            "from": {"id": abs(chat), "is_bot": False, "first_name": "User"},
        }

    def _offer(self, update: Json, ago: float = 0) -> None:
        with self._changed:
            self.updates.append({"update_id": self._first_id + len(self.updates), **update})
            self._offered_at.append(time.time() - ago)
            self._changed.notify_all()

    def answer(self, method: str, fields: Json) -> object:
        """The result, or a `Failure`."""
        with self._changed:
            self._changed.notify_all()
            if self._methods is not None and method not in self._methods:
                return Failure(404, "Not Found")
            if failure := self.outage or (self.failures[method] and self.failures[method].popleft()):
                # A server's words may quote the token, which the bot must then not print.
                return failure if isinstance(failure, Failure) else Failure(failure, f"Refused: {TOKEN}")
            if method.startswith("send"):
                return self._take(Sent(method, fields, time.time()))
            self.calls[method] = fields
            match method:
                case "getUpdates":
                    return _WEBHOOK if self.webhook else self._poll(fields)
                case "getFile":
                    return self._file(fields["file_id"])
                case "getWebhookInfo":
                    return {"url": self.webhook, "has_custom_certificate": False, "pending_update_count": 0}
                case "getMe":
                    return {"id": 1, "is_bot": True, "first_name": "Inteso"}
            return True

    def _poll(self, fields: Json) -> list[Json]:
        offset, now = int(fields.get("offset", 0)), time.time()
        self.acknowledged = max(self.acknowledged, offset - self._first_id)
        # Asked for the same offset again within half a second, the server gives one update only.
        hasty = offset == self._last_poll[0] and now - self._last_poll[1] < HASTY_SECONDS
        limit, self._last_poll = 1 if hasty else min(int(fields.get("limit", MAX_UPDATES)), MAX_UPDATES), (offset, now)

        def waiting() -> list[Json]:
            kept = zip(self.updates[self.acknowledged :], self._offered_at[self.acknowledged :], strict=True)
            return [update for update, at in kept if now - at < UPDATES_KEPT_SECONDS][:limit]

        return self._changed.wait_for(waiting, min(float(fields.get("timeout", 0)), LONGEST_POLL_SECONDS))

    def _file(self, file: str) -> Json | Failure:
        path, audio = f"voice/{file}", self.files.get(file, b"")
        if len(audio) > MAX_FILE_BYTES and not self.local:
            return Failure(400, "Bad Request: file is too big")
        if self.folder:
            on_disk = self.folder / TOKEN / path
            on_disk.parent.mkdir(parents=True, exist_ok=True)
            on_disk.write_bytes(audio)
            path = str(on_disk) if self.local else path
        return {"file_id": file, "file_unique_id": file, "file_path": path}

    def _take(self, sent: Sent) -> Json | Failure:
        chat, is_text = int(sent.fields["chat_id"]), sent.method == "sendMessage"
        if chat in self.blocked:
            return Failure(403, "Forbidden: bot was blocked by the user")
        if chat in self.broken:
            return Failure(500, "Internal Server Error")
        if chat not in self._chats:
            return Failure(403, "Forbidden: bot can't initiate conversation with a user")
        if chat in self.no_voice_notes and sent.method in ("sendVoice", "sendVideoNote"):
            return Failure(400, "Bad Request: VOICE_MESSAGES_FORBIDDEN")
        if any(not 0 < len(data.encode()) <= MAX_CALLBACK_BYTES for data in sent.buttons.values()):
            return Failure(400, "Bad Request: BUTTON_DATA_INVALID")
        units = len(sent.text.encode("utf-16-le")) // 2
        if units > (MAX_TEXT_UNITS if is_text else MAX_CAPTION_UNITS) or (is_text and not sent.text.strip()):
            return Failure(400, "Bad Request: message is too long, or empty")
        if not (self._allows(chat, CHAT_RATE) and self._allows(None, OVERALL_RATE)):
            return Failure(429, "Too Many Requests: retry after 1")
        self.sent[chat].append(sent)
        return self._message(chat)

    def _allows(self, chat: int | None, rate: int) -> bool:
        if self._allowances is None:
            return True
        now = time.monotonic()
        left, since = self._allowances.get(chat, (BURST, now))
        left = min(BURST, left + (now - since) * rate)
        self._allowances[chat] = (left - (left >= 1), now)
        return left >= 1


class _Server(ThreadingHTTPServer):
    api: BotApi
    request_queue_size = 128
    block_on_close = False


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(ConnectionError):  # The bot was stopped, or killed.
            super().handle()

    def do_POST(self) -> None:
        root, _, method = self.path.rpartition("/")
        fields = self._fields()
        result = self.server.api.answer(method, fields) if root == f"/bot{TOKEN}" else Failure(401, "Unauthorized")
        if not isinstance(result, Failure):
            self._reply(200, json.dumps({"ok": True, "result": result}).encode())
        elif result == DROP:
            self.close_connection = True
        else:
            self._fail(result)

    def do_GET(self) -> None:
        audio = self.server.api.files.get(unquote(self.path).removeprefix(f"/file/bot{TOKEN}/voice/"))
        if self.server.api.folder:
            self._fail(Failure(404, "Not Found"))
        else:
            self._reply(500 if audio is None else 200, audio or b"{}")

    def _fail(self, failure: Failure) -> None:
        body: Json = {"ok": False, "error_code": failure.code, "description": failure.description}
        body |= {"parameters": {"retry_after": 1}} if failure.code == 429 else {}
        self._reply(failure.code, json.dumps(body).encode() if failure.description else b"<html>Not here</html>")

    def _fields(self) -> Json:
        length, kind = int(self.headers.get("Content-Length", 0)), self.headers.get("Content-Type", "")
        if len(body := self.rfile.read(length)) < length:
            raise ConnectionResetError
        if not kind.startswith("multipart"):
            return dict(parse_qsl(body.decode()))
        fields: Json = {}
        for part in message_from_bytes(
            f"Content-Type: {kind}\r\n\r\n".encode() + body, policy=policy.HTTP
        ).iter_parts():
            value = part.get_payload(decode=True)
            assert isinstance(value, bytes)
            fields[str(part.get_param("name", header="content-disposition"))] = (
                value if part.get_filename() else value.decode()
            )
        return fields

    def _reply(self, code: int, body: bytes) -> None:
        self.send_response(code)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Silent, since every path holds the token."""
