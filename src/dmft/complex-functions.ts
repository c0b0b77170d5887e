import { type Complex, magnitude } from "../complex.js";

export const subtract = (a: Complex, b: Complex): Complex => [a[0] - b[0], a[1] - b[1]];

export function reciprocal(a: Complex): Complex {
  const squares = a[0] * a[0] + a[1] * a[1];
  return [a[0] / squares, -a[1] / squares];
}

/** The principal branch. */
export const logarithm = (a: Complex): Complex => [Math.log(magnitude(a)), Math.atan2(a[1], a[0])];

/** The principal branch, with both parts to full precision. */
export function squareRoot(a: Complex): Complex {
  const larger = Math.sqrt((magnitude(a) + Math.abs(a[0])) / 2);
  const smaller = larger === 0 ? 0 : Math.abs(a[1]) / (2 * larger);
  const sign = a[1] < 0 ? -1 : 1;
  return a[0] >= 0 ? [larger, sign * smaller] : [smaller, sign * larger];
}
