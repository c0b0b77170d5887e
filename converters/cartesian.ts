/** Cartesian basis functions in terms of solid harmonics. */
import { range, sum } from "../src/arrays.js";
import { solidHarmonic } from "../src/molecule/harmonics.js";
import { doubleFactorial } from "../src/molecule/shells.js";

export const product = (values: readonly number[]) => values.reduce((total, value) => total * value, 1);

/** ∫ x^a·y^b·z^c over the unit sphere. */
export function sphereIntegral(powers: readonly number[]): number {
  if (powers.some((power) => power % 2)) return 0;
  return (4 * Math.PI * product(powers.map((power) => doubleFactorial(power - 1)))) / doubleFactorial(sum(powers) + 1);
}

/** The weights of x^a·y^b·z^c on r^(a + b + c)·Y(l, m), for m = −l…l. */
export const monomialWeights = (powers: readonly number[], l: number): number[] =>
  range(2 * l + 1).map((k) =>
    sum(
      solidHarmonic(l, k - l).map(
        (term) => term.coefficient * sphereIntegral(term.powers.map((n, axis) => n + powers[axis])),
      ),
    ),
  );

/** Solid harmonics in Racah's normalisation, as TREXIO and gwfn.data have them, are this times r^l·Y(l, m). */
export const racahFactor = (l: number): number => Math.sqrt((4 * Math.PI) / (2 * l + 1));
