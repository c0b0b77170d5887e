import type { NormalTerm } from "../../lattice/normal-order.js";
import type { Hop, Occupation } from "../../lattice/occupation.js";
import type { Ansatz } from "../../wavefunctions/ansatz.js";
import { Excursion } from "./excursion.js";
import { type Amplitudes, LocalOperators } from "./local-operators.js";
import { Slot } from "./observables.js";

/** out[to] ← E*·values[from] */
function conjugateTimes(energy: Float64Array, values: Float64Array, from: number, out: Float64Array, to: number): void {
  out[to] = energy[0] * values[from] + energy[1] * values[from + 1];
  out[to + 1] = energy[0] * values[from + 1] - energy[1] * values[from];
}

/** The local values that a Lanczos step needs: those of O·H, for O = H and for Green functions. */
export class LanczosValues implements Amplitudes {
  private readonly hamiltonian: LocalOperators;
  private readonly outer: LocalOperators;
  private readonly products: Float64Array;
  private readonly excursion: Excursion;

  constructor(
    ansatz: Ansatz<Hop>,
    occupation: Occupation,
    energyTerms: readonly NormalTerm[],
    private readonly green: readonly (readonly NormalTerm[])[],
  ) {
    this.excursion = new Excursion(ansatz, occupation);
    this.hamiltonian = new LocalOperators([energyTerms], occupation);
    this.outer = new LocalOperators([energyTerms, ...green], occupation);
    this.products = new Float64Array(2 * (1 + green.length));
  }

  /** Multiplies by (Hψ)(x′)/ψ(x). */
  multiplyRatio(hop: Hop, ratio: Float64Array): void {
    this.excursion.visit(hop, this.hamiltonian);
    this.excursion.multiplyImage(ratio);
  }

  /** `out` already holds the local values of the Green functions. */
  write(energy: Float64Array, out: Float64Array): void {
    const { products, outer } = this;
    const { diagonal } = outer;
    // Every excursion is measured from the amplitude that `energy` was divided by.
    this.excursion.start();
    outer.offDiagonal(this, products);
    outer.updateDiagonal();
    for (let at = 0; at < products.length; at += 2) {
      products[at] += diagonal[at] * energy[0] - diagonal[at + 1] * energy[1];
      products[at + 1] += diagonal[at] * energy[1] + diagonal[at + 1] * energy[0];
    }
    out[2 * Slot.h2] = products[0];
    out[2 * Slot.h2 + 1] = products[1];
    conjugateTimes(energy, products, 0, out, 2 * Slot.h3);
    out[2 * Slot.h4] = products[0] ** 2 + products[1] ** 2;
    const span = 2 * this.green.length;
    for (let at = 0, plain = 2 * Slot.green; at < span; at += 2, plain += 2) {
      conjugateTimes(energy, out, plain, out, plain + span);
      out[plain + span] += products[2 + at];
      out[plain + span + 1] += products[3 + at];
      conjugateTimes(energy, products, 2 + at, out, plain + 2 * span);
    }
  }
}
