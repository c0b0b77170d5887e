/** Descent by the sign of the gradient, with random lengths (Liu et al., Phys. Rev. B 103, 235155). It needs no solver. */
import type { LatticeModel } from "../lattice/model.js";
import { Random } from "../random.js";
import type { Flow } from "./flow.js";
import type { Descent } from "./preparation.js";

const FIRST_STREAM = 2 ** 31 + 2;

/** The length falls to a tenth of `stepLength` over all `steps`. */
export async function signStep(
  flow: Flow,
  model: LatticeModel,
  descent: Descent,
  steps: number,
  seed: number,
): Promise<Descent> {
  const before = Float64Array.from(descent.parameters);
  const { energy, force } = await flow.gradient(before, { key: "initial", model });
  const random = Random.seeded(seed, FIRST_STREAM + descent.steps);
  const length = descent.stepLength * 0.1 ** (descent.steps / steps);
  const parameters = before.map((x, at) => x - length * random.uniform() * Math.sign(force[at]));
  return { ...descent, parameters, steps: descent.steps + 1, energies: [energy] };
}
