"""Chains and batches of walkers on an existing Dask cluster, with one server for each worker."""

import contextlib
import uuid
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import wire_options
from ._client import warn
from ._errors import InputError, NumericalError, RequestError
from ._optional import require

if TYPE_CHECKING:
    from . import Run

__all__ = ["energy", "evaluate", "local_energy"]

_DEFAULT_CHAINS = 8
#: Dask warns of tasks above 10 MB.
_BATCH_BYTES = 8_000_000
_BATCHES_PER_WORKER = 4
_COLUMNS = ("logAbsPsi", "phase", "localEnergy")


def _tasks(client: Any) -> Any:
    """The workers' side, which also reaches those that join later."""
    require("distributed")
    from . import _dask_worker

    client.register_plugin(_dask_worker.WorkerServer())
    return _dask_worker


@contextlib.contextmanager
def _submitted(client: Any, tasks: Iterable[Callable[[], Any]]) -> Iterator[list[Any]]:
    """Tasks carry their own data, which a dead worker therefore cannot lose. An error or Ctrl-C cancels the rest."""
    job, futures = uuid.uuid4().hex, []
    try:
        for number, task in enumerate(tasks):
            futures.append(client.submit(task, key=(f"qmcbridge-{job}", number)))
        yield futures
    finally:
        client.cancel(futures)


def energy(client: Any, run: "Run", method: str = "vmc", **options: Any) -> dict[str, Any]:
    """What `run.energy(method, **options)` gives, to the bit, with the chains on a distributed.Client."""
    if options.pop("on_progress", None) is not None:
        raise RequestError("on_progress does not reach a cluster's workers. Dask's dashboard shows their progress.")
    options = run._with_defaults("energy", wire_options({**options, "method": method}, run.source, run.bridge._here))
    chains = options.setdefault("chains", _DEFAULT_CHAINS)
    # A share without chains finds bad input before anything waits in a queue.
    run.bridge.call("energyShare", source=run.source, options=options, chains=[])
    tasks = _tasks(client)
    # As a task, this question also wakes an adaptive cluster that has no worker.
    width = client.submit(tasks.worker_threads, pure=False).result()
    groups = [list(range(chains)[first : first + width]) for first in range(0, chains, width)]
    with _submitted(client, [partial(tasks.energy_share, run.source, options, own) for own in groups]) as futures:
        shares = client.gather(futures)
    result: dict[str, Any] = run.bridge.call("energyOfShares", source=run.source, options=options, shares=shares)
    return result


def evaluate(client: Any, run: "Run", walkers: ArrayLike, *, batch_size: int | None = None) -> dict[str, Any]:
    """What `run.evaluate(walkers)` gives, with batches of walkers on the workers of a distributed.Client."""
    array = np.asanyarray(walkers)
    if batch_size is not None and batch_size < 1:
        raise RequestError(f"batch_size must be at least 1, not {batch_size}.")
    if array.shape[1:] != run.walker_shape or len(array) == 0 or np.ma.is_masked(array):
        return run.evaluate(array)  # It says what is wrong.
    if run.options.get("backend", "cpu") not in ("cpu", "auto"):
        raise RequestError("Walkers that are shared out run on the cpu back end only.")
    tasks = _tasks(client)
    batches = _BATCHES_PER_WORKER * max(len(client.nthreads()), 1)
    size = batch_size or max(min(-(-len(array) // batches), _BATCH_BYTES // array[0].nbytes), 1)
    # Every batch ends with the first walker, whose values show whether the worker has read the same input.
    probe = run.evaluate(array[:1])
    task = partial(tasks.evaluate_batch, uuid.uuid4().hex, run.source, {**run.options, "backend": "cpu"})
    firsts, parts = range(0, len(array), size), []
    with _submitted(
        client, (partial(task, np.concatenate([array[k : k + size], array[:1]])) for k in firsts)
    ) as futures:
        for first, future in zip(firsts, futures, strict=True):
            try:
                parts.append(future.result())
            except (InputError, NumericalError) as error:
                error.args = (f"In the batch that starts at walker {first}: {error}",)
                raise
            if not all(np.allclose(parts[-1][key][-1], probe[key], 1e-10, 1e-10, equal_nan=True) for key in _COLUMNS):
                raise RequestError("A worker has another wavefunction. Do all machines see the same input?")
    result = {key: np.concatenate([part[key][:-1] for part in parts]) for key in _COLUMNS}
    nodes = np.flatnonzero(result["logAbsPsi"] == -np.inf)
    notes = [f"ψ is zero at {len(nodes)} walker(s), first at number {k}. They have no local energy." for k in nodes[:1]]
    warn(notes)
    return {**result, "backend": "cpu", "warnings": notes}


def local_energy(client: Any, run: "Run", walkers: ArrayLike, *, batch_size: int | None = None) -> NDArray[Any]:
    """What `run.local_energy(walkers)` gives."""
    energies: NDArray[Any] = evaluate(client, run, walkers, batch_size=batch_size)["localEnergy"]
    return energies
