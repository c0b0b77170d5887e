from __future__ import annotations

import threading
import weakref
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import Source
from ._batches import Batches
from ._connection import ProgressCallback
from ._errors import RequestError

if TYPE_CHECKING:
    from ._bridge import Bridge

Result = dict[str, Any]


class Run:
    """An input with its options, from ``Bridge.load``. Each workflow takes those options that it knows.

    The wavefunction is read at the first evaluation, and stays ready until ``close``. All else reads the files afresh.
    """

    def __init__(self, bridge: Bridge, source: str | dict[str, Any], options: dict[str, Any]) -> None:
        self.bridge = bridge
        #: As ``Bridge.call`` and ``Bridge.load`` take them.
        self.source = source
        self.options = options
        known = bridge._client.methods["openRun"]
        if unknown := [name for name in options if name not in known]:
            raise RequestError(f"{unknown[0]!r} is not among the options of load. Known are: {', '.join(known)}.")
        found = self._workflow("identify", {})
        self.format: str = found["format"]
        self.is_lattice: bool = found["lattice"]
        self._lock = threading.RLock()
        self._opened: tuple[Result, weakref.finalize[..., Run]] | None = None

    def __repr__(self) -> str:
        return f"<qmcbridge.Run {self.format} {self.source if isinstance(self.source, str) else 'in memory'}>"

    def _with_defaults(self, method: str, options: dict[str, Any]) -> dict[str, Any]:
        known = self.bridge._client.methods[method]
        return {**{name: value for name, value in self.options.items() if name in known}, **options}

    def _workflow(self, method: str, options: dict[str, Any]) -> Result:
        return self.bridge._workflow(method, self.source, self._with_defaults(method, options))

    def _open(self) -> Result:
        with self._lock:
            if self._opened is None:
                opened = self._workflow("openRun", {})
                self._opened = opened, weakref.finalize(self, self.bridge._client.dropped.append, opened["handle"])
            return self._opened[0]

    @property
    def walker_shape(self) -> tuple[int, ...]:
        """``(particles, 3)`` for positions in bohr, or ``(2, sites)`` for the up and down occupations."""
        return tuple(self._open()["walkerShape"])

    def evaluate(self, walkers: ArrayLike, *, on_progress: ProgressCallback | None = None) -> Result:
        """``logAbsPsi``, ``phase`` and ``localEnergy`` for walkers of the shape ``(n, *walker_shape)``.

        At a node they are -inf, nan and nan.
        """
        handle, array = self._open()["handle"], np.asanyarray(walkers)
        result: Result = self.bridge.call("evaluate", handle=handle, walkers=array, on_progress=on_progress)
        if not self.is_lattice:
            result["localEnergy"] = result["localEnergy"].real.copy()
        return result

    def local_energy(self, walkers: ArrayLike, *, on_progress: ProgressCallback | None = None) -> NDArray[Any]:
        """One energy for each walker: float64 for a molecule, complex128 for a lattice."""
        energies: NDArray[Any] = self.evaluate(walkers, on_progress=on_progress)["localEnergy"]
        return energies

    def sample(self, **options: Any) -> Any:
        """A ``pyarrow.Table`` of sampled walkers. With ``out``, writes an Arrow file and gives the energy instead."""
        return self.bridge.sample(self.source, **self._with_defaults("sample", options))

    def sample_batches(self, **options: Any) -> Batches:
        return self.bridge.sample_batches(self.source, **self._with_defaults("openSampler", options))

    def model(self) -> Result:
        """The Hamiltonian and sector of a lattice input or an FCIDUMP file."""
        model: Result = self._workflow("readModel", {})["model"]
        return model

    def integrals(self) -> Result:
        """The integrals and sector of an FCIDUMP file."""
        options = self._with_defaults("readIntegrals", {})
        integrals: Result = self.bridge.read_integrals(self.source, **options)["integrals"]
        return integrals

    def molecule(self) -> Result:
        """The nuclei and wavefunction of a real-space input."""
        molecule: Result = self._workflow("readMolecule", {})["molecule"]
        return molecule

    def inspect(self, **options: Any) -> Result:
        return self._workflow("inspect", options)

    def convert(self, to: str, **options: Any) -> Result:
        return self._workflow("convert", {"to": to, **options})

    def energy(self, method: str, **options: Any) -> Result:
        return self._workflow("energy", {"method": method, **options})

    def optimize(self, **options: Any) -> Result:
        return self._workflow("optimize", options)

    def evolve(self, method: str, *, initial: Run | Source | None = None, **options: Any) -> Result:
        first = initial.source if isinstance(initial, Run) else initial
        return self.bridge.evolve(self.source, method, initial=first, **self._with_defaults("evolve", options))

    def run(self, **options: Any) -> Result:
        return self._workflow("run", options)

    def check(self, **options: Any) -> Result:
        return self._workflow("check", options)

    def close(self) -> None:
        """Frees the wavefunction and its threads. Another evaluation would read it again."""
        with self._lock:
            opened, self._opened = self._opened, None
        if opened:
            opened[1]()
            self.bridge._client.flush()

    def __enter__(self) -> Run:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
