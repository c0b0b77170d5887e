"""Molecules to and from PySCF."""

from ._pyscf_export import PyscfOrbitals, to_pyscf
from ._pyscf_import import from_pyscf

__all__ = ["PyscfOrbitals", "from_pyscf", "to_pyscf"]
