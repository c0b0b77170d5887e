/** What is read from a vector of a symmetry sector. */
import { range, sum } from "../../arrays.js";
import { add, type Complex, conjugate, multiply, scale, unitPhase } from "../../complex.js";
import { type NormalTerm, normalOrder, staysInSector, termKey } from "../../lattice/normal-order.js";
import { describeDimension, dimension } from "../../lattice/space.js";
import { term } from "../../lattice/terms.js";
import { requireMemory } from "../../linalg/wasm/arena.js";
import type { Task } from "../../task.js";
import { configurations, type LatticeState, unitOrderSign } from "../state.js";
import type { SymmetricBasis } from "./basis.js";
import type { Layout } from "./layout.js";
import { MoveTable } from "./moves.js";

/** Moves to try between two looks at the event loop. */
const MOVES_PER_PAUSE = 2 ** 20;

/** Products c†c… to measure. Each has the value of its average over the group, which its images share. */
export class GreenFunctions {
  private readonly table: MoveTable;
  private readonly orbits: number;
  /** Each product as a sum over the orbits. */
  private readonly sums: { orbit: number; factor: Complex }[][];

  constructor(layout: Layout, products: readonly (readonly number[])[]) {
    const { space } = layout;
    const operators: NormalTerm[][] = [];
    const known = new Map<string, { orbit: number; sign: number }>();
    const orbitOf = (normal: NormalTerm) => {
      const found = known.get(termKey(normal.create, normal.annihilate));
      if (found) return found;
      const images = range(layout.order).map((element) => layout.imageOfTerm(element, { ...normal, value: [1, 0] }));
      const orbit = operators.push(images) - 1;
      for (const { create, annihilate, value } of images)
        known.set(termKey(create, annihilate), { orbit, sign: value[0] });
      return { orbit, sign: 1 };
    };
    this.sums = products.map((indices) =>
      normalOrder(space.twoS, [term(indices, 1)])
        .filter((normal) => staysInSector(space, normal))
        .map((normal) => {
          const { orbit, sign } = orbitOf(normal);
          return { orbit, factor: scale(layout.gauged(normal).value, sign / layout.order) };
        }),
    );
    this.orbits = operators.length;
    this.table = new MoveTable(layout, operators);
  }

  async of(basis: SymmetricBasis, vector: Float64Array, task: Task, stage: string): Promise<Complex[]> {
    const { walk, stabilisers, roots } = basis;
    const totals = new Float64Array(2 * this.orbits);
    const visit = (state: number) => {
      const [re, im] = [vector[2 * state], vector[2 * state + 1]];
      for (let at = walk.match(this.table) - 1; at >= 0; at--) {
        const move = walk.matches[at];
        const target = move.isDiagonal ? state : basis.locate(move);
        if (target < 0) continue;
        // The coefficients are real.
        const weight = move.re * Math.sqrt(stabilisers[target] / stabilisers[state]);
        const root = roots[move.isDiagonal ? 0 : walk.phase];
        const real = vector[2 * target] * re + vector[2 * target + 1] * im;
        const imaginary = vector[2 * target] * im - vector[2 * target + 1] * re;
        totals[2 * move.owner] += weight * (real * root[0] - imaginary * root[1]);
        totals[2 * move.owner + 1] += weight * (real * root[1] + imaginary * root[0]);
      }
    };
    await basis.forEach(task, stage, visit, Math.ceil(MOVES_PER_PAUSE / (this.table.all.length + 256)));
    return this.sums.map((parts) =>
      parts.reduce<Complex>(
        (total, { orbit, factor }) => add(total, multiply(factor, [totals[2 * orbit], totals[2 * orbit + 1]])),
        [0, 0],
      ),
    );
  }
}

export function requirePublicStates({ space }: Layout, count: number): void {
  const size = dimension(space);
  requireMemory(16 * size * count, `Vectors list all ${describeDimension(size)} configurations, and returning them`);
}

/** The vector over all configurations, in the model's own gauge. */
export async function publicState(basis: SymmetricBasis, vector: Float64Array, task: Task): Promise<LatticeState> {
  const { walk, layout } = basis;
  const { space, units } = layout;
  const { twoS, sector } = space;
  const signOf = unitOrderSign(space, units);
  const total = dimension(space);
  const amplitudes = new Float64Array(2 * total);
  let step = 0;
  for (const digits of configurations(space)) {
    walk.clear();
    const angles = units.map(({ site, sigma }, unit) => {
      const digit = sigma === undefined ? digits[site] : (digits[site] >> sigma) & 1;
      if (layout.excitations(unit, digit) > 0) walk.append(unit, layout.excitations(unit, digit));
      return sigma === undefined ? layout.gaugeAngle(site, digit) : digit * layout.gaugeAngle(site, sigma);
    });
    const factor = scale(conjugate(unitPhase(sum(angles))), signOf(digits));
    amplitudes.set(multiply(factor, basis.amplitude(vector, walk.stay)), 2 * step);
    if (++step % 4096 === 0) await task.advance({ stage: "vector", step, total });
  }
  return { twoS, sector, amplitudes };
}
