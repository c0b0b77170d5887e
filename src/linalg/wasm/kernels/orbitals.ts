// Atom-centred basis functions and orbitals at one point. The layouts are mirrored in src/molecule/orbital-values.ts.
// A radial function R is carried as R, R1 = R′/r and R2 = R1′/r. The angular parts are the real and imaginary parts of
// S(l, m) = r^l·P(l, m)·e^(imφ)/(l + m)!, whose derivatives are sums of S(l − 1, ·).
import { laneSum, madd, scaled, swapLanes, zero } from "./inline";

@unmanaged
class Basis {
  x: f64;
  y: f64;
  z: f64;
  /** A Gaussian is skipped if ζr² is this far above that of the largest one. */
  screening: f64;
  centres: usize;
  centresEnd: usize;
  /** Ten rows: value, ∂x, ∂y, ∂z, ∇², and ∂xx, ∂yy, ∂xy, ∂xz, ∂yz. */
  functions: usize;
  rowBytes: usize;
  /** A row for each orbital, and an even number of them. */
  coefficients: usize;
  orbitals: usize;
  harmonics: usize;
}

@unmanaged
class Centre {
  x: f64;
  y: f64;
  z: f64;
  smallestExponent: f64;
  squaredDistance: f64;
  /** Those of other forms come first, then the plain Gaussians by ascending exponent. */
  primitives: usize;
  gaussians: usize;
  primitivesEnd: usize;
  shells: usize;
  shellsEnd: usize;
  /** Within a row. The end depends on the screening. */
  start: usize;
  end: usize;
  unused: usize;
}

@unmanaged
class Primitive {
  value: f64;
  first: f64;
  second: f64;
  exponent: f64;
  power: f64;
  form: f64;
}

/** Shells, and each shell's terms, are in the order of their primitives. A term is a coefficient and a pointer. */
@unmanaged
class Shell {
  value: f64;
  first: f64;
  second: f64;
  l: usize;
  terms: usize;
  termsEnd: usize;
  unused: usize;
}

const CENTRE_BYTES: usize = 72;
const PRIMITIVE_BYTES: usize = 48;
const SHELL_BYTES: usize = 40;
/** The harmonics of one l, for m from −2 to 6. Those that do not exist stay zero, as do two rows below l = 0. */
const LEVEL_BYTES: usize = 144;

function linear(constant: f64, slope: f64, x: v128): v128 {
  return madd(f64x2.splat(constant), f64x2.splat(slope), x);
}

/** e^x in both lanes, for x ≤ 0: 2^k times a Taylor series in |x − k ln 2| < 0.35. */
function exponentials(x: v128): v128 {
  const shifted = linear(6755399441056767, 1.4426950408889634, x);
  const k = f64x2.sub(shifted, f64x2.splat(6755399441056767));
  const r = f64x2.sub(f64x2.sub(x, scaled(k, 0.6931471803691238)), scaled(k, 1.9082149292705877e-10));
  const r2 = f64x2.mul(r, r);
  const r4 = f64x2.mul(r2, r2);
  const low = madd(linear(1, 1, r), r2, linear(1.0 / 2, 1.0 / 6, r));
  const middle = madd(linear(1.0 / 24, 1.0 / 120, r), r2, linear(1.0 / 720, 1.0 / 5040, r));
  const high = madd(linear(1.0 / 40320, 1.0 / 362880, r), r2, linear(1.0 / 3628800, 1.0 / 39916800, r));
  const series = madd(low, r4, madd(middle, r4, madd(high, r4, f64x2.splat(1.0 / 479001600))));
  return v128.and(f64x2.mul(series, i64x2.shl(shifted, 52)), f64x2.gt(x, f64x2.splat(-700)));
}

/** r^power times a form, in the order of RADIAL_FORMS, through the first two derivatives of its logarithm. */
function evaluateForm(p: Primitive, r: f64, inverse: f64): void {
  const zeta = p.exponent;
  const x = zeta * r;
  const share = p.form >= 2 ? 1 / (1 + x) : 0;
  let log = -x;
  let slope = -zeta;
  let curvature: f64 = 0;
  let factor: f64 = 1;
  if (p.form == 0) {
    log = -x * r;
    slope = -2 * x;
    curvature = -2 * zeta;
  } else if (p.form == 2) {
    log = -x * x * share;
    slope = zeta * (share * share - 1);
    curvature = -2 * zeta * zeta * share * share * share;
  } else if (p.form == 3) {
    factor = 1 + x;
    slope = -zeta * x * share;
    curvature = -zeta * zeta * share * share;
  }
  for (let k: f64 = 0; k < p.power; k++) factor *= r;
  slope += p.power * inverse;
  curvature -= p.power * inverse * inverse;
  p.value = factor * f64x2.extract_lane(exponentials(f64x2.splat(log)), 0);
  p.first = p.value * slope * inverse;
  p.second = (p.value * (slope * slope + curvature) - p.first) * inverse * inverse;
}

/** Returns the end of the primitives that were evaluated. */
function evaluatePrimitives(c: Centre, limit: f64): usize {
  const squared = c.squaredDistance;
  let at = c.primitives;
  if (at < c.gaussians) {
    const r = max(sqrt(squared), 1e-30);
    for (const inverse = 1 / r; at < c.gaussians; at += PRIMITIVE_BYTES)
      evaluateForm(changetype<Primitive>(at), r, inverse);
  }
  for (; at < c.primitivesEnd && changetype<Primitive>(at).exponent * squared < limit; at += 2 * PRIMITIVE_BYTES) {
    const a = changetype<Primitive>(at);
    const b = changetype<Primitive>(at + PRIMITIVE_BYTES);
    const slopes = scaled(f64x2(a.exponent, b.exponent), -2);
    const values = exponentials(scaled(slopes, 0.5 * squared));
    const firsts = f64x2.mul(values, slopes);
    const seconds = f64x2.mul(firsts, slopes);
    v128.store(at, v128.shuffle<f64>(values, firsts, 0, 2));
    v128.store(at, v128.shuffle<f64>(values, firsts, 1, 3), PRIMITIVE_BYTES);
    a.second = f64x2.extract_lane(seconds, 0);
    b.second = f64x2.extract_lane(seconds, 1);
  }
  return at;
}

function timesI(z: v128): v128 {
  return f64x2.mul(swapLanes(z), f64x2(-1, 1));
}

/** Writes level l from the two below it. `level` points at m = 0. */
function raiseHarmonics(level: usize, l: usize, x: f64, y: f64, z: f64, squared: f64): void {
  const below = level - LEVEL_BYTES;
  for (let m: usize = 0; m < l; m++) {
    const sum = madd(
      scaled(v128.load(below + (m << 4)), <f64>(2 * l - 1) * z),
      v128.load(below - LEVEL_BYTES + (m << 4)),
      f64x2.splat(-squared),
    );
    v128.store(level + (m << 4), scaled(sum, 1 / <f64>(l * l - m * m)));
  }
  const top = v128.load(below + ((l - 1) << 4));
  v128.store(level + (l << 4), scaled(madd(scaled(top, x), timesI(top), f64x2.splat(y)), 0.5 / <f64>l));
  v128.store(level - 16, f64x2.mul(v128.load(level, 16), f64x2(-1, 1)));
  v128.store(level - 32, f64x2.mul(v128.load(level, 32), f64x2(1, -1)));
}

/** One second derivative: R·∂ab S + R1·(a·∂b S + b·∂a S) + diagonal·S, where `outer` = R2·a·b (+ R1 if a = b). */
function mixed(
  s: Shell,
  curvature: v128,
  a: f64,
  alongB: v128,
  b: f64,
  alongA: v128,
  outer: f64,
  harmonic: v128,
): v128 {
  const cross = f64x2.add(scaled(alongB, a), scaled(alongA, b));
  return f64x2.add(f64x2.add(scaled(curvature, s.value), scaled(cross, s.first)), scaled(harmonic, outer));
}

/** Slots are m = 0, then the cosine and sine parts of m = 1…l. */
function writeDerivatives(s: Shell, level: usize, to: usize, row: usize, x: f64, y: f64, z: f64, hessian: bool): void {
  const value = f64x2.splat(s.value);
  const laplacian = (x * x + y * y + z * z) * s.second + <f64>(2 * s.l + 3) * s.first;
  for (let at = level, end = level + (s.l << 4); at <= end; to += at == level ? 8 : 16, at += 16) {
    const harmonic = v128.load(at);
    const left = v128.load(at - LEVEL_BYTES - 16);
    const right = v128.load(at - LEVEL_BYTES + 16);
    const dx = scaled(f64x2.sub(left, right), 0.5);
    const dy = scaled(timesI(f64x2.add(left, right)), 0.5);
    const dz = v128.load(at - LEVEL_BYTES);
    const radial = scaled(harmonic, s.first);
    v128.store(to, f64x2.mul(harmonic, value));
    v128.store(to + row, madd(scaled(radial, x), dx, value));
    v128.store(to + 2 * row, madd(scaled(radial, y), dy, value));
    v128.store(to + 3 * row, madd(scaled(radial, z), dz, value));
    v128.store(to + 4 * row, scaled(harmonic, laplacian));
    if (!hessian) continue;
    const lower = at - 2 * LEVEL_BYTES;
    const outer = scaled(f64x2.add(v128.load(lower - 32), v128.load(lower + 32)), 0.25);
    const inner = scaled(v128.load(lower), 0.5);
    const xy = scaled(timesI(f64x2.sub(v128.load(lower - 32), v128.load(lower + 32))), 0.25);
    const xz = scaled(f64x2.sub(v128.load(lower - 16), v128.load(lower + 16)), 0.5);
    const yz = scaled(timesI(f64x2.add(v128.load(lower - 16), v128.load(lower + 16))), 0.5);
    v128.store(to + 5 * row, mixed(s, f64x2.sub(outer, inner), x, dx, x, dx, s.second * x * x + s.first, harmonic));
    v128.store(
      to + 6 * row,
      mixed(s, f64x2.neg(f64x2.add(outer, inner)), y, dy, y, dy, s.second * y * y + s.first, harmonic),
    );
    v128.store(to + 7 * row, mixed(s, xy, x, dy, y, dx, s.second * x * y, harmonic));
    v128.store(to + 8 * row, mixed(s, xz, x, dz, z, dx, s.second * x * z, harmonic));
    v128.store(to + 9 * row, mixed(s, yz, y, dz, z, dy, s.second * y * z, harmonic));
  }
}

function evaluateCentre(b: Basis, c: Centre, limit: f64, rows: usize, out: usize): void {
  const x = b.x - c.x;
  const y = b.y - c.y;
  const z = b.z - c.z;
  const evaluated = evaluatePrimitives(c, limit);
  let to = out + c.start;
  let highest: usize = 0;
  const row = b.rowBytes;
  for (let at = c.shells; at < c.shellsEnd; at += SHELL_BYTES) {
    const s = changetype<Shell>(at);
    let radial = zero();
    let second: f64 = 0;
    for (let term = s.terms, end = s.termsEnd; term < end && load<usize>(term, 8) < evaluated; term += 16) {
      const primitive = load<usize>(term, 8);
      radial = madd(radial, v128.load64_splat(term), v128.load(primitive));
      second += load<f64>(term) * load<f64>(primitive, 16);
    }
    v128.store(at, radial);
    s.second = second;
    if (load<usize>(s.terms, 8) >= evaluated) continue;
    const l = s.l;
    if (l == 0 && rows <= 5) {
      store<f64>(to, s.value);
      if (rows > 1) {
        const first = s.first;
        store<f64>(to + row, first * x);
        store<f64>(to + 2 * row, first * y);
        store<f64>(to + 3 * row, first * z);
        store<f64>(to + 4 * row, c.squaredDistance * second + 3 * first);
      }
      to += 8;
      continue;
    }
    while (highest < l) raiseHarmonics(b.harmonics + ++highest * LEVEL_BYTES, highest, x, y, z, c.squaredDistance);
    const level = b.harmonics + l * LEVEL_BYTES;
    if (rows > 1) writeDerivatives(s, level, to, row, x, y, z, rows > 5);
    else {
      const value = v128.shuffle<f64>(radial, radial, 0, 0);
      v128.store(to, f64x2.mul(v128.load(level), value));
      for (let m: usize = 16; m <= l << 4; m += 16) v128.store(to + m - 8, f64x2.mul(v128.load(level + m), value));
    }
    to += (l << 4) + 8;
  }
  for (let r: usize = 0; r < rows; r++) store<f64>(to + r * row, 0);
  c.end = to - out;
}

function storePair(to: usize, first: v128, second: v128): void {
  v128.store(to, f64x2(laneSum(first), laneSum(second)));
}

/** Two orbitals' values. */
function contractOne(b: Basis, first: usize, out: usize): void {
  const second = first + b.rowBytes;
  const functions = b.functions;
  let a0 = zero();
  let b0 = zero();
  for (let centre = b.centres; centre < b.centresEnd; centre += CENTRE_BYTES) {
    for (let at = changetype<Centre>(centre).start, end = changetype<Centre>(centre).end; at < end; at += 16) {
      const f = v128.load(functions + at);
      a0 = madd(a0, f, v128.load(first + at));
      b0 = madd(b0, f, v128.load(second + at));
    }
  }
  storePair(out, a0, b0);
}

/** Five rows of two orbitals. */
function contractFive(b: Basis, functions: usize, first: usize, out: usize): void {
  const row = b.rowBytes;
  let a0 = zero(),
    a1 = zero(),
    a2 = zero(),
    a3 = zero(),
    a4 = zero();
  let b0 = zero(),
    b1 = zero(),
    b2 = zero(),
    b3 = zero(),
    b4 = zero();
  for (let centre = b.centres; centre < b.centresEnd; centre += CENTRE_BYTES) {
    for (let at = changetype<Centre>(centre).start, end = changetype<Centre>(centre).end; at < end; at += 16) {
      const p = v128.load(first + at);
      const q = v128.load(first + row + at);
      let from = functions + at;
      let f = v128.load(from);
      a0 = madd(a0, f, p);
      b0 = madd(b0, f, q);
      f = v128.load((from += row));
      a1 = madd(a1, f, p);
      b1 = madd(b1, f, q);
      f = v128.load((from += row));
      a2 = madd(a2, f, p);
      b2 = madd(b2, f, q);
      f = v128.load((from += row));
      a3 = madd(a3, f, p);
      b3 = madd(b3, f, q);
      f = v128.load(from + row);
      a4 = madd(a4, f, p);
      b4 = madd(b4, f, q);
    }
  }
  const stride = b.orbitals << 3;
  storePair(out, a0, b0);
  storePair(out + stride, a1, b1);
  storePair(out + 2 * stride, a2, b2);
  storePair(out + 3 * stride, a3, b3);
  storePair(out + 4 * stride, a4, b4);
}

/** Writes the first 1, 5 or 10 rows of the basis functions. */
export function evaluateFunctions(basis: usize, rows: usize, out: usize): void {
  const b = changetype<Basis>(basis);
  let nearest = Infinity;
  for (let at = b.centres; at < b.centresEnd; at += CENTRE_BYTES) {
    const c = changetype<Centre>(at);
    c.squaredDistance = (b.x - c.x) * (b.x - c.x) + (b.y - c.y) * (b.y - c.y) + (b.z - c.z) * (b.z - c.z);
    const decay = c.smallestExponent * c.squaredDistance;
    if (decay < nearest) nearest = decay;
  }
  for (let at = b.centres; at < b.centresEnd; at += CENTRE_BYTES)
    evaluateCentre(b, changetype<Centre>(at), nearest + b.screening, rows, out);
}

/** Fills so many rows of the basis's own functions, and writes as many rows of orbitals to `out`. */
export function evaluateOrbitals(basis: usize, rows: usize, out: usize): void {
  const b = changetype<Basis>(basis);
  evaluateFunctions(basis, rows, b.functions);
  for (let k: usize = 0; k < b.orbitals; k += 2) {
    const coefficients = b.coefficients + k * b.rowBytes;
    if (rows == 1) contractOne(b, coefficients, out + (k << 3));
    else
      for (let row: usize = 0; row < rows; row += 5)
        contractFive(b, b.functions + row * b.rowBytes, coefficients, out + ((row * b.orbitals + k) << 3));
  }
}
