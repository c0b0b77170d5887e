/** Complex tensor expressions. Without an imaginary part they cost what real ones do. */
import { type Operand, type Value, where } from "./expression.js";

export interface Pair {
  readonly re: Value;
  readonly im?: Value | undefined;
}

/** For whatever acts on both parts alike. */
export const each = ({ re, im }: Pair, change: (part: Value) => Value): Pair => ({
  re: change(re),
  im: im && change(im),
});

export const partsOf = ({ re, im }: Pair): Value[] => (im ? [re, im] : [re]);

const widened = (part: Value, like: Value) => (part.shape.join() === like.shape.join() ? part : part.add(like.mul(0)));

export function plus(a: Pair, b: Pair): Pair {
  const [re, im] = [a.re.add(b.re), a.im && b.im ? a.im.add(b.im) : (a.im ?? b.im)];
  return { re, im: im && widened(im, re) };
}

export function minus(a: Pair, b: Pair): Pair {
  const [re, im] = [a.re.sub(b.re), a.im && b.im ? a.im.sub(b.im) : (a.im ?? b.im?.apply("neg"))];
  return { re, im: im && widened(im, re) };
}

function bilinear(a: Pair, b: Pair, product: (x: Value, y: Value) => Value): Pair {
  const re = product(a.re, b.re);
  if (a.im && b.im) return { re: re.sub(product(a.im, b.im)), im: product(a.re, b.im).add(product(a.im, b.re)) };
  return { re, im: a.im ? product(a.im, b.re) : b.im && product(a.re, b.im) };
}

export const times = (a: Pair, b: Pair): Pair => bilinear(a, b, (x, y) => x.mul(y));
export const matmul = (a: Pair, b: Pair): Pair => bilinear(a, b, (x, y) => x.matmul(y));
export const scaled = (a: Pair, factor: Operand): Pair => each(a, (part) => part.mul(factor));
export const conjugate = ({ re, im }: Pair): Pair => ({ re, im: im?.apply("neg") });

/** |re| + |im|, which cannot overflow. */
export const sizeOf = ({ re, im }: Pair): Value => (im ? re.apply("abs").add(im.apply("abs")) : re.apply("abs"));

/** |z| and z/|z|, which is 1 at zero. */
export function polar(z: Pair): { magnitude: Value; unit: Pair } {
  const size = sizeOf(z);
  const isZero = size.equal(0);
  const safe = where(isZero, 1, size);
  const [re, im] = [where(isZero, 1, z.re.div(safe)), z.im?.div(safe)];
  if (!im) return { magnitude: size, unit: { re } };
  const length = re.mul(re).add(im.mul(im)).apply("sqrt");
  return { magnitude: size.mul(length), unit: each({ re, im }, (part) => part.div(length)) };
}

/** 1/z, and 1 at zero. */
export function reciprocal(z: Pair): Pair {
  const { magnitude, unit } = polar(z);
  const safe = where(magnitude.equal(0), 1, magnitude);
  return each(conjugate(unit), (part) => part.div(safe));
}

export function exponential({ re, im }: Pair): Pair {
  const size = re.apply("exp");
  return im ? { re: size.mul(im.apply("cos")), im: size.mul(im.apply("sin")) } : { re: size };
}
