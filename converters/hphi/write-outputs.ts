/** The text files of an HΦ run, in its layouts. */
import type { Complex } from "../../src/complex.js";
import type { Level } from "../../src/exact/level.js";
import type { MatrixElement } from "../../src/exact/matrix-elements.js";
import { type LatticeSpace, particleCount, spaceKind } from "../../src/lattice/space.js";
import { formatExponential } from "../text/numbers.js";
import { joinLines } from "../text/text-file.js";
import { convertSz, hphiTwoSz } from "./conventions.js";
import type { Scalar } from "./outputs.js";

/** The part of a file's name that tells the number of c†c pairs. */
export const GREEN_NAMES: ReadonlyMap<number, string> = new Map([
  [1, "cisajs"],
  [2, "cisajscktalt"],
  [3, "ThreeBody"],
  [4, "FourBody"],
  [6, "SixBody"],
]);

/** As C's `%.Nf`, but never a negative zero. */
export function fixed(value: number, decimals: number): string {
  const text = value.toFixed(decimals);
  return value < 0 && Number(text) === 0 ? text.slice(1) : text;
}

/** One file of Green functions: all rows have the same number of bodies. */
export function formatGreen(space: LatticeSpace, rows: readonly (readonly number[])[], values: readonly Complex[]) {
  const width = rows[0].length;
  const end = width > 8 || (width === 8 && spaceKind(space) === "spin") ? " " : "";
  return joinLines(
    rows.map((indices, row) => {
      const columns = indices.map((index, at) => ` ${String(index).padStart(at === 12 || at === 16 ? 5 : 4)}`).join("");
      return `${columns} ${fixed(values[row][0], 10)} ${fixed(values[row][1], 10)}${end}`;
    }),
  );
}

export const PHYS_COLUMNS: readonly Scalar[] = ["energy", "electrons", "sz", "spinSquared", "doublon"];

export type Scalars = Readonly<Partial<Record<Scalar, number>>>;

const printed = (space: LatticeSpace, scalars: Scalars, quantity: Scalar, decimals: number) =>
  fixed(quantity === "sz" ? convertSz(spaceKind(space), scalars.sz ?? NaN) : (scalars[quantity] ?? NaN), decimals);

/** @param numbered CG numbers its states, and Lanczos has only one. */
export function formatEnergies(space: LatticeSpace, states: readonly Scalars[], numbered: boolean): string {
  return joinLines(
    states.flatMap((scalars, n) => {
      const labels = { energy: "Energy", doublon: "Doublon", sz: "Sz" };
      const rows = Object.entries(labels).map(
        ([key, label]) => `${label}  ${printed(space, scalars, key as Scalar, 16)} `,
      );
      return numbered ? [`State ${n}`, ...rows.map((row) => `  ${row}`), ""] : rows;
    }),
  );
}

export const formatEigenvalues = (levels: readonly Level[]): string =>
  joinLines(levels.map(({ energy }, n) => ` ${n} ${fixed(energy, 10)} `));

/** HΦ halves as C does, and lets a negative count wrap around. */
export function physName(prefix: string, space: LatticeSpace): string {
  const twoSz = hphiTwoSz(space);
  if (twoSz === undefined) return `${prefix}_phys${space.sector.electrons === undefined ? "" : "_Nup0_Ndown0"}.dat`;
  const [up, down] = [twoSz, -twoSz].map((excess) => (particleCount(space) + excess) >>> 1);
  return `${prefix}_phys_Nup${up}_Ndown${down}.dat`;
}

export const formatPhys = (space: LatticeSpace, states: readonly Scalars[]): string =>
  joinLines([
    "  <H>         <N>        <Sz>       <S2>       <D> ",
    ...states.map((scalars) => PHYS_COLUMNS.map((key) => ` ${printed(space, scalars, key, 6).padStart(10)}`).join("")),
  ]);

/** With HΦ's six decimals where they are exact, and otherwise with all digits. */
export function formatMatrix(size: number, elements: readonly MatrixElement[]): string {
  const part = (value: number) => (Number(fixed(value, 6)) === value ? fixed(value, 6) : String(value));
  return joinLines([
    "%%MatrixMarket matrix coordinate complex hermitian",
    `${size} ${size} ${elements.length} `,
    ...elements.map(({ row, column, value }) => `${row + 1} ${column + 1} ${part(value[0])} ${part(value[1])}`),
  ]);
}

/** Only the level that is sought is known. The other columns have HΦ's mark for a missing value. */
export const formatLanczosSteps = (energies: readonly number[]): string =>
  joinLines([
    "LanczosStep  E[1] E[2] E[3] E[4] Target:E[3] E_Max/Nsite",
    ...energies.map((energy, at) => `stp=${at + 1} ${fixed(energy, 10)}${" xxxxxxxxxx".repeat(5)}`),
  ]);

/** Each row is the largest residual, its threshold and the energies. */
export const formatLobpcgSteps = (rows: readonly (readonly number[])[]): string =>
  joinLines([
    "    Step   Residual-2-norm     Threshold      Energy",
    ...rows.map(
      (row, at) => String(at + 1).padStart(9) + row.map((x) => formatExponential(x, 5).padStart(16)).join(""),
    ),
  ]);
