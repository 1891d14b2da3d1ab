"""Gives freed memory back to the system."""

import ctypes
import sys
from contextlib import suppress


def release_freed_memory() -> None:
    """Asks glibc to return freed memory to the system.

    It would keep it in pieces that the next section's arrays do not fit, so memory would grow during a long recording.
    """
    if sys.platform == "linux":
        with suppress(AttributeError):  # Other C libraries have no such call, and do not need it.
            ctypes.CDLL(None).malloc_trim(0)
