/** The amplitude, local energy and log-derivatives of a lattice system, as tensor expressions. */
import { range, sum } from "../../src/arrays.js";
import { RequestError } from "../../src/errors.js";
import { particleCount, spaceKind } from "../../src/lattice/space.js";
import { requireWalkable } from "../../src/montecarlo/lattice/configurations.js";
import type { LatticeSystem } from "../../src/montecarlo/lattice/lattice-walker.js";
import { type Pair, plus, times } from "../program/complex.js";
import type { Arrays } from "../program/executor.js";
import { added, constant, type Value } from "../program/expression.js";
import { doublonHolon, jastrow, siteOrder } from "./density.js";
import { type Amplitude, type Factor, type Tables } from "./factor.js";
import { localEnergies, type Terms } from "./hamiltonian.js";
import { pairs } from "./pairs.js";
import { rbm } from "./rbm.js";

/** Values are trusted while they are expected to keep half of their digits. */
export const largestRisk = (epsilon: number): number => 1 / Math.sqrt(epsilon);

export interface LatticeValues extends Amplitude {
  readonly amplitudeRisk: Value;
  readonly energy: Pair;
  derivatives(): Pair;
}

function factorsOf({ model, wavefunction: form }: LatticeSystem): Factor[] {
  if (form.network)
    throw new RequestError(
      "A tensor-network factor is contracted on the cpu only: no other back end, and no ONNX model, can hold it.",
    );
  requireWalkable(model);
  const [sites, particles] = [model.twoS.length, particleCount(model)];
  if (!form.pairs && spaceKind(model) !== "spin")
    throw new RequestError("A back end cannot evaluate a wavefunction of electrons that has no pair orbitals.");
  if (particles === 0) throw new RequestError("A back end cannot evaluate a pair wavefunction without particles.");
  return [
    form.pairs ? pairs(form.pairs, form, sites, particles) : siteOrder(sites),
    ...[form.jastrow, form.spinJastrow].flatMap((spec, k) => (spec ? [jastrow(`jastrow${k}`, spec, form, sites)] : [])),
    ...form.doublonHolon.flatMap((spec, k) =>
      spec.sets > 0 ? [doublonHolon(`doublon_holon${k}`, spec, form, sites)] : [],
    ),
    ...(form.rbm ? [rbm(form.rbm, form, sites)] : []),
  ];
}

export class LatticeKernel {
  private readonly factors: readonly Factor[];
  private readonly parameterCount: number;

  constructor(system: LatticeSystem) {
    this.factors = factorsOf(system);
    this.parameterCount = system.wavefunction.parameterCount;
  }

  /** The wavefunction's tables, and what must be added to `logAbs`. */
  prepare(parameters: Float64Array): { tables: Arrays; logScale: number } {
    if (parameters.length !== 2 * this.parameterCount)
      throw new RequestError(`The wavefunction has ${this.parameterCount} parameters, not ${parameters.length / 2}.`);
    const prepared = this.factors.map((factor) => factor.prepare(parameters));
    return {
      tables: Object.fromEntries(prepared.flatMap(({ tables }) => Object.entries(tables))),
      logScale: sum(prepared.map(({ logScale }) => logScale ?? 0)),
    };
  }

  /**
   * Amplitudes refer to creation operators in the order of their orbitals. The risk covers the local energy, too.
   * @param occupations [batch, orbitals], in the sector.
   * @param tables Asked once for each name.
   */
  at(occupations: Value, counts: Terms["counts"], tables: Tables): LatticeValues {
    const orbitals = constant(range(occupations.shape[1]));
    const zeros = occupations.take(0, 1).mul(0);
    const occupied = { occupations, zeros, earlier: occupations.matmul(orbitals.expand(1).less(orbitals)) };
    const factors = this.factors.map((factor) => factor.at(occupied, tables));
    const risk = added(factors.map((factor) => factor.risk));
    const local = localEnergies(counts, occupied, factors, tables, risk);
    const none = { re: zeros.expand(1).add(constant(new Float64Array(this.parameterCount))) };
    return {
      logAbs: added(factors.map(({ logAbs }) => logAbs)),
      unit: factors.map(({ unit }) => unit).reduce(times),
      energy: local.energy,
      // A maximum may drop a NaN, and a sum does not.
      risk: risk.add(local.risk).mul(0.5),
      amplitudeRisk: added(factors.map((factor) => factor.amplitudeRisk ?? factor.risk)),
      derivatives() {
        const found = factors.flatMap((factor) => factor.derivatives?.() ?? []);
        return found.length > 0 ? found.reduce(plus) : none;
      },
    };
  }
}
