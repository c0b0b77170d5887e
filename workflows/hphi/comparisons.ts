/** Holds the results of an HΦ eigenvalue run against our own diagonalisation. */
import { CALC_TYPE } from "../../converters/hphi/conventions.js";
import { hphiSigns } from "../../converters/hphi/eigenvector.js";
import type { GreenResults, MatrixResults, Scalar, ScalarResult, StateResults } from "../../converters/hphi/outputs.js";
import type { LatticeRun } from "../../converters/lattice-run.js";

import type { Complex } from "../../src/complex.js";
import { lowerTriangle } from "../../src/exact/matrix-elements.js";
import { Multiplet } from "../../src/exact/multiplet.js";
import type { Eigensystem, Spectrum } from "../../src/exact/spectrum.js";
import { publicOrder } from "../../src/exact/state.js";
import { spaceKind } from "../../src/lattice/space.js";
import { term } from "../../src/lattice/terms.js";
import type { Task } from "../../src/task.js";
import { compare, type Comparison, type Pair } from "../comparison.js";
import { readsMatrix } from "./input-matrix.js";
import { fixedValue, scalarOperator } from "./scalars.js";

const ENERGY_FLOOR = 1e-8;
const OBSERVABLE_FLOOR = 1e-6;
/** The matrix file has six decimals in each of two parts. */
const MATRIX_TOLERANCE = 1e-6;
/** HΦ's vectors can mix levels that are closer than this many residuals. */
const RESOLVING_POWER = 100;
const DENSE_ROUNDING = 16 * Number.EPSILON;
const DEGENERATE =
  "The level is degenerate, or too close to others for this LanczosEps, and the value depends on the state found.";

export class HphiCheck {
  private readonly comparisons: Comparison[] = [];
  private readonly method: number;
  private order: Int32Array | undefined;
  private multiplet: Multiplet | undefined;

  constructor(
    private readonly run: LatticeRun,
    private readonly spectrum: Eigensystem,
    private readonly task: Task,
  ) {
    this.method = run.settings.required("CalcType");
  }

  async compareStates(states: readonly StateResults[]): Promise<Comparison[]> {
    const last = states.at(-1);
    if (last)
      await this.spectrum.extend(last.index + 1, states.some((state) => this.needsVector(state)) ? last.index + 1 : 0);
    for (const state of states) await this.compareState(state);
    return this.comparisons;
  }

  /** The residual at which HΦ stops. Full diagonalisation is exact to the rounding of the largest level. */
  private residual(energy: number): number {
    const digits = this.method === CALC_TYPE.fulldiag ? 24 : (this.run.settings.integer("LanczosEps") ?? 14);
    const { levels } = this.spectrum;
    const norm = Math.max(-levels[0].energy, levels[levels.length - 1].energy);
    return Math.max(10 ** (-digits / 2) * Math.max(1, Math.abs(energy)), DENSE_ROUNDING * norm);
  }

  private needsVector({ scalars, greenFunctions, vector }: StateResults): boolean {
    const varies = ({ quantity }: ScalarResult) =>
      quantity !== "energy" && fixedValue(this.run.model, quantity) === undefined;
    return scalars.some(varies) || greenFunctions.length > 0 || vector !== undefined;
  }

  /**
   * Which of our states HΦ reported. Lanczos reports Ritz value number `exct`: it sees a degenerate level once and
   * counts ghost copies, so that is any of the lowest `exct` distinct levels.
   */
  private async identify(state: StateResults): Promise<number> {
    const wanted = this.run.settings.integer("exct", 1) ?? 1;
    const energy = state.scalars.find((scalar) => scalar.quantity === "energy" && !this.misprint(scalar));
    if (this.method !== CALC_TYPE.lanczos || wanted === 1) return state.index;
    const { spectrum } = this;
    const firsts: number[] = [];
    for (let next = 0; firsts.length < wanted && next < spectrum.basis.dimension;) {
      firsts.push(next);
      next += (await Multiplet.around(spectrum, next, ENERGY_FLOOR)).size;
    }
    const miss = (n: number) => (energy ? Math.abs(spectrum.levels[n].energy - energy.value) : -n);
    const nearest = firsts.reduce((a, b) => (miss(b) < miss(a) ? b : a));
    if (nearest !== wanted - 1) {
      const message = `Lanczos with exct = ${wanted} is compared with state ${nearest + 1}, counting from 1 with multiplicity, which is distinct level ${firsts.indexOf(nearest) + 1}. CG counts states properly.`;
      this.run.warnings.add(this.run.settings.at("exct"), message);
    }
    return nearest;
  }

  private async compareState(state: StateResults): Promise<void> {
    const n = await this.identify(state);
    const { energy } = this.spectrum.levels[n];
    const residual = this.residual(energy);
    const known = this.multiplet && n < this.multiplet.first + this.multiplet.size;
    if (this.needsVector(state) && !known)
      this.multiplet = await Multiplet.around(this.spectrum, n, RESOLVING_POWER * residual);
    // A vector with this residual is off by residual/gap, and an observable by up to twice that on each side.
    const vectorError = residual / (this.multiplet?.gap ?? Infinity);
    const tolerance = Math.max(OBSERVABLE_FLOOR, 4 * vectorError);
    const energyTolerance =
      ENERGY_FLOOR + (100 * residual ** 2) / Math.max(1, Math.abs(energy)) + 1e-12 * Math.abs(energy);

    for (const scalar of state.scalars) {
      const { quantity, file, value, rounding } = scalar;
      const subject = { quantity, file, state: state.index };
      const misprint = this.misprint(scalar);
      if (misprint) this.run.warnings.add({ file }, `${misprint} It is skipped.`);
      const ours = misprint ? undefined : quantity === "energy" ? energy : this.scalarValue(quantity);
      const allowed = rounding + (quantity === "energy" ? energyTolerance : tolerance);
      this.comparisons.push(compare(subject, [{ theirs: value, ours, tolerance: allowed }], misprint ?? DEGENERATE));
    }
    for (const green of state.greenFunctions) await this.compareGreen(green, state.index, tolerance);
    if (state.vector) {
      const ours = this.multiplet?.overlap(state.vector.read(), (this.order ??= publicOrder(this.spectrum.basis)));
      const subject = { quantity: "eigenvector overlap", file: state.vector.file, state: state.index };
      this.comparisons.push(compare(subject, [{ theirs: 1, ours, tolerance: Math.max(1e-9, tolerance ** 2) }]));
    }
    await this.task.advance({ stage: "comparing states", step: state.index + 1 });
  }

  /** Why HΦ's printed value is not the quantity, where that is known. */
  private misprint({ quantity, value, file }: ScalarResult): string | undefined {
    const { model } = this.run;
    const [kind, { electrons, twoSz }] = [spaceKind(model), model.sector];
    const isUnmeasured = this.method === CALC_TYPE.lanczos && this.run.settings.integer("InputEigenVec") === 1;
    if (isUnmeasured && value === 0 && (quantity === "energy" || quantity === "doublon"))
      return "When Lanczos reads its vector, HΦ prints 0 for the energy and the doublons.";
    if (readsMatrix(this.run) && quantity === "energy" && /_phys[^/]*$/.test(file))
      return "When it reads its matrix, HΦ prints ⟨H⟩ of the input's couplings here.";
    if (this.method === CALC_TYPE.cg || twoSz !== undefined) return undefined;
    if (kind === "kondo" && (quantity === "sz" || quantity === "spinSquared")) {
      return "For KondoGC, HΦ prints a wrong Sz and S² unless it runs CG.";
    }
    const unset = kind === "hubbard" && electrons !== undefined && this.method === CALC_TYPE.lanczos && value === 0;
    return unset && quantity === "sz" ? "With Lanczos and no 2Sz, HΦ prints Sz = 0 whatever the state." : undefined;
  }

  private scalarValue(quantity: Exclude<Scalar, "energy">): number | undefined {
    const { model } = this.run;
    return fixedValue(model, quantity) ?? this.multiplet?.value(scalarOperator(model, quantity))?.[0];
  }

  private async compareGreen({ file, bodies, rows }: GreenResults, state: number, tolerance: number): Promise<void> {
    const quantity = `${bodies}-body Green functions`;
    const pairs: Pair[] = [];
    for (const { indices, value } of rows) {
      const step = pairs.push({ indices, theirs: value, ours: this.multiplet?.value([term(indices, 1)]), tolerance });
      await this.task.advance({ stage: `${quantity} of state ${state}`, step, total: rows.length });
    }
    this.comparisons.push(compare({ quantity, file, state }, pairs, DEGENERATE));
  }
}

export async function compareMatrix(
  { file, elements }: MatrixResults,
  spectrum: Spectrum,
  task: Task,
): Promise<Comparison> {
  const ours = await lowerTriangle(spectrum, hphiSigns(spectrum.basis.space), task);
  const pairs = new Map<number, Pair>();
  const put = (row: number, column: number, side: "theirs" | "ours", value: Complex) => {
    const key = row * spectrum.basis.dimension + column;
    const blank = { indices: [row + 1, column + 1], theirs: 0, ours: 0, tolerance: MATRIX_TOLERANCE };
    pairs.set(key, { ...(pairs.get(key) ?? blank), [side]: value });
  };
  for (const { row, column, value } of elements) put(row, column, "theirs", value);
  for (const { row, column, value } of ours) put(row, column, "ours", value);
  return compare({ quantity: "Hamiltonian matrix", file }, [...pairs.values()]);
}
