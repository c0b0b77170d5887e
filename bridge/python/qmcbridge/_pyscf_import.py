"""From a PySCF calculation to the files of TREXIO's text back end. See qmcbridge.pyscf."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import QmcBridgeWarning, RequestError
from ._optional import require
from ._pyscf_export import pyscf_order

_MAX_L = 4
_WHOLE_WITHIN = 1e-8
_MAX_DETERMINANTS = 1_000_000

#: A coefficient, and the up and the down orbitals as bit strings.
_Determinant = tuple[float, int, int]


def _group(name: str, fields: Mapping[str, Any]) -> str:
    shapes, scalars, arrays = [], [], []
    for field, value in fields.items():
        key, array = f"{name}_{field}", np.asarray(value)
        if isinstance(value, str):
            scalars += [f"len_{key} {len(value) + 1}", key, value]
        elif array.ndim == 0:
            scalars += [f"{key}_isSet 1", f"{key} {value}"]
        else:
            shapes += [f"rank_{key} {array.ndim}", *(f"dims_{key} {axis} {n}" for axis, n in enumerate(array.shape))]
            arrays += [key, *map(str, array.ravel().tolist())]
    return _lines(shapes + scalars + arrays)


def _lines(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def _refuse(what: str) -> RequestError:
    return RequestError(f"qmcbridge cannot take {what}.")


def _mean_field(method: Any) -> Any:
    """The SCF calculation that the method is, or starts from, if we can hold its molecule."""
    scf, mcscf = require("pyscf.scf"), require("pyscf.mcscf")
    mean_field = method._scf if isinstance(method, mcscf.casci.CASBase) else method
    if not isinstance(mean_field, scf.hf.SCF):
        raise _refuse(f"a {type(method).__name__}: it needs an SCF, DFT, CASCI or CASSCF calculation")
    mol = method.mol
    if hasattr(mol, "lattice_vectors"):
        raise _refuse("a periodic system")
    if mol.cart:
        raise _refuse("a Cartesian basis from PySCF. Build the Mole with cart=False")
    if mol._pseudo:
        raise _refuse("GTH pseudopotentials: it needs semi-local ones, given as `ecp`")
    if not isinstance(mean_field, scf.hf.RHF | scf.uhf.UHF):
        raise _refuse(f"the spinors of {type(mean_field).__name__}: each orbital must be up or down")
    if method.mo_coeff is None or getattr(method, "ci", True) is None:
        raise _refuse("a calculation that has not been run")
    if max(map(mol.bas_angular, range(mol.nbas))) > _MAX_L:
        raise _refuse("basis functions above g")
    return mean_field


def _doubts(method: Any, mean_field: Any) -> Iterable[str]:
    gto, mol = require("pyscf.gto"), method.mol
    if not np.all(getattr(method, "converged", True)):
        yield "The PySCF calculation has not converged."
    plain = require("pyscf.scf").hf.get_hcore(mol)
    if (
        not np.allclose(method.get_hcore(), plain, rtol=0, atol=1e-9)
        or (mol._atm[:, gto.NUC_MOD_OF] == gto.NUC_GAUSS).any()
        or any(getattr(each, "with_solvent", None) for each in (method, mean_field))
    ):
        yield (
            "PySCF's Hamiltonian has more than point nuclei and pseudopotentials: relativity, finite nuclei, a field "
            "or an environment. Only its orbitals are taken, so energies will differ."
        )
    if mol.has_ecp_soc():
        yield "The spin-orbit part of the pseudopotentials is left out."


def _nuclei(mol: Any) -> dict[str, dict[str, Any]]:
    gto, atoms = require("pyscf.gto"), range(mol.natm)
    cores = [mol.atom_nelec_core(atom) for atom in atoms]
    shells = [shell for shell in mol._ecpbas.tolist() if not shell[gto.SO_TYPE_OF]]
    for atom in atoms:
        if mol.atom_charge(atom) < 0 or (cores[atom] and all(shell[gto.ATOM_OF] != atom for shell in shells)):
            raise _refuse(f"the charge {mol.atom_charge(atom)} of atom {atom} ({mol.atom_symbol(atom)})")
    labels = [mol.atom_pure_symbol(atom) if mol.atom_charge(atom) else "X" for atom in atoms]
    groups = {"nucleus": {"num": mol.natm, "charge": mol.atom_charges(), "coord": mol.atom_coords(), "label": labels}}
    if not shells:
        return groups
    # PySCF's local channel is −1, and its powers include the r² of the volume element.
    local = [1 + max((s[gto.ANG_OF] for s in shells if s[gto.ATOM_OF] == atom), default=-1) for atom in atoms]
    terms = [
        (
            shell[gto.ATOM_OF],
            shell[gto.ANG_OF] if shell[gto.ANG_OF] >= 0 else local[shell[gto.ATOM_OF]],
            shell[gto.RADI_POWER] - 2,
            mol._env[shell[gto.PTR_EXP] + k],
            mol._env[shell[gto.PTR_COEFF] + k],
        )
        for shell in shells
        for k in range(shell[gto.NPRIM_OF])
    ]
    columns = zip(
        ("nucleus_index", "ang_mom", "power", "exponent", "coefficient"), zip(*terms, strict=True), strict=True
    )
    return groups | {"ecp": {"num": len(terms), "z_core": cores, "max_ang_mom_plus_1": local, **dict(columns)}}


def _basis(mol: Any) -> tuple[dict[str, dict[str, Any]], list[int]]:
    """Each contraction becomes a shell. Also gives, for each function, which of PySCF's it is."""
    gto = require("pyscf.gto")
    centres: list[int] = []
    momenta, primitives, norms = [], [], []
    functions: list[int] = []
    for at in range(mol.nbas):
        momentum, exponents = mol.bas_angular(at), mol.bas_exp(at)
        # TREXIO has m = 0, 1, −1, 2, −2, …, and harmonics that are √(4π/(2l + 1)) times PySCF's.
        order = [pyscf_order(momentum).index(m) for m in sorted(pyscf_order(momentum), key=lambda m: (abs(m), -m))]
        for weights in mol.bas_ctr_coeff(at).T:
            rows = zip(exponents, weights, gto.gto_norm(momentum, exponents), strict=True)
            primitives += [(len(centres), *row) for row in rows if row[1] != 0]
            centres.append(mol.bas_atom(at))
            momenta.append(momentum)
            functions += [len(functions) + place for place in order]
            norms += [np.sqrt(len(order) / (4 * np.pi))] * len(order)
    columns = zip(("shell_index", "exponent", "coefficient", "prim_factor"), zip(*primitives, strict=True), strict=True)
    basis = {"type": "Gaussian", "shell_num": len(centres), "prim_num": len(primitives), "nucleus_index": centres}
    basis |= {"shell_ang_mom": momenta, "shell_factor": np.ones(len(centres)), **dict(columns)}
    return {"basis": basis, "ao": {"cartesian": 0, "num": len(functions), "normalization": norms}}, functions


def _real(values: Any, what: str) -> NDArray[np.float64]:
    array = np.asarray(values)
    if array.imag.any():
        raise _refuse(f"complex {what}")
    return np.asarray(array.real, float)


def _scf_determinant(method: Any, restricted: bool) -> _Determinant:
    occupations = [np.asarray(own, float) for own in ([method.mo_occ] if restricted else method.mo_occ)]
    for value in np.concatenate(occupations):
        if abs(value - round(value)) > _WHOLE_WITHIN or not 0 <= round(value) <= 1 + restricted:
            raise _refuse(f"an occupation of {value:.6g}: a determinant needs whole numbers")
    held = [occupations[0] > 0.5, occupations[-1] > 0.5 + restricted]
    if restricted and np.diff(getattr(method, "nelec", method.mol.nelec))[0] > 0:
        held.reverse()
    up, down = (sum(1 << orbital for orbital in np.flatnonzero(own).tolist()) for own in held)
    return 1.0, up, down


def _cas_determinants(method: Any, root: int | None, threshold: float) -> list[_Determinant]:
    """PySCF orders the orbitals of a string the other way, which gives all determinants the same sign."""
    strings = require("pyscf.fci.cistring")
    vectors = list(method.ci) if isinstance(method.ci, list | tuple) else [method.ci]
    if (root is None and len(vectors) > 1) or (root or 0) not in range(len(vectors)):
        raise RequestError(f"The calculation has {len(vectors)} state(s). Choose a root from 0 to {len(vectors) - 1}.")
    vector = vectors[root or 0]
    shape = [strings.num_strings(method.ncas, count) for count in method.nelecas]
    if hasattr(method.fcisolver, "fcisolvers") or not isinstance(vector, np.ndarray) or vector.size != np.prod(shape):
        raise _refuse(f"the state of the solver {type(method.fcisolver).__name__}: it needs one full CI vector")
    vector = _real(vector, "CI coefficients").reshape(shape)
    kept = np.argwhere(np.abs(vector) > threshold)
    if not 0 < len(kept) <= _MAX_DETERMINANTS:
        raise RequestError(
            f"A threshold of {threshold} leaves {len(kept):,} determinants. There must be 1 to {_MAX_DETERMINANTS:,}."
        )
    up, down = (
        [(active + 1 << core) - 1 for active in strings.make_strings(range(method.ncas), count).tolist()]
        for core, count in zip(np.broadcast_to(method.ncore, 2).tolist(), method.nelecas, strict=True)
    )
    return sorted(((float(vector[a, b]), up[a], down[b]) for a, b in kept), key=lambda row: -abs(row[0]))


def _words(bits: int, orbitals: int) -> str:
    words = np.frombuffer(bits.to_bytes(8 * -(-orbitals // 64), "little"), "<i8")
    return "".join(f"{word:20} " for word in words.tolist())


def from_pyscf(method: Any, *, root: int | None = None, threshold: float = 0.0) -> dict[str, str]:
    """The wavefunction of an SCF, DFT, CASCI or CASSCF calculation, as files for `bridge.load`.

    `root` chooses among several CI states. Determinants whose |coefficient| is at most `threshold` are dropped.
    """
    mean_field = _mean_field(method)
    restricted = np.ndim(method.mo_coeff[0]) == 1
    sets = [_real(own, "orbitals") for own in ([method.mo_coeff] if restricted else method.mo_coeff)]
    if method is not mean_field:
        determinants = _cas_determinants(method, root, threshold)
    elif root:
        raise RequestError(f"An SCF calculation has one state, so there is no root {root}.")
    else:
        determinants = [_scf_determinant(method, restricted)]

    basis, functions = _basis(method.mol)
    orbitals = np.hstack(sets)[functions].T
    mo = {
        "num": len(orbitals),
        "coefficient": orbitals,
        "spin": np.repeat(range(len(sets)), [c.shape[1] for c in sets]),
    }
    if method is mean_field:
        listed = {"energy": method.mo_energy, "occupation": method.mo_occ}
        flat = {key: np.hstack(values) for key, values in listed.items() if values is not None}
        mo |= {key: values for key, values in flat.items() if len(values) == len(orbitals)}
    _, up, down = determinants[0]
    groups = _nuclei(method.mol) | basis
    groups |= {
        "metadata": {"package_version": "2.5.0", "code_num": 1, "code": ["PySCF"]},
        "electron": {"up_num": up.bit_count(), "dn_num": down.bit_count()},
        "mo": mo,
        "determinant": {"num": len(determinants)},
    }
    for doubt in _doubts(method, mean_field):
        warnings.warn(doubt, QmcBridgeWarning, stacklevel=2)
    first_down = 0 if restricted else sets[0].shape[1]
    return {f"{name}.txt": _group(name, fields) for name, fields in groups.items()} | {
        "determinant_list.txt": _lines(
            _words(up, len(orbitals)) + _words(down << first_down, len(orbitals)) for _, up, down in determinants
        ),
        "determinant_coefficient.txt": _lines(f"{row[0]:24.16e}" for row in determinants),
        "determinant_coefficient.txt.size": f"{len(determinants)}\n",
    }
