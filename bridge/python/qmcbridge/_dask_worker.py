"""What runs on a Dask worker: its one server, and the tasks that use it."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from distributed import Reschedule, WorkerPlugin, get_worker
from numpy.typing import NDArray

from ._bridge import Bridge, connect
from ._connection import ProgressCallback
from ._errors import BridgeError
from ._run import Result, Run

_ATTEMPTS = 3
#: A task that has waited so long for the server goes back to the scheduler, which may have a free worker by then.
_PATIENCE_SECONDS = 5


class WorkerServer(WorkerPlugin):  # type: ignore[misc]
    """Calls to a server share its main thread. So tasks take turns, and each uses all the worker's threads."""

    name = "qmcbridge"
    idempotent = True

    def setup(self, worker: Any) -> None:
        self._turn, self._starting = threading.Lock(), threading.Lock()
        self._closed = False
        self._bridge: Bridge | None = None
        self._opened: tuple[str, Run] | None = None

    def teardown(self, worker: Any) -> None:
        self._closed = True
        self._stop()

    def _stop(self) -> None:
        with self._starting:
            if self._bridge:
                self._bridge.close()
            self._bridge = self._opened = None

    def _connected(self) -> Bridge:
        with self._starting:
            if self._closed:
                raise Reschedule
            self._bridge = self._bridge or connect()
            return self._bridge

    def opened(self, job: str, source: Any, options: Result) -> Run:
        """The batches of one job read the wavefunction once."""
        if self._opened is None or self._opened[0] != job:
            self._opened = job, self._connected().load(source, **options)
        return self._opened[1]

    def serve(self, work: Callable[[Bridge, ProgressCallback], Result]) -> Result:
        worker = get_worker()
        task = worker.state.tasks[worker.get_current_task()]

        # Dask cannot interrupt a task, but an exception here cancels the call.
        def stop_if_cancelled(_: object = None) -> None:
            if task.state == "cancelled":
                raise Reschedule

        if not self._turn.acquire(timeout=_PATIENCE_SECONDS):
            raise Reschedule
        try:
            failures = 0
            while True:
                stop_if_cancelled()
                try:
                    return work(self._connected(), stop_if_cancelled)
                except BridgeError:
                    self._stop()
                    failures += 1
                    if failures == _ATTEMPTS:
                        raise
        finally:
            self._turn.release()


def _server() -> WorkerServer:
    server: WorkerServer = get_worker().plugins[WorkerServer.name]
    return server


def worker_threads() -> int:
    return int(get_worker().state.nthreads)


def energy_share(source: Any, options: Result, chains: list[int]) -> Result:
    params = {"source": source, "options": {**options, "threads": worker_threads()}, "chains": chains}
    return _server().serve(lambda bridge, watch: bridge.call("energyShare", on_progress=watch, **params))


def evaluate_batch(job: str, source: Any, options: Result, walkers: NDArray[Any]) -> Result:
    server, options = _server(), {**options, "threads": worker_threads()}

    def evaluate(_: Bridge, watch: ProgressCallback) -> Result:
        result = server.opened(job, source, options).evaluate(walkers, on_progress=watch)
        # Views would hold on to the server's shared memory.
        return {key: values.copy() for key, values in result.items() if isinstance(values, np.ndarray)}

    return server.serve(evaluate)
