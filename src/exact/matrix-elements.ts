import type { Complex } from "../complex.js";
import type { Task } from "../task.js";
import type { Spectrum } from "./spectrum.js";
import { publicOrder } from "./state.js";

export interface MatrixElement {
  readonly row: number;
  readonly column: number;
  readonly value: Complex;
}

/** The lower triangle of H in the public order, row by row, with each basis state multiplied by its sign. */
export async function lowerTriangle(spectrum: Spectrum, signs: Int8Array, task: Task): Promise<MatrixElement[]> {
  const order = publicOrder(spectrum.basis);
  const place = (at: number) => Math.abs(order[at]) - 1;
  const sign = (at: number) => Math.sign(order[at]) * signs[place(at)];
  const elements: MatrixElement[] = [];
  let column = 0;
  for (const { re, im } of spectrum.columns()) {
    for (let row = 0; row < order.length; row++) {
      if ((re[row] === 0 && !im?.[row]) || place(row) < place(column)) continue;
      const factor = sign(row) * sign(column);
      elements.push({ row: place(row), column: place(column), value: [factor * re[row], factor * (im?.[row] ?? 0)] });
    }
    await task.advance({ stage: "Hamiltonian matrix", step: ++column, total: order.length });
  }
  return elements.sort((a, b) => a.row - b.row || a.column - b.column);
}

/** The inverse of `lowerTriangle`: fills zeroed columns in the solver's order. */
export function fillColumns(
  elements: readonly MatrixElement[],
  order: Int32Array,
  signs: Int8Array,
  columns: readonly { re: Float64Array; im?: Float64Array | undefined }[],
): void {
  const own = new Int32Array(order.length);
  order.forEach((signed, at) => (own[Math.abs(signed) - 1] = at));
  for (const { row, column, value } of elements) {
    const [i, j] = [own[row], own[column]];
    const sign = Math.sign(order[i]) * Math.sign(order[j]) * signs[row] * signs[column];
    columns[j].re[i] = columns[i].re[j] = sign * value[0];
    columns[i].im?.fill(-sign * value[1], j, j + 1);
    columns[j].im?.fill(sign * value[1], i, i + 1);
  }
}
