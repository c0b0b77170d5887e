/** A starting point for pair-product wavefunctions, from the orbitals of a non-interacting problem. */
import { range } from "../arrays.js";
import { type Complex, magnitude } from "../complex.js";
import { hermitianEigen } from "../linalg/hermitian-eigen.js";
import { allocateSplit } from "../linalg/split-vectors.js";
import { Arena } from "../linalg/wasm/arena.js";
import { Random } from "../random.js";
import type { Task } from "../task.js";
import { hamiltonianTerms, isComplex, type LatticeModel } from "./model.js";
import { sigmaOf, siteOf } from "./normal-order.js";
import { particleCount } from "./space.js";

/**
 * Relative size of the random part, which keeps the optimiser off saddle points and zero amplitudes. A projected sea
 * of spins alone is often close to an excited eigenstate, and needs much more.
 */
const NOISE = { electrons: 0.02, spins: 0.5 };

interface Element {
  readonly row: number;
  readonly column: number;
  readonly value: Complex;
}

/**
 * The one-body part of H over spin-orbitals i + σ·sites. A local spin has no hopping, so each of its exchange bonds
 * stands in as one: the filled sea of that problem is the usual resonating-valence-bond or Kondo-singlet start.
 */
function oneBodyElements(model: LatticeModel): Element[] {
  const sites = model.twoS.length;
  const orbital = (mode: number) => siteOf(mode) + sigmaOf(mode) * sites;
  return hamiltonianTerms(model).flatMap(({ create, annihilate, value }): Element[] => {
    if (create.length === 1) return [{ row: orbital(create[0]), column: orbital(annihilate[0]), value }];
    const [i, j] = create.map(siteOf);
    if (model.twoS[i] + model.twoS[j] === 0 || i === j || create.join() === annihilate.join()) return [];
    const strength: Complex = [-magnitude(value) / 2, 0];
    return [0, sites].flatMap((shift) => [
      { row: i + shift, column: j + shift, value: strength },
      { row: j + shift, column: i + shift, value: strength },
    ]);
  });
}

/** The `count` lowest orbitals within spin-orbitals [first, first + size), as vectors over all spin-orbitals. */
async function lowestOrbitals(model: LatticeModel, first: number, size: number, count: number, task: Task) {
  const arena = Arena.acquire();
  try {
    const columns = range(size).map(() => allocateSplit(arena, size, isComplex(model)));
    for (const { row, column, value } of oneBodyElements(model)) {
      if (Math.min(row, column) < first || Math.max(row, column) >= first + size) continue;
      const { re, im } = columns[column - first];
      re[row - first] += value[0];
      if (im) im[row - first] += value[1];
    }
    const { vectors } = await hermitianEigen(arena, columns, true, task);
    const widen = (part: Float64Array | undefined) => {
      const whole = new Float64Array(2 * model.twoS.length);
      whole.set(part ?? [], first);
      return whole;
    };
    return vectors.slice(0, count).map(({ re, im }) => ({ re: widen(re), im: widen(im) }));
  } finally {
    arena.release();
  }
}

/**
 * The upper triangle of a skew matrix F over spin-orbitals, row-major, whose Pfaffian is close to the filled Fermi
 * sea. The model needs a fixed, even number of particles.
 */
export async function fermiSeaPairs(
  model: LatticeModel,
  complex: boolean,
  task: Task,
): Promise<{ re: Float64Array; im: Float64Array }> {
  const sites = model.twoS.length;
  const { electrons = 0, twoSz } = model.sector;
  const particles = particleCount(model);
  let occupied;
  if (twoSz === undefined) occupied = await lowestOrbitals(model, 0, 2 * sites, particles, task);
  else {
    const up = await lowestOrbitals(model, 0, sites, (particles + twoSz) / 2, task);
    const down = await lowestOrbitals(model, sites, sites, (particles - twoSz) / 2, task);
    occupied = range(sites).flatMap((k) => [...up.slice(k, k + 1), ...down.slice(k, k + 1)]);
  }

  const size = 2 * sites;
  const [re, im] = [new Float64Array(size * size), new Float64Array(size * size)];
  const random = Random.seeded(task.seed);
  const noise = ((electrons > 0 ? NOISE.electrons : NOISE.spins) * particles) / size;
  for (let p = 0; p < size; p++) {
    for (let q = p + 1; q < size; q++) {
      re[p * size + q] = noise * random.symmetric();
      im[p * size + q] = complex ? noise * random.symmetric() : 0;
      for (let k = 0; k < particles; k += 2) {
        const [a, b] = [occupied[k], occupied[k + 1]];
        re[p * size + q] += a.re[p] * b.re[q] - a.im[p] * b.im[q] - b.re[p] * a.re[q] + b.im[p] * a.im[q];
        im[p * size + q] += a.re[p] * b.im[q] + a.im[p] * b.re[q] - b.re[p] * a.im[q] - b.im[p] * a.re[q];
      }
    }
    await task.advance({ stage: "starting orbitals", step: p + 1, total: size });
  }
  return { re, im };
}
