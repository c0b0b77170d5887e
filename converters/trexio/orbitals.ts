/** The groups basis, ao and mo. A function is ao.normalization · polynomial · shell_factor · r^r_power · Σ primitives. */
import { largestMagnitude, range, sum } from "../../src/arrays.js";
import { InputError, UnsupportedInput } from "../../src/errors.js";
import { basisSize, MAX_L, type OrbitalSet, type Primitive, type Shell } from "../../src/molecule/basis.js";
import { monomialWeights, racahFactor } from "../cartesian.js";
import { quote, type Warnings } from "../text/text-file.js";
import type { FieldReader } from "./document.js";

const MAX_R_POWER = 20;
/** An r² or r⁴ part this much smaller than the rest of its shell is what floating point leaves of zero. */
const NEGLIGIBLE = 1e-13;

/** The m of each function of a spherical shell: 0, 1, −1, 2, −2, …, so p is z, x, y. */
export const sphericalOrder = (l: number): number[] => range(2 * l + 1).map((k) => (k % 2 ? (k + 1) / 2 : 0 - k / 2));

/** xx, xy, xz, yy, yz, zz */
const cartesianOrder = (l: number) =>
  range(l + 1).flatMap((rest) => range(rest + 1).map((z) => [l - rest, rest - z, z]));

function factors(reader: FieldReader, key: string, length: number, warnings: Warnings): Float64Array {
  if (reader.has(key)) return reader.reals(key, length);
  warnings.add(reader.at(key), `There is no ${key}; it is taken to be 1.`);
  return new Float64Array(length).fill(1);
}

function readShells(reader: FieldReader, atoms: number, warnings: Warnings): Shell[] {
  const [type] = reader.strings("basis.type");
  const form = type.toLowerCase();
  if (form !== "gaussian" && form !== "slater") {
    throw new UnsupportedInput(reader.at("basis.type"), 'the basis.type "Gaussian" or "Slater"', quote(type));
  }
  const [count, size] = [reader.integer("basis.shell_num"), reader.integer("basis.prim_num")];
  const centres = reader.integers("basis.nucleus_index", [count], 0, atoms - 1);
  const momenta = reader.integers("basis.shell_ang_mom", [count], 0, MAX_L);
  const powers = reader.has("basis.r_power") ? reader.integers("basis.r_power", [count], 0, MAX_R_POWER) : [];
  const owners = reader.integers("basis.shell_index", [size], 0, count - 1);
  const [exponents, coefficients] = [reader.positives("basis.exponent", size), reader.reals("basis.coefficient", size)];
  const shellFactors = factors(reader, "basis.shell_factor", count, warnings);
  const primitiveFactors = factors(reader, "basis.prim_factor", size, warnings);
  const shells = centres.map((centre, k) => ({ centre, l: momenta[k], primitives: [] as Primitive[] }));
  owners.forEach((shell, k) => {
    const coefficient = shellFactors[shell] * primitiveFactors[k] * coefficients[k];
    shells[shell].primitives.push({ form, power: powers.at(shell) ?? 0, exponent: exponents[k], coefficient });
  });
  const empty = shells.findIndex(({ primitives }) => primitives.length === 0);
  if (empty >= 0) throw new InputError(reader.at("basis.shell_index"), `primitives for shell ${empty}`, "none");
  return shells;
}

/** For each shell: whether it is Cartesian, and the numbers of its functions. */
function readLayout(reader: FieldReader, shells: readonly Shell[]): { cartesian: boolean; functions: number[] }[] {
  const byShell = reader.has("ao.cartesian_shell");
  if (byShell && reader.has("ao.cartesian")) {
    throw new InputError(reader.at("ao.cartesian"), "either ao.cartesian or ao.cartesian_shell", "both");
  }
  const flags = byShell
    ? reader.integers("ao.cartesian_shell", [shells.length], 0, 1)
    : range(shells.length).fill(reader.integer("ao.cartesian", 0, 1));
  const sizes = shells.map(({ l }, k) => (flags[k] ? ((l + 1) * (l + 2)) / 2 : 2 * l + 1));
  const size = reader.integer("ao.num");
  if (size !== sum(sizes))
    throw new InputError(reader.at("ao.num"), `an ao.num of ${sum(sizes)} for these shells`, String(size));
  const owners = reader.has("ao.shell")
    ? reader.integers("ao.shell", [size], 0, shells.length - 1)
    : sizes.flatMap((length, shell) => range(length).fill(shell));
  const layout = flags.map((flag) => ({ cartesian: flag === 1, functions: [] as number[] }));
  owners.forEach((shell, k) => layout[shell].functions.push(k));
  const wrong = layout.findIndex(({ functions }, k) => functions.length !== sizes[k]);
  if (wrong < 0) return layout;
  const expected = `${sizes[wrong]} functions of shell ${wrong} in ao.shell`;
  throw new InputError(reader.at("ao.shell"), expected, String(layout[wrong].functions.length));
}

/** For each function of a shell in the file: its weights on r^l·Y(part, m), for m = −part…part. */
function harmonicWeights(l: number, part: number, cartesian: boolean): number[][] {
  if (cartesian) return cartesianOrder(l).map((powers) => monomialWeights(powers, part));
  return sphericalOrder(l).map((m) => range(2 * l + 1).map((k) => (k - l === m ? racahFactor(l) : 0)));
}

/** @returns Also, for each set, the numbers that its orbitals have in the file. */
export function readOrbitals(
  reader: FieldReader,
  atoms: number,
  warnings: Warnings,
): { basis: Shell[]; sets: OrbitalSet[]; members: number[][] } {
  const shells = readShells(reader, atoms, warnings);
  const layout = readLayout(reader, shells);
  const [count, size] = [reader.integer("mo.num"), reader.integer("ao.num")];
  const stored = reader.reals("mo.coefficient", count, size);
  const norms = factors(reader, "ao.normalization", size, warnings);
  const parts = shells.flatMap(({ centre, l, primitives }, shell) => {
    const { cartesian, functions } = layout[shell];
    const own = (cartesian ? [0, 2, 4].filter((extra) => extra <= l) : [0]).map((extra) => {
      const width = 2 * (l - extra) + 1;
      const block = new Float64Array(count * width);
      harmonicWeights(l, l - extra, cartesian).forEach((weights, k) => {
        for (let orbital = 0; orbital < count; orbital++) {
          const value = stored[orbital * size + functions[k]] * norms[functions[k]];
          for (let m = 0; m < width; m++) block[orbital * width + m] += weights[m] * value;
        }
      });
      const raised = primitives.map((primitive) => ({ ...primitive, power: primitive.power + extra }));
      return { shell: { centre, l: l - extra, primitives: raised }, extra, width, block };
    });
    return own.filter(
      ({ extra, block }) => extra === 0 || largestMagnitude(block) > NEGLIGIBLE * largestMagnitude(own[0].block),
    );
  });
  parts.sort((a, b) => a.extra - b.extra);
  const basis = parts.map(({ shell }) => shell);
  const spins = reader.has("mo.spin") ? reader.integers("mo.spin", [count], 0, 1) : range(count).fill(0);
  const members = (spins.includes(1) ? [0, 1] : [0]).map((spin) => range(count).filter((k) => spins[k] === spin));
  const sets = members.map((own) => {
    const coefficients = new Float64Array(own.length * basisSize(basis));
    let end = 0;
    for (const k of own) {
      for (const { width, block } of parts)
        coefficients.set(block.subarray(k * width, (k + 1) * width), (end += width) - width);
    }
    const [energies, occupations] = ["mo.energy", "mo.occupation"].map((key) => {
      const values = reader.has(key) ? reader.reals(key, count) : undefined;
      return values && Float64Array.from(own, (k) => values[k]);
    });
    return { count: own.length, coefficients, energies, occupations };
  });
  return { basis, sets, members };
}
