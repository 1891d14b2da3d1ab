"""Zeroes the unallocated region of each b-tree page (sqlite.org/fileformat.html, section 1.6).

`secure_delete` zeroes a row as it goes. But when SQLite rearranges a page, copies of the rows that it moved stay in
that region, and outlive the rows. VACUUM would drop them too, but it rewrites the whole file and stops all writers
for as long. SQLite never reads these bytes, so a crash while they are being zeroed does no harm.
"""

import os
import struct
from pathlib import Path

from assistant.logbook.store import Logbook

PAGES_PER_READ = 256
_HEADER_BYTES = {0x02: 12, 0x05: 12, 0x0A: 8, 0x0D: 8}
"""The size of a b-tree page's header, by the page's first byte."""
_MAX_PAGES = 2**25
"""Any other page begins with a page number, whose first byte is 0 or 1 in a file of fewer pages than this."""
_CELLS_AND_CONTENT = struct.Struct(">3xHH")

_descriptors: dict[tuple[int, int], int] = {}


def can_be_zeroed(logbook: Logbook) -> bool:
    (pages,), (has_pointer_maps,) = logbook.row("PRAGMA page_count"), logbook.row("PRAGMA auto_vacuum")
    return os.name == "posix" and pages < _MAX_PAGES and not has_pointer_maps


def zero_unused_space(logbook: Logbook) -> None:
    """Call it in a transaction that has written nothing, with the WAL empty: then nothing else writes to the file."""
    (size,), (pages,) = logbook.row("PRAGMA page_size"), logbook.row("PRAGMA page_count")
    descriptor, zeros = _descriptor(logbook.path), bytes(size)
    for offset in range(size, pages * size, PAGES_PER_READ * size):  # The first page holds only the schema.
        block = os.pread(descriptor, PAGES_PER_READ * size, offset)
        for page in range(0, len(block), size):
            if header := _HEADER_BYTES.get(block[page]):
                cells, content = _CELLS_AND_CONTENT.unpack_from(block, page)
                start, end = page + header + 2 * cells, page + min(content or size, size)
                if start < end and not block.startswith(blank := zeros[: end - start], start):
                    os.pwrite(descriptor, blank, offset + start)
    os.fsync(descriptor)
    logbook.connection.execute("PRAGMA shrink_memory")  # Other connections drop their cached pages at the commit.


def _descriptor(path: Path) -> int:
    """Returns a descriptor that is never closed, since closing one drops all the process's POSIX locks on the file."""
    stat = path.stat()
    if (file := (stat.st_dev, stat.st_ino)) not in _descriptors:
        _descriptors[file] = os.open(path, os.O_RDWR)
    return _descriptors[file]
