"""Handles a form that is submitted twice in a row only once, and gives both requests the same response."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from hashlib import sha256
from threading import Lock

from starlette.datastructures import FormData
from starlette.responses import Response, StreamingResponse

REMEMBERED_SECONDS = 10


@dataclass(slots=True)
class _Submission:
    digest: bytes
    in_hand: Lock = field(default_factory=Lock)
    answer: Response | None = None
    forget_at: float = float("inf")


class DoubleClicks:
    def __init__(self) -> None:
        self._latest: dict[str, _Submission] = {}
        self._lock = Lock()

    def once(self, sender: str, path: str, form: FormData, handle: Callable[[], Response]) -> Response:
        """Runs `handle`, or returns its earlier response. Errors and downloads are not kept, so those run again."""
        digest = sha256(ascii((path, form.multi_items())).encode()).digest()
        with self._lock:
            self._latest = {who: one for who, one in self._latest.items() if one.forget_at > time.monotonic()}
            if sender not in self._latest or self._latest[sender].digest != digest:
                self._latest[sender] = _Submission(digest)
            submission = self._latest[sender]
        with submission.in_hand:
            if submission.answer:
                return submission.answer
            try:
                answer = handle()
            finally:
                submission.forget_at = time.monotonic() + REMEMBERED_SECONDS
            if answer.status_code < 400 and not isinstance(answer, StreamingResponse):
                submission.answer = answer
            return answer
