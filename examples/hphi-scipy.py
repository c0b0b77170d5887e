"""The Hamiltonian of an HΦ input as a SciPy matrix, whose lowest eigenvalue must be qmcbridge's."""

import sys
from pathlib import Path

from scipy.sparse.linalg import eigsh

import qmcbridge
from qmcbridge.sparse import to_scipy

with qmcbridge.connect() as bridge:
    run = bridge.load(Path(__file__).parent / "hubbard-ring/stan.in")
    matrix, basis = to_scipy(run)
    ours = run.energy("exact")["energy"]["mean"]

(theirs,), _ = eigsh(matrix, k=1, which="SA")

print(f"{len(basis)} states")
print(f"SciPy      {theirs:.12f}")
print(f"qmcbridge  {ours:.12f}")
if not abs(ours - theirs) < 1e-10:
    sys.exit("The energies differ.")
print("The energies agree.")
