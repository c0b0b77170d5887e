// Two hidden units of an RBM at a time. A row holds, for each such pair, re and im of a rising and of a falling factor.
import { madd, msub } from "./inline";

/** to ← a·b, factor by factor. */
export function rbmMultiply(a: usize, b: usize, bytes: usize, to: usize): void {
  for (let at: usize = 0; at < bytes; at += 32) {
    const aRe = v128.load(a + at);
    const aIm = v128.load(a + at, 16);
    const bRe = v128.load(b + at);
    const bIm = v128.load(b + at, 16);
    v128.store(to + at, msub(f64x2.mul(aRe, bRe), aIm, bIm));
    v128.store(to + at, madd(f64x2.mul(aRe, bIm), aIm, bRe), 16);
  }
}

/**
 * Writes the product over units of (shares·factors) summed over rising and falling, as (re, im). With `accept`, those
 * terms, divided by their sum, become the shares instead.
 */
export function rbmMove(shares: usize, factors: usize, bytes: usize, accept: bool, out: usize): void {
  let re = f64x2.splat(1);
  let im = f64x2.splat(0);
  for (let s = shares, f = factors; s < shares + bytes; s += 64, f += 64) {
    const upRe = msub(f64x2.mul(v128.load(s), v128.load(f)), v128.load(s, 16), v128.load(f, 16));
    const upIm = madd(f64x2.mul(v128.load(s), v128.load(f, 16)), v128.load(s, 16), v128.load(f));
    const downRe = msub(f64x2.mul(v128.load(s, 32), v128.load(f, 32)), v128.load(s, 48), v128.load(f, 48));
    const downIm = madd(f64x2.mul(v128.load(s, 32), v128.load(f, 48)), v128.load(s, 48), v128.load(f, 32));
    let x = f64x2.add(upRe, downRe);
    let y = f64x2.add(upIm, downIm);
    if (accept) {
      const shrink = f64x2.div(f64x2.splat(1), madd(f64x2.mul(x, x), y, y));
      x = f64x2.mul(x, shrink);
      y = f64x2.mul(y, shrink);
      v128.store(s, madd(f64x2.mul(upRe, x), upIm, y));
      v128.store(s, msub(f64x2.mul(upIm, x), upRe, y), 16);
      v128.store(s, madd(f64x2.mul(downRe, x), downIm, y), 32);
      v128.store(s, msub(f64x2.mul(downIm, x), downRe, y), 48);
    } else {
      const before = re;
      re = msub(f64x2.mul(before, x), im, y);
      im = madd(f64x2.mul(before, y), im, x);
    }
  }
  const a = f64x2.extract_lane(re, 0);
  const b = f64x2.extract_lane(im, 0);
  const c = f64x2.extract_lane(re, 1);
  const d = f64x2.extract_lane(im, 1);
  store<f64>(out, a * c - b * d);
  store<f64>(out, a * d + b * c, 8);
}
