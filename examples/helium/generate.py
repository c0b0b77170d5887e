"""Writes helium's Hartree-Fock orbital with PySCF, in an even-tempered basis."""

from pyscf import gto, scf
from pyscf.tools import molden

atom = gto.M(atom="He 0 0 0", basis=[[0, [0.12 * 2.6**k, 1.0]] for k in range(11)])
molden.from_scf(scf.RHF(atom).run(), "he.molden")
