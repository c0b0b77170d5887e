/** Positive functions of the occupations. Parameters and derivatives are (re, im) pairs, of which only re is used. */
import { range } from "../../arrays.js";
import { pairIndex } from "../integrals.js";
import type { Excitations } from "./excitations.js";
import type { OrbitalForm } from "./form.js";

export interface OccupationFactor {
  /** ln of the factor, after `place`. */
  readonly log: number;
  setParameters(parameters: Float64Array): void;
  /** @param slots The occupied spin orbitals. */
  place(slots: Int32Array): void;
  writeRatios(excitations: Excitations): void;
  addDerivatives(slots: Int32Array, out: Float64Array): void;
  /** Adds Σ element·ratio·(g(x′) − g(x)) over the excitations. */
  addEnergyDerivatives(slots: Int32Array, excitations: Excitations, out: Float64Array): void;
}

/** exp Σ J(P, Q)·n(P)·n(Q) over P ≥ Q. */
class Jastrow implements OccupationFactor {
  log = 0;
  private readonly couplings: Float64Array;
  private readonly exponentials: Float64Array;
  /** exp(J(P, P) + Σ J(P, Q)·n(Q) over Q ≠ P) */
  private readonly fields: Float64Array;
  private readonly flows: Float64Array;

  constructor(private readonly size: number) {
    [this.couplings, this.exponentials] = [new Float64Array(size ** 2), new Float64Array(size ** 2)];
    [this.fields, this.flows] = [new Float64Array(size), new Float64Array(size)];
  }

  setParameters(parameters: Float64Array): void {
    const { size, couplings, exponentials } = this;
    for (let at = 0; at < couplings.length; at++) {
      couplings[at] = parameters[2 * pairIndex(Math.floor(at / size), at % size)];
      exponentials[at] = Math.exp(couplings[at]);
    }
  }

  place(slots: Int32Array): void {
    const { size, couplings, fields } = this;
    for (let p = 0; p < size; p++) {
      let field = couplings[p * size + p];
      for (let k = 0; k < slots.length; k++) if (slots[k] !== p) field += couplings[p * size + slots[k]];
      fields[p] = field;
    }
    this.log = 0;
    for (let k = 0; k < slots.length; k++) this.log += (fields[slots[k]] + couplings[slots[k] * (size + 1)]) / 2;
    for (let p = 0; p < size; p++) fields[p] = Math.exp(fields[p]);
  }

  writeRatios({ count, moves, factors }: Excitations): void {
    const { size, fields, exponentials: e } = this;
    for (let at = 0; at < count; at++) {
      const i = moves[4 * at];
      const a = moves[4 * at + 1];
      const j = moves[4 * at + 2];
      const b = moves[4 * at + 3];
      let above = fields[a];
      let below = fields[i] * e[a * size + i];
      if (j >= 0) {
        above *= fields[b] * e[a * size + b] * e[i * size + j];
        below *= fields[j] * e[a * size + j] * e[b * size + i] * e[b * size + j];
      }
      factors[at] = above / below;
    }
  }

  addDerivatives(slots: Int32Array, out: Float64Array): void {
    for (let k = 0; k < slots.length; k++) for (let l = 0; l <= k; l++) out[2 * pairIndex(slots[k], slots[l])]++;
  }

  /** With δ the change of the occupations, n(P)·n(Q) changes by δ(P)·n(Q) + n(P)·δ(Q) + δ(P)·δ(Q). */
  addEnergyDerivatives(slots: Int32Array, { count, moves, elements, ratios }: Excitations, out: Float64Array): void {
    const flows = this.flows.fill(0);
    for (let at = 0; at < count; at++) {
      const term = elements[at] * ratios[at];
      for (let k = 0; k < 4 && moves[4 * at + k] >= 0; k++) {
        flows[moves[4 * at + k]] += k & 1 ? term : -term;
        for (let l = 0; l < k; l++)
          out[2 * pairIndex(moves[4 * at + k], moves[4 * at + l])] += (k ^ l) & 1 ? -term : term;
      }
    }
    for (let p = 0; p < flows.length; p++) {
      out[2 * pairIndex(p, p)] += flows[p];
      for (let k = 0; k < slots.length; k++) if (slots[k] !== p) out[2 * pairIndex(p, slots[k])] += flows[p];
    }
  }
}

/** A product of tables, each with one entry for every state of a few orbitals. The parameters are their logarithms. */
class Correlators implements OccupationFactor {
  log = 0;
  private values: Float64Array = new Float64Array(0);
  private readonly firsts: Int32Array;
  /** For each spin orbital: its correlators, each followed by its bit there. */
  private readonly members: Int32Array[];
  private readonly states: Int32Array;
  /** The correlators that the move in hand changes, and the bits that it flips in each. */
  private readonly touched: Int32Array;
  private readonly flips: Int32Array;

  constructor({ orbitals, correlators }: OrbitalForm) {
    let first = 0;
    this.firsts = Int32Array.from(correlators, ({ length }) => (first += 4 ** length) - 4 ** length);
    this.members = range(2 * orbitals).map((p) =>
      Int32Array.from(
        correlators.flatMap((group, c) => {
          const place = group.indexOf(p % orbitals);
          return place < 0 ? [] : [c, 1 << (2 * place + Number(p >= orbitals))];
        }),
      ),
    );
    [this.states, this.touched, this.flips] = [0, 1, 2].map(() => new Int32Array(correlators.length));
  }

  setParameters(parameters: Float64Array): void {
    this.values = parameters;
  }

  place(slots: Int32Array): void {
    const { states, firsts, values } = this;
    states.fill(0);
    for (let k = 0; k < slots.length; k++) {
      const own = this.members[slots[k]];
      for (let at = 0; at < own.length; at += 2) states[own[at]] |= own[at + 1];
    }
    this.log = 0;
    for (let c = 0; c < states.length; c++) this.log += values[2 * (firsts[c] + states[c])];
  }

  writeRatios({ count, moves, factors }: Excitations): void {
    const { states, firsts, values, touched, flips } = this;
    for (let at = 0; at < count; at++) {
      let change = 0;
      for (let k = this.touch(moves, at) - 1; k >= 0; k--) {
        const c = touched[k];
        change += values[2 * (firsts[c] + (states[c] ^ flips[c]))] - values[2 * (firsts[c] + states[c])];
        flips[c] = 0;
      }
      factors[at] = Math.exp(change);
    }
  }

  addDerivatives(_: Int32Array, out: Float64Array): void {
    for (let c = 0; c < this.states.length; c++) out[2 * (this.firsts[c] + this.states[c])]++;
  }

  addEnergyDerivatives(_: Int32Array, { count, moves, elements, ratios }: Excitations, out: Float64Array): void {
    const { states, firsts, touched, flips } = this;
    for (let at = 0; at < count; at++) {
      for (let k = this.touch(moves, at) - 1; k >= 0; k--) {
        const c = touched[k];
        out[2 * (firsts[c] + (states[c] ^ flips[c]))] += elements[at] * ratios[at];
        out[2 * (firsts[c] + states[c])] -= elements[at] * ratios[at];
        flips[c] = 0;
      }
    }
  }

  /** Returns how many are touched. The caller clears their flips. */
  private touch(moves: Int32Array, at: number): number {
    const { touched, flips } = this;
    let count = 0;
    for (let k = 4 * at; k < 4 * at + 4 && moves[k] >= 0; k++) {
      const own = this.members[moves[k]];
      for (let m = 0; m < own.length; m += 2) {
        if (flips[own[m]] === 0) touched[count++] = own[m];
        flips[own[m]] |= own[m + 1];
      }
    }
    return count;
  }
}

export const occupationFactor = (form: OrbitalForm): OccupationFactor =>
  form.factor === "jastrow" ? new Jastrow(2 * form.orbitals) : new Correlators(form);
