/** ln ψ and the local energy of a molecule as a tensor program. Gaussians are never screened. */
import { range } from "../../src/arrays.js";
import { RequestError } from "../../src/errors.js";
import { groundState, nuclearRepulsion } from "../../src/molecule/model.js";
import { Particles } from "../../src/molecule/particles.js";
import { Component, type MoleculeSystem } from "../../src/montecarlo/molecule/molecule-walker.js";
import type { PreparedMolecule } from "../../src/wavefunctions/molecular-wavefunction.js";
import { slaterSpec } from "../../src/wavefunctions/slater/expansion.js";
import { SINGULAR } from "../program/elimination.js";
import type { Program } from "../program/executor.js";
import { added, concat, constant, input, type Value } from "../program/expression.js";
import { pairingFactor, pairOrbitalFactor, slaterFactor } from "./antisymmetric.js";
import { type Factor, offsetsFrom, padded, part, table, total, totalSize } from "./factor.js";
import { orbitalJastrowFactor } from "./orbital-jastrow.js";
import { cuspFactor, polynomialFactor, type Separations } from "./pair-jastrow.js";
import { tripleFactor } from "./triple-jastrow.js";

export const hasPseudopotentials = ({ molecule }: MoleculeSystem): boolean =>
  molecule.nuclei.some(({ pseudopotential }) => pseudopotential);

function refuse(what: string): never {
  throw new RequestError(`ONNX graphs and gpu.js kernels cannot hold ${what}. Use the cpu back end.`);
}

function separationsOf({ nuclei }: PreparedMolecule, points: Value): Separations {
  const count = points.shape[2];
  const toNuclei =
    nuclei.length > 0
      ? [
          offsetsFrom(
            points,
            nuclei.map(({ position }) => position),
          ),
        ]
      : [];
  const offsets = concat([points.expand(2).sub(points.expand(3)), ...toNuclei], 2);
  const itself = table([count + nuclei.length, count], (j, i) => Number(i === j));
  const r = offsets.mul(offsets).sum(1).add(itself).apply("sqrt");
  return { offsets, r, overR: constant(1).div(r) };
}

function factorsOf(
  molecule: PreparedMolecule,
  particles: Particles,
  points: Value,
  separations: Separations,
): Factor[] {
  const { nuclei, basis, slater, pairing, positrons, jastrow, cuspJastrow, orbitalJastrow } = molecule;
  const { count, electrons } = particles;
  const factors: Factor[] = [];
  const addOver = (first: number, length: number, build: (own: Value) => Factor) => {
    if (length === 0) return;
    const factor = build(part(points, first, length));
    const [gradient, laplacian] = [factor.gradient, factor.laplacian].map((own) => padded(own, first, count));
    factors.push({ ...factor, gradient, laplacian });
  };
  if (slater) addOver(0, electrons, (own) => slaterFactor(slater, own));
  if (pairing) addOver(0, electrons, (own) => pairingFactor(pairing, molecule, own));
  if (positrons?.state.kind === "pairs" && electrons > 0) factors.push(pairOrbitalFactor(positrons.state, points));
  if (positrons?.state.kind === "determinant") {
    const { up, down, state } = positrons;
    const sets = [up, down].map((own, spin) => ({ count: own, coefficients: state.orbitals[spin] }));
    const spec = slaterSpec({ nuclei, basis, sets }, [groundState(up, down)], undefined, Infinity);
    addOver(electrons, up + down, (own) => slaterFactor(spec, own));
  }
  if (factors.length === 0) refuse("a wavefunction without orbitals");
  if (jastrow)
    factors.push(
      ...polynomialFactor(jastrow, particles, separations),
      ...tripleFactor(jastrow, particles, separations),
    );
  if (cuspJastrow) factors.push(...cuspFactor(cuspJastrow, particles, separations));
  if (orbitalJastrow) factors.push(...orbitalJastrowFactor(orbitalJastrow, nuclei, particles, points));
  return factors;
}

function outputsOf(molecule: PreparedMolecule, batch: number): Record<string, Value> {
  const { nuclei, positrons, electronMass = 1, field = [0, 0, 0] } = molecule;
  const particles = new Particles(molecule);
  const { count, electrons } = particles;
  const points = input("positions", [batch, count, 3]).transpose();
  const separations = separationsOf(molecule, points);
  const factors = factorsOf(molecule, particles, points, separations);
  const sumOf = (name: Exclude<keyof Factor, "sign">) => added(factors.map((factor) => factor[name]));

  const charges = [...range(count).map((i) => (i < electrons ? -1 : 1)), ...nuclei.map(({ charge }) => charge)];
  const coulomb = (isCounted: (j: number, i: number) => boolean) =>
    separations.overR.mul(table([charges.length, count], (j, i) => (isCounted(j, i) ? charges[i] * charges[j] : 0)));
  const [between, attraction] = [coulomb((j, i) => j < i), coulomb((j) => j >= count)];
  const overTwoMasses = table([count], (i) => 0.5 / (i < electrons ? electronMass : (positrons?.mass ?? 1)));
  const gradient = sumOf("gradient");
  const squares = gradient.mul(gradient).sum(1);
  const components: Value[] = [];
  components[Component.kinetic] = total(sumOf("laplacian").add(squares).mul(overTwoMasses)).apply("neg");
  components[Component.electronElectron] = total(between);
  components[Component.electronNucleus] = total(attraction);
  components[Component.external] = total(points.mul(table([3, count], (axis, i) => -charges[i] * field[axis])));
  components[Component.nonLocal] = components[Component.external].mul(0);
  const energy = added(components).add(nuclearRepulsion(nuclei));
  components[Component.kineticByGradient] = total(squares.mul(overTwoMasses));

  // The positions are rounded too, which moves ln ψ and the Coulomb poles. Those cancel against the kinetic energy.
  const steepness = gradient.apply("abs").add(separations.overR.reduce("largest", 1).expand(1));
  // A pseudo-atom's pole is still in this energy: it cancels against what the caller adds.
  let size = energy.apply("abs");
  if (nuclei.some(({ pseudopotential }) => pseudopotential)) {
    const poles = total(coulomb((j) => j >= count && nuclei[j - count].pseudopotential !== undefined));
    size = size.min(energy.sub(poles).apply("abs"));
  }
  const cancellation = totalSize(between.add(attraction)).div(size.max(1));
  const condition = added([sumOf("condition"), totalSize(steepness.mul(points)), cancellation]);
  // NaN after a singular matrix, and otherwise 0. An exported graph has nobody to recompute such points.
  const poison = constant(SINGULAR / 2)
    .sub(condition)
    .min(0)
    .apply("sqrt");
  return {
    log_abs_psi: sumOf("log").add(poison),
    phase_cos: factors.flatMap(({ sign }) => sign ?? []).reduce((a, b) => a.mul(b)),
    local_energy: energy.add(poison),
    components: concat(
      components.map((own) => own.expand(1)),
      1,
    ),
    condition,
  };
}

/**
 * From `positions` [batch, particles, 3] to `log_abs_psi`, `phase_cos`, `local_energy` and `condition`, each [batch], and
 * `components` [batch, 6] in the order of `Component`. The error of ln ψ is about `condition` times the rounding.
 * A pseudo-atom is only its charge: the caller must add the rest of its potential.
 */
export function moleculeProgram({ molecule }: MoleculeSystem): Program {
  if (molecule.backflow) refuse("backflow");
  if (molecule.oscillators) refuse("Drude oscillators");
  if (molecule.jastrow && molecule.positrons) refuse("CASINO's Jastrow factor with positrons");
  return (batch) => outputsOf(molecule, batch);
}
