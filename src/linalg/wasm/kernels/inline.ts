// Arithmetic that is written once for real (T = f64) and complex (T = v128) elements. The build inlines this file.
// A scalar is a v128: a real one in both lanes, a complex one as (re, im). Row lengths are multiples of 16 bytes.

export function laneSum(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** sum + a·b, lane by lane */
export function madd(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

/** sum − a·b, lane by lane */
export function msub(sum: v128, a: v128, b: v128): v128 {
  return f64x2.sub(sum, f64x2.mul(a, b));
}

export function zero(): v128 {
  return f64x2.splat(0);
}

export function real<T>(value: f64): v128 {
  return sizeof<T>() == 8 ? f64x2.splat(value) : f64x2(value, 0);
}

export function get<T>(at: usize): v128 {
  return sizeof<T>() == 8 ? v128.load64_splat(at) : v128.load(at);
}

export function put<T>(at: usize, value: v128): void {
  if (sizeof<T>() == 8) v128.store64_lane(at, value, 0);
  else v128.store(at, value);
}

export function swapLanes(pair: v128): v128 {
  return v128.shuffle<f64>(pair, pair, 1, 0);
}

/** With `crossPart`, the form of a scalar that multiplies rows. */
export function directPart<T>(scalar: v128): v128 {
  return sizeof<T>() == 8 ? scalar : v128.shuffle<f64>(scalar, scalar, 0, 0);
}

export function crossPart<T>(scalar: v128): v128 {
  return sizeof<T>() == 8 ? scalar : f64x2.mul(v128.shuffle<f64>(scalar, scalar, 1, 1), f64x2(-1, 1));
}

export function applyParts<T>(direct: v128, cross: v128, x: v128): v128 {
  return sizeof<T>() == 8 ? f64x2.mul(direct, x) : madd(f64x2.mul(direct, x), cross, swapLanes(x));
}

export function times<T>(scalar: v128, x: v128): v128 {
  return applyParts<T>(directPart<T>(scalar), crossPart<T>(scalar), x);
}

export function scaled(scalar: v128, factor: f64): v128 {
  return f64x2.mul(scalar, f64x2.splat(factor));
}

/** |re| + |im| */
export function size<T>(scalar: v128): f64 {
  return sizeof<T>() == 8 ? abs(f64x2.extract_lane(scalar, 0)) : laneSum(f64x2.abs(scalar));
}

export function reciprocal<T>(scalar: v128): v128 {
  if (sizeof<T>() == 8) return f64x2.div(f64x2.splat(1), scalar);
  const shrink = 1 / size<T>(scalar);
  const unit = scaled(scalar, shrink);
  return scaled(f64x2.mul(unit, f64x2(1, -1)), shrink / laneSum(f64x2.mul(unit, unit)));
}

export function swapElements<T>(a: usize, b: usize): void {
  const value = load<T>(a);
  store<T>(a, load<T>(b));
  store<T>(b, value);
}

export function clearRow(row: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) v128.store(row + at, zero());
}

/** to ← scalar·from */
export function scaleRow<T>(to: usize, scalar: v128, from: usize, bytes: usize): void {
  const direct = directPart<T>(scalar);
  const cross = crossPart<T>(scalar);
  for (let at: usize = 0; at < bytes; at += 16) v128.store(to + at, applyParts<T>(direct, cross, v128.load(from + at)));
}

/** to += scalar·from */
export function addRow<T>(to: usize, scalar: v128, from: usize, bytes: usize): void {
  const direct = directPart<T>(scalar);
  const cross = crossPart<T>(scalar);
  for (let at: usize = 0; at < bytes; at += 16) {
    v128.store(to + at, f64x2.add(v128.load(to + at), applyParts<T>(direct, cross, v128.load(from + at))));
  }
}

/** to += a·x + b·y */
export function addTwoRows<T>(to: usize, a: v128, x: usize, b: v128, y: usize, bytes: usize): void {
  const aDirect = directPart<T>(a);
  const aCross = crossPart<T>(a);
  const bDirect = directPart<T>(b);
  const bCross = crossPart<T>(b);
  for (let at: usize = 0; at < bytes; at += 16) {
    const change = f64x2.add(
      applyParts<T>(aDirect, aCross, v128.load(x + at)),
      applyParts<T>(bDirect, bCross, v128.load(y + at)),
    );
    v128.store(to + at, f64x2.add(v128.load(to + at), change));
  }
}

/** Σ x·y, without conjugation. */
export function rowProduct<T>(x: usize, y: usize, bytes: usize): v128 {
  let direct = zero();
  let cross = zero();
  for (let at: usize = 0; at < bytes; at += 16) {
    const left = v128.load(x + at);
    const right = v128.load(y + at);
    direct = madd(direct, left, right);
    if (sizeof<T>() == 16) cross = madd(cross, left, swapLanes(right));
  }
  if (sizeof<T>() == 8) return f64x2.add(direct, swapLanes(direct));
  return f64x2(f64x2.extract_lane(direct, 0) - f64x2.extract_lane(direct, 1), laneSum(cross));
}

/** 2^exponent, or 0 below the range of a float64. */
export function powerOfTwo(exponent: i32): f64 {
  return exponent < -1022 ? 0 : reinterpret<f64>((<u64>(min(exponent, 1023) + 1023)) << 52);
}

/** The e for which value / 2^e is near 1. */
export function exponentOf(value: f64): i32 {
  return min(1022, max(-1022, ((<i32>(reinterpret<u64>(value) >> 52)) & 2047) - 1023));
}

/** An entry of a list of addresses and sizes. */
export function word(list: usize, at: usize): usize {
  return <usize>load<u32>(list + (at << 2));
}

export function storeTile(to: usize, a: v128, b: v128, c: v128, d: v128): void {
  v128.store(to, a);
  v128.store(to, b, 16);
  v128.store(to, c, 32);
  v128.store(to, d, 48);
}
