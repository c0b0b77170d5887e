"""What users' programs rest on. A line that leaves the file is a break; UPDATE_API=1 records additions."""

import importlib
import inspect
import os


def described(name, value):
    if inspect.isfunction(value):
        signature = inspect.signature(value)
        bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
        return [f"{name}{inspect.Signature(bare)}"]
    members = vars(value).items() if inspect.isclass(value) else []
    return [name, *(line for key, own in members if key[0] != "_" for line in described(f"{name}.{key}", own))]


def test_the_api_is_the_recorded_one(repository):
    names = ["qmcbridge", *(f"qmcbridge.{part}" for part in ("dask", "netket", "pyscf", "quspin", "sparse"))]
    modules = map(importlib.import_module, names)
    lines = [
        line for one in modules for key in one.__all__ for line in described(f"{one.__name__}.{key}", getattr(one, key))
    ]
    text, path = "".join(f"{line}\n" for line in sorted(lines)), repository / "fixtures/api/python.txt"
    if os.environ.get("UPDATE_API"):
        path.write_text(text)
    assert text == path.read_text()
