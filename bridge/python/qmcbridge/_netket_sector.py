"""The sectors that NetKet has no constraint for. Importing this imports NetKet."""

from typing import Any

import jax
import numpy as np
from netket.hilbert import SpinOrbitalFermions
from netket.hilbert.constraint import DiscreteHilbertConstraint
from netket.hilbert.random import random_state
from netket.utils import struct

from ._lattice import Space
from ._lattice_basis import is_occupied, some_configuration


class SectorConstraint(DiscreteHilbertConstraint):  # type: ignore[misc]
    """One fermion on each local spin, and the sector's electrons and Sz."""

    space: Space = struct.field(pytree_node=False)

    def __init__(self, space: Space) -> None:
        self.space = space

    def __call__(self, x: Any) -> Any:
        space, local = self.space, np.array(self.space.two_s) > 0
        down, up = x[..., : len(local)].astype(int), x[..., len(local) :].astype(int)
        allowed = ((up + down == 1) | ~local).all(axis=-1)
        if space.electrons is not None:
            allowed &= (up + down).sum(axis=-1) == space.electrons + local.sum()
        if space.two_sz is not None:
            allowed &= (up - down).sum(axis=-1) == space.two_sz
        return allowed

    def __hash__(self) -> int:
        return hash(self.space)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SectorConstraint) and self.space == other.space


def _draw(
    hilbert: SpinOrbitalFermions, constraint: SectorConstraint, key: Any, batches: int, *, dtype: Any = None
) -> Any:
    """NetKet would draw until the constraint holds, which takes 2^spins attempts."""
    space, dtype = constraint.space, dtype or np.int8

    def draw(seed: Any) -> Any:
        random = np.random.default_rng(np.asarray(seed))
        digits = np.stack([some_configuration(space, random) for _ in range(batches)], axis=1)
        modes = [is_occupied(space, digits, site, sigma) for sigma in (1, 0) for site in range(len(digits))]
        return np.stack(modes, axis=1).astype(dtype)

    result = jax.ShapeDtypeStruct((batches, hilbert.size), dtype)  # type: ignore[no-untyped-call]
    return jax.pure_callback(draw, result, jax.random.bits(key, (4,), np.uint32), vmap_method="sequential")


random_state.dispatch(_draw)
