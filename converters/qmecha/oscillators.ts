/** The system and basis files of Drude oscillators, and dipq.sav. */
import { range } from "../../src/arrays.js";
import { describePosition, InputError, type Position, RequestError } from "../../src/errors.js";
import type { Vector3 } from "../../src/lattice/terms.js";
import type { Oscillators } from "../../src/molecule/oscillators.js";
import { quote, type TextFile } from "../text/text-file.js";
import { requireNamelist } from "./namelist.js";
import { Records, type Row } from "./records.js";
import { readPosition } from "./system.js";

export const OSCILLATOR_DEFECT = "QMeCha 0.1, built with gfortran, crashes when it samples Drude oscillators.";

export interface OscillatorSystem extends Omit<Oscillators, "matrix" | "shifts"> {
  readonly field: Vector3 | undefined;
}

function width(row: Row, column: number): number {
  return row.real(column) === 0 ? 0 : row.positive(column);
}

export function parseOscillatorSystem(text: TextFile): OscillatorSystem {
  const list = requireNamelist(text, "qdosys").allowOnly([
    "n_qdo",
    "n_pchrg",
    "el_sigma",
    "ext_e_field",
    "units",
    "qdoham",
  ]);
  const records = new Records(text, list.end);
  const count = list.integer("n_qdo", 1, 1000);
  if (count === undefined) throw new InputError(list.start, "n_qdo", "none");
  const rows = records.comment().rows(count, "an oscillator: label, charge, frequency, mass, two widths, position");
  const charges = records
    .comment()
    .rows(list.integer("n_pchrg") ?? 0, "a point charge: label, charge, width, position");
  return {
    coupling: list.choice("qdoham", ["cou", "dip"]) === "dip" ? "dipole" : "coulomb",
    sites: rows.map((row) => ({
      charge: row.real(1),
      frequency: row.positive(2),
      mass: row.positive(3),
      centreWidth: width(row, 4),
      drudonWidth: width(row, 5),
      centre: readPosition(list, row, 6),
    })),
    pointCharges: charges.map((row) => {
      const owners = range(count).filter((site) => rows[site].words[0] === row.words[0]);
      if (owners.length !== 1) throw new InputError(row.at, "the label of one oscillator", quote(row.words[0]));
      return { charge: row.real(1), width: width(row, 2), position: readPosition(list, row, 3), owner: owners[0] };
    }),
    electronWidth: list.real("el_sigma") ?? 0,
    field: list.vector("ext_e_field"),
  };
}

/** Its `require` refuses what the model cannot hold. */
export function parseOscillatorBasis(
  text: TextFile,
  { coupling }: OscillatorSystem,
): { type: string; require(): void } {
  const records = new Records(text);
  const head = records.comment().row("the oscillators' wavefunction type");
  const type = head.words[0];
  if (type !== "dip" && type !== "prd") throw new InputError(head.at, "dip or prd", quote(head.at.text.trim()));
  const unsupported: [Position, string][] = type === "prd" ? [[head.at, "the prd wavefunction of oscillators"]] : [];
  for (const name of ["electron-drudon coupling", "drudon-centre cusp", "drudon-drudon cusp"]) {
    const row = records.comment().row(`the type of the ${name}`);
    // The dipole Hamiltonian switches the cusps off.
    if (row.integer(0, 0, 3) > 0 && !(coupling === "dipole" && name.endsWith("cusp")))
      unsupported.push([row.at, `the ${name}`]);
  }
  return {
    type,
    require() {
      for (const [at, name] of unsupported)
        throw new RequestError(`${describePosition(at)}: ${name} is not supported.`);
    },
  };
}

/** The blocks of dipq.sav in their order, each with the matrix elements that it lists. */
export const matrixBlocks = (count: number): { i: number; j: number; elements: [number, number][] }[] =>
  range(count).flatMap((i) =>
    range(count)
      .slice(i)
      .map((j) => ({
        i,
        j,
        elements: range(9)
          .map((at): [number, number] => [3 * i + Math.floor(at / 3), 3 * j + (at % 3)])
          .filter(([row, column]) => row <= column),
      })),
  );

export function parseOscillatorState(text: TextFile, system: OscillatorSystem): Oscillators {
  const { coupling, sites, pointCharges, electronWidth } = system;
  const records = new Records(text).comment();
  const size = 3 * sites.length;
  const matrix = new Float64Array(size ** 2);
  for (const { elements } of matrixBlocks(sites.length)) {
    records.comment();
    for (const [row, column] of elements)
      matrix[row * size + column] = matrix[column * size + row] = records.row("a matrix element").real(0);
  }
  const shifts = Float64Array.from(records.comment().reals(size, "the shifts of the oscillators"));
  records.finish(`${sites.length} oscillators`);
  return { coupling, sites, pointCharges, electronWidth, matrix, shifts };
}
