import json
import os
import pickle
import shutil
import subprocess

import numpy as np
import pyarrow as pa
import pytest

import qmcbridge

pytestmark = pytest.mark.filterwarnings("ignore::qmcbridge.QmcBridgeWarning")

DIMER = {"stan.in": "model = Hubbard\nmethod = CG\nlattice = chain\nL = 2\nt = 0.5\nU = 4\nnelec = 2\n2Sz = 0\n"}
RING = {"stan.in": "model = Spin\nlattice = chain\nL = 4\nJ = 1\nNVMCSample = 200\n"}
# One electron in exp(-r²/2) about a proton: its local energy is 3/2 - r²/2 - 1/r.
GAUSSIAN = {
    "h.molden": "[Molden Format]\n[Atoms] (AU)\nH 1 1 0 0 0\n[GTO]\n1 0\ns 1 1.0\n0.5 1\n\n"
    "[MO]\nSym= A\nEne= 0\nSpin= Alpha\nOccup= 1\n1 1.0\n"
}


@pytest.fixture(autouse=True)
def examples(repository, tmp_path, monkeypatch):
    shutil.copytree(repository / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def command(line):
    output = subprocess.run(["node", os.environ["QMCBRIDGE_CLI"], *line.split(), "--json"], capture_output=True)
    return json.loads(output.stdout)


def test_results_are_the_commands(bridge, tmp_path):
    ring, vmc = tmp_path / "hubbard-ring", tmp_path / "hubbard-vmc"
    run = bridge.load("hubbard-vmc", parameters="hubbard-vmc/zqp_opt.dat", seed=3)
    given = f"{vmc} --parameters {vmc}/zqp_opt.dat --seed 3"
    assert bridge.inspect("hubbard-ring") == command(f"inspect {ring}")
    assert bridge.check("hubbard-ring") == command(f"check {ring}")
    assert bridge.stats("hubbard-vmc", column=1) == command(f"stats {vmc} --column 1")
    assert run.inspect() == command(f"inspect {vmc}")
    assert run.check() == command(f"check {given}")
    assert run.energy("vmc", samples=2000) == command(f"energy {given} --method vmc --samples 2000")
    assert bridge.local_energy(run.source, "hubbard-vmc/walkers.json", **run.options) == command(
        f"local-energy {given} --walkers {vmc}/walkers.json"
    )


def test_the_hubbard_dimer(bridge):
    run = bridge.load(DIMER)
    # The ring doubles the bond.
    exact = 2 - np.sqrt(4 + 4)
    assert run.energy("exact")["energy"]["mean"] == pytest.approx(exact, abs=1e-12)
    model = run.model()
    assert model["oneBody"]["indices"].dtype == np.int32
    state = bridge.diagonalize(model, vectors=True, green_functions=np.array([[0, 0, 0, 0]]))["states"][0]
    assert state["energy"] == pytest.approx(exact, abs=1e-12)
    assert state["greenFunctions"] == [pytest.approx([0.5, 0])]
    basis = bridge.basis_states(state["vector"])
    doubly = (abs(basis["amplitudes"]) ** 2)[(basis["digits"] == 3).any(axis=1)].sum()
    assert doubly == pytest.approx(0.5 - 1 / np.sqrt(8))
    contents = bridge.convert(model, "mvmc")["contents"]
    again = bridge.load(files=contents, main="namelist.def")
    assert (again.format, again.energy("exact")["energies"]) == ("mvmc", [pytest.approx(exact)])


def test_local_energies_of_a_gaussian(bridge):
    positions = np.random.default_rng(1).normal(size=(5000, 1, 3))
    r = np.linalg.norm(positions[:, 0], axis=1)
    with bridge.load(GAUSSIAN, cusp_correction=False) as run:
        np.testing.assert_allclose(run.local_energy(positions), 1.5 - r**2 / 2 - 1 / r, atol=1e-10, strict=True)
        np.testing.assert_allclose(np.diff(run.evaluate(positions)["logAbsPsi"]), np.diff(-(r**2) / 2), atol=1e-10)
        assert run.local_energy(positions[:0]).shape == (0,)
        for wrong in (positions[:, 0], positions.reshape(-1, 2, 3), positions + 0j, 1.0):
            with pytest.raises(qmcbridge.InputError, match=r"shape \[walkers, 1, 3\]"):
                run.local_energy(wrong)
        assert run.molecule()["sets"][0]["coefficients"].dtype == np.float64


def test_an_optimised_ring_has_a_constant_local_energy(bridge):
    parameters = np.array(bridge.optimize(RING, steps=400)["parameters"]) @ [1, 1j]
    up = np.array([[1, 0, 1, 0], [1, 1, 0, 0]], bool)
    energies = bridge.load(RING, parameters=parameters).local_energy(np.stack([up, ~up], axis=1))
    np.testing.assert_allclose(energies, np.full(2, -2 + 0j), atol=1e-2, strict=True)


def test_samples_follow_the_gaussian(bridge):
    run = bridge.load(GAUSSIAN, cusp_correction=False)
    table = run.sample(samples=40_000)
    positions = table["positions"].combine_chunks().to_numpy_ndarray()
    assert positions.shape == (40_000, 1, 3)
    assert positions.var() == pytest.approx(0.5, rel=0.05)
    result = json.loads(table.schema.metadata[b"qmcbridge.result"])
    assert result == run.energy("vmc", samples=40_000)
    assert run.sample(samples=40_000, out="walkers.arrow")["energy"] == result["energy"]
    assert pa.ipc.open_file("walkers.arrow").read_all().equals(table)


def test_batches_are_pulled_and_handles_are_freed():
    with qmcbridge.connect() as bridge:
        run = bridge.load(GAUSSIAN)
        batches = run.sample_batches(samples=10**6)
        assert next(batches).num_rows > 0
        assert run.walker_shape == (1, 3)
        status = bridge.call("status")
        assert (status["calls"], status["handles"]) == (0, 2)
        del batches, run
        assert bridge.call("status")["handles"] == 0


def test_shares_give_the_energy_of_one_process(bridge):
    run = bridge.load("helium-hydride.molden", seed=5)
    job = {"source": run.source, "options": {**run.options, "samples": 3000, "chains": 3}}
    shares = [bridge.call("energyShare", **job, chains=chains) for chains in ([2], np.arange(2))]
    assert bridge.call("energyOfShares", **job, shares=shares) == run.energy("vmc", samples=3000, chains=3)


def test_written_files(bridge, tmp_path):
    assert "namelist.def" in bridge.convert("hubbard-ring", "mvmc", out="ring")["files"]
    with pytest.raises(qmcbridge.RequestError, match="already holds"):
        bridge.convert("hubbard-ring", "mvmc", out=tmp_path / "ring")
    assert "zqp_opt.dat" in bridge.load("ring").optimize(steps=3, samples=200, time_step=0.01, out="better")["files"]
    run = bridge.load("hubbard-vmc", parameters="hubbard-vmc/zqp_opt.dat")
    factored = run.optimize(factor="tree", bond_dimension=2, shape="6x1", steps=2, samples=200, out="factored")
    again = bridge.load("hubbard-vmc", parameters="factored/state.arrow").energy("sum")
    assert again["energy"]["mean"] == pytest.approx(factored["energy"]["mean"])
    assert set(run.run(samples=800, out="ours")["files"]) <= set(os.listdir("ours"))
    binary = bridge.convert("helium-hydride.molden", "trexio")["contents"]
    assert [content[:4] for content in binary.values()] == [b"\x89HDF"]
    assert bridge.load(binary).molecule()["up"] == 1


def test_readers(bridge, repository):
    twisted = repository / "fixtures/hphi/hubbard-twisted"
    [state] = bridge.read_hphi_results(twisted, vectors=True)["states"]
    content = (twisted / "output/zvo_eigenvec_0_rank_0.dat").read_bytes()
    model = bridge.read_model(twisted)["model"]
    ours = bridge.basis_states(bridge.diagonalize(model, vectors=True)["states"][0]["vector"])["amplitudes"]
    for vector in (state["vector"], bridge.parse_hphi_eigenvector(content, model)):
        assert abs(np.vdot(ours, vector["amplitudes"].view(complex))) == pytest.approx(1)
    assert len(bridge.read_mvmc_results("hubbard-vmc")["bins"]) == 8
    labelled = bridge.read_mvmc_parameters("hubbard-vmc", parameters="hubbard-vmc/zqp_opt.dat")["parameters"]
    assert labelled[0]["family"] == "Gutzwiller"
    assert bridge.read_qmecha_results(repository / "fixtures/qmecha/pfaffian")["energy"]["mean"] < 0
    with pytest.raises(qmcbridge.RequestError, match="not a CASINO input"):
        bridge.read_casino_results("hubbard-ring")


def test_errors_are_typed_and_can_be_pickled(bridge, repository):
    with pytest.raises(qmcbridge.InputError) as caught:
        bridge.load({"stan.in": DIMER["stan.in"].replace("U = 4", "U = four")})
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.line, str(error)) == ("stan.in", 6, str(caught.value))
    assert "four" in error.found
    with pytest.raises(qmcbridge.LossError) as loss:
        bridge.convert(repository / "fixtures/qmecha/pfaffian", "casino")
    assert loss.value.losses


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample": 5}, "not among the options. Known are: .*samples"),
        ({"states": "2"}, "options.states must be an integer"),
        ({"green": 1}, "options.green must be true or false"),
        ({"observables": {"x": "process.exit()"}}, "not among the options"),
        ({"from_": "vasp"}, "format must be one of"),
    ],
)
def test_bad_options(bridge, options, message):
    with pytest.raises(qmcbridge.RequestError, match=message):
        bridge.energy(DIMER, "exact", **options)
    with pytest.raises(qmcbridge.RequestError):
        bridge.load(DIMER, **options)


def test_warnings_point_at_the_caller(bridge):
    with pytest.warns(qmcbridge.QmcBridgeWarning, match="no effect") as caught:
        result = bridge.load(DIMER).energy("exact", samples=10)
    assert [(str(each.message), each.filename) for each in caught] == [(text, __file__) for text in result["warnings"]]


def test_evolve_is_one_call(bridge, tmp_path):
    before, after = (bridge.load(f"quench/{name}") for name in ("before", "after"))
    line = f"evolve {tmp_path}/quench/after --initial {tmp_path}/quench/before --until 0.1 --every 0.1"
    result = after.evolve("sum", initial=before, until=0.1, every=0.1, time_step=0.05)
    assert result == command(f"{line} --method sum --time-step 0.05")
    exact = bridge.evolve(after.model(), "exact", initial=before.model(), until=0.1, every=0.1)
    assert exact["series"][1]["energy"]["mean"] == pytest.approx(-8 + 2 * 6 / 4)
    with pytest.raises(qmcbridge.EvolutionError, match="collapsed") as caught:
        after.evolve("sum", initial=before, until=0.1, every=0.1, tolerance=1e-300)
    assert [point["t"] for point in caught.value.series] == [0]
