/** The matrix elements that survive screening (Sabzevari and Sharma, J. Chem. Theory Comput. 14, 6276). */
import { requireMemory } from "../../linalg/wasm/arena.js";
import { integralIndex, type Integrals } from "../integrals.js";

/** List k runs from starts[k] to starts[k + 1]. */
export interface Lists {
  readonly starts: Int32Array;
  readonly indices: Int32Array;
  readonly values: Float64Array;
}

function lists(count: number, fill: (list: number, add: (index: number, value: number) => void) => void): Lists {
  const starts = new Int32Array(count + 1);
  for (let list = 0; list < count; list++) {
    starts[list + 1] = starts[list];
    fill(list, () => starts[list + 1]++);
  }
  requireMemory(12 * starts[count], "The list of excitations, unless --screening is larger,");
  const [indices, values] = [new Int32Array(starts[count]), new Float64Array(starts[count])];
  for (let list = 0, at = 0; list < count; list++) {
    fill(list, (index, value) => {
      indices[at] = index;
      values[at++] = value;
    });
  }
  return { starts, indices, values };
}

/** For each orbital, those that no chain of these moves leads to. */
function unreachable(m: number, { starts, indices }: Lists): Lists {
  const group = new Int32Array(m).fill(-1);
  const spread = (i: number, label: number) => {
    if (group[i] >= 0) return;
    group[i] = label;
    for (const a of indices.subarray(starts[i], starts[i + 1])) spread(a, label);
  };
  for (let i = 0; i < m; i++) spread(i, i);
  return lists(m, (i, add) => {
    for (let a = 0; a < m; a++) if (group[a] !== group[i]) add(a, 0);
  });
}

export class Couplings {
  /** By the spatial orbital i: the targets a, with h(a, i). */
  readonly singles: Lists;
  /** Moves without a matrix element. Without them a chain stays in one symmetry sector, while the wavefunction need not. */
  readonly bridges: Lists;
  /** By i·M + a, for an electron of spin up: the spin orbitals j, with ⟨aj‖ij⟩. */
  readonly screens: Lists;
  /** By i·M + j: the targets as a·2¹⁶ + b, with ⟨ab‖ij⟩. Like spins have i > j and a > b. */
  readonly like: Lists;
  readonly unlike: Lists;
  /** ⟨PQ‖PQ⟩, with h(P, P) on the diagonal. */
  readonly diagonal: Float64Array;

  constructor({ orbitals: m, oneElectron, twoElectron }: Integrals, threshold: number) {
    const two = (p: number, q: number, r: number, s: number) => twoElectron[integralIndex(p, q, r, s)];
    const screens = (this.screens = lists(m * m, (pair, add) => {
      const [i, a] = [Math.floor(pair / m), pair % m];
      for (let j = 0; j < 2 * m && a !== i; j++) {
        const value = two(a, i, j % m, j % m) - (j < m ? two(a, j, j, i) : 0);
        if (value !== 0) add(j, value);
      }
    }));
    this.singles = lists(m, (i, add) => {
      for (let a = 0; a < m; a++) {
        const terms = screens.values.subarray(screens.starts[i * m + a], screens.starts[i * m + a + 1]);
        const bound = terms.reduce((total, value) => total + Math.abs(value), Math.abs(oneElectron[a * m + i]));
        if (a !== i && bound > threshold) add(a, oneElectron[a * m + i]);
      }
    });
    this.bridges = unreachable(m, this.singles);
    const doubles = (like: boolean) =>
      lists(m * m, (pair, add) => {
        const [i, j] = [Math.floor(pair / m), pair % m];
        for (let a = 0; a < m && (!like || i > j); a++) {
          for (let b = 0; b < (like ? a : m); b++) {
            if (a === i || b === j || (like && (a === j || b === i))) continue;
            const value = two(a, i, b, j) - (like ? two(a, j, b, i) : 0);
            if (Math.abs(value) > threshold) add((a << 16) | b, value);
          }
        }
      });
    [this.like, this.unlike] = [doubles(true), doubles(false)];
    this.diagonal = Float64Array.from({ length: 4 * m * m }, (_, at) => {
      const [first, second] = [Math.floor(at / (2 * m)), at % (2 * m)];
      const [p, q] = [first % m, second % m];
      if (first === second) return oneElectron[p * m + p];
      return two(p, p, q, q) - (first < m === second < m ? two(p, q, q, p) : 0);
    });
  }
}
