/** The Green and self-energy matrices of a solution, and the lattice's density. */
import { range } from "../arrays.js";
import type { Complex } from "../complex.js";
import { NumericalError } from "../errors.js";
import { BalancedBatch } from "../linalg/inverses.js";
import { newTensor, type Tensor } from "../linalg/tensor.js";
import { poleSum } from "./bath-fit.js";
import { projector } from "./embedding.js";
import { IMAGINARY_TOLERANCE, type Impurity } from "./impurity.js";
import type { GreenPoint } from "./impurity-green.js";
import type { Settings } from "./options.js";

/** Complex tensors of the shape [frequency, site, site], for one spin. */
export interface DmftSpectra {
  readonly frequencies: Float64Array;
  /** Of the lattice, within one cluster. */
  readonly green: Tensor;
  readonly impurityGreen: Tensor;
  /** With the Hartree term. */
  readonly selfEnergy: Tensor;
}

const REAL_TOLERANCE = 1e-8;
/** The density's integral is a trapezoid rule in ln ω, whose error falls as exp(−π²/step). */
const LOG_STEP = 0.4;
/** Its ends: below, rounding spoils Σ; above, Re G ∝ 1/ω². Beyond both, the rule's terms fall geometrically. */
const [LOWEST, HIGHEST] = [1e-4, 1e3];

/** tensor[n] += factor(n) · matrix */
function addTo({ data, shape }: Tensor, matrix: Float64Array, factor: (n: number) => Complex, sign = 1): void {
  for (let n = 0, at = 0; n < shape[0]; n++) {
    const [re, im] = factor(n);
    for (const element of matrix) {
      data[at++] += sign * re * element;
      data[at++] += sign * im * element;
    }
  }
}

function inverted(matrices: Tensor): Tensor {
  const batch = new BalancedBatch(matrices, false);
  batch.invert(range(matrices.shape[0]));
  if (batch.results.inverse.data.every(Number.isFinite)) return batch.results.inverse;
  throw new NumericalError("A Green matrix is singular. Raise broadening, or lower beta.");
}

async function matricesAt({ embedding, mu }: Settings, impurity: Impurity, points: readonly GreenPoint[]) {
  const { sites, hopping, channels, components } = embedding;
  const values = await impurity.green(components.length, points);
  const impurityGreen = newTensor([points.length, sites, sites], true);
  components.forEach(({ matrix }, k) => addTo(impurityGreen, matrix, (n) => values[k][n]));

  // z + μ − H − Σ is the impurity's 1/G with its bath cut off. The lattice's 1/G has its own Δ in that place.
  const inverse = inverted(impurityGreen);
  const projectors = channels.map(({ orbitals }) => projector(orbitals));
  projectors.forEach((matrix, k) => addTo(inverse, matrix, (n) => poleSum(impurity.poles[k], points[n].z)));
  const selfEnergy = { ...inverse, data: inverse.data.map((value) => -value) };
  const identity = hopping.map((_, at) => Number(at % (sites + 1) === 0));
  addTo(selfEnergy, identity, (n) => [points[n].z[0] + mu, points[n].z[1]]);
  addTo(selfEnergy, hopping, () => [-1, 0]);
  const hybridization = impurity.latticeHybridization(values, points);
  projectors.forEach((matrix, k) => addTo(inverse, matrix, (n) => hybridization[n][k], -1));
  return { green: inverted(inverse), impurityGreen, selfEnergy };
}

export async function spectraOf(settings: Settings, impurity: Impurity) {
  const { embedding, grid, frequencies, broadening, unit, reach } = settings;
  const { sites } = embedding;
  const nodes = range(Math.ceil(Math.log((HIGHEST * reach) / (LOWEST * unit)) / LOG_STEP)).map(
    (k) => LOWEST * unit * Math.exp(k * LOG_STEP),
  );
  const all = await matricesAt(settings, impurity, [
    ...[...nodes, ...grid.frequencies].map((omega): GreenPoint => ({ z: [0, omega], tolerance: IMAGINARY_TOLERANCE })),
    ...Array.from(frequencies, (omega): GreenPoint => ({ z: [omega, broadening], tolerance: REAL_TOLERANCE })),
  ]);
  const stride = 2 * sites * sites;
  const part = (first: number, own: Float64Array): DmftSpectra => {
    const cut = ({ data }: Tensor) => ({
      shape: [own.length, sites, sites],
      complex: true,
      data: data.slice(first * stride, (first + own.length) * stride),
    });
    const { green, impurityGreen, selfEnergy } = all;
    return { frequencies: own, green: cut(green), impurityGreen: cut(impurityGreen), selfEnergy: cut(selfEnergy) };
  };

  // n = 1 + (2/π) ∫ Re G(iω) dω, from 0 to ∞.
  let integral = 0;
  nodes.forEach((omega, k) => {
    const weight = k === 0 || k === nodes.length - 1 ? LOG_STEP / -Math.expm1(-LOG_STEP) : LOG_STEP;
    for (const i of range(sites)) integral += weight * omega * all.green.data[k * stride + 2 * i * (sites + 1)];
  });
  return {
    density: 1 + (2 * integral) / (Math.PI * sites),
    matsubara: part(nodes.length, grid.frequencies),
    real: part(nodes.length + grid.frequencies.length, frequencies),
  };
}
