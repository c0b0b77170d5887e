/** Row i is multiplied by 2^rows[i], and column j by 2^columns[j]. */
export interface Scaling {
  readonly rows: Int32Array;
  readonly columns: Int32Array;
}

/**
 * The scaling under which no element is much above 1, and those of the determinant's largest term are near 1 (Olschowka
 * and Neumaier, Linear Algebra Appl. 240, 131). It is the dual solution of an assignment problem, here by the Hungarian
 * method in O(n³). Undefined if every term is zero.
 */
export function matchingScaling(matrix: Float64Array, size: number, parts: number, skew: boolean): Scaling | undefined {
  const costs = Float64Array.from(
    { length: size * size },
    (_, at) => -Math.log2(Math.max(Math.abs(matrix[parts * at]), Math.abs(matrix[parts * at + parts - 1]))),
  );
  // The column `size` is where each search starts.
  const [u, v, slack] = [size, size + 1, size].map((length) => new Float64Array(length));
  const [rowOf, cameFrom] = [new Int32Array(size + 1).fill(-1), new Int32Array(size)];
  const reached = new Uint8Array(size + 1);
  for (let row = 0; row < size; row++) {
    let column = size;
    rowOf[column] = row;
    slack.fill(Infinity);
    reached.fill(0);
    while (rowOf[column] >= 0) {
      reached[column] = 1;
      const i = rowOf[column];
      let nearest = -1;
      for (let j = 0; j < size; j++) {
        if (reached[j]) continue;
        const reduced = costs[i * size + j] - u[i] - v[j];
        if (reduced < slack[j]) {
          slack[j] = reduced;
          cameFrom[j] = column;
        }
        if (nearest < 0 || slack[j] < slack[nearest]) nearest = j;
      }
      const step = slack[nearest];
      if (step === Infinity) return undefined;
      for (let j = 0; j <= size; j++) {
        if (reached[j]) {
          u[rowOf[j]] += step;
          v[j] -= step;
        } else slack[j] -= step;
      }
      column = nearest;
    }
    for (; column < size; column = cameFrom[column]) rowOf[column] = rowOf[cameFrom[column]];
  }
  const rows = Int32Array.from(u, (own, k) => Math.round(skew ? (own + v[k]) / 2 : own));
  return { rows, columns: skew ? rows : Int32Array.from(v.subarray(0, size), Math.round) };
}
