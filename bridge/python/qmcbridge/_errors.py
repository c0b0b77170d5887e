"""The errors of the TypeScript library, and that of the link to it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


class QmcBridgeError(Exception):
    """Every deliberate refusal."""


class InputError(QmcBridgeError):
    """A file or an array of walkers that cannot be read with certainty. Lines count from 1."""

    def __init__(
        self, message: str, file: str = "", line: int | None = None, expected: str = "", found: str = ""
    ) -> None:
        super().__init__(message)
        self.file = file
        self.line = line
        self.expected = expected
        self.found = found


class RequestError(QmcBridgeError):
    """A request that cannot be served: a bad argument, an inconsistent model, too little memory, an existing file."""


class LossError(QmcBridgeError):
    """A conversion that would change the physics."""

    def __init__(self, message: str, losses: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.losses = list(losses)


class NumericalError(QmcBridgeError):
    """A numerical method that did not reach its answer."""


class EvolutionError(NumericalError):
    """A time evolution that could not go on. ``series`` holds the output times that were reached."""

    def __init__(self, message: str, time: float = 0.0, series: Sequence[dict[str, Any]] = ()) -> None:
        super().__init__(message)
        self.time = time
        self.series = list(series)


class BridgeError(QmcBridgeError, ConnectionError):
    """The server cannot be started or reached, or is gone."""


class QmcBridgeWarning(UserWarning):
    """An entry of a result's ``warnings``."""


def from_reply(error: dict[str, Any]) -> Exception:
    name, message = error["name"], error["message"]
    if name == "InputError":
        return InputError(message, error["file"], error.get("line"), error["expected"], error["found"])
    if name == "LossError":
        return LossError(message, error["losses"])
    if name == "EvolutionError":
        return EvolutionError(message, error["time"], error["series"])
    if name == "InternalError":
        return RuntimeError(f"This is a bug in qmcbridge: {message}")
    return {"RequestError": RequestError, "NumericalError": NumericalError}.get(name, QmcBridgeError)(message)
