/** Complex wavefunctions for any lattice model, with parameters from which its ground state can be reached. */
import { range, sum } from "../arrays.js";
import { type Complex, magnitude } from "../complex.js";
import { RequestError } from "../errors.js";
import { marshallAngles } from "../lattice/marshall.js";
import { fermiSeaPairs } from "../lattice/mean-field.js";
import { type LatticeModel, modelOf, modelRows } from "../lattice/model.js";
import { normalOrder } from "../lattice/normal-order.js";
import { localSpinCount, particleCount, spaceKind } from "../lattice/space.js";
import { term } from "../lattice/terms.js";
import { Random } from "../random.js";
import type { Task } from "../task.js";
import type { JastrowSpec } from "../wavefunctions/density/jastrow.js";
import type { LatticeWavefunction } from "../wavefunctions/lattice-wavefunction.js";
import type { PairSpec } from "../wavefunctions/pair/pair-ansatz.js";
import type { RbmSpec } from "../wavefunctions/rbm/rbm.js";

export type AnsatzName = "jastrow" | "rbm" | "pfaffian";

export interface StartingState {
  readonly wavefunction: LatticeWavefunction;
  readonly parameters: Float64Array;
  /** The first so many parameters evolve. The preparation varies all. */
  readonly evolving: number;
}

/** Of a hidden unit's angle. At zero weights every force on them vanishes. */
const RBM_NOISE = 0.1;
const RBM_STREAM = 2 ** 31;

class ParameterList {
  readonly values: number[] = [];

  get count(): number {
    return this.values.length / 2;
  }

  add(value: Complex = [0, 0]): number {
    return this.values.push(...value) / 2 - 1;
  }
}

/** @param diagonal The start of a site's own parameter, if it has one. */
function jastrow(list: ParameterList, all: number, sites: number[], diagonal: (site: number) => Complex | undefined) {
  const parameter = new Int32Array(all ** 2).fill(-1);
  for (const i of sites) {
    const own = diagonal(i);
    if (own) parameter[i * all + i] = list.add(own);
    for (const j of sites) if (j > i) parameter[i * all + j] = parameter[j * all + i] = list.add();
  }
  return parameter;
}

function jastrows(list: ParameterList, model: LatticeModel, angles?: Float64Array) {
  const sites = range(model.twoS.length);
  const itinerant = sites.filter((site) => model.twoS[site] === 0);
  const factors: { jastrow?: JastrowSpec; spinJastrow?: JastrowSpec } = {};
  if (itinerant.length > 0) factors.jastrow = { parameter: jastrow(list, sites.length, itinerant, () => [0, 0]) };
  if (localSpinCount(model) > 0) {
    const parameter = jastrow(list, sites.length, sites, (site) => [0, angles?.[site] ?? 0]);
    factors.spinJastrow = { parameter, ofSpins: true };
  }
  return factors;
}

/** The visible units are the spin of each local spin, and both occupations of each other site. */
function rbm(
  list: ParameterList,
  { twoS }: LatticeModel,
  density: number,
  seed: number,
  angles?: Float64Array,
): RbmSpec {
  const sites = twoS.length;
  const visible = range(2 * sites).filter((orbital) => orbital < sites || twoS[orbital - sites] === 0);
  const hidden = Math.round(density * visible.length);
  if (!(hidden >= 1 && hidden < 2 ** 16))
    throw new RequestError(
      `The hidden density must give from 1 to 65535 hidden units, and ${density} gives ${hidden}.`,
    );
  const random = Random.seeded(seed, RBM_STREAM);
  const noise = RBM_NOISE / Math.sqrt(visible.length);
  const links = range(hidden + 1).flatMap((unit) =>
    (unit === 0 ? visible : [...visible, 2 * sites]).map((input) => {
      const start: Complex =
        unit === 0 ? [0, (angles?.[input] ?? 0) / 2] : [noise * random.symmetric(), noise * random.symmetric()];
      return { input, unit, parameter: list.add(start) };
    }),
  );
  const [input, unit, parameter] = (["input", "unit", "parameter"] as const).map((key) =>
    Int32Array.from(links, (link) => link[key]),
  );
  return { hidden, input, unit, parameter, factor: new Float64Array(links.length).fill(1) };
}

/** With a site of its own for one more up electron, as `BorderedPairs` needs. */
function bordered(model: LatticeModel): LatticeModel {
  const { twoS, sector } = model;
  const space = {
    twoS: Uint8Array.of(...twoS, 0),
    sector: {
      electrons: (sector.electrons ?? 0) + 1,
      twoSz: sector.twoSz === undefined ? undefined : sector.twoSz + 1,
    },
  };
  const terms = modelRows(model);
  const depth = 1 + sum(terms.map(({ value }) => magnitude(value)));
  const trap = [-depth, depth].map((energy, spin) => term([twoS.length, spin, twoS.length, spin], energy));
  return modelOf(space, normalOrder(space.twoS, [...terms, ...trap]));
}

async function pairs(list: ParameterList, given: LatticeModel, task: Task): Promise<PairSpec> {
  if (particleCount(given) === 0) throw new RequestError("A pair wavefunction needs at least one particle.");
  const isOdd = particleCount(given) % 2 === 1;
  const model = isOdd ? bordered(given) : given;
  const sites = model.twoS.length;
  const general = isOdd || model.sector.twoSz !== 0;
  const [side, offset] = general ? [2 * sites, 0] : [sites, sites];
  const { re, im } = await fermiSeaPairs(model, true, task);
  // The shift of S is absolute, so amplitudes should be of order 1.
  const largest = re.reduce((size, x, at) => Math.max(size, Math.hypot(x, im[at])), 0);
  const parameter = new Int32Array(side ** 2).fill(-1);
  for (let k = 0; k < side; k++) {
    for (let l = general ? k + 1 : 0; l < side - Number(isOdd); l++) {
      const at = k * 2 * sites + l + offset;
      parameter[k * side + l] = list.add([re[at] / largest, im[at] / largest]);
    }
  }
  const identity = {
    weight: [1, 0] as const,
    images: Int32Array.from(range(sites)),
    signs: new Int8Array(sites).fill(1),
  };
  const factor = new Int8Array(side ** 2).fill(1);
  return { general, parameter, factor, translations: [identity], rotations: [{ angle: 0, weight: 1 }] };
}

/** Electrons always need pairs, for their signs. Under the name `jastrow` those are prepared, and then held. */
export async function startingState(
  name: AnsatzName,
  model: LatticeModel,
  hiddenDensity: number,
  task: Task,
): Promise<StartingState> {
  const list = new ParameterList();
  const hasPairs = name === "pfaffian" || spaceKind(model) !== "spin";
  const angles = hasPairs ? undefined : marshallAngles(model);
  const factors =
    name === "rbm" ? { rbm: rbm(list, model, hiddenDensity, task.seed, angles) } : jastrows(list, model, angles);
  const ofFactors = list.count;
  const form = { ...factors, pairs: hasPairs ? await pairs(list, model, task) : undefined };
  return {
    wavefunction: { ...form, parameterCount: list.count, complex: true, holomorphic: true, doublonHolon: [] },
    parameters: Float64Array.from(list.values),
    evolving: name === "jastrow" ? ofFactors : list.count,
  };
}
