/**
 * The real (0) or imaginary (1) parts of a factor's parameters. An exponent that is linear in them splits into two real
 * ones, of the magnitude and of the phase. The first gives the derivatives of both.
 */
export type Part = 0 | 1;

/** Multiplies by eˣ, or by eⁱˣ. */
export function multiplyExponential(ratio: Float64Array, x: number, part: Part): void {
  const re = part === 0 ? Math.exp(x) : Math.cos(x);
  const im = part === 0 ? 0 : Math.sin(x);
  const before = ratio[0];
  ratio[0] = before * re - ratio[1] * im;
  ratio[1] = before * im + ratio[1] * re;
}
