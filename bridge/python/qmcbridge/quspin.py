"""Lattice Hamiltonians as QuSpin operators."""

from collections import defaultdict
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._errors import RequestError
from ._lattice import Product, Space, read_hamiltonian
from ._lattice_basis import MAX_STATES, sector_graph
from ._optional import require

if TYPE_CHECKING:
    from . import Run

__all__ = ["to_quspin"]

#: A coupling, its operator string, and the index of each letter.
_Term = tuple[complex, str, list[int]]

#: QuSpin drops couplings of this size or less.
_DROPPED = 10 * np.finfo(float).eps
#: Relative to the largest element of a group of terms.
_ROUNDING = 1e-12


def _polynomial(table: NDArray[Any], axes: list[NDArray[np.float64]]) -> NDArray[Any]:
    """The coefficients of lowest degree with table[j, k] = Σ c[a, b]·axes[0][j]^a·axes[1][k]^b, for one axis or two."""
    tolerance = _ROUNDING * np.abs(table).max()
    for degree in range(min(max(table.shape), 16)):
        factors = [np.vander(m, min(degree + 1, len(m)), increasing=True) for m in axes]
        design = np.kron(*factors) if len(factors) == 2 else factors[0]
        sizes = np.maximum(np.abs(design).max(axis=0), 1)
        parts = np.zeros(len(sizes))
        for _ in range(2):  # The second pass removes most of the first one's rounding error.
            parts = parts + np.linalg.lstsq(design / sizes, table.ravel() - design @ (parts / sizes), rcond=None)[0]
        coefficients: NDArray[Any] = np.where(np.abs(parts) > tolerance / 100, parts / sizes, 0)
        if np.abs(design @ coefficients - table.ravel()).max() <= tolerance:
            return coefficients.reshape([factor.shape[1] for factor in factors])
    raise RequestError("A term cannot be written accurately in powers of S⁺, S⁻ and Sz, as QuSpin needs. Use SciPy.")


def _spin_terms(two_s: int, products: list[Product], dtype: type) -> list[_Term]:
    """Terms that change m alike are summed, and written as (S±)^k times a polynomial in Sz."""
    raising = np.sqrt([(sigma + 1) * (two_s - sigma) for sigma in range(two_s)])  # ⟨σ|S⁺|σ + 1⟩
    groups: dict[tuple[tuple[int, int], ...], NDArray[Any]] = {}
    for value, spins, _ in products:
        key = tuple((site, start - to) for site, to, start in spins)
        if key not in groups:
            groups[key] = np.zeros([two_s + 1 - abs(rise) for _, rise in key], dtype)
        ladder = np.prod([raising[min(to, start) : max(to, start)].prod() for _, to, start in spins])
        groups[key][tuple(min(to, start) for _, to, start in spins)] += value / ladder
    terms = []
    for key, table in groups.items():
        starts = [two_s / 2 - max(rise, 0) - np.arange(two_s + 1.0 - abs(rise)) for _, rise in key]
        for powers, value in np.ndenumerate(_polynomial(table, starts)):
            words = ["+" * rise + "-" * -rise + "z" * power for (_, rise), power in zip(key, powers, strict=True)]
            sites = [site for (site, _), word in zip(key, words, strict=True) for _ in word]
            if value != 0:
                terms.append((value.item(), "".join(words) or "I", sites or [0]))
    return terms


def _fermion_terms(products: list[Product], modes: dict[tuple[int, int], int]) -> list[_Term]:
    return [
        (
            product.value,
            "".join("+" if ladder.creates else "-" for ladder in product.ladders()),
            [modes[site, sigma] for site, sigma, _ in product.ladders()],
        )
        for product in products
    ]


def _basis_and_terms(space: Space, products: list[Product], dtype: type, max_states: int) -> tuple[Any, list[_Term]]:
    bases, sites, two_s = require("quspin.basis"), len(space.two_s), space.two_s[0]
    sector_graph(space, max_states)
    if len(set(space.two_s)) == 1 and two_s > 0:
        raised = None if space.two_sz is None else (sites * two_s + space.two_sz) // 2
        basis = bases.spin_basis_general(sites, Nup=raised, S=str(Fraction(two_s, 2)), pauli=0)
        return basis, _spin_terms(two_s, products, dtype)
    electrons = [(site, sigma) for sigma in (0, 1) for site in space.itinerant]
    spins = [(site, sigma) for site, size in enumerate(space.two_s) if size for sigma in range(size + 1)]
    modes = {mode: index for index, mode in enumerate(electrons + spins)}
    if spins:
        from ._quspin_sector import listed_basis

        basis = listed_basis(space, list(modes), max_states)
    else:
        # Only the "advanced" notation has spin flips.
        basis = bases.spinful_fermion_basis_general(sites, Nf=space.fillings(), simple_symm=False)
    return basis, _fermion_terms(products, modes)


def to_quspin(run: "Run", *, max_states: int = MAX_STATES) -> Any:
    """The run's Hamiltonian as a quspin.operators.hamiltonian. Its `basis` is the sector."""
    operators = require("quspin.operators")
    space, products, dtype = read_hamiltonian(run)
    basis, terms = _basis_and_terms(space, products, dtype, max_states)
    largest = max((abs(product.value) for product in products), default=0)
    static = defaultdict(list)
    for value, letters, indices in terms:
        # A letter of a spin S is worth up to S + ½.
        if (
            abs(value) <= _DROPPED
            and abs(value) * (max(*space.two_s, 1) / 2 + 0.5) ** len(letters) > _ROUNDING * largest
        ):
            raise RequestError(f"QuSpin would drop a coupling of {abs(value):.1e}. Use a smaller unit of energy.")
        static[letters].append([value, *indices])
    # The model is known to be Hermitian and to conserve its sector.
    checks = {"check_symm": False, "check_herm": False, "check_pcon": False}
    return operators.hamiltonian(list(map(list, static.items())), [], basis=basis, dtype=np.dtype(dtype).type, **checks)
