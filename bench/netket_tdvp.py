"""Prints NetKet's TDVP steps per second for the quench of tdvp.js. Arguments: Lx Ly field samples dt shift steps."""

import sys
import time

import netket as nk
import netket.experimental as nkx

lx, ly, field, samples, dt, shift, steps = map(float, sys.argv[1:])
graph = nk.graph.Grid([int(length) for length in (lx, ly) if length > 1], pbc=True)
space = nk.hilbert.Spin(0.5, graph.n_nodes)
state = nk.vqs.MCState(
    nk.sampler.MetropolisLocal(space),
    nk.models.RBM(alpha=1, param_dtype=complex),
    n_samples=int(samples),
    seed=1,
    sampler_seed=2,
)
driver = nkx.TDVP(
    nk.operator.IsingJax(space, graph, h=field, J=-1.0),
    state,
    nkx.dynamics.Heun(dt=dt),
    qgt=nk.optimizer.qgt.QGTJacobianDense(holomorphic=True, diag_shift=shift),
    linear_solver=nk.optimizer.solver.cholesky,
)
driver.run(3 * dt, show_progress=False)
start, first = time.perf_counter(), driver.t
driver.run(steps * dt, show_progress=False)
state.parameters["visible_bias"].block_until_ready()
print(float(driver.t - first) / dt / (time.perf_counter() - start))
