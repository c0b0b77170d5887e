import gc
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pyarrow as pa
import pytest

import qmcbridge
from qmcbridge._payload import decode, encode

rng = np.random.default_rng(1)


def skew(*shape, complex=False):
    a = rng.normal(size=shape) + (1j * rng.normal(size=shape) if complex else 0)
    return a - a.swapaxes(-1, -2)


def pfaffian4(a):
    return a[..., 0, 1] * a[..., 2, 3] - a[..., 0, 2] * a[..., 1, 3] + a[..., 0, 3] * a[..., 1, 2]


LAYOUTS = {
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "fortran": np.asfortranarray,
    "big-endian": lambda a: a.astype(">f8"),
    "big-endian complex": lambda a: a.astype(">c16"),
    "complex64": lambda a: a.astype("c8"),
    "int8": lambda a: a.astype("i1"),
    "big-endian int64": lambda a: a.astype(">i8"),
    "float32": lambda a: a.astype("f4"),
    "unaligned": lambda a: np.frombuffer(b"x" + a.tobytes(), offset=1).reshape(a.shape),
    "list": np.ndarray.tolist,
}


@pytest.mark.parametrize("count", [3, 1000])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_gives_the_closed_form(bridge, layout, count):
    a = np.round(5 * skew(count, 4, 4))
    np.testing.assert_allclose(bridge.pfaffian(LAYOUTS[layout](a)), pfaffian4(a), rtol=0, atol=1e-11)


def test_values_come_back(bridge):
    arrays = [np.array(3.5), np.array(1 - 2j), np.zeros((0, 3)), np.zeros((2, 0), complex), np.array([True, False])]
    plain = {
        "slots": [["real", "x"]],
        "value": None,
        "__proto__": {"a": 1},
        "ψ\n": "\u2028é",
        "b": b"\0\n\xff",
        "e": b"",
    }
    numbers = [math.inf, -math.inf, math.nan, -0.0, 1e20, 5e-324, 2**53 - 1]
    back = bridge.call("echo", value={"arrays": arrays, "plain": plain, "numbers": numbers})
    assert back["plain"] == plain
    assert repr(back["numbers"]) == repr(numbers)
    for sent, got in zip(arrays, back["arrays"], strict=True):
        np.testing.assert_array_equal(got, sent + 0.0, strict=True)
        assert got.flags.writeable


@pytest.mark.parametrize(
    "value", [np.array(["a"]), np.array([2**53 + 1]), np.ma.array([1, 2], mask=[0, 1]), {1: 2}, print, 2**60]
)
def test_what_would_change_is_refused(bridge, value):
    with pytest.raises((TypeError, ValueError), match=r"Cannot send .* \(at value.value"):
        bridge.call("echo", value=value)


def test_pyarrow_reads_the_stream_and_nothing_is_copied():
    a = skew(3, 3, complex=True)
    header, parts = encode({"a": a, "b": b"abc"})
    assert np.shares_memory(np.asarray(parts[1]), a)
    stream = bytearray(b"".join(parts))
    column = pa.ipc.open_stream(stream).read_all().column(0).chunk(0)
    np.testing.assert_array_equal(column.to_numpy_ndarray()[0], np.stack([a.real, a.imag], -1))
    assert np.shares_memory(decode(header, stream)["a"], np.frombuffer(stream, np.uint8))


def test_pyarrow_accepts_the_servers_stream(bridge, monkeypatch):
    streams = []
    monkeypatch.setattr("qmcbridge._connection.decode", lambda _, stream: streams.append(stream))
    bridge.call("factorizeSkew", matrices=np.array([[0, 2j], [-2j, 0]]))
    table = pa.ipc.open_stream(streams[-1]).read_all()
    table.validate(full=True)
    assert [field.type.shape for field in table.schema] == [[2], [2, 2, 2], [1, 2]]
    assert [column[0].as_py() for column in table.columns] == [[0, 1], [1, 0, 0, 0, 0, 0, 1, 0], [0, 2]]


def test_a_large_array_arrives_whole(bridge):
    for size in (3_000_001, 2_500_000):
        sent = rng.normal(size=size)
        np.testing.assert_array_equal(bridge.call("echo", value=sent), sent)


def test_the_codec_needs_no_pyzmq(repository):
    code = "import sys; sys.modules['zmq'] = None; import qmcbridge._payload, qmcbridge._shared"
    subprocess.run([sys.executable, "-c", code], cwd=repository / "bridge/python", check=True)


def test_results_that_are_kept_are_never_overwritten():
    with qmcbridge.connect() as bridge:
        files = psutil.Process().num_fds()
        # Only a slice of a view of each result is kept.
        kept = [bridge.call("echo", value=np.full((100, 100), k)).T[5:7] for k in range(300)]
        assert psutil.Process().num_fds() < files + 80
    gc.collect()
    assert [set(part.flat) for part in kept] == [{k} for k in range(300)]


def test_a_dropped_result_is_reused(bridge):
    addresses = {bridge.call("echo", value=np.ones(10**5)).ctypes.data for _ in range(50)}
    assert len(addresses) == 1


def test_the_socket_serves_when_shared_memory_is_off_or_full(monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    a = skew(5000, 4, 4, complex=True)
    monkeypatch.setattr(os, "pwrite", full)
    for shared_memory in (False, True):
        with qmcbridge.connect(shared_memory=shared_memory) as bridge:
            np.testing.assert_allclose(bridge.pfaffian(a), pfaffian4(a), atol=1e-12)


@pytest.mark.parametrize("complex", [False, True])
def test_skew_functions_against_numpy(bridge, complex):
    a, b = skew(2, 3, 6, 6, complex=complex), rng.normal(size=(2, 3, 6, 2))
    np.testing.assert_allclose(bridge.pfaffian(a) ** 2, np.linalg.det(a), rtol=1e-10)
    logs = bridge.log_pfaffian(a)
    np.testing.assert_allclose(np.exp(logs["logAbs"] + 1j * logs["phase"]), bridge.pfaffian(a), rtol=1e-10)
    np.testing.assert_allclose(bridge.invert_skew(a), np.linalg.inv(a), atol=1e-10)
    np.testing.assert_allclose(bridge.solve_skew(a, b), np.linalg.solve(a, b), atol=1e-10)
    order, lower, above = (bridge.factorize_skew(a)[key][1, 2] for key in ("permutation", "lower", "superdiagonal"))
    product = lower @ (np.diag(above, 1) - np.diag(above, -1)) @ lower.T
    np.testing.assert_allclose(product, a[1, 2][np.ix_(order, order)], atol=1e-12)


def test_large_matrices_and_their_errors(bridge):
    a = skew(1400, 1400)
    assert bridge.log_pfaffian(a)["logAbs"] == pytest.approx(np.linalg.slogdet(a)[1] / 2, rel=1e-12)
    with pytest.raises(qmcbridge.NumericalError, match="outside float64"):
        bridge.pfaffian(a)
    with pytest.raises(qmcbridge.RequestError, match="skew"):
        bridge.pfaffian(np.abs(a))
    with pytest.raises(qmcbridge.RequestError, match="square, not 3 × 4"):
        bridge.pfaffian(np.zeros((3, 4)))


def test_threads_get_their_own_answers(bridge):
    batches = [skew(1 + 40 * (k % 20), 4, 4) for k in range(400)]
    with ThreadPoolExecutor(8) as pool:
        for a, result in zip(batches, pool.map(bridge.pfaffian, batches), strict=True):
            np.testing.assert_allclose(result, pfaffian4(a), atol=1e-12)


def test_memory_stays_flat_over_10000_calls(repository):
    with qmcbridge.connect() as bridge:
        run = bridge.load(repository / "examples/helium-hydride.molden", threads=1)
        processes = [psutil.Process(), psutil.Process(bridge.call("status")["pid"])]
        large, walkers = np.ones(20_000), rng.normal(size=(20, 2, 3))

        def use_after(calls):
            for k in range(calls // 4):
                bridge.call("echo", value=large)
                bridge.call("echo", value=large[: k % 3000])
                bridge.pfaffian(skew(4, 4))
                run.local_energy(walkers)
            return np.array([[process.memory_info().rss / 2**20, process.num_fds()] for process in processes])

        # V8's heap takes a while to reach its size. A leak of the arrays would be 400 MB.
        before = use_after(10_000)
        growth = use_after(10_000) - before
        assert (growth <= [[5, 0], [30, 0]]).all(), growth
