import type { Arena } from "../../linalg/wasm/arena.js";
import type { Shell } from "../../molecule/basis.js";
import { molecularFactors, type PreparedMolecule } from "../molecular-wavefunction.js";
import { type SpatialAnsatz, SpatialProduct } from "../spatial-ansatz.js";
import { PairingTerms, SlaterTerms } from "./fermion-terms.js";
import { BasisRows } from "./function-rows.js";
import { coefficientArrays, type DerivativeSums, type LinearTerms } from "./linear-terms.js";
import { OrbitalJastrowTerms } from "./orbital-jastrow-terms.js";
import { PolynomialTerms } from "./polynomial-terms.js";
import { DIFFERENCE_STEP, type Variation } from "./variation.js";

type Walker = Pick<DerivativeSums, "particles" | "masses" | "drifts">;

function sumsFor(molecule: PreparedMolecule, { coefficients }: Variation, walker: Walker): DerivativeSums {
  const [used, places] = [new Set(coefficients), new Map<Float64Array | undefined, number>()];
  let length = 0;
  for (const array of coefficientArrays(molecule)) {
    if (array.some((_, k) => used.has(length + k))) places.set(array, length);
    length += array.length;
  }
  const [logs, slopes] = [new Float64Array(length), new Float64Array(length)];
  return { ...walker, logs, slopes, placeOf: (array) => places.get(array) ?? -1 };
}

/**
 * ∂ ln ψ and the derivative of the local kinetic energy, by a molecule's parameters. Non-local potentials are held fixed:
 * that leaves the gradient of the energy exact, and only its curvature rough.
 */
export class ParameterDerivatives {
  private readonly sums: DerivativeSums;
  private readonly terms: LinearTerms[] = [];
  private readonly neighbours;
  private readonly gradients: Float64Array;
  private readonly laplacians: Float64Array;
  /** The gradients of the unchanged factors. */
  private readonly reference: Float64Array;
  /** ln ψ and the phase, then −Σ (½∇² + drift·∇) ln ψ/m, of some factors. */
  private readonly measured = new Float64Array(3);

  /** @param fermions The walker's determinants or Pfaffian. */
  constructor(
    molecule: PreparedMolecule,
    private readonly variation: Variation,
    walker: Walker,
    fermions: SpatialAnsatz,
    arena: Arena,
  ) {
    const { nuclei, jastrow, orbitalJastrow, slater, pairing } = molecule;
    const { particles } = walker;
    const sums = (this.sums = sumsFor(molecule, variation, walker));
    const varies = (arrays: readonly (Float64Array | undefined)[]) => arrays.some((array) => sums.placeOf(array) >= 0);
    const rows = (basis: readonly Shell[], count = particles.electrons) => new BasisRows(arena, nuclei, basis, count);
    if (jastrow) this.terms.push(new PolynomialTerms(jastrow, sums));
    if (orbitalJastrow && varies([...orbitalJastrow.linear, ...orbitalJastrow.quadratic]))
      this.terms.push(new OrbitalJastrowTerms(orbitalJastrow, rows(orbitalJastrow.basis, particles.fermions), sums));
    const orbitalsVary = varies(slater?.spins.flatMap(({ orbitals }) => orbitals.orbitals) ?? []);
    if (slater && (orbitalsVary || varies([slater.coefficients])))
      this.terms.push(new SlaterTerms(slater, orbitalsVary ? rows(molecule.basis) : undefined, fermions, sums, arena));
    if (pairing && varies([pairing.antiparallel, ...pairing.parallel, ...pairing.unpaired.flat()]))
      this.terms.push(new PairingTerms(pairing, rows(molecule.basis), fermions, sums, arena));
    const ansatzOf = (part: PreparedMolecule) =>
      new SpatialProduct(Object.values(molecularFactors(part, particles, arena)).flat(), particles);
    this.neighbours = variation.neighbours.map(({ before, after }) => ({
      before: ansatzOf(before),
      after: after.map((each) => ({ parameter: each.parameter, ansatz: ansatzOf(each.molecule) })),
    }));
    this.reference = new Float64Array(3 * particles.count);
    [this.gradients, this.laplacians] = [new Float64Array(3 * particles.count), new Float64Array(particles.count)];
  }

  /** Both as (re, im) pairs. The walker's local energy must have been taken here. */
  write(logs: Float64Array, slopes: Float64Array): void {
    const { sums, measured } = this;
    const { coefficients, parameters, weights } = this.variation;
    sums.logs.fill(0);
    sums.slopes.fill(0);
    logs.fill(0);
    slopes.fill(0);
    for (const terms of this.terms) terms.add();
    for (let at = 0; at < weights.length; at++) {
      logs[2 * parameters[at]] += weights[at] * sums.logs[coefficients[at]];
      slopes[2 * parameters[at]] += weights[at] * sums.slopes[coefficients[at]];
    }
    for (const { before, after } of this.neighbours) {
      this.measure(before, this.reference);
      const log = measured[0];
      const kinetic = measured[2];
      for (const { parameter, ansatz } of after) {
        this.measure(ansatz, this.gradients);
        logs[2 * parameter] = (measured[0] - log) / DIFFERENCE_STEP;
        slopes[2 * parameter] = (measured[2] - kinetic) / DIFFERENCE_STEP;
      }
    }
  }

  private measure(ansatz: SpatialAnsatz, gradients: Float64Array): void {
    const { reference, laplacians, measured } = this;
    const { drifts, masses } = this.sums;
    ansatz.rebuild();
    ansatz.addLog(measured.fill(0));
    ansatz.addGradients(gradients.fill(0), laplacians.fill(0));
    for (let i = 0; i < laplacians.length; i++) {
      let motion = laplacians[i] / 2;
      // The square is of second order, but near a node it cancels a large part of the Laplacian's.
      for (let at = 3 * i; at < 3 * i + 3; at++)
        motion += gradients[at] * drifts[at] + (gradients[at] - reference[at]) ** 2 / 2;
      measured[2] -= motion / masses[i];
    }
  }
}
