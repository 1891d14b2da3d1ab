"""A stand-in for Telegram's Bot API on loopback, for the bot's tests and its benchmark."""

import json
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from threading import Condition, Thread
from typing import Any, Self, TypeVar
from urllib.parse import parse_qsl, unquote

TOKEN = "123456:stand-in-token"
LONGEST_POLL_SECONDS = 1.0
MAX_TEXT_UNITS, MAX_CALLBACK_BYTES = 4096, 64
PATIENCE_SECONDS = 120.0
DROP = 0
"""In place of an error's code: the connection is closed with no answer."""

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
    def __init__(self, methods: frozenset[str] | None = None) -> None:
        """With `methods`, every other method is answered 404."""
        self.sent: defaultdict[int, list[Sent]] = defaultdict(list)
        self.calls: dict[str, Json] = {}
        """The last request of each method that sends nothing."""
        self.files: dict[str, bytes] = {}
        self.blocked: set[int] = set()
        self.failures: defaultdict[str, deque[int]] = defaultdict(deque)
        """By method: the error codes with which its next requests are answered."""
        self.updates: list[Json] = []
        self.acknowledged = 0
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

    def say(self, chat: int, text: str | None = None, kind: str = "message", **fields: Any) -> None:
        self._offer({kind: self._message(chat) | ({"text": text} if text else {}) | fields})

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

    def wait(self, found: Callable[[], _Found | None]) -> _Found:
        with self._changed:
            if result := self._changed.wait_for(found, PATIENCE_SECONDS):
                return result
        raise TimeoutError([sent.text for replies in self.sent.values() for sent in replies[-3:]][-9:])

    def expect(self, chat: int, words: str, since: int = 0) -> Sent:
        return self.wait(lambda: next((sent for sent in self.sent[chat][since:] if words in sent.text), None))

    def _message(self, chat: int) -> Json:
        return {
            "message_id": next(self._ids),
            "date": int(time.time()),
            "chat": {"id": chat, "type": "private" if chat > 0 else "group"},
            "from": {"id": abs(chat), "is_bot": False, "first_name": "User"},
        }

    def _offer(self, update: Json) -> None:
        with self._changed:
            self.updates.append({"update_id": len(self.updates), **update})
            self._changed.notify_all()

    def answer(self, method: str, fields: Json) -> tuple[int, object]:
        with self._changed:
            self._changed.notify_all()
            if self._methods is not None and method not in self._methods:
                return 404, None
            if self.failures[method]:
                return self.failures[method].popleft(), None
            if method.startswith("send"):
                return self._take(Sent(method, fields, time.time()))
            self.calls[method] = fields
            if method == "getUpdates":
                self.acknowledged = max(self.acknowledged, int(fields.get("offset", 0)))
                patience = min(float(fields.get("timeout", 0)), LONGEST_POLL_SECONDS)
                return 200, self._changed.wait_for(lambda: self.updates[self.acknowledged :][:100], patience)
            if method == "getFile":
                file = fields["file_id"]
                return 200, {"file_id": file, "file_unique_id": file, "file_path": f"voice/{file}"}
            return 200, {"id": 1, "is_bot": True, "first_name": "Inteso"} if method == "getMe" else True

    def _take(self, sent: Sent) -> tuple[int, object]:
        chat = int(sent.fields["chat_id"])
        if chat in self.blocked:
            return 403, None
        too_long = any(len(data.encode()) > MAX_CALLBACK_BYTES for data in sent.buttons.values())
        if too_long or len(sent.text.encode("utf-16-le")) > 2 * MAX_TEXT_UNITS:
            return 400, None
        self.sent[chat].append(sent)
        return 200, self._message(chat)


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
        code, result = self.server.api.answer(method, fields) if root == f"/bot{TOKEN}" else (401, None)
        if code == DROP:
            self.close_connection = True
            return
        failure = {"ok": False, "error_code": code, "description": f"Refused: {self.path}"}
        failure |= {"parameters": {"retry_after": 1}} if code == 429 else {}
        self._reply(code, json.dumps({"ok": True, "result": result} if code == 200 else failure).encode())

    def do_GET(self) -> None:
        audio = self.server.api.files.get(unquote(self.path).removeprefix(f"/file/bot{TOKEN}/voice/"))
        self._reply(500 if audio is None else 200, audio or b"{}")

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
