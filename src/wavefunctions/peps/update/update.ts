/** Starting tensors from evolution in imaginary time, by the simple or the cluster update. */
import { range, sum } from "../../../arrays.js";
import { NumericalError, RequestError, requireInteger } from "../../../errors.js";
import type { LatticeModel } from "../../../lattice/model.js";
import { hasHighSpin } from "../../../lattice/space.js";
import type { Task } from "../../../task.js";
import { requireNeighbours } from "../fit.js";
import { type PepsSpec, siteCount } from "../spec.js";
import { applyGate } from "./apply-gate.js";
import { gateOf, type PairOperator, pairHamiltonians } from "./gates.js";
import { controlsOf } from "./sector.js";
import { parametersOfState, randomState } from "./state.js";

export interface UpdateOptions {
  /** Sites along a bond, from 2 to 4, and across it, from 1 to 3. [2, 1] equals "simple". */
  readonly cluster: "simple" | readonly [number, number];
  /** A factor on the number of sweeps. Default: 1. */
  readonly effort?: number;
}

interface Stage {
  readonly bond: number;
  /** In units of the largest coupling. */
  readonly tau: number;
  readonly sweeps: number;
  /** Whether the cluster is used. The early stages only have to come near. */
  readonly late: boolean;
}

/** Smaller weights are dropped, because they are divided by. */
const CUTOFF = 1e-7;
/** Bonds grow by half, or for fermions by an even and an odd index. */
const grownBond = ({ bond, fermionic }: PepsSpec, from: number) =>
  Math.min(bond, from + (fermionic ? 2 : Math.floor(from / 2)));

function stagesOf(spec: PepsSpec, effort: number): Stage[] {
  const { bond } = spec;
  const stages = [{ bond: Math.min(2, bond), tau: 0.15, sweeps: 60, late: false }];
  for (let from = 2; from < bond; from = grownBond(spec, from))
    stages.push({ bond: grownBond(spec, from), tau: 0.15, sweeps: 20, late: false });
  stages.push(
    { bond, tau: 0.1, sweeps: 32, late: true },
    { bond, tau: 0.03, sweeps: 32, late: true },
    { bond, tau: 0.01, sweeps: 16, late: true },
  );
  // Four sweeps take both directions with both leanings.
  return stages.map((stage) => ({ ...stage, sweeps: 4 * Math.ceil((effort * stage.sweeps) / 4) }));
}

function requireUpdatable(spec: PepsSpec, model: LatticeModel, { cluster, effort = 1 }: UpdateOptions): void {
  if (siteCount(spec) < 2) throw new RequestError("An imaginary-time update needs at least two sites.");
  if (hasHighSpin(model)) throw new RequestError("An imaginary-time update takes no spins above 1/2.");
  if (!(effort > 0 && effort < Infinity)) throw new RequestError(`The effort must be positive, not ${effort}.`);
  requireNeighbours(spec, model);
  if (cluster === "simple") return;
  requireInteger("The length of a cluster along the bond", cluster[0], 2, 4);
  requireInteger("The width of a cluster across the bond", cluster[1], 1, 3);
}

/** Parameters in the layout of spec.ts, with the largest entry of each tensor at 1. */
export async function imaginaryTimeUpdate(
  spec: PepsSpec,
  model: LatticeModel,
  options: UpdateOptions,
  task: Task,
): Promise<Float64Array> {
  requireUpdatable(spec, model, options);
  const parts = pairHamiltonians(spec, model);
  const [state, controls] = [randomState(spec, task.seed), controlsOf(spec, model.sector, parts)];
  const stages = stagesOf(spec, options.effort ?? 1);
  const total = sum(stages.map(({ sweeps }) => sweeps)) * parts.length;
  const stage = options.cluster === "simple" ? "simple update" : "cluster update";
  let step = 0;
  for (const { bond, tau, sweeps, late } of stages) {
    let gates: PairOperator[] = [];
    const truncation = { most: spec.fermionic ? [Math.ceil(bond / 2), Math.floor(bond / 2)] : [bond], cutoff: CUTOFF };
    const cluster = late && options.cluster !== "simple" ? options.cluster : undefined;
    for (const sweep of range(sweeps)) {
      const before = controls.map(({ potential }) => potential);
      for (const control of controls) control.steer(state, tau);
      if (sweep === 0 || controls.some(({ potential }, k) => potential !== before[k]))
        gates = parts.map((part) =>
          gateOf(
            controls.reduce((h, control) => control.shifted(h), part),
            tau,
          ),
        );
      // A sweep and its reverse make a Trotter step of second order.
      for (const gate of sweep % 2 ? gates.toReversed() : gates) {
        applyGate(state, gate, { truncation, cluster, lean: (sweep >> 1) & 1 });
        await task.advance({ stage, step: ++step, total });
      }
    }
  }
  for (const control of controls) {
    const { mean, variance } = control.moments(state);
    if (!(Math.abs(mean - control.target) < (1 + Math.sqrt(variance)) / 2))
      throw new NumericalError(
        `The ${stage} ended with a mean ${control.name} of ${mean.toFixed(2)}, and the sector has ${control.target}. Try another seed.`,
      );
  }
  return parametersOfState(state);
}
