"""Python access to the readers, workflows and kernels of qmcbridge."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._errors import (
    BridgeError,
    EvolutionError,
    InputError,
    LossError,
    NumericalError,
    QmcBridgeError,
    QmcBridgeWarning,
    RequestError,
)

__all__ = [
    "Batches",
    "Bridge",
    "BridgeError",
    "EvolutionError",
    "InputError",
    "LossError",
    "NumericalError",
    "QmcBridgeError",
    "QmcBridgeWarning",
    "RequestError",
    "Run",
    "connect",
]

if TYPE_CHECKING:
    from ._batches import Batches
    from ._bridge import Bridge, connect
    from ._run import Run
else:
    # These need pyzmq, which a Python that TypeScript has started can do without.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'qmcbridge' has no attribute {name!r}")
        return getattr(import_module("._bridge", __name__), name)

    def __dir__():
        return sorted({*globals(), *__all__})
