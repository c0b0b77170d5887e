/** The files of a spectrum. Lanczos and shifted BiCG store the same recursion, each in its own terms. */
import { add, type Complex, conjugate, magnitude, multiply, scale } from "../../src/complex.js";
import { InputError } from "../../src/errors.js";
import { type Fraction, type RecursionVectors, ShiftedKrylov } from "../../src/exact/resolvent.js";
import type { LatticeState } from "../../src/exact/state.js";
import { dimension, type LatticeSpace } from "../../src/lattice/space.js";
import { dot } from "../../src/linalg/rows.js";
import type { Folder } from "../text/folder.js";
import { formatExponential, parseInRange } from "../text/numbers.js";
import { joinLines } from "../text/text-file.js";
import { hphiSigns } from "./eigenvector.js";
import { dataRows, realsOn } from "./series-files.js";
import { fixed } from "./write-outputs.js";

export const spectrumNames = (prefix: string) => ({
  green: `${prefix}_DynamicalGreen.dat`,
  coefficients: `${prefix}_TMComponents.dat`,
  vectors: `${prefix}_recalcvec_rank_0.dat`,
  excited: `${prefix}_excitedvec_rank_0.dat`,
  residuals: "residual.dat",
});

/** A fraction as a file holds it. */
export interface StoredFraction extends Fraction {
  /** Of BiCG: the last α at its seed frequency. */
  readonly lastStepLength?: Complex | undefined;
}

const inverse = (z: Complex): Complex => scale(conjugate(z), 1 / magnitude(z) ** 2);
const fixedRow = (values: readonly number[]) => values.map((value) => `${fixed(value, 10)} `).join("");
const exponentialRow = (values: readonly number[], width: number, decimals: number) =>
  values.map((value) => formatExponential(value, decimals).padStart(width)).join(" ");

export const formatDynamicalGreen = (frequencies: readonly Complex[], values: readonly Complex[]): string =>
  joinLines(frequencies.map((omega, at) => fixedRow([...omega, ...values[at]])));

export function readDynamicalGreen(folder: Folder, name: string): { omega: Complex; value: Complex }[] {
  return dataRows(folder, name).map((row) => {
    const values = realsOn(row, 4, "a spectrum");
    return { omega: [values[0], values[1]], value: [values[2], values[3]] };
  });
}

/** One block of residual.dat. */
export function formatResiduals(shifted: ShiftedKrylov): string {
  const rows = shifted.points.map(([re], point) => {
    const values = exponentialRow([re, ...shifted.value(point), shifted.residual(point)], 20, 10);
    return `${String(shifted.steps).padStart(7)} ${values}`;
  });
  return joinLines([...rows, ""]);
}

export function formatExcitedVector(state: LatticeState): string {
  const { amplitudes } = state;
  const rows = Array.from(hphiSigns(state), (sign, at) =>
    [0, 1].map((part) => fixed(sign * amplitudes[2 * at + part], 10)).join(", "),
  );
  return joinLines([String(rows.length), ...rows]);
}

/** BiCG's step lengths α at its seed frequency. */
function stepLengths(fraction: Fraction, seed: Complex): Complex[] {
  const shifted = new ShiftedKrylov(fraction, [seed]);
  return fraction.diagonal.map(() => (shifted.advance(), shifted.stepLength(0)));
}

/**
 * Lanczos lists ‖x‖, then a and b. BiCG lists its seed frequency, then α, β = (α₋₁·b)² and ⟨x|residual⟩.
 * @param seed Undefined for Lanczos.
 */
export function formatCoefficients(fraction: Fraction, seed?: Complex): string {
  const { weight, diagonal, couplings } = fraction;
  const count = `${diagonal.length} `;
  if (!seed) {
    const rows = diagonal.map(([a], k) => [a, Math.sqrt(couplings[k][0])]);
    return joinLines([count, ...[[Math.sqrt(weight)], ...rows].map(fixedRow)]);
  }
  const rows = stepLengths(fraction, seed).map((alpha, k, all) => {
    const beta = k > 0 ? multiply(multiply(all[k - 1], all[k - 1]), couplings[k - 1]) : [0, 0];
    return exponentialRow([...alpha, ...beta, k > 0 ? 0 : weight, 0], 25, 16);
  });
  return joinLines([count, fixedRow(seed).trimEnd(), ...rows]);
}

/** The seed is stored with ten decimals, so the coefficients must refer to the rounded one. */
export const storableSeed = ([re, im]: Complex): Complex => [Number(fixed(re, 10)), Number(fixed(im, 10))];

export function readCoefficients(folder: Folder, name: string, shifted: boolean): StoredFraction {
  const [file, all] = [folder.path(name), dataRows(folder, name)];
  if (all.length < 3) throw new InputError({ file }, "a count, a header and coefficients", `${all.length} lines`);
  const [count, header, ...rows] = all;
  if (header.words.length !== (shifted ? 2 : 1)) {
    const [wanted, other] = shifted ? ["CG", "Lanczos"] : ["Lanczos", "CG"];
    throw new InputError(header, `the coefficients of a ${wanted} run`, `those of ${other}, or damage`);
  }
  const steps = parseInRange(count, count.words[0], "a number of steps", 1, 2 ** 31 - 1);
  if (steps !== rows.length) throw new InputError(count, `${steps} rows`, String(rows.length), "Is the file cut off?");
  const head = realsOn(header, header.words.length, name);
  const table = rows.map((row) => realsOn(row, shifted ? 6 : 2, name));
  if (!shifted)
    return { weight: head[0] ** 2, diagonal: table.map(([a]) => [a, 0]), couplings: table.map(([, b]) => [b * b, 0]) };

  const pivots = table.map(([re, im]) => inverse([re, im]));
  const folded = table.map(([, , re, im], k): Complex => (k > 0 ? multiply([re, im], pivots[k - 1]) : [0, 0]));
  return {
    weight: table[0][4],
    diagonal: pivots.map((pivot, k) => add([head[0], head[1]], scale(add(pivot, folded[k]), -1))),
    couplings: folded.slice(1).map((value, k) => multiply(value, pivots[k])),
    lastStepLength: inverse(pivots[steps - 1]),
  };
}

/** Σ factor · vector */
function superpose(...parts: (readonly [Complex, Float64Array])[]): Float64Array {
  const total = new Float64Array(parts[0][1].length);
  for (const [[re, im], vector] of parts) {
    for (let at = 0; at < total.length; at += 2) {
      total[at] += re * vector[at] - im * vector[at + 1];
      total[at + 1] += re * vector[at + 1] + im * vector[at];
    }
  }
  return total;
}

/**
 * Lanczos stores an int64 step count, the dimension, then a·last + rest and last. BiCG stores an int32 count, the
 * dimension, its last two residuals and their shadows. Each vector starts with a dummy element.
 */
export function formatRecursion(
  space: LatticeSpace,
  fraction: Fraction,
  { last, rest }: RecursionVectors,
  seed?: Complex,
): Uint8Array {
  const { weight, diagonal, couplings } = fraction;
  const steps = diagonal.length;
  const residuals = (lengths: readonly Complex[]) => {
    const before = lengths
      .slice(0, -1)
      .reduce((size, alpha, k) => scale(multiply(size, alpha), Math.sqrt(couplings[k][0])), [Math.sqrt(weight), 0]);
    const after = multiply(before, lengths[steps - 1]);
    return [after, before, conjugate(after), conjugate(before)].map((factor, at) =>
      superpose([factor, at % 2 ? last : rest]),
    );
  };
  const vectors = seed
    ? residuals(stepLengths(fraction, seed))
    : [superpose([diagonal[steps - 1], last], [[1, 0], rest]), last];
  const [signs, header] = [hphiSigns(space), seed ? 12 : 16];
  const view = new DataView(new ArrayBuffer(header + 16 * vectors.length * (signs.length + 1)));
  view.setInt32(0, seed ? -steps : steps, true);
  view.setBigInt64(header - 8, BigInt(signs.length), true);
  vectors.forEach((vector, n) => {
    const start = header + 16 * (n * (signs.length + 1) + 1);
    vector.forEach((value, at) => view.setFloat64(start + 8 * at, signs[at >> 1] * value, true));
  });
  return new Uint8Array(view.buffer);
}

/** The inverse of `formatRecursion`, up to a common phase. */
export function readRecursion(
  folder: Folder,
  name: string,
  space: LatticeSpace,
  { diagonal, lastStepLength }: StoredFraction,
  advice: string,
): RecursionVectors {
  const [at, bytes] = [{ file: folder.path(name) }, folder.read(name)];
  if (!(bytes instanceof Uint8Array))
    throw new InputError(at, "restart vectors", bytes ? "text" : "no such file", advice);
  const [size, steps] = [dimension(space), diagonal.length];
  const [header, count] = lastStepLength ? [12, 4] : [16, 2];
  const length = header + 16 * count * (size + 1);
  if (bytes.length !== length)
    throw new InputError(at, `${length} bytes, for dimension ${size}`, String(bytes.length), advice);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const stated = Math.abs(view.getInt32(0, true));
  if (stated !== steps)
    throw new InputError(at, `the vectors of step ${steps}, where the coefficients end`, `step ${stated}`, advice);
  const signs = hphiSigns(space);
  const [first, second] = [0, 1].map((n) => {
    const start = header + 16 * (n * (size + 1) + 1);
    return new Float64Array(2 * size).map((_, part) => signs[part >> 1] * view.getFloat64(start + 8 * part, true));
  });
  if (!lastStepLength) return { last: second, rest: superpose([[1, 0], first], [[-dot(first, second), 0], second]) };
  const norm = Math.sqrt(dot(second, second));
  return { last: superpose([[1 / norm, 0], second]), rest: superpose([inverse(scale(lastStepLength, norm)), first]) };
}
