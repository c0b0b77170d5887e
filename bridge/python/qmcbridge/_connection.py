"""One socket to the server, for one call at a time. docs/protocol.md describes the messages."""

from __future__ import annotations

import contextlib
import json
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from ._errors import BridgeError, RequestError, from_reply
from ._payload import Part, decode, encode
from ._shared import SharedFiles

ProgressCallback = Callable[[dict[str, Any]], object]

PROTOCOL = 1
_SHARED_FROM_BYTES = 1 << 15
# How often a waiting call looks whether the server is still there.
_POLL_MS = 200
_REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL


@dataclass
class Address:
    endpoint: str
    timeout: float
    shared_memory: bool
    #: The server's public key, and the client's public and secret keys.
    keys: tuple[bytes, bytes, bytes] | None = field(repr=False)
    #: Set by another thread, it ends the calls that wait.
    closed: bool = False


class Connection:
    def __init__(self, address: Address) -> None:
        self._address = address
        self._id = 0
        self._shared: SharedFiles | None = None
        self._written: list[int] = []
        self._limit = float("inf")
        self._deadline = time.monotonic() + address.timeout
        self.is_broken = False
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.DEALER)
        self._socket = socket
        socket.linger = socket.rcvhwm = 0
        socket.rcvtimeo = socket.sndtimeo = _POLL_MS
        # The server would take a reconnection for a new client, and never answer the call.
        socket.reconnect_ivl = -1
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 4, 2
        socket.tcp_keepalive_cnt = 4
        socket.ipv6 = address.endpoint.startswith("tcp://[")
        if address.keys:
            socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = address.keys
        self._monitor = socket.get_monitor_socket(zmq.EVENT_DISCONNECTED | zmq.EVENT_CLOSED | _REFUSALS)
        try:
            self._greet()
        except BaseException:
            self.close()
            raise

    def _greet(self) -> None:
        try:
            self._socket.connect(self._address.endpoint)
        except zmq.ZMQError as error:
            raise BridgeError(f"Could not connect to {self._address.endpoint}: {error}.") from error
        self.hello: dict[str, Any] = self.call("hello", {})
        self._limit = self.hello["maxMessageBytes"]
        self._deadline = float("inf")
        if self._address.shared_memory and self.hello["local"]:
            # A server in another container has files that we cannot see. The socket serves then.
            with contextlib.suppress(RequestError, FileNotFoundError, PermissionError):
                paths = self.call("share", {})["paths"]
                if all(os.path.basename(path).startswith("qmcbridge-") for path in paths):
                    self._shared = SharedFiles(paths)

    def call(self, method: str, params: Any, on_progress: ProgressCallback | None = None) -> Any:
        self._id += 1
        frame = self._request(method, params, on_progress is not None)
        try:
            self._send(frame)
            while True:
                kind, value = self._receive()
                if kind == "result":
                    return value
                if kind == "error":
                    break
                if kind == "progress" and on_progress:
                    on_progress(value)
        except BaseException:
            # Ctrl-C, or an error in the callback. The next call skips what still comes of this one.
            with contextlib.suppress(zmq.ZMQError):
                self._socket.send(b'{"protocol":%d,"id":%d,"method":"cancel"}' % (PROTOCOL, self._id), zmq.DONTWAIT)
            raise
        raise from_reply(value)

    def _request(self, method: str, params: Any, progress: bool) -> bytes:
        header, parts = encode(params) if params else ("", [])
        size = sum(map(len, parts))
        if size + len(header) > self._limit:
            raise RequestError(
                f"The message has {size + len(header)} bytes, and the server takes at most {self._limit} "
                "(--max-message)."
            )
        fields = ',"progress":true' if progress else ""
        if self._shared:
            if size >= _SHARED_FROM_BYTES and (place := self._write_shared(self._shared, parts)):
                fields, parts = f'{fields},"shared":{place}', []
            fields += f',"released":{self._shared.released()}'
        lines = f'{{"protocol":{PROTOCOL},"id":{self._id},"method":"{method}"{fields}}}\n{header}'.encode()
        return b"".join([lines, b"       \n"[len(lines) % 8 :], *parts]) if parts else lines

    def _write_shared(self, shared: SharedFiles, parts: list[Part]) -> list[int] | None:
        try:
            offset, size = shared.write(parts)
        except OSError:
            # Containers have little shared memory.
            return None
        self._written.append(offset)
        return [offset, size]

    def _send(self, frame: bytes) -> None:
        while True:
            try:
                self._socket.send(frame, 0, copy=len(frame) < _SHARED_FROM_BYTES)
                return
            except zmq.Again:
                self._require_server()

    def _receive(self) -> tuple[str, Any]:
        """The kind and value of the next message, or no kind if it belongs to an abandoned call."""
        try:
            frame = self._socket.recv()
        except zmq.Again:
            frame = b""
        if not frame or self._address.closed:
            self._require_server()
            return "", None
        # The stream is a copy, which is aligned and writable.
        line, header, *rest = frame.split(b"\n", 2)
        stream: Any = bytearray(rest[0]) if rest else None
        kind = "result"
        if line != b'{"id":%d,"kind":"result"}' % self._id:
            envelope = json.loads(line)
            kind = envelope["kind"]
            if self._shared and "shared" in envelope:
                stream = self._shared.view(envelope["shared"])
            if envelope["id"] not in (self._id, None):
                return "", None
        if self._written and self._shared:
            # The server has read this call's place, and the calls before it are answered or cancelled.
            written, self._written = self._written, []
            self._shared.release(written)
        return kind, decode(header.decode(), stream)

    def _require_server(self) -> None:
        endpoint = self._address.endpoint
        event = recv_monitor_message(self._monitor)["event"] if self._monitor.poll(0) else 0
        if self._address.closed:
            problem = "The bridge has been closed."
        elif event == zmq.EVENT_CLOSED:
            problem = f"Could not connect to {endpoint}. Is qmcbridge serve running there?"
        elif event and self._deadline < float("inf"):
            problem = f"The server at {endpoint} refused the connection. Are the keys right, and is ours allowed?"
        elif event:
            problem = f"The server at {endpoint} is gone."
        elif time.monotonic() > self._deadline:
            problem = f"The server at {endpoint} did not answer within {self._address.timeout} s."
        else:
            return
        self.is_broken = True
        raise BridgeError(problem) from None

    def close(self) -> None:
        if self._socket.closed:
            return
        self._socket.disable_monitor()
        self._monitor.close(0)
        self._socket.close(0)
        if self._shared:
            self._shared.close()
