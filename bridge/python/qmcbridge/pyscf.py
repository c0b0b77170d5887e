"""Molecules to and from PySCF."""

from .pyscf_export import PyscfOrbitals, to_pyscf
from .pyscf_import import from_pyscf

__all__ = ["PyscfOrbitals", "from_pyscf", "to_pyscf"]
