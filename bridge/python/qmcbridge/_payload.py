"""A value as a message: a JSON header and, if the value holds arrays, one Arrow IPC stream.

The header is ``{"value": …, "slots": […]}``. Each slot ``[kind, *path]`` names a place in the value that JSON cannot
fill, so no key is special. The other end is converters/arrow/payload.ts.
"""

from __future__ import annotations

import functools
import json
import math
import os
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Part = bytes | memoryview
_Layout = list[tuple[np.dtype[Any], tuple[int, ...], int, int]]

_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"
_CACHED_LAYOUTS = 256
_MAX_DEPTH = 64
_MAX_ELEMENTS = 2**31 - 1
_EXACT = 2**53
_AS_THEY_ARE = frozenset({str, bool, type(None)})
_FLOAT64 = np.dtype(np.float64)
_REAL_ARRAY = '{"value":null,"slots":[["real"]]}'
_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_from_json = json.JSONDecoder().raw_decode
_length_at = struct.Struct("<I").unpack_from


def _refusal(what: str, path: tuple[Any, ...]) -> str:
    return f"Cannot send {what} (at {'.'.join(map(str, ('value', *path)))})."


def _numbers(array: NDArray[Any], path: tuple[Any, ...]) -> NDArray[Any]:
    """As C-ordered, native float64 or complex128. It is the array itself if that is so already."""
    kind = array.dtype.kind
    if kind not in "fciub":
        raise TypeError(_refusal(f"an array of {array.dtype}", path))
    if type(array) is not np.ndarray and np.ma.is_masked(array):
        raise TypeError(_refusal("an array with masked elements", path))
    if kind in "iu" and array.size and max(int(array.max()), -int(array.min())) > _EXACT:
        raise ValueError(_refusal("integers above 2**53, which float64 would round", path))
    return np.asarray(array, np.complex128 if kind == "c" else np.float64, order="C")


def _plain(value: Any, path: tuple[Any, ...], slots: list[Any], columns: list[NDArray[Any]]) -> Any:
    if len(path) > _MAX_DEPTH:
        raise ValueError(_refusal("a value that is nested so deeply", path))
    if isinstance(value, np.ndarray):
        array = _numbers(value, path)
        is_complex = array.dtype.kind == "c"
        slots.append(("complex" if is_complex else "real", *path))
        columns.append(array.reshape(-1).view(np.float64).reshape(*array.shape, 2) if is_complex else array)
        return None
    if isinstance(value, (dict, Mapping)):
        fields = {}
        for key, item in value.items():
            if not isinstance(key, str):
                raise TypeError(_refusal(f"the key {key!r}, which is not a string", path))
            fields[key] = item if type(item) in _AS_THEY_ARE else _plain(item, (*path, key), slots, columns)
        return fields
    if isinstance(value, float):
        if math.isfinite(value):
            return value
        slots.append(("number", *path))
        return _to_json(value)
    if isinstance(value, int):
        if abs(value) > _EXACT:
            raise ValueError(_refusal("an integer above 2**53, which float64 would round", path))
        return value
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, list | tuple | range):
        return [_plain(item, (*path, at), slots, columns) for at, item in enumerate(value)]
    if isinstance(value, bytes | bytearray):
        slots.append(("bytes", *path))
        columns.append(np.frombuffer(value, np.uint8))
        return None
    return _plain(_simpler(value, path), path, slots, columns)


def _simpler(value: Any, path: tuple[Any, ...]) -> Any:
    if isinstance(value, complex | np.complexfloating):
        return [float(value.real), float(value.imag)]
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, np.integer | np.bool_):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if hasattr(value, "__array__") or isinstance(value, memoryview):
        return np.asarray(value)
    raise TypeError(_refusal(f"a {type(value).__name__}", path))


class _Pieces:
    """A file that keeps what pyarrow writes, without copying it."""

    closed = False

    def __init__(self) -> None:
        self.pieces: list[Any] = []
        self.write = self.pieces.append


def _metadata_length(stream: Any) -> int:
    """Of the schema and the record batch's header together."""
    schema: int = 8 + _length_at(stream, 4)[0]
    batch: int = 8 + _length_at(stream, schema + 4)[0]
    return schema + batch


@functools.lru_cache(_CACHED_LAYOUTS)
def _metadata(columns: tuple[tuple[np.dtype[Any], tuple[int, ...]], ...]) -> bytes:
    """It takes longer than the rest of a small call, and calls repeat their shapes."""
    tensors = []
    for dtype, shape in columns:
        size = math.prod(shape)
        if size > _MAX_ELEMENTS:
            raise ValueError(f"An array can have at most {_MAX_ELEMENTS} numbers.")
        tensor = pa.fixed_shape_tensor(pa.from_numpy_dtype(dtype), shape)
        # Never read or written, so it takes no memory.
        items = pa.Array.from_buffers(tensor.value_type, size, [None, pa.py_buffer(np.empty(size, dtype))])
        storage = pa.Array.from_buffers(tensor.storage_type, 1, [None], children=[items])
        tensors.append(pa.ExtensionArray.from_storage(tensor, storage))
    batch = pa.record_batch(tensors, names=[str(at) for at in range(len(tensors))])
    sink = _Pieces()
    with pa.ipc.new_stream(sink, batch.schema, options=pa.ipc.IpcWriteOptions()) as writer:
        writer.write_batch(batch)
    body = sum(-(-math.prod(shape) * dtype.itemsize // 8) * 8 for dtype, shape in columns)
    length = sum(map(len, sink.pieces)) - body - len(_END_OF_STREAM)
    metadata = bytearray()
    for piece in sink.pieces:
        metadata += memoryview(piece)[: length - len(metadata)]
    return bytes(metadata)


@functools.lru_cache(_CACHED_LAYOUTS)
def _lone_array(key: str, shape: tuple[int, ...]) -> tuple[str, bytes]:
    return _to_json({"value": {key: None}, "slots": [("real", key)]}), _metadata(((_FLOAT64, shape),))


def encode(value: Any) -> tuple[str, list[Part]]:
    """The header, and parts that back to back are the Arrow stream. There are none if the value holds no arrays.

    Arrays of any real type arrive as float64 tensors, and complex scalars as ``[re, im]``.
    """
    if type(value) is dict and len(value) == 1:
        # A kernel's one argument: the general way would take longer than the kernel.
        [(key, array)] = value.items()
        if type(array) is np.ndarray and type(key) is str and array.dtype is _FLOAT64 and array.size:
            header, metadata = _lone_array(key, array.shape)
            return header, [metadata, array.ravel().data.cast("B"), _END_OF_STREAM]
    slots: list[Any] = []
    columns: list[NDArray[Any]] = []
    plain = _plain(value, (), slots, columns)
    header = _to_json({"value": plain, "slots": slots} if slots else {"value": plain})
    if not columns:
        return header, []
    parts: list[Part] = [_metadata(tuple([(column.dtype, column.shape) for column in columns]))]
    for column in columns:
        if column.size:
            parts.append(column.data.cast("B"))
        if column.nbytes % 8:
            parts.append(bytes(-column.nbytes % 8))
    parts.append(_END_OF_STREAM)
    return header, parts


_layouts: dict[bytes, _Layout] = {}


def _layout(stream: Any) -> _Layout:
    """The type, shape, size and offset of each column."""
    key = bytes(stream[: _metadata_length(stream)])
    layout = _layouts.get(key)
    if layout is None:
        whole = pa.py_buffer(stream)
        batch = pa.ipc.open_stream(whole).read_next_batch()
        batch.validate()
        layout = []
        for column in batch.columns:
            items = column.storage.values
            offset = items.buffers()[1].address - whole.address if len(items) else 0
            dtype = np.dtype({"double": "f8", "int32": "i4", "uint8": "u1"}[str(items.type)])
            layout.append((dtype, tuple(column.type.shape), len(items), offset))
        if len(_layouts) >= _CACHED_LAYOUTS:
            _layouts.clear()
        _layouts[key] = layout
    return layout


def decode(header: str, stream: bytes | bytearray | memoryview | NDArray[np.uint8] | None = None) -> Any:
    """Arrays are views of the stream, and keep it alive. They are writable if it is."""
    buffer: Any = b"" if stream is None else stream
    if header == _REAL_ARRAY:
        [(dtype, shape, size, offset)] = _layout(buffer)
        return np.frombuffer(buffer, dtype, size, offset).reshape(shape)
    message = _from_json(header)[0]
    if "slots" not in message:
        return message["value"]
    columns = iter(_layout(buffer) if len(buffer) else ())
    for kind, *path in message["slots"]:
        parent, key = message, "value"
        for step in path:
            parent, key = parent[key], step
        if kind == "number":
            parent[key] = float(parent[key])
            continue
        dtype, shape, size, offset = next(columns)
        array = np.frombuffer(buffer, dtype, size, offset)
        if kind == "complex":
            parent[key] = array.view(np.complex128).reshape(shape[:-1])
        else:
            parent[key] = array.tobytes() if kind == "bytes" else array.reshape(shape)
    return message["value"]
