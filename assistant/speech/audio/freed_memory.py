"""Gives freed memory back to the system."""

import ctypes
import sys
from contextlib import suppress


def release_freed_memory() -> None:
    """glibc keeps it for later, in pieces that the next section's arrays do not fit, so a long recording would grow."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # Other C libraries have no such call, and no such habit.
            ctypes.CDLL(None).malloc_trim(0)
