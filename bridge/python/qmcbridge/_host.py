"""Runs the functions that TypeScript names, one at a time. The other end is bridge/host/session.ts."""

from __future__ import annotations

import functools
import importlib
import importlib.util
import json
import os
import signal
import sys
import traceback
from types import ModuleType
from typing import Any

from ._payload import decode, encode
from ._shared import SharedFiles


@functools.cache
def _load_file(path: str) -> ModuleType:
    """Once, and as the same module that an import of it gives."""
    folder, name = os.path.split(path.removesuffix(".py"))
    if folder not in sys.path:
        sys.path.append(folder)
    importlib.invalidate_caches()
    if name.isidentifier() and name != "__main__":
        found = importlib.util.find_spec(name)
        if found and found.origin == path:
            return importlib.import_module(name)
    # Its name is another module's, or none at all.
    name = f"_qmcbridge_file_{len(sys.modules)}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _missing_module(error: BaseException | None) -> str | None:
    """The package whose absence caused the error. Libraries often raise one of their own from it."""
    seen = set()
    while error is not None and id(error) not in seen:
        if isinstance(error, ModuleNotFoundError) and error.name:
            return error.name if error.name.isidentifier() else None
        seen.add(id(error))
        error = error.__cause__ or (error.__context__ if isinstance(error, ImportError) else None)
    return None


def _describe(error: BaseException) -> dict[str, Any]:
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename == __file__:
        frames = frames.tb_next
    report = traceback.TracebackException(type(error), error, frames)
    return {
        "type": type(error).__name__,
        "message": str(report),
        "traceback": "".join(report.format()),
        "missing": _missing_module(error),
    }


class Host:
    def __init__(self, shared_paths: list[str]) -> None:
        self._shared = SharedFiles(shared_paths)
        self._pid = os.getpid()
        self._last_result: list[int] = []
        self._interruptible = False
        signal.signal(signal.SIGINT, self._interrupt)

    def _interrupt(self, *_: object) -> None:
        """Node repeats the signal until the call ends. Only the user's code is interrupted, and only once."""
        if self._interruptible:
            self._interruptible = False
            raise KeyboardInterrupt

    def call(self, source: str, attributes: list[str], header: str, place: list[int] | None) -> str:
        """`source` is a module's name, or the absolute path of a file."""
        self._shared.release(self._last_result)
        self._last_result = []
        try:
            reply = self._run(source, attributes, header, place)
        except BaseException as error:
            reply = {"error": _describe(error)}
        # The arguments have gone out of scope by now, unless the function kept them.
        reply["released"] = self._shared.released()
        return json.dumps(reply)

    def _run(self, source: str, attributes: list[str], header: str, place: list[int] | None) -> dict[str, Any]:
        request = decode(header, self._shared.view(place) if place else None)
        try:
            self._interruptible = True
            function: Any = _load_file(source) if os.path.isabs(source) else importlib.import_module(source)
            result = functools.reduce(getattr, attributes, function)(*request["args"], **request["keywords"])
        finally:
            self._interruptible = False
            # A copy made by fork must not answer too.
            if os.getpid() != self._pid:
                os._exit(_exit_status(sys.exc_info()[1]))
        header, parts = encode(result)
        if not parts:
            return {"header": header}
        offset, size = self._shared.write(parts)
        self._last_result = [offset]
        return {"header": header, "place": (offset, size)}


def _exit_status(error: BaseException | None) -> int:
    code = error.code if isinstance(error, SystemExit) else error
    return code if isinstance(code, int) else int(code is not None)
