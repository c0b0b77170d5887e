"""A QuSpin basis for sites of different kinds. Importing this imports QuSpin and compiles two functions."""

from typing import Any

import numpy as np
from numba import carray, cfunc, uint64  # type: ignore[attr-defined]
from quspin.basis.user import next_state_sig_64, op_sig_64, user_basis

from ._errors import RequestError
from ._lattice import Space
from ._lattice_basis import configurations, is_occupied

_CREATE, _ANNIHILATE, _NUMBER = map(ord, "+-n")


def _act(pointer: Any, letter: int, mode: int, modes: int, _: Any) -> int:
    """As in QuSpin's own bases, mode 0 is the highest bit."""
    result = carray(pointer, 1)[0]
    bit = uint64(1) << uint64(modes - 1 - mode)
    if letter not in (_CREATE, _ANNIHILATE, _NUMBER):
        return -1
    if (result.state & bit != 0) == (letter == _CREATE):
        result.matrix_ele = 0
    elif letter != _NUMBER:
        result.state ^= bit
        before = result.state & ~(bit | (bit - uint64(1)))
        while before:
            result.matrix_ele *= -1
            before &= before - uint64(1)
    return 0


_ACT = cfunc(op_sig_64)(_act)
_NEXT = cfunc(next_state_sig_64)(lambda state, counter, modes, states: states[counter + uint64(1)])


def listed_basis(space: Space, modes: list[tuple[int, int]], max_states: int) -> Any:
    """The sector's states over fermion modes (site, σ). A local spin is one fermion with 2S + 1 modes."""
    if len(modes) > 64:
        raise RequestError(f"A QuSpin basis with sites of different kinds holds 64 modes, not {len(modes)}. Use SciPy.")
    digits = configurations(space, max_states)
    states = np.zeros(digits.shape[1], np.uint64)
    for site, sigma in modes:
        states = states << np.uint64(1) | is_occupied(space, digits, site, sigma)
    # QuSpin asks for one state after the last.
    listed = np.append(np.sort(states), np.uint64(0))
    sector = {
        "Np": (),
        "next_state": _NEXT,
        "next_state_args": listed,
        "get_Ns_pcon": lambda *_: len(listed) - 1,
        "get_s0_pcon": lambda *_: listed[0],
    }
    return user_basis(
        np.uint64,
        len(modes),
        {"op": _ACT, "op_args": np.zeros(1, np.uint64)},
        pcon_dict=sector,
        allowed_ops=set("+-n"),
        noncommuting_bits=[(np.arange(len(modes)), -1)],
    )
