"""Python's end of the memory that it shares with one Node process: a file for each direction.

The writer divides its file into regions, and reuses one only after the reader has released it. The other end is
bridge/shared-file.ts.
"""

from __future__ import annotations

import mmap
import os
import threading
import weakref
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

# A multiple of every page size, so that a region can be mapped.
_SMALLEST_REGION = 1 << 16
_LARGEST_TRANSFER = 1 << 30
# Each mapping takes a file descriptor.
_MOST_VIEWS = 64


class SharedFiles:
    """Opens the two files that Node made, and unlinks them. Places are ``(offset, size)``. It is thread-safe."""

    def __init__(self, paths: Sequence[str]) -> None:
        self._incoming, self._outgoing = (open(path, "r+b", buffering=0) for path in paths)  # noqa: SIM115
        for path in paths:
            os.unlink(path)
        self._lock = threading.Lock()
        self._read_maps: dict[int, mmap.mmap] = {}
        self._write_maps: dict[int, mmap.mmap] = {}
        self._viewed: dict[int, object] = {}
        self._released: deque[int] = deque()
        self._lent: dict[int, int] = {}
        self._free: dict[int, list[int]] = {}
        self._end = 0

    def view(self, place: Sequence[int]) -> NDArray[np.uint8]:
        """What Node wrote. The region is released once nothing refers to this array or to a view of it."""
        offset, size = place
        with self._lock:
            mapped = self._read_maps.get(offset)
            if mapped is None or len(mapped) < size:
                mapped = self._read_maps[offset] = mmap.mmap(self._incoming.fileno(), size, offset=offset)
            array = np.frombuffer(mapped, np.uint8, size)
            viewed, released = self._viewed, self._released
            if len(viewed) >= _MOST_VIEWS:
                array = array.copy()
                released.append(offset)
                return array

            def release(_: object) -> None:
                del viewed[offset]
                released.append(offset)

            viewed[offset] = weakref.ref(array, release)
            return array

    def released(self) -> list[int]:
        """The offsets that Node may reuse, each given once. Pass them to its ``release``."""
        if not self._released:
            return []
        with self._lock:
            return [self._released.popleft() for _ in range(len(self._released))]

    def write(self, parts: Sequence[bytes | memoryview]) -> tuple[int, int]:
        """Writes the parts back to back into a region, which is lent until ``release``. OSError if there is no room."""
        size = sum(map(len, parts))
        capacity = max(_SMALLEST_REGION, 1 << (size - 1).bit_length())
        with self._lock:
            free = self._free.setdefault(capacity, [])
            if not free:
                free.append(self._end)
                self._end += capacity
            offset = free.pop()
            self._lent[offset] = capacity
        try:
            self._fill(offset, size, parts)
        except BaseException:
            self.release([offset])
            raise
        return offset, size

    def _fill(self, offset: int, size: int, parts: Sequence[bytes | memoryview]) -> None:
        mapped = self._write_maps.get(offset)
        if mapped is not None and len(mapped) >= size:
            mapped.seek(0)
            for part in parts:
                mapped.write(part)
            return
        # New pages are written through the file: in a mapping, a full disk would be a SIGBUS.
        position = offset
        for part in parts:
            rest = memoryview(part)
            while rest:
                done = os.pwrite(self._outgoing.fileno(), rest[:_LARGEST_TRANSFER], position)
                rest, position = rest[done:], position + done
        if mapped is not None or len(self._write_maps) < _MOST_VIEWS:
            self._write_maps[offset] = mmap.mmap(self._outgoing.fileno(), size, offset=offset)

    def release(self, offsets: Sequence[int]) -> None:
        """Takes the offsets of places that Node has read."""
        with self._lock:
            for offset in offsets:
                if offset in self._lent:
                    self._free[self._lent.pop(offset)].append(offset)

    def close(self) -> None:
        """Views stay valid: each keeps its mapping."""
        with self._lock:
            self._read_maps.clear()
            self._write_maps.clear()
            self._incoming.close()
            self._outgoing.close()
