"""Python calling TypeScript, against raw ZeroMQ and against TypeScript alone. Build first.

PYTHONPATH=bridge/python python bench/serve.py
"""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import zmq

import qmcbridge

ROOT = Path(__file__).resolve().parents[1]
MOLECULE = ROOT / "examples/helium-hydride.molden"
os.environ.setdefault("QMCBRIDGE_CLI", str(ROOT / "dist/bin/qmcbridge.js"))

# Echoes on a socket, and for each line of input times the local energies of the walkers in a file.
PEER = """
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { Reply } from "zeromq";
import { openRun } from "./dist/index.js";
const [endpoint, molecule, file] = process.argv.slice(1);
const socket = new Reply();
await socket.bind(endpoint);
(async () => { for await (const message of socket) await socket.send(message); })();
const run = await openRun(molecule, { threads: 1 });
const data = new Float64Array(new Uint8Array(readFileSync(file)).buffer);
for await (const _ of createInterface({ input: process.stdin })) {
  const start = performance.now();
  await run.evaluate({ shape: [data.length / 6, 2, 3], data });
  console.log((performance.now() - start) / 1000);
}
process.exit();
"""


def timed(work: Callable[[], object], calls: int = 1) -> Callable[[], float]:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return lambda: statistics.median(once() for _ in range(calls))


def compare(title: str, rounds: int, contenders: dict[str, Callable[[], float]]) -> None:
    """Takes turns, so that other load hits all alike. Ratios are to the first, round by round."""
    times = np.array([[measure() for measure in contenders.values()] for _ in range(rounds + 3)])[3:]
    print(title)
    for name, column in zip(contenders, times.T, strict=True):
        print(f"  {name:24}{1e3 * np.median(column):10.3f} ms{np.median(column / times[:, 0]):8.2f}×")


def main(folder: str) -> None:
    rng = np.random.default_rng(1)
    large, walkers, square = rng.normal(size=8_000_000), rng.normal(size=(100_000, 2, 3)), rng.normal(size=(4, 4))
    copy, skew = np.empty_like(large), square - square.T
    walkers.tofile(f"{folder}/walkers")
    command = ["node", "--input-type=module", "-e", PEER, f"ipc://{folder}/echo", str(MOLECULE), f"{folder}/walkers"]
    with (
        subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer,
        zmq.Context.instance().socket(zmq.REQ) as raw,
        qmcbridge.connect() as bridge,
    ):
        raw.connect(f"ipc://{folder}/echo")

        def echo_large() -> None:
            raw.send(large.data, copy=False)
            raw.recv(copy=False)

        def echo_small() -> None:
            raw.send(b"ping")
            raw.recv()

        def in_typescript() -> float:
            assert peer.stdout
            print(file=peer.stdin, flush=True)
            return float(peer.stdout.readline())

        ours = timed(lambda: bridge.call("echo", value=large))
        compare(
            "64 MB there and back",
            15,
            {
                "qmcbridge": ours,
                "raw ZeroMQ": timed(echo_large),
                "one memory copy": timed(lambda: np.copyto(copy, large)),
            },
        )
        compare(
            "A small call",
            60,
            {
                "raw ZeroMQ": timed(echo_small, 300),
                "without arrays": timed(lambda: bridge.call("echo", value=1), 300),
                "a 4×4 Pfaffian": timed(lambda: bridge.pfaffian(skew), 300),
            },
        )
        run = bridge.load(MOLECULE, threads=1)
        compare(
            "100,000 local energies of HeH⁺ on one thread",
            21,
            {"in TypeScript": in_typescript, "from Python": timed(lambda: run.local_energy(walkers))},
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(temporary)
