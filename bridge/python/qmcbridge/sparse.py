"""Lattice Hamiltonians as SciPy sparse matrices."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import NumericalError
from ._lattice import Product, Space, read_hamiltonian
from ._lattice_basis import MAX_STATES, configurations, digit_count, is_occupied
from ._optional import require

if TYPE_CHECKING:
    from . import Run

__all__ = ["SparseHamiltonian", "to_scipy"]


class SparseHamiltonian(NamedTuple):
    #: A scipy.sparse.csr_array of ⟨row|H|column⟩.
    matrix: Any
    #: basis[state, site] is n↑ + 2n↓ on an itinerant site, and σ = S − m on a local spin.
    basis: NDArray[np.uint8]


class _Basis:
    """Product states of the local spins, times electrons created up sites ascending, then down sites ascending."""

    def __init__(self, space: Space, max_states: int) -> None:
        self.space = space
        self.digits = configurations(space, max_states)
        self.size = self.digits.shape[1]
        # With odd radices no weight vanishes mod 2⁶⁴: keys ascend while they fit, and are hashes beyond that.
        self.weights = [1]
        self.keys = np.zeros(self.size, np.uint64)
        for two_s, row in zip(space.two_s, self.digits, strict=True):
            self.keys += row * np.uint64(self.weights[-1])
            self.weights.append(self.weights[-1] * (digit_count(two_s) | 1) % 2**64)
        self.order: NDArray[Any] = np.argsort(self.keys).astype(np.int32 if self.size < 2**31 else np.int64)
        self.sorted_keys = self.keys[self.order]
        if (self.sorted_keys[1:] == self.sorted_keys[:-1]).any():
            raise NumericalError("Two configurations of this lattice have the same 64-bit key.")
        #: Whether an odd number of electrons comes before each mode.
        self.odd_before = {}
        odd = np.zeros(self.size, np.bool_)
        for sigma in (0, 1):
            for site in space.itinerant:
                self.odd_before[sigma, site] = odd
                odd = odd ^ is_occupied(space, self.digits, site, sigma)

    def apply(self, product: Product) -> tuple[int, NDArray[np.intp], NDArray[Any]]:
        """The change of key, the states that the product does not annihilate, and its elements on them."""
        survives = np.ones(self.size, np.bool_)
        shift, value = 0, product.value
        for site, to, start in product.spins:
            survives &= self.digits[site] == start
            shift += (to - start) * self.weights[site]
        flipped: set[tuple[int, int]] = set()
        for site, sigma, creates in reversed(product.electrons):
            mode = (sigma, site)
            survives &= is_occupied(self.space, self.digits, site, sigma) == (creates == (mode in flipped))
            value *= (-1) ** sum(other < mode for other in flipped)
            flipped ^= {mode}
            shift += (1 if creates else -1) * self.weights[site] << sigma
        states = np.flatnonzero(survives)
        odd = np.zeros(len(states), np.bool_)
        for mode in flipped:
            odd ^= self.odd_before[mode][states]
        return shift % 2**64, states, np.where(odd, -value, value)

    def shifted(self, states: NDArray[np.intp], shift: int) -> NDArray[Any]:
        return self.order[np.searchsorted(self.sorted_keys, self.keys[states] + np.uint64(shift))]

    def odd_in_public_order(self) -> NDArray[np.bool_]:
        """The sign from sorting the spins ½, as fermions that stand first, in among the electrons."""
        odd = np.zeros(self.size, np.bool_)
        halves = [site for site, two_s in enumerate(self.space.two_s) if two_s == 1]
        for site in halves if self.space.itinerant else []:
            down = self.digits[site] == 1
            for other in halves:
                if other > site:
                    odd ^= down & (self.digits[other] == 0)
            for other in self.space.itinerant:
                up_there, down_there = (is_occupied(self.space, self.digits, other, sigma) for sigma in (0, 1))
                odd ^= up_there ^ (down & down_there) if other < site else down & up_there
        return odd


def to_scipy(run: "Run", *, max_states: int = MAX_STATES) -> SparseHamiltonian:
    """The run's Hamiltonian in its sector, with the states in the order and with the signs of qmcbridge's vectors."""
    sparse = require("scipy.sparse")
    space, products, dtype = read_hamiltonian(run)
    basis = _Basis(space, max_states)
    odd = basis.odd_in_public_order()
    diagonal: NDArray[Any] = np.zeros(basis.size, dtype)
    every = np.arange(basis.size, dtype=basis.order.dtype)
    rows, columns, elements = [every], [every], [diagonal]
    for product in products:
        shift, states, values = basis.apply(product)
        if shift == 0:
            diagonal[states] += values
            continue
        targets = basis.shifted(states, shift)
        rows.append(targets)
        columns.append(every[states])
        elements.append(np.where(odd[states] ^ odd[targets], -values, values))
    entries = (np.concatenate(elements), (np.concatenate(rows), np.concatenate(columns)))
    del rows, columns, elements
    matrix = sparse.csr_array(entries, shape=(basis.size, basis.size))
    matrix.eliminate_zeros()
    return SparseHamiltonian(matrix, basis.digits.T)
