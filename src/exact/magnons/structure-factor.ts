import { range } from "../../arrays.js";
import { type Complex, multiply, scale, toComplex, unitPhase } from "../../complex.js";
import { RequestError, requireChoice, requireList } from "../../errors.js";
import { normalOrder } from "../../lattice/normal-order.js";
import { emptySectorReason } from "../../lattice/space.js";
import { spinComponents, type Term, term } from "../../lattice/terms.js";
import { dot } from "../../linalg/rows.js";
import type { Task } from "../../task.js";
import { spectralFunction } from "../sparse/spectral-function.js";
import { SymmetricBasis } from "../symmetry/basis.js";
import { MoveTable } from "../symmetry/moves.js";
import type { SymmetricProblem } from "../symmetry/sector.js";
import type { Translations } from "../symmetry/translations.js";

/** The operator O = Σ exp(iq·R) w S(site)/√sites, where R is the site's cell. It adds q to the momentum. */
export interface StructureFactorRequest {
  /** Sᶻ, S⁺ or S⁻. */
  readonly component: "z" | "+" | "-";
  /** Integers, as for the momentum. */
  readonly q: number | readonly number[];
  /** The factor w for each site of a cell. Default: 1. */
  readonly weights?: readonly (number | Complex)[] | undefined;
}

export interface StructureFactor {
  /** ⟨O†O⟩ */
  readonly static: number;
  /** −Im ⟨O† (ω + iη + E − H)⁻¹ O⟩/π at each of the frequencies. */
  readonly dynamic?: number[];
}

export interface FrequencyGrid {
  readonly frequencies: readonly number[];
  readonly broadening: number;
  readonly maxSteps: number;
}

const TWO_SZ_CHANGE = { z: 0, "+": 2, "-": -2 };
/** Moves to try between two looks at the event loop. */
const MOVES_PER_PAUSE = 2 ** 19;

function spinOperator(component: StructureFactorRequest["component"], site: number, twoS: number): Term[] {
  if (component === "z") return spinComponents(site, twoS)[2];
  return range(twoS).map((sigma) => {
    const [to, from] = component === "+" ? [sigma, sigma + 1] : [sigma + 1, sigma];
    return term([site, to, site, from], Math.sqrt((sigma + 1) * (twoS - sigma)));
  });
}

/** One operator O, which takes the states of a problem to another sector. */
export class Probe {
  private readonly table: MoveTable;
  private readonly twoSz: number;
  private readonly phases: Int32Array;

  /** @param lattice The cells that q refers to, also where the problem has no translations. */
  constructor(
    private readonly problem: SymmetricProblem,
    lattice: Translations,
    { component, q, weights = lattice.sites[0].map(() => 1) }: StructureFactorRequest,
  ) {
    const { layout, sector } = problem;
    const { twoS } = layout.space;
    requireChoice("The component", component, ["z", "+", "-"]);
    const factors = requireList("weights", weights).map(toComplex);
    if (factors.length !== lattice.sites[0].length || !factors.flat().every(Number.isFinite))
      throw new RequestError(
        `The weights must be one finite number for each of a cell's ${lattice.sites[0].length} sites.`,
      );
    const waveNumbers = lattice.waveNumbers("q", q);
    const waves = lattice.phases(waveNumbers).map((phase) => unitPhase((2 * Math.PI * phase) / lattice.cells));
    const terms = range(twoS.length).flatMap((site) => {
      const factor = scale(
        multiply(waves[lattice.cellOf[site]], factors[lattice.placeOf[site]]),
        1 / Math.sqrt(twoS.length),
      );
      return spinOperator(component, site, twoS[site]).map(({ indices, value }) => ({
        indices,
        value: multiply(value, factor),
      }));
    });
    this.table = new MoveTable(layout, [normalOrder(twoS, terms)]);
    this.twoSz = (layout.space.sector.twoSz ?? 0) + TWO_SZ_CHANGE[component];
    this.phases = layout.phases(sector.momentum?.map((K, axis) => K + waveNumbers[axis]) ?? []);
  }

  async measure(
    source: SymmetricBasis,
    vector: Float64Array,
    energy: number,
    grid: FrequencyGrid | undefined,
    task: Task,
  ): Promise<StructureFactor> {
    const { layout, hamiltonian } = this.problem;
    const nothing = { static: 0, ...(grid && { dynamic: grid.frequencies.map(() => 0) }) };
    const sector = { twoSz: this.twoSz };
    if (emptySectorReason({ twoS: layout.space.twoS, sector })) return nothing;
    const target = await SymmetricBasis.build(task, layout, sector, this.phases, true);
    const excited = await this.apply(source, vector, target, task);
    const weight = dot(excited, excited);
    if (weight === 0) return nothing;
    if (!grid) return { static: weight };
    const energies = grid.frequencies.map((frequency) => frequency + (energy - hamiltonian.constant));
    const shape = await hamiltonian.useMatrix(
      target,
      task,
      (matrix) => {
        const start = matrix.newVector();
        start.set(excited.map((value) => value / Math.sqrt(weight)));
        return spectralFunction(matrix, start, { ...grid, energies }, task);
      },
      true,
    );
    return { static: weight, dynamic: shape.map((value) => weight * value) };
  }

  private async apply(
    source: SymmetricBasis,
    vector: Float64Array,
    target: SymmetricBasis,
    task: Task,
  ): Promise<Float64Array> {
    const { walk, roots, stabilisers } = target;
    const result = new Float64Array(2 * target.dimension);
    const visit = (state: number) => {
      walk.copy(source.walk);
      for (let at = walk.match(this.table) - 1; at >= 0; at--) {
        const move = walk.matches[at];
        const to = target.locate(move);
        if (to < 0) continue;
        const norm = Math.sqrt(stabilisers[to] / source.stabilisers[state]);
        const re = norm * (move.re * vector[2 * state] - move.im * vector[2 * state + 1]);
        const im = norm * (move.re * vector[2 * state + 1] + move.im * vector[2 * state]);
        const root = roots[walk.phase];
        result[2 * to] += re * root[0] - im * root[1];
        result[2 * to + 1] += re * root[1] + im * root[0];
      }
    };
    await source.forEach(
      task,
      "structure factor",
      visit,
      Math.ceil(MOVES_PER_PAUSE / (this.table.spontaneous.length + 64)),
    );
    return result;
  }
}
