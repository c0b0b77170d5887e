import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import qmcbridge

PACKAGE = Path(__file__).resolve().parents[1]
MOLECULE = {"heh.molden": (PACKAGE / "../../examples/helium-hydride.molden").read_text()}
ENDLESS = {"method": "vmc", "samples": 10**11, "threads": 1}


def eventually(holds):
    deadline = time.monotonic() + 20
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def busy_client(connect, then=""):
    """Another Python, in the middle of a call and with a handle, and the server's status and endpoint."""
    code = f"""
import os, time, qmcbridge
bridge = {connect}
run = bridge.load({MOLECULE!r})
run.walker_shape
pid = bridge.call("status")["pid"]
{then}
run.energy(**{ENDLESS!r}, on_progress=lambda _: print(pid, bridge.endpoint, flush=True))
"""
    process = subprocess.Popen([sys.executable, "-c", code], cwd=PACKAGE, stdout=subprocess.PIPE, text=True)
    pid, endpoint = process.stdout.readline().split()
    return process, psutil.Process(int(pid)), endpoint


def test_ctrl_c_cancels_and_the_bridge_goes_on(bridge):
    seen = []

    def interrupt_soon(progress):
        if not seen:
            threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        seen.append(progress)

    with pytest.raises(KeyboardInterrupt):
        bridge.energy(MOLECULE, **ENDLESS, on_progress=interrupt_soon)
    assert {"stage", "step"} <= seen[0].keys()
    assert bridge.pfaffian([[0, 2], [-2, 0]]) == 2
    eventually(lambda: bridge.call("status")["calls"] == 0)


def test_long_calls_leave_the_server_answering_and_end_with_the_bridge(serve):
    endpoint = serve()[1]
    a = np.triu(np.random.default_rng(1).normal(size=(4000, 4000)), 1)
    with ThreadPoolExecutor(2) as pool, qmcbridge.connect(endpoint) as watcher:
        with qmcbridge.connect(endpoint) as bridge:
            calls = [pool.submit(bridge.energy, MOLECULE, **ENDLESS), pool.submit(bridge.invert_skew, a - a.T)]
            eventually(lambda: bridge.call("status")["calls"] == 2)
        for call in calls:
            assert "closed" in str(call.exception(20))
        eventually(lambda: watcher.call("status")["connections"] == 1)


def test_a_killed_server_raises_and_leaves_nothing():
    with qmcbridge.connect() as bridge:
        pid = bridge.call("status")["pid"]
        with pytest.raises(qmcbridge.BridgeError, match="is gone"):
            bridge.energy(MOLECULE, **ENDLESS, on_progress=lambda _: os.kill(pid, signal.SIGKILL))
        with pytest.raises(qmcbridge.BridgeError):
            bridge.call("ping")
    assert not Path(bridge.endpoint.removeprefix("ipc://")).parent.exists()


def test_no_other_thread_is_offered_a_broken_connection():
    """It has had its one notice of the server's end, so a call on it would wait for ever."""
    broken = []

    class Idle(deque):
        def append(self, connection):
            broken.append(connection.is_broken)
            super().append(connection)

    with qmcbridge.connect() as bridge:
        bridge._client._idle = Idle(bridge._client._idle)
        pid = bridge.call("status")["pid"]
        with pytest.raises(qmcbridge.BridgeError, match="is gone"):
            bridge.energy(MOLECULE, **ENDLESS, on_progress=lambda _: os.kill(pid, signal.SIGKILL))
    assert broken == [False]


def test_a_killed_client_is_cleaned_up_after(serve):
    endpoint = serve()[1]
    client, server, _ = busy_client(f"qmcbridge.connect({endpoint!r})")
    with client, qmcbridge.connect(endpoint) as bridge:
        assert bridge.call("status") == {"pid": server.pid, "connections": 2, "calls": 1, "handles": 1}
        client.kill()
        eventually(lambda: bridge.call("status") == {"pid": server.pid, "connections": 1, "calls": 0, "handles": 0})

        def is_idle():
            return server.cpu_percent(0.3) < 5

        eventually(is_idle)


@pytest.mark.parametrize("then", ["", "if os.fork() == 0: time.sleep(25); os._exit(0)"], ids=["alone", "forked"])
def test_a_started_server_dies_with_its_parent(then):
    client, server, endpoint = busy_client("qmcbridge.connect()", then)
    forks = [child for child in psutil.Process(client.pid).children() if child != server]
    with client:
        assert not [file for file in server.open_files() if "qmcbridge-" in file.path and os.path.exists(file.path)]
        client.kill()
        eventually(lambda: has_ended(server))
    for fork in forks:
        fork.kill()
    assert not Path(endpoint.removeprefix("ipc://")).parent.exists()


def test_a_missing_command_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(qmcbridge.BridgeError, match=r"needs node.*Install Node 20"):
        qmcbridge.connect()
    monkeypatch.delenv("QMCBRIDGE_CLI")
    with pytest.raises(qmcbridge.BridgeError, match=r"qmcbridge was not found.*npm install"):
        qmcbridge.connect()


def test_no_server_and_no_root(tmp_path):
    with pytest.raises(qmcbridge.BridgeError, match="Is qmcbridge serve running"):
        qmcbridge.connect(f"ipc://{tmp_path}/s")
    with pytest.raises(qmcbridge.RequestError, match="not a folder"):
        qmcbridge.connect(root=tmp_path / "absent")


def test_roots_and_relative_paths(serve, tmp_path, monkeypatch):
    (tmp_path / "root").mkdir()
    for name in ("root/in.molden", "out.molden"):
        (tmp_path / name).write_text(MOLECULE["heh.molden"])
    monkeypatch.chdir(tmp_path)
    with qmcbridge.connect(root="root") as started, qmcbridge.connect(serve("--root", "root")[1]) as joined:
        assert started.inspect("root/in.molden") == joined.inspect(tmp_path / "root/in.molden")
        assert joined.load("in.molden").format == "molden"
        with pytest.raises(qmcbridge.InputError, match="root folder"):
            started.load("out.molden")


def test_an_oversized_message_is_refused(serve):
    with qmcbridge.connect(serve("--max-message", 1)[1]) as bridge:
        with pytest.raises(qmcbridge.RequestError, match="at most 1048576"):
            bridge.call("echo", value=np.ones(200_000))
        assert bridge.call("echo", value=np.ones(100_000)).sum() == 100_000


def test_tcp_admits_only_listed_keys(serve, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("server", "friend", "stranger"):
        serve("--make-keys", name)
    endpoint = serve("--endpoint", "tcp://127.0.0.1:*", "--key", "server.key_secret", "--allow", "friend.key")[1]
    with pytest.raises(qmcbridge.RequestError, match="CURVE"):
        qmcbridge.connect(endpoint)
    for server_key, client_key in [("server.key", "stranger.key_secret"), ("stranger.key", "friend.key_secret")]:
        with pytest.raises(qmcbridge.BridgeError, match="refused"):
            qmcbridge.connect(endpoint, server_key=server_key, client_key=client_key)
    with qmcbridge.connect(endpoint, server_key="server.key", client_key="friend.key_secret") as bridge:
        np.testing.assert_array_equal(bridge.call("echo", value=np.arange(10**5)), np.arange(10**5))
        with pytest.raises(qmcbridge.InputError, match="out of reach"):
            bridge.stats("server.key_secret")
