/**
 * Overlaps of shells of any radial form. Between two centres only equal m about their axis overlap, which leaves a
 * plane integral in prolate spheroidal coordinates; these crowd the points at both centres.
 */
import { entry, range, sum } from "../arrays.js";
import { combineRows, dot3, mapVector } from "../lattice/supercell.js";
import type { Matrix3, Vector3 } from "../lattice/terms.js";
import { MAX_L, radialValue, type Shell } from "./basis.js";
import type { BlockOverlap } from "./gaussian-overlap.js";
import { type Monomial, solidHarmonic } from "./harmonics.js";

const PLANE_POINTS = 64;
const LOG_RADIUS_STEP = 0.08;
const SMALLEST_RADIUS = 1e-7;

/** The radius beyond which the shell is negligible. */
function reach({ l, primitives }: Shell): number {
  const radii = primitives.map(({ form, power, exponent }) => {
    const scaled = (22 + 2 * (l + power)) / exponent;
    return form === "gaussian" ? Math.sqrt(scaled) : scaled;
  });
  return Math.max(SMALLEST_RADIUS, ...radii);
}

/** Fejér's first rule on [−1, 1], exact for polynomials of a degree below the number of points. */
function fejerRule(points: number): { node: number; weight: number }[] {
  return range(points).map((k) => {
    const angle = (Math.PI * (k + 0.5)) / points;
    const series = range(points >> 1).map((j) => Math.cos(2 * (j + 1) * angle) / (4 * (j + 1) ** 2 - 1));
    return { node: Math.cos(angle), weight: (2 / points) * (1 - 2 * sum(series)) };
  });
}

function valueAt(polynomial: readonly Monomial[], point: Vector3): number {
  let total = 0;
  for (const { powers, coefficient } of polynomial) {
    let term = coefficient;
    for (let axis = 0; axis < 3; axis++) for (let k = 0; k < powers[axis]; k++) term *= point[axis];
    total += term;
  }
  return total;
}

/** Orthonormal axes, the third along the direction. */
function frameAlong(direction: Vector3): Matrix3 {
  const unit = (vector: Vector3) => mapVector((axis) => vector[axis] / Math.hypot(...vector));
  const z = unit(direction);
  const x = unit(Math.abs(z[0]) > 0.5 ? [-z[1], z[0], 0] : [0, -z[2], z[1]]);
  return [x, mapVector((k) => z[(k + 1) % 3] * x[(k + 2) % 3] - z[(k + 2) % 3] * x[(k + 1) % 3]), z];
}

/** result[m][k]: the part of Y(l, m) that is Y(l, k) in the frame. */
function rotation(l: number, frame: Matrix3): number[][] {
  const size = 2 * l + 1;
  const harmonics = range(size).map((row) => solidHarmonic(l, row - l));
  const sphere = fejerRule(size).flatMap(({ node, weight }) =>
    range(size).map((k) => {
      const [sine, angle] = [Math.sqrt(1 - node ** 2), (2 * Math.PI * k) / size];
      const local: Vector3 = [sine * Math.cos(angle), sine * Math.sin(angle), node];
      return { local, global: combineRows(local, frame), weight: (2 * Math.PI * weight) / size };
    }),
  );
  return harmonics.map((outer) =>
    harmonics.map((inner) => sum(sphere.map((p) => p.weight * valueAt(outer, p.global) * valueAt(inner, p.local)))),
  );
}

function oneCentre(a: Shell, b: Shell): Float64Array {
  const size = 2 * b.l + 1;
  const block = new Float64Array((2 * a.l + 1) * size);
  if (a.l !== b.l) return block;
  const end = Math.min(reach(a), reach(b));
  let integral = 0;
  for (let r = SMALLEST_RADIUS; r < end; r *= Math.exp(LOG_RADIUS_STEP)) {
    integral += LOG_RADIUS_STEP * r ** (2 * a.l + 3) * radialValue(a.primitives, r) * radialValue(b.primitives, r);
  }
  for (const m of range(size)) block[m * (size + 1)] = integral;
  return block;
}

/** For shells on two given centres. */
function twoCentres(separation: Vector3, extent: number): (a: Shell, b: Shell) => Float64Array {
  const half = Math.hypot(...separation) / 2;
  const muEnd = Math.acosh(1 + extent / half);
  const rule = fejerRule(PLANE_POINTS);
  const points = rule.flatMap((outer) =>
    rule.map((inner) => {
      const [mu, nu] = [(muEnd * (1 + outer.node)) / 2, (Math.PI * (1 + inner.node)) / 2];
      const rho = half * Math.sinh(mu) * Math.sin(nu);
      const area = half ** 2 * (Math.sinh(mu) ** 2 + Math.sin(nu) ** 2) * ((muEnd * Math.PI) / 4);
      const root = Math.sqrt(rho * area * outer.weight * inner.weight);
      return { rho, z: half * Math.cosh(mu) * Math.cos(nu), root };
    }),
  );
  const frame = frameAlong(separation);
  const rotations = range(MAX_L + 1).map((l) => rotation(l, frame));
  const tables = new Map<Shell, Float64Array[]>();
  /** For m = 0…l: the function on the half-plane φ = 0, times the root of the weight. */
  const tableOf = (shell: Shell, centre: number) =>
    entry(tables, shell, () => {
      const values = points.map(
        ({ rho, z, root }) => root * radialValue(shell.primitives, Math.sqrt(rho ** 2 + (z - centre) ** 2)),
      );
      return range(shell.l + 1).map((m) => {
        const harmonic = solidHarmonic(shell.l, m).filter(({ powers }) => powers[1] === 0);
        return new Float64Array(points.map(({ rho, z }, at) => values[at] * valueAt(harmonic, [rho, 0, z - centre])));
      });
    });
  return (a, b) => {
    const [left, right] = [tableOf(a, -half), tableOf(b, half)];
    const shared = Math.min(a.l, b.l);
    const axial = range(shared + 1).map((m) => {
      const [first, second] = [left[m], right[m]];
      let integral = 0;
      for (let at = 0; at < first.length; at++) integral += first[at] * second[at];
      return (m === 0 ? 2 : 1) * Math.PI * integral;
    });
    const orders = range(2 * shared + 1).map((k) => k - shared);
    const block = rotations[a.l].flatMap((row) =>
      rotations[b.l].map((column) => sum(orders.map((m) => row[a.l + m] * column[b.l + m] * axial[Math.abs(m)]))),
    );
    return Float64Array.from(block);
  };
}

/** Keeps the tables of the latest pair of centres, so shells should come centre by centre. */
export function numericalOverlaps(basis: readonly Shell[]): BlockOverlap {
  let latest: { centres: string; overlap: ReturnType<typeof twoCentres> } | undefined;
  const reachOf = (centre: number) => Math.max(...basis.filter((shell) => shell.centre === centre).map(reach));
  return (a, b, separation) => {
    if (dot3(separation, separation) < SMALLEST_RADIUS ** 2) return oneCentre(a, b);
    const centres = `${a.centre} ${b.centre}`;
    if (latest?.centres !== centres) {
      latest = { centres, overlap: twoCentres(separation, Math.min(reachOf(a.centre), reachOf(b.centre))) };
    }
    return latest.overlap(a, b);
  };
}
