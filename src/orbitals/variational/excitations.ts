/** The configurations that the Hamiltonian connects to the present one. */
export class Excitations {
  count = 0;
  /** For each: i → a and j → b, in spin orbitals. A single has j = b = −1. */
  moves = new Int32Array(1024);
  /** The matrix element, without any sign of permutation: the determinant's ratio has none either. */
  elements = new Float64Array(256);
  /** The ratios of the factor, and of the whole amplitude. */
  factors = new Float64Array(256);
  ratios = new Float64Array(256);

  /** Makes room for so many more. */
  reserve(more: number): void {
    if (this.count + more <= this.elements.length) return;
    const length = 2 * (this.count + more);
    const [moves, elements] = [new Int32Array(4 * length), new Float64Array(length)];
    moves.set(this.moves);
    elements.set(this.elements);
    Object.assign(this, { moves, elements, factors: new Float64Array(length), ratios: new Float64Array(length) });
  }
}
