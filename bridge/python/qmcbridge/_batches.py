from __future__ import annotations

import json
import weakref
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ._client import warn
from ._connection import ProgressCallback

if TYPE_CHECKING:
    from ._bridge import Bridge


class Batches(Iterator[Any]):
    """Sampled walkers as ``pyarrow.RecordBatch``. The chains advance only while a batch is being asked for."""

    def __init__(self, bridge: Bridge, handle: str, on_progress: ProgressCallback | None) -> None:
        self._bridge = bridge
        self._handle = handle
        self._on_progress = on_progress
        self._drop = weakref.finalize(self, bridge._client.dropped.append, handle)
        #: After the last batch: what ``energy`` gives for the same options.
        self.result: dict[str, Any] | None = None

    def __next__(self) -> pa.RecordBatch:
        if not self._drop.alive:
            raise StopIteration
        try:
            reply = self._bridge.call("nextBatch", handle=self._handle, on_progress=self._on_progress)
        except BaseException:
            self._drop()
            raise
        if "batch" in reply:
            return pa.ipc.open_stream(pa.py_buffer(reply["batch"])).read_next_batch()
        self.close()
        self.result = reply["energy"]
        warn(reply["energy"]["warnings"])
        raise StopIteration

    def read_all(self) -> pa.Table:
        """The remaining batches, with ``result`` as JSON under ``qmcbridge.result`` in the schema's metadata."""
        table = pa.Table.from_batches(list(self))
        return table.replace_schema_metadata({**table.schema.metadata, b"qmcbridge.result": json.dumps(self.result)})

    def close(self) -> None:
        self._drop()
        self._bridge._client.flush()

    def __enter__(self) -> Batches:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
