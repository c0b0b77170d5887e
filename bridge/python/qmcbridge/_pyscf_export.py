"""From our model of a molecule to PySCF's. See qmcbridge.pyscf."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import QmcBridgeWarning, RequestError
from ._optional import require

if TYPE_CHECKING:
    from . import Run

_Data = Mapping[str, Any]
_Array = NDArray[np.float64]

_REFUSED = {"pairing": "a geminal or Pfaffian", "positrons": "positrons", "oscillators": "Drude oscillators"}
_LEFT_OUT = {
    "jastrow": "the Jastrow factor",
    "cuspJastrow": "the Jastrow factor",
    "orbitalJastrow": "the dynamical Jastrow factor",
    "backflow": "backflow",
    "cuspCorrection": "the cusp correction",
}
#: The limits of PySCF's pseudopotential integrals.
_MAX_CHANNEL, _POWERS = 5, range(-2, 5)
_ORTHONORMAL_WITHIN = 1e-6


class PyscfOrbitals(NamedTuple):
    #: A built pyscf.gto.Mole, in bohr.
    mol: Any
    #: Basis functions × orbitals as in RHF and ROHF, or a pair of those as in UHF.
    mo_coeff: _Array | tuple[_Array, _Array]
    mo_occ: _Array | tuple[_Array, _Array]


def pyscf_order(momentum: int) -> list[int]:
    """The m of each function of a shell."""
    return [1, -1, 0] if momentum == 1 else list(range(-momentum, momentum + 1))


def _refuse(what: str) -> RequestError:
    return RequestError(f"PySCF cannot hold {what}.")


def _ecp(nucleus: _Data, name: str) -> list[Any] | None:
    potential, core = nucleus.get("pseudopotential"), nucleus["element"] - nucleus["charge"]
    if core != round(core) or core < 0 or (core and not potential):
        raise _refuse(f"the charge {nucleus['charge']} of {name}, which no pseudopotential accounts for")
    if not potential:
        return None
    if potential["kind"] != "analytic":
        raise _refuse(f"the tabulated pseudopotential of {name}: it needs a sum of Gaussians")
    channels = []
    for momentum, terms in enumerate([potential["local"], *potential["nonLocal"]], start=-1):
        if any(momentum > _MAX_CHANNEL or term["power"] not in _POWERS for term in terms):
            raise _refuse(f"the pseudopotential of {name}: it needs l ≤ {_MAX_CHANNEL}, and powers of r from −2 to 4")
        by_power = [[[t["exponent"], t["coefficient"]] for t in terms if t["power"] == power] for power in _POWERS]
        channels.append([momentum, by_power])
    return [round(core), channels]


def _basis(gto: Any, shells: list[_Data], labels: list[str]) -> tuple[dict[str, list[Any]], list[int], _Array]:
    """PySCF's basis; and for each of its functions, which of ours it is, and the norm of ours."""
    offsets = np.cumsum([0] + [2 * shell["l"] + 1 for shell in shells])
    basis: dict[str, list[Any]] = {}
    functions, norms = [], []
    for shell, offset in sorted(zip(shells, offsets, strict=False), key=lambda pair: (pair[0]["centre"], pair[0]["l"])):
        momentum, primitives = shell["l"], [p for p in shell["primitives"] if p["coefficient"] != 0]
        for primitive in primitives:
            if primitive["form"] != "gaussian":
                raise _refuse(f'the radial form "{primitive["form"]}": it needs Gaussians')
            if primitive["power"] != 0:
                raise _refuse(f"Gaussians times r^{primitive['power']} in a spherical basis. Was the basis Cartesian?")
        if not primitives:
            continue
        exponents, weights = (np.array([p[key] for p in primitives], float) for key in ("exponent", "coefficient"))
        rows = np.column_stack([exponents, weights / gto.gto_norm(momentum, exponents)])
        basis.setdefault(labels[shell["centre"]], []).append([momentum, *rows.tolist()])
        square = weights @ gto.gaussian_int(2 * momentum + 2, np.add.outer(exponents, exponents)) @ weights
        functions += [offset + momentum + m for m in pyscf_order(momentum)]
        norms += [np.sqrt(square)] * (2 * momentum + 1)
    return basis, functions, np.array(norms)


def _orbitals(mol: Any, sets: list[_Array], determinant: _Data) -> PyscfOrbitals:
    up, down = (np.isin(np.arange(sets[-spin].shape[1]), determinant[key]) for spin, key in enumerate(("up", "down")))
    overlap = mol.intor("int1e_ovlp")
    occupied = [sets[0][:, up], sets[-1][:, down]]
    error = max(np.abs(c.T @ overlap @ c - np.eye(c.shape[1])).max(initial=0) for c in occupied)
    if error > _ORTHONORMAL_WITHIN:
        message = (
            f"The occupied orbitals are orthonormal only to {error:.1e}. PySCF's density matrices assume they are."
        )
        warnings.warn(message, QmcBridgeWarning, stacklevel=3)
    # In ROHF every unpaired electron is up.
    if len(sets) == 1 and not (down & ~up).any():
        return PyscfOrbitals(mol, sets[0], up + down.astype(float))
    return PyscfOrbitals(mol, (sets[0], sets[-1].copy()), (up.astype(float), down.astype(float)))


def to_pyscf(run: "Run") -> PyscfOrbitals:
    """The run's molecule with its basis and pseudopotentials, all its orbitals, and its leading determinant."""
    gto, elements = require("pyscf.gto"), require("pyscf.data.elements")
    molecule = run.molecule()
    for key, what in _REFUSED.items():
        if molecule.get(key):
            raise _refuse(what)
    if any(molecule.get("field") or []):
        raise _refuse("an electric field in a Mole")
    if molecule.get("electronMass") not in (None, 1):
        raise _refuse(f"an electron mass of {molecule['electronMass']}")
    nuclei, determinants = molecule["nuclei"], molecule["determinants"]
    if not determinants:
        raise _refuse("a system without electrons")

    labels = [f"{elements.ELEMENTS[nucleus['element']]}{at + 1}" for at, nucleus in enumerate(nuclei)]
    ecp = {label: found for label, nucleus in zip(labels, nuclei, strict=True) if (found := _ecp(nucleus, label))}
    basis, functions, norms = _basis(gto, molecule["basis"], labels)
    mol = gto.M(
        atom=[(label, list(nucleus["position"])) for label, nucleus in zip(labels, nuclei, strict=True)],
        unit="Bohr",
        basis=basis,
        ecp=ecp,
        charge=round(sum(nucleus["charge"] for nucleus in nuclei)) - molecule["up"] - molecule["down"],
        spin=molecule["up"] - molecule["down"],
    )
    size = sum(2 * shell["l"] + 1 for shell in molecule["basis"])
    sets = [(own["coefficients"].reshape(own["count"], size)[:, functions] * norms).T for own in molecule["sets"]]

    left_out = [what for key, what in _LEFT_OUT.items() if molecule.get(key) and run.options.get(key) is not False]
    if len(determinants) > 1:
        left_out.append(f"all but the largest of {len(determinants)} determinants")
    if left_out:
        warnings.warn(f"Left out for PySCF: {', '.join(left_out)}.", QmcBridgeWarning, stacklevel=2)
    return _orbitals(mol, sets, max(determinants, key=lambda determinant: abs(determinant["coefficient"])))
