"""Lattice Hamiltonians as NetKet operators."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._errors import RequestError
from ._lattice import Product, Space, read_hamiltonian
from ._optional import require

if TYPE_CHECKING:
    from . import Run

__all__ = ["to_netket"]

#: NetKet drops elements below 10⁻¹⁰ by default. With a cut-off of 0 it would keep the zeros.
_CUTOFF = 1e-300


def _spin_hilbert(nk: Any, space: Space) -> Any:
    if len(set(space.two_s)) == 1:
        total_sz = None if space.two_sz is None else space.two_sz / 2
        return nk.hilbert.Spin(space.two_s[0] / 2, len(space.two_s), total_sz=total_sz)
    if space.two_sz is not None:
        raise RequestError("NetKet cannot fix the total Sz of spins of different sizes. SciPy and QuSpin can.")
    return nk.hilbert.TensorHilbert(*(nk.hilbert.Spin(two_s / 2) for two_s in space.two_s))


def _spin_operator(nk: Any, space: Space, products: list[Product], dtype: type) -> Any:
    blocks: dict[tuple[int, ...], NDArray[Any]] = {}
    for value, spins, _ in products:
        sites, to, start = zip(*spins, strict=True)
        shape = [space.two_s[site] + 1 for site in sites]
        if sites not in blocks:
            blocks[sites] = np.zeros((np.prod(shape),) * 2, dtype)
        blocks[sites][np.ravel_multi_index(to, shape), np.ravel_multi_index(start, shape)] += value
    return nk.operator.LocalOperator(
        _spin_hilbert(nk, space), list(blocks.values()), list(map(list, blocks)), dtype=dtype, mel_cutoff=_CUTOFF
    )


def _fermion_hilbert(nk: Any, space: Space) -> Any:
    sites, electrons, two_sz = len(space.two_s), space.electrons, space.two_sz
    if max(space.two_s) > 1:
        raise RequestError("NetKet's fermions cannot be joined with local spins above ½. SciPy and QuSpin can.")
    if any(space.two_s) or (electrons is None and two_sz is not None):
        from ._netket_sector import SectorConstraint

        return nk.hilbert.SpinOrbitalFermions(sites, s=1 / 2, constraint=SectorConstraint(space))
    if electrons is None or two_sz is None:
        return nk.hilbert.SpinOrbitalFermions(sites, s=1 / 2, n_fermions=electrons)
    down_and_up = ((electrons - two_sz) // 2, (electrons + two_sz) // 2)
    return nk.hilbert.SpinOrbitalFermions(sites, s=1 / 2, n_fermions_per_spin=down_and_up)


def to_netket(run: "Run") -> Any:
    """The run's Hamiltonian: a LocalOperator for spins, else a FermionOperator2nd. Its `hilbert` is the sector."""
    nk = require("netket")
    space, products, dtype = read_hamiltonian(run)
    if not space.itinerant:
        return _spin_operator(nk, space, products, dtype)
    sites = len(space.two_s)
    # NetKet lists the down modes first.
    terms = [
        [(site + (1 - sigma) * sites, int(creates)) for site, sigma, creates in product.ladders()]
        for product in products
    ]
    weights = [product.value for product in products]
    return nk.operator.FermionOperator2nd(_fermion_hilbert(nk, space), terms, weights, cutoff=_CUTOFF, dtype=dtype)
