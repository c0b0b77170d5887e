"""Hartree-Fock orbitals from PySCF, sampled by qmcbridge, and analysed in pandas."""

import sys

import numpy as np
from pyscf import gto, scf

import qmcbridge
from qmcbridge.pyscf import from_pyscf

CHAINS = 16

water = gto.M(atom="O 0 0 0; H 0.76 0.59 0; H -0.76 0.59 0", basis="ccecp-cc-pvdz", ecp="ccecp", verbose=0)
hartree_fock = scf.RHF(water).run()

with qmcbridge.connect() as bridge:
    table = bridge.load(from_pyscf(hartree_fock)).sample(samples=16_000, chains=CHAINS, seed=1)

walkers = table.select(["chain", "local_energy"]).to_pandas()
walkers["energy"] = np.stack(walkers["local_energy"])[:, 0]  # Each is [re, im].
# Samples of one chain are correlated, but the chains are independent.
chains = walkers.groupby("chain")["energy"].mean()
mean, error = chains.mean(), chains.sem()

print(f"PySCF      {hartree_fock.e_tot:.4f}")
print(f"qmcbridge  {mean:.4f} ± {error:.4f}")
if not abs(mean - hartree_fock.e_tot) < 4 * error < 0.2:
    sys.exit("The energies differ.")
print("The energies agree.")
