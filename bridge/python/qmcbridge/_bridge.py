from __future__ import annotations

import os
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import Path, Source, wire_options, wire_source
from ._batches import Batches
from ._client import Client
from ._connection import Address, ProgressCallback
from ._errors import RequestError
from ._run import Result, Run
from ._server import Server


def _read_keys(server_key: Path, client_key: Path) -> tuple[bytes, bytes, bytes]:
    # It imports asyncio, which most clients can do without.
    from zmq.auth.certs import load_certificate

    try:
        server, (public, secret) = load_certificate(server_key)[0], load_certificate(client_key)
    except (OSError, ValueError) as error:
        raise RequestError(f"{error}. `qmcbridge serve --make-keys NAME` writes key files.") from error
    if secret is None:
        raise RequestError(f"client_key must be a .key_secret file, and {client_key} holds no secret key.")
    return server, public, secret


def connect(
    endpoint: str | None = None,
    *,
    root: Path | None = None,
    server_key: Path | None = None,
    client_key: Path | None = None,
    shared_memory: bool = True,
    timeout: float = 30,
) -> Bridge:
    """Starts ``qmcbridge serve``, from QMCBRIDGE_CLI or the PATH, or connects to the one at ``endpoint``.

    ``root`` confines a server that is started here. TCP needs the files of the server's public key and the client's
    secret key. ``timeout`` is for connecting: calls have none.
    """
    has_keys = server_key is not None or client_key is not None
    if endpoint is None:
        if has_keys:
            raise RequestError("Keys are for a server that is running already: give its endpoint.")
        server = Server("/" if root is None else os.fspath(root))
        return Bridge(Client(Address(server.endpoint, timeout, shared_memory, None), server))
    if root is not None:
        raise RequestError("A server that is running has its own root: use qmcbridge serve --root.")
    if not endpoint.startswith(("ipc://", "tcp://")):
        raise RequestError(f"The endpoint must be ipc://PATH or tcp://HOST:PORT, not {endpoint!r}.")
    keys = None if server_key is None or client_key is None else _read_keys(server_key, client_key)
    if keys is None and (has_keys or endpoint.startswith("tcp://")):
        raise RequestError("TCP needs CURVE keys: give both server_key='SERVER.key' and client_key='NAME.key_secret'.")
    return Bridge(Client(Address(endpoint, timeout, shared_memory, keys), None))


def _space(model: Mapping[str, Any]) -> Result:
    return {"twoS": model.get("twoS"), "sector": model.get("sector")}


class Bridge:
    """A link to the server, from ``connect``. Threads may share it.

    Workflows take the command's options in snake case (``from_`` for ``--from``) and ``on_progress``, and give its
    JSON result. Ctrl-C cancels a call.
    """

    def __init__(self, client: Client) -> None:
        self._client = client
        self._here = client.server is not None
        self._close = weakref.finalize(self, client.close)

    @property
    def endpoint(self) -> str:
        return self._client.address.endpoint

    def close(self) -> None:
        """Also stops a server that ``connect`` started. Arrays that it gave stay valid."""
        self._close()

    def __enter__(self) -> Bridge:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, method: str, /, *, on_progress: ProgressCallback | None = None, **params: Any) -> Any:
        """Calls a method of the protocol, with its parameters as they are."""
        return self._client.call(method, params, on_progress)

    def _workflow(self, method: str, source: Source, options: dict[str, Any], key: str = "source") -> Result:
        on_progress = options.pop("on_progress", None)
        wired = wire_source(source, self._here)
        params = {key: wired, "options": wire_options(options, wired, self._here)}
        result: Result = self._client.call(method, params, on_progress)
        return result

    def load(
        self,
        source: Source | None = None,
        *,
        files: Mapping[str, str | bytes] | None = None,
        main: str | None = None,
        **options: Any,
    ) -> Run:
        """A run from a path, or from contents by file name. ``main`` picks the main input among several."""
        if files is not None and source is None:
            source = {"files": files}
        elif files is not None or source is None:
            raise TypeError("load takes either a source or files.")
        wired = wire_source(source, self._here)
        if main is not None:
            if isinstance(wired, str):
                raise TypeError("main is for files in memory. Give the path of the main input.")
            wired["main"] = main
        return Run(self, wired, wire_options(options, wired, self._here))

    def inspect(self, source: Source, **options: Any) -> Result:
        """Says what the files describe."""
        return self._workflow("inspect", source, options)

    def convert(self, source: Source, to: str, **options: Any) -> Result:
        """Converts a run, a lattice model or integrals. Without ``out``, the result holds the ``contents``."""
        return self._workflow("convert", source, {"to": to, **options})

    def energy(self, source: Source, method: str, **options: Any) -> Result:
        """The energy at fixed parameters, whatever the input asks for."""
        return self._workflow("energy", source, {"method": method, **options})

    def local_energy(self, source: Source, walkers: Path | Mapping[str, Any] | ArrayLike, **options: Any) -> Result:
        """Evaluates a file of walkers, what its JSON would hold, or an array. ``Run.evaluate`` is faster for arrays."""
        given = walkers if isinstance(walkers, str | os.PathLike | Mapping) else np.asanyarray(walkers)
        return self._workflow("localEnergy", source, {"walkers": given, **options})

    def sample(self, source: Source, **options: Any) -> Any:
        """A ``pyarrow.Table`` of sampled walkers. With ``out``, writes an Arrow file and gives the energy instead."""
        if options.get("out") is not None:
            return self._workflow("sample", source, options)
        with self.sample_batches(source, **options) as batches:
            return batches.read_all()

    def sample_batches(self, source: Source, **options: Any) -> Batches:
        """Sampled walkers, one record batch at a time."""
        on_progress = options.pop("on_progress", None)
        return Batches(self, self._workflow("openSampler", source, options)["handle"], on_progress)

    def optimize(self, source: Source, **options: Any) -> Result:
        """Optimises the wavefunction. Without ``out``, nothing is written."""
        return self._workflow("optimize", source, options)

    def evolve(
        self, source: Source, method: str, *, until: float, every: float, initial: Source | None = None, **options: Any
    ) -> Result:
        """Starts in the ground state of ``initial``, and evolves under the source's Hamiltonian. Both may be models."""
        first = None if initial is None else wire_source(initial, self._here)
        return self._workflow(
            "evolve", source, {"method": method, "until": until, "every": every, "initial": first, **options}
        )

    def export_onnx(self, source: Source, out: Path, **options: Any) -> Result:
        """Writes ln ψ and the local energy as a standalone ONNX model."""
        return self._workflow("exportOnnx", source, {"out": out, **options})

    def run(self, source: Source, **options: Any) -> Result:
        """Does what the input asks, and writes that code's output files."""
        return self._workflow("run", source, options)

    def check(self, source: Source, **options: Any) -> Result:
        """Recomputes the results that a code left, and compares them."""
        return self._workflow("check", source, options)

    def report(self, source: Source, **options: Any) -> Result:
        """Draws a run and its cross-check as one page: into ``out``, or else as the result's ``html``."""
        return self._workflow("report", source, options)

    def archive(self, folder: Source, command: str, **options: Any) -> Result:
        """Does ``inspect``, ``convert`` or ``check`` on every run under a folder."""
        return self._workflow("archive", folder, {**options, "command": command})

    def stats(self, source: Source, **options: Any) -> Result:
        """Reblocks one column of a history."""
        return self._workflow("stats", source, options)

    def read_model(self, source: Source, **options: Any) -> Result:
        return self._workflow("readModel", source, options)

    def read_integrals(self, source: Source, **options: Any) -> Result:
        """An FCIDUMP file's ``integrals``: ``oneElectron`` as a matrix, ``twoElectron`` in PySCF's eightfold form."""
        result = self._workflow("readIntegrals", source, options)
        integrals = result["integrals"]
        integrals["oneElectron"] = integrals["oneElectron"].reshape(integrals["orbitals"], -1)
        return result

    def read_molecule(self, source: Source, **options: Any) -> Result:
        return self._workflow("readMolecule", source, options)

    def read_hphi_results(self, source: Source, **options: Any) -> Result:
        """With ``vectors=True``, each state's ``vector`` is decoded too."""
        return self._workflow("readHphiResults", source, options)

    def read_mvmc_results(self, source: Source, **options: Any) -> Result:
        return self._workflow("readMvmcResults", source, options)

    def read_mvmc_parameters(self, source: Source, **options: Any) -> Result:
        return self._workflow("readMvmcParameters", source, options)

    def read_casino_results(self, source: Source, **options: Any) -> Result:
        return self._workflow("readCasinoResults", source, options)

    def read_qmecha_results(self, source: Source, **options: Any) -> Result:
        return self._workflow("readQmechaResults", source, options)

    def parse_hphi_eigenvector(self, content: bytes, model: Mapping[str, Any]) -> Result:
        state: Result = self.call("parseHphiEigenvector", bytes=content, space=_space(model))
        return state

    def diagonalize(self, model: Mapping[str, Any], **options: Any) -> Result:
        """The lowest eigenstates of a model such as ``Run.model`` gives."""
        return self._workflow("diagonalize", model, options, key="model")

    def basis_states(self, state: Mapping[str, Any]) -> Result:
        """The ``digits``, ``labels`` and complex ``amplitudes`` of an eigenvector's configurations."""
        basis: Result = self.call("basisStates", state={**_space(state), "amplitudes": state.get("amplitudes")})
        return {**basis, "digits": basis["digits"].astype(np.uint8)}

    def pfaffian(self, matrices: ArrayLike) -> Any:
        """For the shape ``(..., n, n)``, real or complex. One matrix gives a scalar."""
        return self._client.call("pfaffian", {"matrices": np.asanyarray(matrices)})[()]

    def log_pfaffian(self, matrices: ArrayLike) -> Result:
        """``logAbs``, and ``phase`` in radians."""
        array = np.asanyarray(matrices)
        result = self.call("logPfaffian", matrices=array)
        return {key: values.reshape(array.shape[:-2])[()] for key, values in result.items()}

    def factorize_skew(self, matrices: ArrayLike) -> Result:
        """The ``permutation`` P, ``lower`` L and ``superdiagonal`` of T in P·A·Pᵀ = L·T·Lᵀ."""
        array = np.asanyarray(matrices)
        result = self.call("factorizeSkew", matrices=array)
        return {**result, "permutation": result["permutation"].reshape(array.shape[:-1])}

    def invert_skew(self, matrices: ArrayLike) -> NDArray[Any]:
        inverse: NDArray[Any] = self.call("invertSkew", matrices=np.asanyarray(matrices))
        return inverse

    def solve_skew(self, matrices: ArrayLike, sides: ArrayLike) -> NDArray[Any]:
        """X with A·X = B, where B has the shape ``(..., n, k)`` or ``(..., n)``."""
        a, b = np.asanyarray(matrices), np.asanyarray(sides)
        solution: NDArray[Any] = self.call("solveSkew", matrices=a, sides=b + 0j if np.iscomplexobj(a) else b)
        return solution
