/** xx_pp.data: r·V_l(r) on a radial grid. Section 7.5 of CASINO's manual. */
import { InputError, RequestError } from "../../src/errors.js";
import { ELEMENTS } from "../../src/molecule/elements.js";
import type { TabulatedPseudopotential } from "../../src/molecule/pseudopotential.js";
import { formatExponential, parseInRange, parseReal, tryReal } from "../text/numbers.js";
import { joinLines, type Line, plainText, quote, type TextFile, type Warnings } from "../text/text-file.js";
import { valuesOf } from "./correlation/blocks.js";
import { HARTREE_IN_EV } from "./input-values.js";
import { PSEUDO_ATOM_OFFSET } from "./orbitals/contents.js";

export interface PseudopotentialFile {
  /** The atomic number. */
  readonly element: number;
  readonly charge: number;
  readonly potential: TabulatedPseudopotential;
  /** Overrides `non_local_grid` for this element, unless it is 0. */
  readonly quadratureRule: number;
  /** Whether core-polarisation terms follow the tables. They are not part of `potential`. */
  readonly corePolarisation: boolean;
  rewrite(): string;
}

const IN_HARTREE = new Map([
  ["rydberg", 0.5],
  ["hartree", 1],
  ["ev", 1 / HARTREE_IN_EV],
]);
/** How far r·V may end from −charge, in hartree·bohr: with a warning, and at all. */
const [TAIL_DOUBT, TAIL_LIMIT] = [1e-4, 1e-2];
const HEADER_LINES = 10;

/** Orbital files add 200 to mark a pseudo-atom, and 1000 for each further pseudopotential of one element. */
export function pseudopotentialFileName(rawAtomicNumber: number): string {
  const symbol = rawAtomicNumber >= 0 ? ELEMENTS.at(rawAtomicNumber % PSEUDO_ATOM_OFFSET) : undefined;
  if (!symbol) throw new RequestError(`No element has the atomic number ${rawAtomicNumber}.`);
  const variant = Math.floor(rawAtomicNumber / 1000);
  return `${symbol.toLowerCase()}${variant > 0 ? variant + 1 : ""}_pp.data`;
}

interface Table {
  readonly label: Line;
  readonly values: number[];
  /** The line of each value. */
  readonly places: Line[];
}

/** Each label with the numbers after it. */
function tablesIn(lines: readonly Line[]): Table[] {
  const tables: Table[] = [];
  for (const line of lines) {
    const table = tables.at(-1);
    if (!table || (/^\s*[a-z]/i.test(line.text) && !/^\s*(nan|inf)/i.test(line.text)))
      tables.push({ label: line, values: [], places: [] });
    else
      for (const word of valuesOf(line)) {
        table.values.push(parseReal(line, word, quote(table.label.text.trim())));
        table.places.push(line);
      }
  }
  return tables;
}

export function parsePseudopotential(file: TextFile, warnings: Warnings): PseudopotentialFile {
  // The title may be blank.
  const lines = file.lines.filter(({ text, line }) => line === 1 || text.trim());
  const end = file.lines.at(-1) ?? file;
  if (lines.length <= HEADER_LINES + 1)
    throw new InputError(end, "a pseudopotential's header and grid", "the end of the file");
  const [atom, unitLine, localLine, ruleLine, sizeLine] = [2, 4, 6, 8, 10].map((at) => lines[at]);
  const element = parseInRange(atom, valuesOf(atom)[0], "the atomic number", 1, ELEMENTS.length - 1);
  const charge = parseReal(atom, valuesOf(atom)[1], "the pseudo-charge");
  if (charge < 0 || charge > element) throw new InputError(atom, `a pseudo-charge from 0 to ${element}`, `${charge}`);
  const unit = IN_HARTREE.get(valuesOf(unitLine).join(" ").toLowerCase());
  if (!unit) throw new InputError(unitLine, "rydberg, hartree or ev", quote(unitLine.text.trim()));
  // Of two integers, the first is for DFT and the second for QMC.
  const locals = valuesOf(localLine);
  const local = parseInRange(
    localLine,
    locals[tryReal(locals.at(1) ?? "") === undefined ? 0 : 1],
    "the local l",
    0,
    20,
  );
  const quadratureRule = parseInRange(ruleLine, valuesOf(ruleLine)[0], "NLRULE", 0, 7);
  const size = parseInRange(sizeLine, valuesOf(sizeLine)[0], "the number of grid points", 4, 1e8);

  const all = tablesIn(lines.slice(HEADER_LINES + 1));
  const polarisation = all.findIndex(({ label }) => /polari[sz]/i.test(label.text));
  const tables = polarisation > 0 ? all.slice(0, polarisation) : all;
  for (const { label, values, places } of tables)
    if (values.length !== size) {
      const expected = `${size} values under ${quote(label.text.trim())}, as line ${sizeLine.line} says`;
      throw new InputError(places.at(size) ?? places.at(-1) ?? label, expected, String(values.length));
    }
  const [{ values: grid, places }, ...potentials] = tables;
  if (grid[0] !== 0) throw new InputError(places[0], "a grid that starts at 0", String(grid[0]));
  const descent = grid.findIndex((r, at) => at > 0 && r <= grid[at - 1]);
  if (descent > 0) throw new InputError(places[descent], `a radius above ${grid[descent - 1]}`, `${grid[descent]}`);
  if (local >= potentials.length)
    throw new InputError(end, `tables up to the local channel, l = ${local}`, `${potentials.length} tables`);

  const channels = potentials.map(({ label, values, places }, l) => {
    if (Number(/\bL\s*=\s*(\d+)/i.exec(label.text)?.[1] ?? l) !== l)
      throw new InputError(label, `the table for L=${l}`, quote(label.text.trim()));
    const [tail, at] = [unit * values[size - 1], places[size - 1]];
    if (Math.abs(tail + charge) > TAIL_LIMIT) {
      const advice = "Check the energy unit and the pseudo-charge.";
      throw new InputError(at, `r·V for l = ${l} to end at ${-charge} hartree·bohr`, String(tail), advice);
    }
    if (Math.abs(tail + charge) > TAIL_DOUBT)
      warnings.add(at, `r·V ends at ${tail} hartree·bohr, not ${-charge}: the grid may be too short.`, "tail");
    return Float64Array.from(values, (value) => unit * value);
  });
  return {
    element,
    charge,
    potential: { kind: "table", grid: Float64Array.from(grid), channels, local },
    quadratureRule,
    corePolarisation: polarisation > 0,
    rewrite: () => plainText(file),
  };
}

/** @param element The atomic number. */
export function formatPseudopotential(element: number, charge: number, potential: TabulatedPseudopotential): string {
  const column = (values: Float64Array, scale: number) =>
    Array.from(values, (value) => `  ${formatExponential(scale * value, 16).toUpperCase()}`);
  return joinLines([
    `Pseudopotential in real space for ${ELEMENTS[element]}`,
    "Atomic number and pseudo-charge",
    `${element} ${Number.isInteger(charge) ? charge.toFixed(2) : charge}`,
    "Energy units (rydberg/hartree/ev):",
    "rydberg",
    "Angular momentum of local component (0=s,1=p,2=d..)",
    String(potential.local),
    "NLRULE override (1) VMC/DMC (2) config gen (0 ==> input/default value)",
    "0 0",
    "Number of grid points",
    String(potential.grid.length),
    "R(i) in atomic units",
    ...column(potential.grid, 1),
    ...potential.channels.flatMap((channel, l) => [`r*potential (L=${l}) in Ry`, ...column(channel, 2)]),
  ]);
}
