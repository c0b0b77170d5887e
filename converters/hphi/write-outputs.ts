/** The text files of an HΦ run, in its layouts. Values are as HΦ prints them: see `convertSz`. */
import type { Complex } from "../../src/complex.js";
import { type LatticeSpace, spaceKind } from "../../src/lattice/space.js";
import { joinLines } from "../text/text-file.js";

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
      const columns = indices.map((index, at) => ` ${String(index).padStart(at === 12 ? 5 : 4)}`).join("");
      return `${columns} ${fixed(values[row][0], 10)} ${fixed(values[row][1], 10)}${end}`;
    }),
  );
}
