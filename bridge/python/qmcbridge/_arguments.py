"""Python's sources and options, as the protocol wants them."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any

Path = str | os.PathLike[str]
#: A main input or a run's folder; contents by file name; or ``{"files": contents, "main": name}``.
Source = Path | Mapping[str, Any]

# For a run in memory, these name its files.
_INPUTS = ("parameters", "walkers", "results")


def _located(path: Path, here: bool) -> str:
    # Not abspath, which would drop a link before "..".
    name = os.fspath(path)
    return os.path.join(os.getcwd(), name) if here and not os.path.isabs(name) else name


def wire_source(source: Source, here: bool) -> str | dict[str, Any]:
    """With ``here``, relative paths start from our working directory, and not from the server's root."""
    if isinstance(source, str | os.PathLike):
        return _located(source, here)
    if not isinstance(source, Mapping):
        raise TypeError(f"A source is a path, or a dict of contents by file name, not a {type(source).__name__}.")
    if isinstance(source.get("sector"), Mapping):
        return dict(source)
    run = source if isinstance(source.get("files"), Mapping) else {"files": source}
    # Bytes travel outside the JSON header, whose size is limited.
    files = {os.fspath(name): text.encode() if isinstance(text, str) else text for name, text in run["files"].items()}
    return {**run, "files": files}


def wire_options(options: Mapping[str, Any], source: object, here: bool) -> dict[str, Any]:
    """In camel case, with ``from_`` as ``from``, and without those that are None."""
    wired = {}
    for name, value in options.items():
        key = re.sub(r"_([a-z]?)", lambda match: match[1].upper(), name)
        is_path = key in ("out", "svg", "table") or (key in _INPUTS and isinstance(source, str))
        if is_path and isinstance(value, str | os.PathLike):
            wired[key] = _located(value, here)
        elif value is not None:
            wired[key] = value
    return wired
