/**
 * Small dense complex tensors with named legs. Each index has a parity, and moving two odd indices past each other
 * costs a sign, so fermions need no swap gates. Without odd indices these are ordinary tensors.
 */
import { elementCount } from "../tensor.js";
import { Arena } from "../wasm/arena.js";

export interface Leg {
  readonly name: string;
  /** 0 or 1 for each index. */
  readonly parities: readonly number[];
  /** A bra that stands directly before its ket contracts without a sign. */
  readonly bra: boolean;
}

/** Row-major (re, im) pairs. Entries of odd total parity are zero. */
export interface Graded {
  readonly legs: readonly Leg[];
  readonly data: Float64Array;
}

export const sizeOf = (legs: readonly Leg[]): number => elementCount(legs.map(({ parities }) => parities.length));
export const namesOf = (legs: readonly Leg[]): string[] => legs.map(({ name }) => name);
export const hasLeg = ({ legs }: Graded, name: string): boolean => legs.some((leg) => leg.name === name);
export const dual = (leg: Leg): Leg => ({ ...leg, bra: !leg.bra });
export const primed = (name: string): string => `${name}'`;

/** The parities of the joint index of several legs. */
export function jointParities(legs: readonly Leg[]): number[] {
  let joint = [0];
  for (const { parities } of legs) {
    const longer: number[] = [];
    for (const before of joint) for (const own of parities) longer.push(before ^ own);
    joint = longer;
  }
  return joint;
}

export const renamed = ({ legs, data }: Graded, rename: (name: string) => string): Graded => ({
  legs: legs.map((leg) => ({ ...leg, name: rename(leg.name) })),
  data,
});

/** The same entries, with every index even. */
export const ungraded = ({ legs, data }: Graded): Graded => ({
  legs: legs.map((leg) => ({ ...leg, parities: leg.parities.map(() => 0) })),
  data,
});

/** Writes the entries with the axes in `order`. Each axis in the bit mask `twisted` also gives the sign of its parity. */
function gather({ legs, data }: Graded, order: readonly number[], twisted: number, out: Float64Array): void {
  const strides = legs.map(() => 2);
  for (let axis = legs.length - 1; axis > 0; axis--) strides[axis - 1] = strides[axis] * legs[axis].parities.length;
  let to = 0;
  // `odd` marks the axes placed so far whose index is odd.
  const visit = (depth: number, from: number, odd: number, sign: number): void => {
    const axis = order[depth];
    const { parities } = legs[axis];
    const stride = strides[axis];
    let oddSign = (twisted >> axis) & 1 ? -sign : sign;
    for (let passed = odd >> axis; passed; passed &= passed - 1) oddSign = -oddSign;
    for (let k = 0; k < parities.length; k++, from += stride) {
      const own = parities[k] ? oddSign : sign;
      if (depth + 1 < order.length) visit(depth + 1, from, odd | (parities[k] << axis), own);
      else {
        out[to++] = own * data[from];
        out[to++] = own * data[from + 1];
      }
    }
  };
  if (!twisted && order.every((axis, at) => axis === at)) out.set(data);
  else visit(0, 0, 0, 1);
}

const axisOf = ({ legs }: Graded, name: string): number => legs.findIndex((leg) => leg.name === name);
const otherAxes = ({ legs }: Graded, axes: readonly number[]) => [...legs.keys()].filter((k) => !axes.includes(k));

/** With the named legs first. The others keep their order. */
export function permuted(tensor: Graded, first: readonly string[]): Graded {
  const axes = first.map((name) => axisOf(tensor, name));
  const order = [...axes, ...otherAxes(tensor, axes)];
  const data = new Float64Array(tensor.data.length);
  gather(tensor, order, 0, data);
  return { legs: order.map((axis) => tensor.legs[axis]), data };
}

/** Sums over the legs that share a name. The other legs of `a` come first. */
export function contract(a: Graded, b: Graded): Graded {
  const inA = [...a.legs.keys()].filter((axis) => hasLeg(b, a.legs[axis].name));
  const inB = inA.map((axis) => axisOf(b, a.legs[axis].name));
  const [restA, restB] = [otherAxes(a, inA), otherAxes(b, inB)];
  const [left, right] = [restA.map((axis) => a.legs[axis]), restB.map((axis) => b.legs[axis])];
  const [rows, columns] = [sizeOf(left), sizeOf(right)];
  const depth = a.data.length / 2 / rows;
  const kets = inA.reduce((mask, axis) => (a.legs[axis].bra ? mask : mask | (1 << axis)), 0);
  return Arena.use((arena) => {
    const [x, y, z] = [a.data.length, b.data.length, 2 * rows * columns].map((length) => arena.float64(length));
    gather(a, [...restA, ...inA], kets, x);
    gather(b, [...inB, ...restB], 0, y);
    // The legs of b should nest in those of a. Reversing n odd indices gives (−1)^(n(n − 1)/2).
    if (inA.length > 1) {
      let counts = [0];
      for (const axis of inA) counts = counts.flatMap((n) => a.legs[axis].parities.map((own) => n + own));
      for (let k = 0; k < depth; k++)
        if (counts[k] & 2) arena.kernels.scaleParts(y.byteOffset + 16 * k * columns, columns, -1, -1);
    }
    arena.kernels.contract(
      1,
      rows,
      columns,
      depth,
      x.byteOffset,
      depth,
      1,
      y.byteOffset,
      columns,
      1,
      z.byteOffset,
      false,
    );
    return { legs: [...left, ...right], data: z.slice() };
  });
}

/** Conjugated, with the legs reversed and bras and kets exchanged. */
export function adjoint(tensor: Graded): Graded {
  const data = new Float64Array(tensor.data.length);
  gather(ungraded(tensor), [...tensor.legs.keys()].reverse(), 0, data);
  for (let at = 1; at < data.length; at += 2) data[at] = -data[at];
  return { legs: tensor.legs.map(dual).reverse(), data };
}

/** T†T, summed over all legs but those kept. The legs of T† get a prime. */
export function doubled(tensor: Graded, kept: readonly string[]): Graded {
  const ket = { ...tensor, legs: tensor.legs.map((leg) => (kept.includes(leg.name) ? leg : { ...leg, bra: false })) };
  return contract(
    renamed(adjoint(ket), (name) => (kept.includes(name) ? primed(name) : name)),
    ket,
  );
}

/** With index k of one leg multiplied by factors[k]. */
export function weighted(tensor: Graded, name: string, factors: readonly number[]): Graded {
  const run = 2 * sizeOf(tensor.legs.slice(axisOf(tensor, name) + 1));
  const data = tensor.data.slice();
  for (let at = 0; at < data.length;)
    for (const factor of factors) for (const end = at + run; at < end; at++) data[at] *= factor;
  return { legs: tensor.legs, data };
}
