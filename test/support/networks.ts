// Tensor-network factors straight from their definitions, as sums over all bond indices.
import { range } from "../../dist/src/arrays.js";
import { blocksOf, sizeOf } from "../../dist/src/wavefunctions/network-factor/layout.js";
import { mul, total } from "./matrices.js";

const overAll = (count, d, term) =>
  total(range(d ** count).map((n) => term(range(count).map((k) => Math.floor(n / d ** k) % d))));

function mps({ bondDimension: d, shape: [lx], period }, p, q) {
  const siteAt = (m) => (Math.floor(m / lx) % 2 ? m - (m % lx) + lx - 1 - (m % lx) : m);
  return overAll(q.length, d, (bond) =>
    q.map((_, m) => p[(((m % period) * 4 + q[siteAt(m)]) * d + bond[m]) * d + bond[(m + 1) % q.length]]).reduce(mul),
  );
}

/** The children of each inner node. Leaves have the numbers of their sites. */
const TREES = {
  "2,1": [[0, 1]],
  "2,2": [
    [0, 2],
    [1, 3],
    [4, 5],
  ],
  "5,1": [
    [0, 1],
    [3, 4],
    [2, 6],
    [5, 7],
  ],
  "3,2": [
    [0, 3],
    [1, 4],
    [2, 5],
    [7, 8],
    [6, 9],
  ],
};

function tree({ bondDimension: d, shape }, p, q) {
  const [[lx, ly], nodes, sites] = [shape, TREES[shape], q.length];
  const rows = q.map((_, site) => {
    const right = site - (site % lx) + ((site + 1) % lx);
    const corners = ly === 1 ? [site, right] : [site, right, (site + lx) % sites, (right + lx) % sites];
    return corners.reduce((row, corner) => 4 * row + q[corner], site);
  });
  const first = sites * (ly === 1 ? 16 : 256) * d;
  return overAll(2 * sites - 2, d, (bond) => {
    const inner = nodes.map(([a, b], k) => {
      const pair = bond[a] * d + bond[b];
      return p[first + k * d ** 3 + (k === sites - 2 ? pair : pair * d + bond[sites + k])];
    });
    return [...rows.map((row, site) => p[row * d + bond[site]]), ...inner].reduce(mul);
  });
}

/** @param n The occupations of the orbitals. @param translations By 0, 1, … sites. */
export function networkAmplitude(factor, tensors, n, translations) {
  const sites = n.length / 2;
  const moved = (t) => range(sites).map((i) => n[(i + t) % sites] + 2 * n[sites + ((i + t) % sites)]);
  return total(range(translations).map((t) => ({ mps, tree })[factor.kind](factor, tensors, moved(t))));
}

export const tensorRows = (factor, draw) =>
  blocksOf(factor).flatMap((block) =>
    range(sizeOf(block)).map((index) => ({ family: block.name, index, value: draw() })),
  );
