/** How the functions of gwfn.data and stowfn.data relate to the model's r^l·Y(l, m). */
import { factorial } from "../../../src/molecule/harmonics.js";
import { pairedOrder } from "../../../src/molecule/shells.js";

export const SP_CODE = 2;
export const MAX_SHELL_CODE = 6;
export const shellCode = (l: number): number => (l === 0 ? 1 : l + 2);
export const momentaOf = (code: number): number[] => (code === SP_CODE ? [0, 1] : [Math.max(code - 2, 0)]);

/** A coefficient in the file is `factor` times the one at `index` in the model. */
export interface Column {
  readonly index: number;
  readonly factor: number;
}

/** CASINO's polynomials are r^l·P(l, |m|) times a cosine or sine; for d alone they lack these constants. */
const D_CONSTANTS = [1 / 2, 3, 3, 3, 6];

export function gaussianColumns(l: number, offset: number): Column[] {
  return pairedOrder(l).map((m, k) => {
    const norm = Math.sqrt(((m === 0 ? 1 : 2) * factorial(l - Math.abs(m))) / factorial(l + Math.abs(m)));
    return { index: offset + l + m, factor: l === 2 ? norm * D_CONSTANTS[k] : norm };
  });
}

export const slaterColumns = (l: number, offset: number, factor = 1): Column[] =>
  (l === 2 ? [-2, -1, 1, 0, 2] : pairedOrder(l)).map((m) => ({ index: offset + l + m, factor }));

/** Gives r^(l + power)·e^(−ζr)·Y unit norm. */
export function slaterNormaliser(l: number, power: number, exponent: number): number {
  const n = l + power + 1;
  return Math.sqrt((2 * exponent) ** (2 * n + 1) / factorial(2 * n));
}
