/** Rules for the average over a sphere, as rows (x, y, z, weight). */
import { range } from "../arrays.js";
import { gaussLegendre } from "../legendre.js";
import type { Random } from "../random.js";

/** All distinct points that sign changes and cyclic shifts make of one. */
function orbit(point: readonly number[], weight: number): number[][] {
  const length = Math.hypot(...point);
  const images = range(24).map((k) =>
    range(3).map((axis) => (((k >> axis) & 1 ? -1 : 1) * point[(axis + (k >> 3)) % 3]) / length + 0),
  );
  return [...new Map(images.map((image) => [image.join(), [...image, weight]])).values()];
}

/** By the highest l that they integrate exactly (Mitáš, Shirley and Ceperley, J. Chem. Phys. 95, 3467). */
const RULES: readonly { degree: number; points: () => number[][] }[] = [
  { degree: 5, points: () => orbit([0, 1, (1 + Math.sqrt(5)) / 2], 1 / 12) },
  {
    degree: 7,
    points: () => [...orbit([1, 0, 0], 1 / 21), ...orbit([1, 1, 0], 4 / 105), ...orbit([1, 1, 1], 27 / 840)],
  },
  {
    degree: 11,
    points: () => [
      ...orbit([1, 0, 0], 4 / 315),
      ...orbit([1, 1, 0], 64 / 2835),
      ...orbit([1, 1, 1], 27 / 1280),
      ...orbit([1, 1, 3], 14641 / 725760),
    ],
  },
];

/** The smallest rule here that is exact up to this l. Beyond the tabulated ones, a product of polar and azimuthal rules. */
export function sphereRule(degree: number): Float64Array {
  const rule = RULES.find((candidate) => candidate.degree >= degree);
  const turns = degree + 1;
  const product = () =>
    gaussLegendre(Math.ceil(turns / 2)).flatMap(({ node, weight }) =>
      range(turns).map((k) => {
        const [radius, angle] = [Math.sqrt(1 - node ** 2), (2 * Math.PI * k) / turns];
        return [radius * Math.cos(angle), radius * Math.sin(angle), node, weight / (2 * turns)];
      }),
    );
  return Float64Array.from((rule?.points ?? product)().flat());
}

/** Writes a uniformly random rotation matrix, from Shoemake's quaternion. */
export function drawRotation(random: Random, r: Float64Array): void {
  const split = random.uniform();
  const first = 2 * Math.PI * random.uniform();
  const second = 2 * Math.PI * random.uniform();
  const w = Math.sqrt(split) * Math.cos(first);
  const x = Math.sqrt(split) * Math.sin(first);
  const y = Math.sqrt(1 - split) * Math.cos(second);
  const z = Math.sqrt(1 - split) * Math.sin(second);
  r[0] = 1 - 2 * (y * y + z * z);
  r[1] = 2 * (x * y - z * w);
  r[2] = 2 * (x * z + y * w);
  r[3] = 2 * (x * y + z * w);
  r[4] = 1 - 2 * (x * x + z * z);
  r[5] = 2 * (y * z - x * w);
  r[6] = 2 * (x * z - y * w);
  r[7] = 2 * (y * z + x * w);
  r[8] = 1 - 2 * (x * x + y * y);
}
