import type { Hop, Occupation } from "../lattice/occupation.js";
import type { Arena } from "../linalg/wasm/arena.js";
import { Product } from "./ansatz.js";
import { DoublonHolon, type DoublonHolonSpec } from "./density/doublon-holon.js";
import type { Part } from "./density/exponent.js";
import { Jastrow, type JastrowSpec } from "./density/jastrow.js";
import { networkCost, type NetworkSpec } from "./network-factor/layout.js";
import { NetworkFactor } from "./network-factor/network-factor.js";
import { BorderedPairs } from "./pair/bordered-pairs.js";
import { isDeterminant, PairAnsatz, type PairSpec } from "./pair/pair-ansatz.js";
import { parameterCountOf, type PepsSpec } from "./peps/spec.js";
import { Rbm, type RbmSpec } from "./rbm/rbm.js";
import { SiteOrder } from "./site-order.js";

export interface PepsForm {
  readonly spec: PepsSpec;
  /** χ */
  readonly boundary: number;
  /** A Markov chain, which is the default, or independent draws with weights. */
  readonly sampler?: "sequential" | "direct" | undefined;
}

/** The form of a lattice wavefunction, as plain data. Its factors index one list of parameters. */
export interface LatticeWavefunction {
  readonly parameterCount: number;
  /** Whether amplitudes can be complex. If not, the imaginary parts of parameters and weights must be zero. */
  readonly complex: boolean;
  /** Whether the imaginary parts of the Jastrow and doublon-holon parameters count. In mVMC they do not. */
  readonly holomorphic?: boolean;
  /** Only a lattice of local spins can do without. */
  readonly pairs?: PairSpec | undefined;
  readonly jastrow?: JastrowSpec | undefined;
  readonly spinJastrow?: JastrowSpec | undefined;
  readonly doublonHolon: readonly DoublonHolonSpec[];
  readonly rbm?: RbmSpec | undefined;
  /** A periodic MPS or a fat tree. */
  readonly network?: NetworkSpec | undefined;
  /** It takes the place of all other factors. */
  readonly peps?: PepsForm | undefined;
}

export const pepsWavefunction = (peps: PepsForm): LatticeWavefunction => ({
  parameterCount: parameterCountOf(peps.spec),
  complex: true,
  holomorphic: true,
  doublonHolon: [],
  peps,
});

export function latticeAnsatz(form: LatticeWavefunction, occupation: Occupation, arena: Arena): Product<Hop> {
  const Pairs = occupation.orbitalOf.length % 2 === 0 ? PairAnsatz : BorderedPairs;
  const parts: Part[] = form.holomorphic ? [0, 1] : [0];
  return new Product<Hop>([
    form.pairs ? new Pairs(form.pairs, occupation, form.complex, arena) : new SiteOrder(occupation),
    ...[form.jastrow, form.spinJastrow].flatMap((spec) =>
      spec ? parts.map((part) => new Jastrow(spec, occupation, part)) : [],
    ),
    ...form.doublonHolon.flatMap((spec) => parts.map((part) => new DoublonHolon(spec, occupation, part))),
    ...(form.rbm ? [new Rbm(form.rbm, occupation, arena)] : []),
    ...(form.network ? [new NetworkFactor(form.network, occupation, arena)] : []),
  ]);
}

/** Rough nanoseconds for the ratio and the update of a one-particle move, and for a rebuild. */
export function ansatzCosts({ pairs, complex, rbm, network }: LatticeWavefunction, particles: number) {
  const terms = pairs ? pairs.translations.length * pairs.rotations.length * (complex ? 2 : 1) : 0;
  const width = !pairs || isDeterminant(pairs) ? particles / 2 : particles;
  const path = network ? networkCost(network) : 0;
  const update = 100 + path + terms * (60 + width ** 2) + 15 * (rbm?.hidden ?? 0);
  return {
    ratio: 50 + path + terms * (5 + width) + 8 * (rbm?.hidden ?? 0),
    update,
    rebuild: (update * (2 + width)) / 2,
  };
}
