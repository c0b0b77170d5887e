/** The coefficient arrays of a molecule's wavefunction that have analytic derivatives. */
import type { Particles } from "../../molecule/particles.js";
import type { PreparedMolecule } from "../molecular-wavefunction.js";

/** Each array once, in a fixed order. */
export function coefficientArrays({ jastrow, orbitalJastrow, slater, pairing }: PreparedMolecule): Float64Array[] {
  const radial = [...(jastrow?.u ?? []), ...(jastrow?.chi.flatMap(({ spins }) => spins) ?? [])];
  const all = [
    ...radial.map(({ coefficients }) => coefficients),
    ...(jastrow?.f.flatMap(({ polynomial }) => polynomial.coefficients) ?? []),
    ...(orbitalJastrow ? [...orbitalJastrow.linear, ...orbitalJastrow.quadratic] : []),
    ...(slater ? [slater.coefficients, ...slater.spins.flatMap(({ orbitals }) => orbitals.orbitals)] : []),
    ...(pairing ? [pairing.antiparallel, ...pairing.parallel, ...pairing.unpaired.flat()] : []),
  ];
  return [...new Set(all.filter((array) => array !== undefined))];
}

/** Where the derivatives by all these coefficients are summed, and what they are made from. */
export interface DerivativeSums {
  readonly particles: Particles;
  readonly masses: Float64Array;
  /** ∇ ln ψ of each particle. */
  readonly drifts: Float64Array;
  /** O = ∂ ln ψ, and the derivative of the local kinetic energy: −Σ (½∇²O + ∇O·∇ ln ψ)/m. */
  readonly logs: Float64Array;
  readonly slopes: Float64Array;
  /** Where an array's derivatives start, or −1 if none is wanted. */
  placeOf(array: Float64Array | undefined): number;
}

export interface LinearTerms {
  add(): void;
}
