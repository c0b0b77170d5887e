/** What an HΦ eigenvalue run leaves in `output/`. */
import { entry } from "../../src/arrays.js";
import type { Complex } from "../../src/complex.js";
import { InputError } from "../../src/errors.js";
import type { LatticeState } from "../../src/exact/state.js";
import { dimension, type LatticeSpace, spaceKind } from "../../src/lattice/space.js";
import type { Row } from "../expert/table.js";
import { parseModes, requireColumns } from "../expert/term-files.js";
import type { Folder } from "../text/folder.js";
import { parseInRange, parseReal } from "../text/numbers.js";
import { quote } from "../text/text-file.js";
import { convertSz } from "./conventions.js";
import { parseHphiEigenvector } from "./eigenvector.js";
import { dataRows } from "./series-files.js";
import { GREEN_NAMES, PHYS_COLUMNS } from "./write-outputs.js";

export type Scalar = "energy" | "doublon" | "sz" | "electrons" | "spinSquared";

export interface ScalarResult {
  readonly quantity: Scalar;
  /** Sz counts spin index 0 as up, which for spin models is the opposite of what HΦ prints. */
  readonly value: number;
  /** Half a unit of the last digit printed. */
  readonly rounding: number;
  readonly file: string;
}

export interface GreenResults {
  readonly file: string;
  readonly bodies: number;
  readonly rows: { readonly indices: number[]; readonly value: Complex }[];
}

export interface StateResults {
  /** As HΦ numbers its states. A Lanczos run leaves one, numbered 0. */
  readonly index: number;
  readonly scalars: ScalarResult[];
  readonly greenFunctions: GreenResults[];
  /** Decodes the eigenvector, if there is one. */
  vector?: { readonly file: string; readonly read: () => LatticeState };
}

export interface MatrixResults {
  readonly file: string;
  /** The lower triangle, counting from 0, in HΦ's basis. */
  readonly elements: { readonly row: number; readonly column: number; readonly value: Complex }[];
}

export interface HphiResults {
  /** Ascending. */
  readonly states: StateResults[];
  readonly matrix?: MatrixResults | undefined;
  /** Result files that are not decoded: spectra, time series, thermal averages and vectors split by MPI. */
  readonly otherFiles: string[];
}

const GREEN_BODIES = new Map([...GREEN_NAMES].map(([bodies, name]) => [name, bodies]));
const ENERGY_LABELS = new Map<string, Scalar>([
  ["energy", "energy"],
  ["doublon", "doublon"],
  ["sz", "sz"],
]);

const OTHER_RESULTS = /^(SS|Norm|Flct)(_rand\d+)?\.dat$|DynamicalGreen|_step\d+\.dat$/;

class OutputReader {
  readonly states = new Map<number, StateResults>();
  private readonly size: number;

  constructor(
    private readonly folder: Folder,
    private readonly space: LatticeSpace,
  ) {
    this.size = dimension(space);
  }

  energies(name: string): void {
    let index = 0;
    for (const row of dataRows(this.folder, name)) {
      const label = row.words[0].toLowerCase();
      const quantity = ENERGY_LABELS.get(label);
      if (quantity) this.addScalar(index, quantity, row, 1);
      else if (label === "state") index = this.stateNumber(row, row.words[1]);
      else throw new InputError(row, "State, Energy, Doublon or Sz", quote(row.words[0]));
    }
  }

  eigenvalues(name: string): void {
    for (const row of dataRows(this.folder, name))
      this.addScalar(this.stateNumber(row, row.words[0]), "energy", row, 1);
  }

  physicalQuantities(name: string): void {
    for (const [index, row] of dataRows(this.folder, name).slice(1).entries()) {
      requireColumns(row, PHYS_COLUMNS.length, "physical quantities");
      PHYS_COLUMNS.forEach((quantity, column) =>
        this.addScalar(this.stateNumber(row, String(index)), quantity, row, column),
      );
    }
  }

  greenFunctions(name: string, bodies: number, state: string): void {
    const file = this.folder.path(name);
    const rows = dataRows(this.folder, name).map((row) => {
      requireColumns(row, 4 * bodies + 2, "Green functions");
      return { indices: parseModes(row, 2 * bodies, this.space.twoS), value: this.complex(row, 4 * bodies) };
    });
    if (rows.length > 0) this.state(this.stateNumber({ file }, state)).greenFunctions.push({ file, bodies, rows });
  }

  vector(name: string, state: string): void {
    const file = this.folder.path(name);
    const read = () => {
      const bytes = this.folder.read(name);
      if (!(bytes instanceof Uint8Array)) throw new InputError({ file }, "a binary file", bytes ? "text" : "none");
      return parseHphiEigenvector(bytes, this.space, file);
    };
    this.state(this.stateNumber({ file }, state)).vector = { file, read };
  }

  matrix(name: string): MatrixResults {
    const file = this.folder.path(name);
    const rows = dataRows(this.folder, name).filter(({ text }) => !text.startsWith("%"));
    const header = rows.shift();
    if (!header) throw new InputError({ file }, "a MatrixMarket matrix", "nothing");
    parseInRange(header, header.words[0], "a dimension", this.size, this.size);
    parseInRange(header, header.words[2], "a number of elements", rows.length, rows.length);
    const elements = rows.map((at) => {
      const [row, column] = [0, 1].map((k) => parseInRange(at, at.words[k], "an index", 1, this.size) - 1);
      return { row, column, value: this.complex(at, 2) };
    });
    return { file, elements };
  }

  private complex(row: Row, column: number): Complex {
    return [
      parseReal(row, row.words[column], "a real part"),
      parseReal(row, row.words[column + 1], "an imaginary part"),
    ];
  }

  private stateNumber(at: { file: string }, word: string): number {
    return parseInRange(at, word, "a state number", 0, this.size - 1);
  }

  private state(index: number): StateResults {
    return entry(this.states, index, () => ({ index, scalars: [], greenFunctions: [] }));
  }

  private addScalar(index: number, quantity: Scalar, row: Row, column: number): void {
    const printed = parseReal(row, row.words[column], quantity);
    const value = quantity === "sz" ? convertSz(spaceKind(this.space), printed) : printed;
    // HΦ prints at least six decimals, so fewer are no licence for a wider tolerance.
    const decimals = Math.max(6, /\.(\d+)$/.exec(row.words[column])?.[1].length ?? 16);
    this.state(index).scalars.push({ quantity, value, rounding: 0.5 * 10 ** -decimals, file: row.file });
  }
}

export const readHphiMatrix = (folder: Folder, name: string, space: LatticeSpace): MatrixResults =>
  new OutputReader(folder, space).matrix(name);

/** @param prefix The run's CDataFileHead. */
export function readHphiOutputs(folder: Folder, prefix: string, space: LatticeSpace): HphiResults {
  const reader = new OutputReader(folder, space);
  const names = folder.list();
  const otherFiles: string[] = [];
  let matrix: MatrixResults | undefined;
  for (const name of names) {
    const rest = name.startsWith(`${prefix}_`) ? name.slice(prefix.length + 1) : "";
    const [, kind = "", state = "0"] = /^([A-Za-z]+)(?:_eigen(\d+))?\.dat$/.exec(rest) ?? [];
    const bodies = GREEN_BODIES.get(kind);
    const vector = /^eigenvec_(\d+)_rank_\d+\.dat$/.exec(rest);
    if (rest === "energy.dat") reader.energies(name);
    else if (name === "Eigenvalue.dat") reader.eigenvalues(name);
    else if (/^phys(_.*)?\.dat$/.test(rest)) reader.physicalQuantities(name);
    else if (rest === "Ham.dat") matrix = reader.matrix(name);
    else if (bodies) reader.greenFunctions(name, bodies, state);
    else if (vector && !names.includes(`${prefix}_eigenvec_${vector[1]}_rank_1.dat`)) reader.vector(name, vector[1]);
    else if (vector || OTHER_RESULTS.test(name)) otherFiles.push(folder.path(name));
  }
  return { states: [...reader.states.values()].sort((a, b) => a.index - b.index), matrix, otherFiles };
}
