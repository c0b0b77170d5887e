/** What the factors of a molecule's wavefunction share. Particles are the last axis, so that all other axes move whole rows. */
import { elementCount } from "../../src/linalg/tensor.js";
import { constant, type Shape, type Value } from "../program/expression.js";

/** ∇ as [batch, 3, particles] and ∇² as [batch, particles]. */
export interface Derivatives {
  readonly gradient: Value;
  readonly laplacian: Value;
}

/** ln|f| with its derivatives. The other values are [batch]. */
export interface Factor extends Derivatives {
  readonly log: Value;
  readonly sign?: Value;
  /** The error of the logarithm, in units of the rounding. */
  readonly condition: Value;
}

/** A function of a distance r, with f′/r and ∇²f. */
export interface Radial {
  readonly value: Value;
  readonly slope: Value;
  readonly laplacian: Value;
}

/** A constant. Spelling out the axes along which it repeats is faster than broadcasting short rows. */
export function table(shape: Shape, element: (...indices: number[]) => number): Value {
  const indices = shape.map(() => 0);
  const data = new Float64Array(elementCount(shape)).map(() => {
    const value = element(...indices);
    for (let axis = shape.length - 1; axis >= 0 && ++indices[axis] === shape[axis]; axis--) indices[axis] = 0;
    return value;
  });
  return constant(data, shape);
}

/** The sum over the axes `from` to `to`, both included. */
export function summed(value: Value, from: number, to = from): Value {
  const { shape } = value;
  const [before, count, after] = [shape.slice(0, from), elementCount(shape.slice(from, to + 1)), shape.slice(to + 1)];
  if (count === 1) return value.reshape(...before, ...after);
  return (from === to ? value : value.reshape(...before, count, ...after)).sum(from);
}

/** The sum for each item of the batch. */
export const total = (value: Value): Value => summed(value, 1, value.shape.length - 1);
export const totalSize = (value: Value): Value => total(value.apply("abs"));

/** `count` of the last axis, from `first` on. */
export const part = (value: Value, first: number, count: number): Value =>
  count === value.shape.at(-1) ? value : value.slice(-1, first, first + count);

/** The reverse of `part`, with zeros in the other places. */
export function padded(value: Value, first: number, length: number): Value {
  const count = value.shape[value.shape.length - 1];
  return count === length ? value : value.matmul(table([count, length], (k, at) => Number(at === first + k)));
}

/** Points [batch, 3, particles] as seen from fixed centres: [batch, 3, centres, particles]. */
export const offsetsFrom = (points: Value, centres: readonly (readonly number[])[]): Value =>
  points.expand(2).sub(table([3, centres.length, points.shape[2]], (axis, centre) => centres[centre][axis]));

/** Σ coefficients[k]·r^k with its first two derivatives, by Horner's rule. */
export function polynomial(length: number, coefficient: (k: number) => Value, r: Value): [Value, Value, Value] {
  let [value, slope, half] = [coefficient(length - 1), constant(0), constant(0)];
  for (let k = length - 2; k >= 0; k--) {
    if (k < length - 2) half = k === length - 3 ? slope : half.mul(r).add(slope);
    slope = k === length - 2 ? value : slope.mul(r).add(value);
    value = value.mul(r).add(coefficient(k));
  }
  return [value, slope, half.mul(2)];
}

/** From the value and two derivatives by r. */
export function radial([value, first, second]: readonly Value[], overR: Value): Radial {
  const slope = first.mul(overR);
  return { value, slope, laplacian: second.add(slope.mul(2)) };
}
