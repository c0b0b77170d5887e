import contextlib
import sys
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from distributed import Client, Future, LocalCluster

import qmcbridge.dask
from qmcbridge import InputError, NumericalError, QmcBridgeWarning, RequestError

LONG = {"samples": 400_000, "chains": 4, "seed": 5}


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def servers(client):
    """By the address of their worker."""
    found = {}
    for nanny in client.cluster.workers.values():
        with contextlib.suppress(psutil.NoSuchProcess):
            for child in psutil.Process(nanny.pid).children() if nanny.pid else []:
                assert nanny.worker_address not in found
                found[nanny.worker_address] = child
    return found


def executing(client):
    return client.run(lambda dask_worker: [task.key for task in dask_worker.state.executing])


def computing(client):
    """A worker, its server and its task, once the server has spent 0.1 s on that task."""
    address, keys = until(lambda: next(((a, k) for a, k in executing(client).items() if k and len(k[0]) == 2), None))
    server = until(lambda: servers(client).get(address))
    start = server.cpu_times().user
    until(lambda: server.cpu_times().user > start + 0.1)
    assert executing(client)[address] == keys
    return address, server, keys[0]


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=2, processes=True, **local) as cluster, Client(cluster) as client:
        assert not servers(client)
        yield client
        last = list(servers(client).values())
    until(lambda: all(map(is_gone, last)), 5)


@pytest.fixture(scope="module")
def molecule(bridge, repository):
    return bridge.load({"heh.molden": (repository / "examples/helium-hydride.molden").read_text()})


@pytest.fixture(scope="module")
def lattice(bridge, repository):
    folder = repository / "examples/hubbard-vmc"
    return bridge.load(folder, parameters=folder / "zqp_opt.dat", seed=3)


@pytest.fixture(scope="module")
def long_result(molecule):
    return molecule.energy("vmc", **LONG)


def test_energies_are_those_of_one_process(client, molecule, lattice):
    for run, options in ((molecule, {"seed": 2}), (lattice, {"chains": 5, "green": True, "lanczos": True})):
        expected = run.energy("vmc", samples=8000, threads=1, **options)
        assert qmcbridge.dask.energy(client, run, samples=8000, **options) == expected
    assert len(servers(client)) == 2


@pytest.mark.filterwarnings("ignore::qmcbridge.QmcBridgeWarning")
def test_populations_are_those_of_one_process(client, molecule):
    options = {"samples": 20_000, "chains": 3, "time_step": 0.02, "equilibration": 20, "extrapolate": True}
    assert qmcbridge.dask.energy(client, molecule, "dmc", **options) == molecule.energy("dmc", threads=1, **options)


def test_walkers_give_the_values_of_one_process(client, molecule, lattice):
    positions = np.random.default_rng(1).normal(size=(1001, 2, 3))
    occupations = np.random.default_rng(2).permuted(np.tile([1, 1, 1, 0, 0, 0], (50, 2, 1)), axis=2)
    for run, walkers, size in ((molecule, np.asfortranarray(positions), None), (lattice, occupations, 7)):
        np.testing.assert_equal(qmcbridge.dask.evaluate(client, run, walkers, batch_size=size), run.evaluate(walkers))
    assert qmcbridge.dask.local_energy(client, molecule, positions[:0]).shape == (0,)


def test_nodes_and_errors_name_the_walker(client, molecule):
    walkers = np.random.default_rng(1).normal(size=(20, 2, 3))
    walkers[13] += 1e3
    with pytest.warns(QmcBridgeWarning, match="first at number 13"):
        assert np.isnan(qmcbridge.dask.local_energy(client, molecule, walkers, batch_size=5)[13])
    walkers[13] = 0.5
    with pytest.raises(NumericalError, match=r"starts at walker 10: .* walker 3 is not finite"):
        qmcbridge.dask.local_energy(client, molecule, walkers, batch_size=5)


def test_bad_requests_are_refused_before_the_cluster_is_asked(molecule, monkeypatch):
    for options in ({"method": "sum"}, {"chains": 0}, {"sample": 10}):
        with pytest.raises(RequestError):
            qmcbridge.dask.energy(None, molecule, **options)
    with pytest.raises(InputError, match="2, 3"):
        qmcbridge.dask.evaluate(None, molecule, np.zeros((4, 3, 3)))
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r'pip install "dask\[distributed\]"'):
        qmcbridge.dask.energy(None, molecule)


def test_workers_that_see_other_files_are_found_out(client, bridge, repository, tmp_path, monkeypatch):
    text, path = (repository / "examples/helium-hydride.molden").read_text(), tmp_path / "heh.molden"
    path.write_text(text)
    run, walkers = bridge.load(path), np.random.default_rng(1).normal(size=(4, 2, 3))
    run.local_energy(walkers)
    path.write_text(text.replace("0.2976", "0.2977"))
    with pytest.raises(RequestError, match="same input"):
        qmcbridge.dask.local_energy(client, run, walkers)

    # The file changes back once the workers are done with it.
    gather = client.gather
    monkeypatch.setattr(client, "gather", lambda futures: (gather(futures), path.write_text(text))[0])
    with pytest.raises(RequestError, match="same input"):
        qmcbridge.dask.energy(client, run, samples=100)

    path.unlink()
    with pytest.raises(InputError, match="nothing at this path"):
        qmcbridge.dask.local_energy(client, run, walkers)


def test_a_killed_server_is_started_again(client, molecule, long_result):
    with ThreadPoolExecutor() as pool:
        result = pool.submit(qmcbridge.dask.energy, client, molecule, **LONG)
        address, server, key = computing(client)
        server.kill()
        until(lambda: servers(client).get(address, server) != server)
        assert executing(client)[address] == [key]
        assert result.result() == long_result


def test_a_killed_worker_s_chains_run_again(client, molecule, long_result):
    with ThreadPoolExecutor() as pool:
        result = pool.submit(qmcbridge.dask.energy, client, molecule, **LONG)
        address, server, key = computing(client)
        server.parent().kill()
        # The scheduler counts a task as suspicious if its worker dies under it.
        until(lambda: client.cluster.scheduler.tasks[key].suspicious == 1)
        assert result.result() == long_result
    assert address not in client.nthreads()
    until(lambda: is_gone(server), 5)


def test_cancelled_tasks_free_their_servers(client, molecule):
    with ThreadPoolExecutor() as pool:
        result = pool.submit(qmcbridge.dask.energy, client, molecule, samples=10**9, chains=2)
        _, _, key = computing(client)
        client.cancel(Future(key, client))
        assert isinstance(result.exception(), CancelledError)
    until(lambda: not any(executing(client).values()), 10)
