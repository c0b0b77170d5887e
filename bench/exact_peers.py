"""Prints a peer's energy and its CPU seconds without imports. Arguments: `quspin SITES MOMENTUM` or `pyscf FCIDUMP`."""

import sys
import time

if sys.argv[1] == "quspin":
    import numpy as np
    from quspin.basis import spin_basis_1d
    from quspin.operators import hamiltonian

    start = time.process_time()
    sites, momentum = map(int, sys.argv[2:])
    basis = spin_basis_1d(sites, Nup=sites // 2, kblock=momentum, pauli=False)
    terms = [
        [name, [[value, i, (i + 1) % sites] for i in range(sites)]]
        for name, value in (("+-", 0.5), ("-+", 0.5), ("zz", 1.0))
    ]
    kind = np.float64 if 2 * momentum % sites == 0 else np.complex128
    matrix = hamiltonian(terms, [], basis=basis, dtype=kind, check_symm=False, check_herm=False, check_pcon=False)
    energy = matrix.eigsh(k=1, which="SA", return_eigenvectors=False)[0]
else:
    from pyscf import fci
    from pyscf.tools import fcidump

    start = time.process_time()
    data = fcidump.read(sys.argv[2], verbose=False)
    energy, _ = fci.direct_spin1.kernel(
        data["H1"], data["H2"], data["NORB"], data["NELEC"], ecore=data["ECORE"], max_cycle=1000
    )
print(energy, time.process_time() - start)
