/** Strings: the ways to put the electrons of one spin into the orbitals. A determinant is two of them. */
import { range } from "../arrays.js";
import { pairIndex } from "./integrals.js";

/** Each string's occupied orbitals o₀ < o₁ < …, in the order of the rank Σ C(oᵢ, i + 1). The array is reused. */
export function* strings(orbitals: number, electrons: number): Generator<readonly number[]> {
  const occupied = range(electrons);
  for (;;) {
    yield occupied;
    let at = 0;
    for (; at + 1 < electrons && occupied[at] + 1 === occupied[at + 1]; at++) occupied[at] = at;
    if (electrons === 0 || ++occupied[at] === orbitals) return;
  }
}

/** An electron can stay, or move to any empty orbital. */
export const linksPerString = (orbitals: number, electrons: number): number => electrons * (orbitals - electrons + 1);

/**
 * Lists what every c†p cq makes of each string, as two words: the rank of the result, and 2·pair(p, q), plus 1 if the
 * sign is negative. The links of `coupled` pairs come first, and `coupledCounts` says how many they are.
 */
export function fillLinks(
  orbitals: number,
  electrons: number,
  coupled: Uint8Array,
  links: Int32Array,
  coupledCounts: Int32Array,
): void {
  // choose[k][n] = C(n, k)
  const choose = [new Float64Array(orbitals + 1).fill(1)];
  for (let k = 1; k <= electrons; k++) {
    choose.push(new Float64Array(orbitals + 1));
    for (let n = 1; n <= orbitals; n++) choose[k][n] = choose[k][n - 1] + choose[k - 1][n - 1];
  }
  const width = 2 * linksPerString(orbitals, electrons);
  let rank = 0;
  for (const occupied of strings(orbitals, electrons)) {
    let [front, back] = [rank * width, (rank + 1) * width];
    for (let moved = 0; moved < electrons; moved++) {
      const others = occupied.toSpliced(moved, 1);
      // The others' part of the rank, while the electron lies below them all.
      let rest = others.reduce((total, orbital, at) => total + choose[at + 2][orbital], 0);
      for (let p = 0, below = 0; p < orbitals; p++) {
        if (below < others.length && others[below] === p) {
          rest += choose[below + 1][p] - choose[below + 2][p];
          below++;
          continue;
        }
        const pair = pairIndex(p, occupied[moved]);
        const at = coupled[pair] ? (front += 2) - 2 : (back -= 2);
        links[at] = rest + choose[below + 1][p];
        links[at + 1] = 2 * pair + ((below + moved) & 1);
      }
    }
    coupledCounts[rank] = (front - rank * width) / 2;
    rank++;
  }
}
