"""The connections of one bridge. Each call takes one for itself, so threads never share a socket."""

from __future__ import annotations

import contextlib
import os
import sys
import warnings
from collections import deque
from types import FrameType
from typing import Any

from ._connection import Address, Connection, ProgressCallback
from ._errors import BridgeError, QmcBridgeWarning, RequestError
from ._server import Server

_PACKAGE = os.path.dirname(__file__)


def warn(messages: list[str]) -> None:
    """Raises the warnings at the user's line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, QmcBridgeWarning, stacklevel=level)


class Client:
    def __init__(self, address: Address, server: Server | None) -> None:
        self.address = address
        self.server = server
        self._pid = os.getpid()
        self._idle: deque[Connection] = deque()
        #: Handles to close before the next call. The garbage collector adds to it, at any time and in any thread.
        self.dropped: deque[str] = deque()
        try:
            self._idle.append(Connection(address))
        except BaseException:
            self.close()
            raise
        self.methods: dict[str, list[str]] = self._idle[0].hello["methods"]

    def call(self, method: str, params: Any, on_progress: ProgressCallback | None = None) -> Any:
        if method not in self.methods and method not in ("hello", "status"):
            raise RequestError(f"There is no method {method!r}. Known are: {', '.join(self.methods)}.")
        if os.getpid() != self._pid:
            raise BridgeError("A bridge does not survive a fork. Call qmcbridge.connect() in this process.")
        if self.address.closed:
            raise BridgeError("The bridge has been closed.")
        try:
            connection = self._idle.pop()
        except IndexError:
            connection = Connection(self.address)
        try:
            if self.dropped:
                connection.call("close", {"handles": _drain(self.dropped)})
            result = connection.call(method, params, on_progress)
        finally:
            # Only one call on a connection learns that the server is gone. Another would wait for ever.
            if connection.is_broken:
                connection.close()
            else:
                self._idle.append(connection)
            if connection.is_broken or self.address.closed:
                self._disconnect()
        if type(result) is dict and result.get("warnings") and method != "echo":
            warn(result["warnings"])
        return result

    def flush(self) -> None:
        """Closes the dropped handles now. A server that is gone has none."""
        with contextlib.suppress(BridgeError):
            self.call("ping", {})

    def _disconnect(self) -> None:
        for connection in _drain(self._idle):
            connection.close()

    def close(self) -> None:
        if os.getpid() != self._pid or self.address.closed:
            return
        self.address.closed = True
        self._disconnect()
        if self.server:
            self.server.stop()


def _drain(queue: deque[Any]) -> list[Any]:
    """Safe while other threads take from the queue too."""
    items = []
    with contextlib.suppress(IndexError):
        while True:
            items.append(queue.pop())
    return items
