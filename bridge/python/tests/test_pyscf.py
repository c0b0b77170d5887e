import json
import sys
import warnings
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from pyscf import dft, fci, gto, lib, mcscf, mp, scf
from pyscf.fci import cistring
from pyscf.pbc import gto as periodic
from pyscf.pbc import scf as periodic_scf
from scipy.integrate import lebedev_rule

from qmcbridge import QmcBridgeWarning, RequestError
from qmcbridge.pyscf import from_pyscf, to_pyscf

pytestmark = pytest.mark.filterwarnings("error::qmcbridge.QmcBridgeWarning")
lib.num_threads(1)

H4 = "H 0 0 0; H 0.7 0.2 0.1; H -0.3 0.9 0.4; H 0.1 -0.4 1.0"
LIH2 = "Li 0.1 0 0; H 1.2 0.7 0.4; H -0.6 1.1 0.9"
#: Two contractions of the same primitives in each shell, s to g.
GENERAL = [[momentum, [1.9 - 0.2 * momentum, 0.6, -0.8], [0.4, 0.5, 0.7]] for momentum in range(5)]


def mole(atom=H4, basis="sto-3g", **more):
    return gto.M(atom=atom, basis=basis, verbose=0, **more)


def pseudo():
    basis = {"Be": "ccecp-cc-pvdz", "H": "sto-3g", "Na": "lanl2dz", "He": "sto-3g"}
    ecp = {"Be": "ccecp", "H": "ccecp", "Na": "lanl2dz"}
    return mole("Be 0 0 0; H 1 0.6 0.5; Na -1.1 1.4 0.8; He 0.4 -1.5 1", basis, ecp=ecp)


CALCULATIONS = {
    "rhf-to-g": lambda: scf.RHF(mole("He 0 0.1 0; H 0.5 0.6 0.7; H -0.7 0.2 0.5", {"He": GENERAL, "H": "sto-3g"})),
    "rohf": lambda: scf.ROHF(mole(LIH2, "cc-pvdz", spin=1)),
    "rohf-mostly-down": lambda: scf.ROHF(mole("O 0 0 0; H 0.5 0.6 0.6", spin=-1)),
    "uhf-two-words": lambda: scf.UHF(mole(LIH2, {"Li": "cc-pvtz", "H": "cc-pvdz"}, spin=1)),
    "uks": lambda: dft.UKS(mole(spin=2), xc="pbe"),
    "rks": lambda: dft.RKS(mole(LIH2, charge=1)),
    "one-electron": lambda: scf.UHF(mole("H 0 0 0; H 0.5 0.6 0.7", charge=1, spin=1)),
    "ghost": lambda: scf.RHF(mole("He 0 0 0; ghost-Li 0.5 0.6 0.7; X-H -0.4 0.3 0.2")),
    "ecp": lambda: scf.RHF(pseudo()),
    "casci": lambda: mcscf.CASCI(scf.ROHF(mole(LIH2, spin=1)).run(), 4, (2, 1)),
    "casscf": lambda: mcscf.CASSCF(scf.RHF(mole(basis="6-31g")).run(), 3, 2),
    "ucasci": lambda: mcscf.UCASCI(scf.UHF(mole(LIH2, spin=1)).run(), 3, (2, 1)),
}


def expansion(method):
    """The orbitals of each spin, and rows of a coefficient and the up and down orbitals."""
    sets = [method.mo_coeff] * 2 if np.ndim(method.mo_coeff) == 2 else method.mo_coeff
    if hasattr(method, "ci"):
        up, down = (
            [[*range(core), *(core + active)] for active in cistring.gen_occslst(range(method.ncas), count)]
            for core, count in zip(np.broadcast_to(method.ncore, 2), method.nelecas, strict=True)
        )
        return sets, [(value, up[a], down[b]) for (a, b), value in np.ndenumerate(method.ci)]
    if np.ndim(method.mo_occ) == 2:
        return sets, [(1, *map(np.flatnonzero, method.mo_occ))]
    return sets, [(1, *(np.sort(np.argsort(-method.mo_occ, kind="stable")[:count]) for count in method.mol.nelec))]


def psi(mol, sets, determinants, electrons, moved=0, values=None):
    """ψ; or ψ for each row of `values`, which stands in for the basis functions at the electron `moved`."""
    functions = mol.eval_gto("GTOval", electrons)[None].repeat(1 if values is None else len(values), 0)
    if values is not None:
        functions[:, moved] = values
    ups, downs = (part @ c for part, c in zip(np.split(functions, [mol.nelec[0]], 1), sets, strict=True))
    return sum(c * np.linalg.det(ups[..., up]) * np.linalg.det(downs[..., down]) for c, up, down in determinants)


def reference(mol, sets, determinants, electrons):
    """ψ and the local energy, from PySCF's basis functions and their second derivatives."""
    value = psi(mol, sets, determinants, electrons)[0]
    laplacians = mol.eval_gto("GTOval_sph_deriv2", electrons)[[4, 7, 9]].sum(0)
    energy = mol.energy_nuc() + sum(1 / np.linalg.norm(a - b) for a, b in combinations(electrons, 2))
    directions, weights = lebedev_rule(131)
    for moved, position in enumerate(electrons):
        energy -= psi(mol, sets, determinants, electrons, moved, laplacians[[moved]])[0] / value / 2
        for atom, centre in enumerate(mol.atom_coords()):
            r = np.linalg.norm(position - centre)
            energy -= mol.atom_charge(atom) / r
            for momentum, by_power in mol._ecp.get(mol.atom_symbol(atom), [0, []])[1]:
                radial = sum(
                    c * r ** (n - 2) * np.exp(-a * r * r) for n, terms in enumerate(by_power) for a, c in terms
                )
                if momentum >= 0:
                    sphere = mol.eval_gto("GTOval", centre + r * directions.T)
                    legendre = np.polynomial.Legendre.basis(momentum)((position - centre) @ directions / r)
                    projected = ((2 * momentum + 1) / (4 * np.pi) * weights * legendre) @ sphere
                    radial *= psi(mol, sets, determinants, electrons, moved, projected[None])[0] / value
                energy += radial
    return value, energy


def assert_same_wavefunction(run, mol, sets, determinants):
    walkers = np.random.default_rng(1).normal(size=(3, mol.nelectron, 3))
    values, energies = np.transpose([reference(mol, sets, determinants, walker) for walker in walkers])
    ours = run.evaluate(walkers)
    np.testing.assert_allclose(ours["logAbsPsi"], np.log(np.abs(values)), rtol=0, atol=1e-9)
    np.testing.assert_allclose(np.cos(ours["phase"]), np.sign(values))
    # Two different rules integrate the pseudopotentials.
    np.testing.assert_allclose(run.local_energy(walkers), energies, rtol=0, atol=1e-6 if mol.has_ecp() else 1e-8)


@pytest.mark.parametrize("name", CALCULATIONS)
def test_there_and_back(bridge, name):
    method = CALCULATIONS[name]().run()
    run = bridge.load(from_pyscf(method))
    assert_same_wavefunction(run, method.mol, *expansion(method))
    if hasattr(method, "ci"):
        with pytest.warns(QmcBridgeWarning, match=r"all but the largest of \d+ determinants"):
            to_pyscf(run)
        return
    mol, coefficients, occupations = to_pyscf(run)
    assert (mol.nelec, mol.nao, mol.charge) == (method.mol.nelec, method.mol.nao, method.mol.charge)
    kind = scf.UHF if isinstance(coefficients, tuple) else scf.RHF
    assert (kind is scf.UHF) == (np.ndim(method.mo_occ) == 2 or mol.spin < 0)
    if not hasattr(method, "xc"):
        again = kind(mol)
        assert again.energy_tot(again.make_rdm1(coefficients, occupations)) == pytest.approx(method.e_tot, abs=1e-9)
    back = SimpleNamespace(mol=mol, mo_coeff=coefficients, mo_occ=occupations)
    assert_same_wavefunction(run, mol, *expansion(back))


def test_a_full_active_space_does_not_depend_on_its_orbitals(bridge):
    """Only the right sign for every determinant makes it so."""
    field = scf.ROHF(mole(LIH2, spin=1)).run()
    turned = field.mo_coeff.copy()
    turned[:, 1:5] = turned[:, 1:5] @ np.linalg.qr(np.random.default_rng(2).normal(size=(4, 4)))[0]
    walkers = np.random.default_rng(3).normal(size=(4, 5, 3))
    methods = [mcscf.CASCI(field, 4, (2, 1)).run(orbitals) for orbitals in (field.mo_coeff, turned)]
    first, second = (bridge.load(from_pyscf(method)).local_energy(walkers) for method in methods)
    np.testing.assert_allclose(first, second, rtol=0, atol=1e-7)


def test_roots_and_thresholds(bridge):
    method = mcscf.CASCI(scf.RHF(mole()).run(), 4, 4)
    method.fcisolver.nroots = 3
    method.run()
    for root in (None, 3, -1):
        with pytest.raises(RequestError, match="root from 0 to 2"):
            from_pyscf(method, root=root)
    with pytest.raises(RequestError, match="leaves 0 determinants"):
        from_pyscf(method, root=0, threshold=1)
    run = bridge.load(from_pyscf(method, root=2, threshold=0.05))
    method.ci = np.where(np.abs(method.ci[2]) > 0.05, method.ci[2], 0)
    assert len(run.molecule()["determinants"]) == np.count_nonzero(method.ci) < 36
    assert_same_wavefunction(run, method.mol, *expansion(method))


def test_a_molden_file_gives_back_its_energy(bridge, repository):
    expected = json.loads((repository / "fixtures/molden/energies.json").read_text())["skew"]["energy"]
    mol, coefficients, occupations = to_pyscf(bridge.load(repository / "fixtures/molden/skew.molden"))
    method = scf.RHF(mol)
    assert method.energy_tot(method.make_rdm1(coefficients, occupations)) == pytest.approx(expected, abs=1e-9)


def changed(method, **values):
    vars(method).update(values)
    return method


def selected_ci():
    method = mcscf.CASCI(scf.RHF(mole(basis="6-31g")).run(), 8, 4)
    method.fcisolver = fci.SCI(method.mol).set(select_cutoff=0.1, ci_coeff_cutoff=0.1)
    return method.run()


REFUSED = {
    "Cartesian": lambda: scf.RHF(mole(cart=True)).run(),
    "periodic": lambda: periodic_scf.RHF(periodic.M(atom="He 0 0 0", a=3 * np.eye(3), basis="sto-3g", verbose=0)),
    "spinors of GHF": lambda: scf.GHF(mole()).run(),
    "complex orbitals": lambda: changed(method := scf.RHF(mole()).run(), mo_coeff=1j * method.mo_coeff),
    "occupation of 1.5": lambda: changed(scf.RHF(mole()).run(), mo_occ=np.array([2, 1.5, 0.5, 0])),
    "not been run": lambda: mcscf.CASCI(scf.RHF(mole()).run(), 2, 2),
    "RMP2": lambda: mp.MP2(scf.RHF(mole()).run()),
    "above g": lambda: scf.RHF(mole("He 0 0 0", [[0, [1, 1]], [5, [1, 1]]])).run(),
    "GTH": lambda: scf.RHF(mole("He 0 0 0", "gth-szv", pseudo="gth-pade")),
    "one full CI vector": selected_ci,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_from_pyscf(cause):
    method = REFUSED[cause]()
    with pytest.raises(RequestError, match=cause):
        from_pyscf(method)


@pytest.mark.parametrize(
    ("doubt", "make"),
    [
        ("not converged", lambda: scf.RHF(mole()).set(max_cycle=1)),
        ("energies will differ", lambda: scf.RHF(mole()).sfx2c1e()),
        ("energies will differ", lambda: scf.RHF(mole(nucmod="G"))),
        ("energies will differ", lambda: scf.RHF(mole()).PCM()),
        ("spin-orbit", lambda: scf.RHF(mole("Na 0 0 0; H 1 1 1", "lanl2dz", ecp={"Na": "crenbl"}))),
    ],
)
def test_warnings_from_pyscf(doubt, make):
    method = make().run()
    with pytest.warns(QmcBridgeWarning, match=doubt):
        from_pyscf(method)


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("molden/cartesian.molden", "Cartesian"),
        ("trexio/slater.h5", 'radial form "slater"'),
        ("qmecha/pfaffian", "geminal or Pfaffian"),
        ("qmecha/positrons", "positrons"),
        ("qmecha/field-moments", "electric field"),
        ("molden/pseudo.molden", "no pseudopotential accounts for"),
    ],
)
def test_refusals_to_pyscf(bridge, repository, path, cause):
    warnings.simplefilter("ignore")
    run = bridge.load(repository / "fixtures" / path)
    with pytest.raises(RequestError, match=cause):
        to_pyscf(run)


def test_what_is_left_out_is_named(bridge, repository):
    molecule = bridge.load(repository / "examples/helium-hydride.molden").molecule()

    def having(**parts):
        return SimpleNamespace(molecule=lambda: molecule | parts, options={})

    with pytest.warns(QmcBridgeWarning, match="the Jastrow factor, backflow, the cusp correction"):
        to_pyscf(having(jastrow={"u": []}, backflow={"eta": []}, cuspCorrection={"control": 50}))
    with pytest.warns(QmcBridgeWarning, match=r"orthonormal only to 3\.0e"):
        to_pyscf(having(sets=[own | {"coefficients": 2 * own["coefficients"]} for own in molecule["sets"]]))
    with pytest.raises(RequestError, match="tabulated"):
        to_pyscf(having(nuclei=[nucleus | {"pseudopotential": {"kind": "table"}} for nucleus in molecule["nuclei"]]))
    # An open-shell singlet has no restricted occupations.
    _, _, (up, down) = to_pyscf(having(determinants=[{"coefficient": 1, "up": [0], "down": [1]}]))
    assert (up[:2].tolist(), down[:2].tolist()) == ([1, 0], [0, 1])


def test_a_missing_pyscf_gets_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscf.gto", None)
    with pytest.raises(ImportError, match=r"pip install pyscf$"):
        to_pyscf(None)
