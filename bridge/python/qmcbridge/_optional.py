"""Imports of the packages that only an exporter needs."""

import importlib
from typing import Any

_PIP_NAMES = {"distributed": '"dask[distributed]"'}


def require(module: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        advice = f"This needs {package}. Install it with: python -m pip install {_PIP_NAMES.get(package, package)}"
        raise ModuleNotFoundError(advice, name=package) from None
