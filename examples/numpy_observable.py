"""Steps of a run, for numpy-observable.js. `n` holds occupations, with the shape [walkers, 2, sites]."""

import numpy as np
from numpy.typing import NDArray


def double_occupancy(n: NDArray[np.float64]) -> NDArray[np.float64]:
    """The share of the sites that hold two electrons."""
    return np.asarray((n[:, 0] * n[:, 1]).mean(axis=1))


def gutzwiller(n: NDArray[np.float64], g: float) -> NDArray[np.complex128]:
    """ln ψ of a ring's Fermi sea, times g for each site with two electrons. Each spin needs an odd number of them."""
    walkers, _, sites = n.shape
    occupied = np.nonzero(n)[2].reshape(walkers, 2, -1)
    electrons = occupied.shape[2]
    momenta = 2 * np.pi / sites * (np.arange(electrons) - electrons // 2)
    sign, log = np.linalg.slogdet(np.exp(1j * occupied[..., None] * momenta))
    return np.asarray((log + 1j * np.angle(sign)).sum(axis=1) + np.log(g) * sites * double_occupancy(n))
