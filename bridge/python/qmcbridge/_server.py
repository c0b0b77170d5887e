"""Starts ``qmcbridge serve`` as a child that ends with this process."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import subprocess

from ._errors import BridgeError, from_reply

_STOP_SECONDS = 5
# The most that the server allows, in MiB. Its only client is its parent.
_MAX_MESSAGE = 4000
_INSTALL = (
    "Install Node 20 or later and run `npm ci && npm install --global .` in a clone of qmcbridge, "
    "or set QMCBRIDGE_CLI to its dist/bin/qmcbridge.js."
)


def _command() -> list[str]:
    name = os.environ.get("QMCBRIDGE_CLI") or "qmcbridge"
    if name.endswith(".js") and os.path.isfile(name):
        node = shutil.which("node")
        if node is None:
            raise BridgeError(f"{name} needs node, which is not on the PATH. {_INSTALL}")
        return [node, os.path.abspath(name)]
    found = shutil.which(name)
    if found is None:
        raise BridgeError(f"The command {name} was not found. {_INSTALL}")
    return [found]


class Server:
    def __init__(self, root: str) -> None:
        command = [*_command(), "serve", "--attached", "--json", f"--root={root}", f"--max-message={_MAX_MESSAGE}"]
        self.endpoint = ""
        try:
            # In a session of its own, Ctrl-C does not reach it, and it lives to tidy up if our whole group is killed.
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
            )
        except OSError as error:
            raise BridgeError(f"Could not start {command[0]}: {error}. {_INSTALL}") from error
        try:
            self.endpoint = self._await_endpoint(command[0])
        except BaseException:
            self.stop()
            raise

    def _await_endpoint(self, name: str) -> str:
        assert self._process.stdout
        for line in self._process.stdout:
            with contextlib.suppress(ValueError, KeyError, TypeError):
                ready = json.loads(line)
                if "error" in ready:
                    raise from_reply(ready["error"])
                return str(ready["endpoint"])
        raise BridgeError(f"{name} ended with status {self._process.wait()} before it served. {_INSTALL}")

    def stop(self) -> None:
        for pipe in (self._process.stdin, self._process.stdout):
            if pipe:
                pipe.close()
        self._process.terminate()
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        # A server that was killed has left these.
        socket = self.endpoint.removeprefix("ipc://")
        with contextlib.suppress(OSError):
            os.unlink(socket)
            os.rmdir(os.path.dirname(socket))
