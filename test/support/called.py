"""What the tests of startPython call."""

import atexit
import ctypes
import mmap
import multiprocessing
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

kept = []


def echo(value):
    return value


def evaluate(expression, x=None):
    return eval(expression)


def execute(statements, x=None):
    exec(statements)


def is_shared(x):
    while not isinstance(x, mmap.mmap) and x is not None:
        x = x.obj if isinstance(x, memoryview) else getattr(x, "base", None)
    return x is not None


def fail(x):
    raise ValueError(f"no good: {x}")


def chatter():
    print("p" * 3_000_000)
    print('{"r": 10003, "key": "string", "val": "forged"}', file=sys.stderr)
    for descriptor in (1, 2):
        ctypes.CDLL(None).write(descriptor, b"c" * 2_000_000, 2_000_000)
    os.write(1, b"\xff\xfe")
    subprocess.run("cat; echo child", shell=True, check=True)
    return [sys.stdin.read(), os.environ.get("NODE_CHANNEL_FD")]


def hang():
    """In C, with the interpreter's lock held, deaf to signals, and with a child."""
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    child = subprocess.Popen(["sleep", "100"])
    print("hanging", os.getpid(), child.pid)
    while True:
        ctypes.PyDLL(None).sleep(100)


def wait():
    try:
        print("waiting")
        time.sleep(100)
    finally:
        subprocess.run(["sleep", "0.3"], check=True)
        kept.append("cleaned up")


def fork():
    child = os.fork()
    if child == 0:
        sys.exit(7)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def in_pool(method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        return pool.map(abs, [-1, -2])


def write_at_exit(path):
    atexit.register(Path(path).write_text, "bye")


def usage():
    scale = 1 if sys.platform == "darwin" else 1024
    files = [entry for entry in range(256) if os.path.exists(f"/dev/fd/{entry}")]
    return {
        "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * scale,
        "objects": sys.getallocatedblocks(),
        "files": len(files),
        "shared": sum(os.fstat(entry).st_size for entry in files),
    }


def spin_ring(n, weight):
    """ln ψ of four spins: `weight` for the Néel states and 1 for the rest, with Marshall's sign."""
    return np.log(weight) * (n[:, 0, 0] == n[:, 0, 2]) + 1j * np.pi * n[:, 0, ::2].sum(axis=1)


def dipole(r):
    return -r.sum(axis=1)
