"""The file that pythonia loads when TypeScript starts Python. It hides the channel, and then makes the host."""

from __future__ import annotations

import importlib
import os
import sys
import traceback
import types

# Under this name our __init__ does not run, so pyzmq is not needed, and `import qmcbridge` gets the user's own copy.
_PACKAGE = "_qmcbridge_host"


def start(shared_paths: list[str], search_path: list[str]) -> object:
    """The host, or the traceback that says why there is none."""
    # pythonia uses a duplicate, which other programs do not inherit.
    os.close(int(os.environ.pop("NODE_CHANNEL_FD")))
    os.environ.pop("NODE_CHANNEL_SERIALIZATION_MODE", None)

    # pythonia's modules and ours have common names, which must not hide the user's.
    # Without the main file, multiprocessing does not run pythonia again in its workers.
    ours = os.path.dirname(__file__)
    pythonias = os.path.dirname(vars(sys.modules["__main__"]).pop("__file__"))
    sys.path[:] = [folder for folder in sys.path if folder not in (ours, pythonias)]
    for name in ("Bridge", "proxy", "json_patch"):
        sys.modules.pop(name, None)

    package = sys.modules[_PACKAGE] = types.ModuleType(_PACKAGE)
    package.__path__ = [ours]
    try:
        host = importlib.import_module(f"{_PACKAGE}._host").Host(shared_paths)
    except Exception:
        return traceback.format_exc()
    sys.path[:0] = search_path
    return host
