import json
import subprocess
import sys
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import netket as nk
import numpy as np
import pytest
from quspin.operators import hamiltonian
from scipy.sparse.linalg import eigsh

from qmcbridge import RequestError
from qmcbridge.netket import to_netket
from qmcbridge.quspin import to_quspin
from qmcbridge.sparse import to_scipy

pytestmark = pytest.mark.filterwarnings(r"ignore:\s*WARNING. Initializing `netket")

#: 2S of each site, the sector, and whether the couplings are complex.
MODELS = {
    "hubbard": ([0] * 5, {"electrons": 4, "twoSz": 2}, True),
    "hubbard-real": ([0] * 3, {"electrons": 3, "twoSz": -1}, False),
    "hubbard-free-sz": ([0] * 3, {"electrons": 3}, True),
    "hubbard-free-number": ([0] * 3, {"twoSz": 1}, True),
    "hubbard-free": ([0] * 3, {}, True),
    "hubbard-full": ([0] * 2, {"electrons": 4}, False),
    "spin-half": ([1] * 7, {"twoSz": -1}, True),
    "spin-half-free": ([1] * 3, {}, True),
    "spin-one": ([2] * 3, {"twoSz": 2}, False),
    "spin-three-halves-free": ([3] * 3, {}, True),
    "spin-seven-halves": ([7] * 3, {"twoSz": -5}, True),
    "mixed-spins": ([1, 2, 3], {"twoSz": 2}, True),
    "mixed-spins-free": ([2, 1, 3], {}, True),
    "kondo": ([0, 1, 0, 1, 0], {"electrons": 3, "twoSz": 1}, True),
    "kondo-free-sz": ([1, 0, 0, 1], {"electrons": 1}, True),
    "kondo-free-number": ([0, 1, 0], {"twoSz": -1}, False),
    "kondo-free": ([0, 1, 0], {}, True),
    "kondo-spin-one": ([2, 0, 1, 0], {"electrons": 2, "twoSz": 1}, True),
}
BEYOND_NETKET = {"mixed-spins": "spins of different sizes", "kondo-spin-one": "local spins above ½"}


def run_of(two_s, sector, one_body=(), two_body=()):
    """From rows [indices…, re, im]."""

    def table(rows, width):
        rows = np.reshape(rows, (-1, width + 2))
        return {"indices": rows[:, :width].astype(np.int32).ravel(), "values": rows[:, width:].astype(float).ravel()}

    model = {"twoS": np.uint8(two_s), "sector": sector, "oneBody": table(one_body, 4), "twoBody": table(two_body, 8)}
    return SimpleNamespace(model=lambda: model)


@pytest.fixture(scope="module")
def solved():
    script, request = Path(__file__).with_name("random_models.mjs"), json.dumps(list(MODELS.values()))
    results = json.loads(subprocess.check_output(["node", script], input=request, text=True))
    for result in results:
        model = result["model"]
        rows = [
            np.hstack([np.reshape(model[key]["indices"], (-1, width)), np.reshape(model[key]["values"], (-1, 2))])
            for key, width in (("oneBody", 4), ("twoBody", 8))
        ]
        result["run"] = run_of(model["twoS"], model["sector"], *rows)
    return dict(zip(MODELS, results, strict=True))


def netket_states(hilbert):
    """`all_states` and `to_dense` compile for seconds on every new space, so only one test uses them."""
    states = np.array(list(product(*map(hilbert.states_at_index, range(hilbert.size)))), np.int8)
    return states[np.asarray(hilbert.constraint(states))] if hilbert.constrained else states


def netket_matrix(operator):
    states = netket_states(operator.hilbert)
    numbers = {state.tobytes(): number for number, state in enumerate(states)}
    matrix = np.zeros((len(states),) * 2, operator.dtype)
    for row, (others, elements) in enumerate(zip(*operator.to_numba_operator().get_conn_padded(states), strict=True)):
        for other, element in zip(np.int8(others)[elements != 0], elements[elements != 0], strict=True):
            matrix[row, numbers[other.tobytes()]] += element
    return matrix


def netket_form(run):
    """The matrix, and its states as digits and as signs against ours, by the conventions in the manual."""
    operator, two_s = to_netket(run), run.model()["twoS"].astype(int)
    matrix, states = netket_matrix(operator), netket_states(operator.hilbert).astype(int)
    if two_s.all():
        return matrix, (two_s - states) // 2, 1
    down, up = np.hsplit(states, 2)
    return matrix, np.where(two_s, down, up + 2 * down), (-1) ** (up.sum(1) * down.sum(1))


def quspin_form(run):
    operator, two_s = to_quspin(run), run.model()["twoS"].astype(int)
    basis = operator.basis
    places = basis.states.astype(int)[:, None] // basis.sps ** np.arange(basis.N)[::-1] % basis.sps
    if two_s.min() == two_s.max() > 0:
        return operator.toarray(), two_s - places, 1
    count = (two_s == 0).sum()
    up, down, *spins = np.hsplit(places, np.cumsum([count, count, *(two_s[two_s > 0] + 1)])[:-1])
    digits = np.zeros((basis.Ns, len(two_s)), int)
    digits[:, two_s == 0] = up + 2 * down
    for site, modes in zip(np.flatnonzero(two_s), spins, strict=True):
        digits[:, site] = modes.argmax(1)

    def sign(row):
        order = [(sigma, site) for sigma in (0, 1) for site in np.flatnonzero(two_s == 0) if row[site] >> sigma & 1]
        order = [(row[site], site) for site in np.flatnonzero(two_s == 1)] + order
        return (-1) ** sum(a > b for at, a in enumerate(order) for b in order[at:])

    return operator.toarray(), digits, np.array([sign(row) for row in digits]) if count else 1


def scipy_form(run):
    matrix, basis = to_scipy(run)
    return matrix.toarray(), basis, 1


FORMS = {"scipy": scipy_form, "netket": netket_form, "quspin": quspin_form}


@pytest.mark.parametrize("target", FORMS)
@pytest.mark.parametrize("name", MODELS)
def test_spectrum_and_ground_state_are_the_exact_solver_s(solved, name, target):
    case = solved[name]
    if target == "netket" and name in BEYOND_NETKET:
        with pytest.raises(RequestError, match=BEYOND_NETKET[name]):
            to_netket(case["run"])
        return
    matrix, digits, signs = FORMS[target](case["run"])
    assert np.iscomplexobj(matrix) == MODELS[name][2]
    np.testing.assert_allclose(matrix, matrix.conj().T, rtol=0, atol=1e-10)
    np.testing.assert_allclose(np.linalg.eigvalsh(matrix), case["energies"], rtol=0, atol=1e-10)
    amplitudes = {tuple(state["digits"]): complex(*state["amplitude"]) for state in case["ground"]}
    ground = signs * np.array([amplitudes[tuple(row)] for row in digits.tolist()])
    np.testing.assert_allclose(matrix @ ground, case["energies"][0] * ground, rtol=0, atol=1e-7)
    if target == "scipy":
        assert digits.tolist() == [state["digits"] for state in case["ground"]]


@pytest.mark.parametrize("target", FORMS)
@pytest.mark.parametrize(
    "name",
    ["hubbard-twisted", "hubbard-free-sz", "kondo", "kondo-gc", "spin-one-field", "spin-tensor", "spin-fulldiag"],
)
def test_energies_are_hphi_s(bridge, repository, name, target):
    folder = repository / "fixtures/hphi" / name
    if name == "spin-fulldiag":
        expected = np.loadtxt(folder / "output/Eigenvalue.dat")[:, 1]
    else:
        lines = (folder / "output/zvo_energy.dat").read_text().splitlines()
        expected = [float(line.split()[1]) for line in lines if "Energy" in line]
    matrix, _, _ = FORMS[target](bridge.load(folder))
    np.testing.assert_allclose(np.linalg.eigvalsh(matrix)[: len(expected)], expected, rtol=0, atol=1e-8)


def test_netket_s_own_solver_takes_our_constraint(solved):
    case = solved["kondo-free-number"]
    assert nk.exact.lanczos_ed(to_netket(case["run"]))[0] == pytest.approx(case["energies"][0], abs=1e-10)


def netket_bilinear(operator, i, sigma, j, tau):
    hilbert, fermion = operator.hilbert, nk.operator.fermion
    return netket_matrix(fermion.create(hilbert, i, sz=1 - 2 * sigma) @ fermion.destroy(hilbert, j, sz=1 - 2 * tau))


def quspin_bilinear(operator, i, sigma, j, tau):
    sites, checks = operator.basis.N // 2, {"check_herm": False, "check_symm": False, "check_pcon": False}
    static = [["+-", [[1, i + sigma * sites, j + tau * sites]]]]
    return hamiltonian(static, [], basis=operator.basis, **checks).toarray()


@pytest.mark.parametrize("name", ["hubbard-twisted", "hubbard-free-sz"])
def test_the_targets_own_operators_give_hphi_s_green_functions(bridge, repository, name):
    folder = repository / "fixtures/hphi" / name
    run, rows = bridge.load(folder), np.loadtxt(folder / "output/zvo_cisajs.dat")
    rows = rows[rows[:, 2] == 1]
    assert np.abs(rows[:, 5]).max() > 0.005  # The transpose would change its sign.
    netket, quspin = to_netket(run), to_quspin(run)
    for operator, matrix, bilinear in (
        (netket, netket_matrix(netket), netket_bilinear),
        (quspin, quspin.toarray(), quspin_bilinear),
    ):
        ground = np.linalg.eigh(matrix)[1][:, 0]
        found = [np.vdot(ground, bilinear(operator, *map(int, row[:4])) @ ground) for row in rows]
        np.testing.assert_allclose(found, rows[:, 4] + 1j * rows[:, 5], rtol=0, atol=1e-6)


def test_spin_axes_are_the_targets_own():
    # −h·S with h = (1, 2, 3) on one spin ½.
    run = run_of([1], {}, [[0, 0, 0, 0, -1.5, 0], [0, 1, 0, 1, 1.5, 0], [0, 0, 0, 1, -0.5, 1], [0, 1, 0, 0, -0.5, -1]])
    netket, quspin, spin = to_netket(run), to_quspin(run), nk.operator.spin
    paulis = [netket_matrix(pauli(netket.hilbert, 0)) for pauli in (spin.sigmax, spin.sigmay, spin.sigmaz)]
    np.testing.assert_allclose(netket_matrix(netket), np.tensordot([-0.5, -1, -1.5], paulis, 1))
    field = hamiltonian([["x", [[-1, 0]]], ["y", [[-2, 0]]], ["z", [[-3, 0]]]], [], basis=quspin.basis)
    np.testing.assert_allclose(quspin.toarray(), field.toarray())


def standard(bridge, **keys):
    text = "".join(f"{key.replace('two', '2')} = {value}\n" for key, value in keys.items())
    return bridge.load({"stan.in": f"method = CG\nlattice = chain\n{text}"})


def test_quspin_gets_the_usual_operator_strings_even_for_the_largest_spin(bridge):
    operator = to_quspin(standard(bridge, model="Spin", L=3, J=1, twoS=25, twoSz=1))
    assert sorted(letters for letters, _ in operator._static_opstr_list) == ["+-", "-+", "zz"]
    # On a triangle, 2H = S(S + 1) of the whole, less that of each spin.
    assert operator.eigvalsh()[0] == pytest.approx((0.75 - 3 * 12.5 * 13.5) / 2, abs=1e-9)


def test_a_lattice_longer_than_a_machine_word(bridge):
    matrix, basis = to_scipy(standard(bridge, model="Hubbard", L=71, t=1, U=0, nelec=2, twoSz=2))
    assert basis.shape == (71 * 35, 71)
    lowest = eigsh(matrix, 1, which="SA", v0=np.arange(len(basis)), return_eigenvectors=False)[0]
    assert lowest == pytest.approx(-2 - 2 * np.cos(2 * np.pi / 71), abs=1e-10)


def test_netket_draws_states_of_a_large_kondo_lattice(bridge):
    hilbert = to_netket(standard(bridge, model="Kondo", L=40, t=1, J=1, nelec=30, twoSz=4)).hilbert
    down, up = np.hsplit(np.asarray(hilbert.random_state(nk.jax.PRNGKey(1), 5)), 2)
    assert ((up + down)[:, :40] == 1).all() and ((up + down)[:, 40:].sum(1) == 30).all()
    assert ((up - down).sum(1) == 4).all() and len(np.unique(up, axis=0)) == 5


@pytest.mark.parametrize("two_s", [0, 1])
def test_small_couplings_are_kept_or_refused(two_s):
    run = run_of([two_s], {}, [[0, 0, 0, 1, 1e-20, 0], [0, 1, 0, 0, 1e-20, 0]])
    assert np.abs(netket_matrix(to_netket(run))).max() == np.abs(to_scipy(run).matrix).max() == 1e-20
    with pytest.raises(RequestError, match="QuSpin would drop"):
        to_quspin(run)


@pytest.mark.parametrize("target", FORMS)
@pytest.mark.parametrize("two_s", [[0, 0], [1, 1], [0, 1]])
def test_a_model_without_terms(two_s, target):
    matrix, digits, _ = FORMS[target](run_of(two_s, {}))
    assert matrix.shape == (len(digits),) * 2 and not matrix.any()


@pytest.mark.parametrize("export", [to_scipy, to_quspin])
def test_large_sectors_are_refused(export):
    for two_s, sector in (
        ([0] * 16384, {"electrons": 16384, "twoSz": 0}),
        ([63] * 16384, {"twoSz": 0}),
        ([1] * 40, {}),
    ):
        with pytest.raises(RequestError, match=r"more than .* states"):
            export(run_of(two_s, sector))
    export(run_of([1] * 6, {"twoSz": 0}), max_states=20)
    with pytest.raises(RequestError, match="more than 19 states"):
        export(run_of([1] * 6, {"twoSz": 0}), max_states=19)


def test_what_quspin_cannot_hold():
    with pytest.raises(RequestError, match="64 modes, not 66"):
        to_quspin(run_of([1] + [0] * 32, {"electrons": 1}))
    with pytest.raises(RequestError, match="cannot be written accurately"):
        to_quspin(run_of([40], {}, [[0, 7, 0, 7, 1, 0]]))


@pytest.mark.parametrize(
    ("export", "module"), [(to_scipy, "scipy.sparse"), (to_netket, "netket"), (to_quspin, "quspin.operators")]
)
def test_a_missing_package_gets_its_command(monkeypatch, export, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {module.partition('.')[0]}$"):
        export(run_of([1], {}))
