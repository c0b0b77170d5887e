/** A basis as plain Gaussians, or as Slater-type functions where that is exact. */
import { entry, range, sum } from "../../arrays.js";
import { separableFit } from "../../linalg/least-squares.js";
import { combine, joinRows, norm, splitRows } from "../../linalg/rows.js";
import { isPlainGaussian, basisSize, type Primitive, radialValue, type Shell } from "../basis.js";
import type { Molecule } from "../model.js";
import { describeForm, type PlacedShell, placeShells } from "../shells.js";
import { figure, isNonZero, type Report } from "./report.js";

const GAUSSIANS = 16;
/** Logarithmic, from 1e-5 to 400 bohr. */
const RADII = Float64Array.from(range(350), (k) => 1e-5 * Math.exp(k / 20));

const isSlater = ({ form, power }: Primitive) =>
  (form === "slater" || form === "cuspless") && Number.isInteger(power) && power >= 0;

/** With the weight that makes the vector's norm the function's. */
const sampled = (l: number, primitives: readonly Primitive[]) =>
  RADII.map((r) => r ** (l + 1.5) * radialValue(primitives, r));

/** An even-tempered series replaces the primitives that are not plain Gaussians. The error is relative, in L². */
function fitGaussians({ l, primitives }: Shell): { primitives: Primitive[]; error: number } {
  const target = sampled(
    l,
    primitives.filter((primitive) => !isPlainGaussian(primitive)),
  );
  const meanSquare = sum(target.map((value, k) => (value * RADII[k]) ** 2)) / norm(target) ** 2;
  const exponents = ([first, step]: Float64Array) =>
    range(GAUSSIANS).map((k) => ((l + 1.5) * first * (1 + step) ** k) / meanSquare);
  const columns = (scales: Float64Array) =>
    exponents(scales).map((exponent) => RADII.map((r) => r ** (l + 1.5) * Math.exp(-exponent * r * r)));
  const { scales, coefficients } = separableFit((s) => ({ columns: columns(s), target }), [[0.1, 1]], [0.005, 3]);
  const fitted = exponents(scales).map((exponent, k): Primitive => ({
    form: "gaussian",
    power: 0,
    exponent,
    coefficient: coefficients[k],
  }));
  const difference = combine(coefficients, columns(scales)).map((value, k) => value - target[k]);
  return {
    primitives: [...primitives.filter(isPlainGaussian), ...fitted],
    error: norm(difference) / norm(sampled(l, primitives)),
  };
}

/** One Slater-type shell for each power of r. */
function slaterShells(shell: PlacedShell): PlacedShell[] {
  const parts = shell.primitives.flatMap((p): Primitive[] =>
    p.form === "slater"
      ? [p]
      : [0, 1].map((k) => ({ ...p, form: "slater", power: p.power + k, coefficient: p.coefficient * p.exponent ** k })),
  );
  const powers = [...new Set(parts.map(({ power }) => power))];
  return powers.map((power) => ({ ...shell, primitives: parts.filter((part) => part.power === power) }));
}

/** Each new shell takes the orbital coefficients at its offset in the old basis. */
function withShells(molecule: Molecule, shells: readonly PlacedShell[]): Molecule {
  const columns = shells.flatMap(({ l, offset }) => range(2 * l + 1).map((k) => offset + k));
  const sets = molecule.sets.map((set) => {
    const rows = splitRows(set.coefficients, basisSize(molecule.basis));
    return { ...set, coefficients: joinRows(rows.map((row) => Float64Array.from(columns, (k) => row[k]))) };
  });
  return { ...molecule, sets, basis: shells.map(({ centre, l, primitives }) => ({ centre, l, primitives })) };
}

/** For a molecule of determinants. */
export function recastBasis(molecule: Molecule, holdsSlater: boolean, report: Report): Molecule {
  if (molecule.basis.every(({ primitives }) => primitives.every(isPlainGaussian))) return molecule;
  const orbitals = molecule.sets.flatMap(({ coefficients }) => splitRows(coefficients, basisSize(molecule.basis)));
  const all = placeShells(molecule.basis)
    .map((shell) => ({ ...shell, primitives: shell.primitives.filter(({ coefficient }) => coefficient !== 0) }))
    .filter(({ primitives }) => primitives.length > 0);
  const isUsed = ({ l, offset }: PlacedShell) =>
    orbitals.some((row) => isNonZero(row.subarray(offset, offset + 2 * l + 1)));
  const slater = all.filter(({ primitives }) => primitives.every(isSlater));
  if (holdsSlater && all.every((shell) => slater.includes(shell) || !isUsed(shell)))
    return withShells(molecule, slater.flatMap(slaterShells));

  const shells = all.filter((shell) => shell.primitives.every(isPlainGaussian) || isUsed(shell));
  const foreign = shells.flatMap(({ primitives }) => primitives.filter((primitive) => !isPlainGaussian(primitive)));
  if (foreign.length === 0) return withShells(molecule, shells);
  const forms = [...new Set(foreign.map(describeForm))].join(", ");
  const loss = `${report.target} cannot hold this basis with the radial forms ${forms}`;
  if (!report.refit) {
    report.losses.push(`${loss}.`);
    return molecule;
  }
  const fits = new Map<string, ReturnType<typeof fitGaussians>>();
  const fitted = shells.map((shell) => {
    if (shell.primitives.every(isPlainGaussian)) return shell;
    const { primitives } = entry(fits, JSON.stringify([shell.l, shell.primitives]), () => fitGaussians(shell));
    return { ...shell, primitives };
  });
  const errors = Float64Array.from(fits.values(), ({ error }) => error);
  report.losses.push(
    `${loss}; each such shell is refitted with ${GAUSSIANS} Gaussians, which have no cusp, with a largest relative L² ` +
      `error of ${figure(Math.max(...errors))} and an rms over the shells of ${figure(norm(errors) / Math.sqrt(errors.length))}.`,
  );
  return withShells(molecule, fitted);
}
