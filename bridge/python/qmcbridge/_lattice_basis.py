"""The configurations of a sector. A digit is n↑ + 2n↓ on an itinerant site, and σ on a local spin."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ._errors import RequestError
from ._lattice import Space

MAX_STATES = 5_000_000
#: Memory goes as states × sites, so longer lattices get fewer states.
_USUAL_SITES = 64

#: Electrons and 2Sz that are still to be placed, or None where free.
Charges = tuple[int | None, int | None]


def digit_count(two_s: int) -> int:
    return two_s + 1 if two_s else 4


def _can_hold(itinerant: int, spin: int, charges: Charges) -> bool:
    """Whether so many itinerant sites, and local spins with this Σ 2S, have a state with these charges."""
    electrons, two_sz = charges
    if electrons is not None and not 0 <= electrons <= 2 * itinerant:
        return False
    if two_sz is None:
        return True
    largest = spin + (itinerant if electrons is None else min(electrons, 2 * itinerant - electrons))
    any_parity = electrons is None and itinerant > 0
    return abs(two_sz) <= largest and (any_parity or (largest - two_sz) % 2 == 0)


def _walk(space: Space, sites: Iterable[int]) -> Iterator[tuple[int, int, int]]:
    """Each site, with the itinerant sites and the Σ 2S that come after it."""
    itinerant, spin = space.two_s.count(0), sum(space.two_s)
    for site in sites:
        itinerant -= space.two_s[site] == 0
        spin -= space.two_s[site]
        yield site, itinerant, spin


def _steps(two_s: int, itinerant: int, spin: int, charges: Charges) -> Iterator[tuple[int, Charges]]:
    """The digits of a site that lead to a state of the sector, with the charges that they leave."""
    electrons, two_sz = charges
    for digit in range(digit_count(two_s)):
        number, two_m = (0, two_s - 2 * digit) if two_s else (digit % 2 + digit // 2, digit % 2 - digit // 2)
        left = (None if electrons is None else electrons - number, None if two_sz is None else two_sz - two_m)
        if _can_hold(itinerant, spin, left):
            yield digit, left


def sector_graph(space: Space, max_states: int) -> list[NDArray[np.intp]]:
    """For each site from the last, table[node, digit]: the next node, or −1. Stops as soon as the sector is too big."""
    sites = len(space.two_s)
    limit = max_states * _USUAL_SITES // max(sites, _USUAL_SITES)
    paths: dict[Charges, int] = {(space.electrons, space.two_sz): 1}
    tables = []
    for site, itinerant, spin in _walk(space, reversed(range(sites))):
        table = np.full((len(paths), digit_count(space.two_s[site])), -1, np.intp)
        nodes: dict[Charges, int] = {}
        longer: dict[Charges, int] = {}
        for node, (charges, count) in enumerate(paths.items()):
            for digit, left in _steps(space.two_s[site], itinerant, spin, charges):
                table[node, digit] = nodes.setdefault(left, len(nodes))
                longer[left] = longer.get(left, 0) + count
        if sum(longer.values()) > limit:
            raise RequestError(
                f"The sector has more than {limit:,} states on {sites} sites. Raise max_states if memory allows."
            )
        paths = longer
        tables.append(table)
    return tables


def configurations(space: Space, max_states: int) -> NDArray[np.uint8]:
    """digits[site, state], with the states ascending and site 0 least significant."""
    tables = sector_graph(space, max_states)
    endings = [np.ones(1, np.intp)]
    for table in reversed(tables):
        endings.append(np.where(table >= 0, endings[-1][table], 0).sum(axis=1))
    digits = np.empty((len(tables), endings[-1][0]), np.uint8)
    nodes = np.zeros(1, np.intp)
    for site, table in zip(reversed(range(len(tables))), tables, strict=True):
        children = table[nodes]
        allowed = children >= 0
        nodes = children[allowed]
        digits[site] = np.repeat(np.nonzero(allowed)[1].astype(np.uint8), endings[site][nodes])
    return digits


def some_configuration(space: Space, random: np.random.Generator) -> NDArray[np.uint8]:
    """Any state of the sector can come out, though not all equally often."""
    digits = np.empty(len(space.two_s), np.uint8)
    charges = (space.electrons, space.two_sz)
    for site, itinerant, spin in _walk(space, random.permutation(len(digits))):
        steps = list(_steps(space.two_s[site], itinerant, spin, charges))
        digits[site], charges = steps[random.integers(len(steps))]
    return digits


def is_occupied(space: Space, digits: NDArray[np.uint8], site: int, sigma: int) -> NDArray[np.bool_]:
    occupied: NDArray[np.bool_] = digits[site] == sigma if space.two_s[site] else (digits[site] >> sigma) & 1 == 1
    return occupied
