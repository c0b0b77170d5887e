import { NumericalError } from "../../errors.js";
import type { HermitianAlgebra } from "../../linalg/hermitian.js";
import { rowOf, type SplitMatrix } from "../../linalg/split-matrix.js";

/** Walkers update their caches, so the same configuration has the same row only to about this precision. */
const ROUNDING = 1e-12;

function areEqual({ data, stride }: SplitMatrix, first: number, second: number, floor: number): boolean {
  const offset = 2 * (second - first) * stride;
  for (let at = 2 * first * stride, end = at + 2 * stride; at < end; at++) {
    if (Math.abs(data[at] - data[at + offset]) > ROUNDING * (Math.abs(data[at]) + floor)) return false;
  }
  return true;
}

/**
 * Moves the distinct rows that have weight to the top of the table, and returns their number. `places` receives the
 * new row of each sample, or −1. `probe` is work space.
 */
export function mergeRepeats(
  algebra: HermitianAlgebra,
  table: SplitMatrix,
  weights: Float64Array,
  probe: Float64Array,
  places: Int32Array,
): number {
  const { data, stride, columns } = table;
  // Sorting by the projection on an irregular vector makes equal rows neighbours.
  for (let k = 0; k < probe.length; k++) probe[k] = Math.sin((k + 1) ** 2) / Math.sqrt(columns);
  const keys = new Float64Array(table.rows);
  const order = [...weights.keys()].filter((sample) => weights[sample] > 0);
  for (const sample of order) {
    const row = rowOf(table, sample)
      .fill(0, columns, stride)
      .fill(0, stride + columns);
    keys[sample] = algebra.realDot(row, probe);
    if (!Number.isFinite(keys[sample])) throw new NumericalError("A log-derivative is not finite.");
  }
  order.sort((a, b) => keys[a] - keys[b]);

  places.fill(-1);
  let leader = -1;
  for (const sample of order) {
    if (leader < 0 || !areEqual(table, leader, sample, Math.min(1, Math.abs(keys[sample])))) leader = sample;
    places[sample] = leader;
  }
  const rowOfLeader = new Int32Array(table.rows).fill(-1);
  let rows = 0;
  for (const [sample, group] of places.entries()) {
    if (group < 0) continue;
    if (rowOfLeader[group] < 0) {
      if (rows < sample) data.copyWithin(2 * rows * stride, 2 * sample * stride, 2 * (sample + 1) * stride);
      rowOfLeader[group] = rows++;
    }
    places[sample] = rowOfLeader[group];
  }
  return rows;
}
