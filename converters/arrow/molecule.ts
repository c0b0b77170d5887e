/** A molecule with its whole wavefunction: one row for each of its parts. */
import type { RecordBatch } from "apache-arrow";
import { RequestError } from "../../src/errors.js";
import type { Shell } from "../../src/molecule/basis.js";
import type { Backflow, CutPolynomial, PolynomialJastrow, TriplePolynomial } from "../../src/molecule/correlation.js";
import type { Molecule } from "../../src/molecule/model.js";
import type { Oscillators } from "../../src/molecule/oscillators.js";
import { KINDS, type PairFunction } from "../../src/molecule/pair-functions.js";
import type { Positrons } from "../../src/molecule/pairing.js";
import type { PotentialTerm, Pseudopotential } from "../../src/molecule/pseudopotential.js";
import { quote } from "../text/text-file.js";
import { requireConsistent } from "./molecule-sizes.js";
import { readLists, readTexts } from "./read-columns.js";
import { tableMetadata } from "./schema.js";
import type { ArrowTable } from "./table.js";
import {
  array,
  count,
  counts,
  list,
  maybe,
  pair,
  real,
  reals,
  record,
  type TreeRows,
  triple,
  variants,
  vector,
  word,
} from "./tree.js";
import { listColumn, recordBatch, textColumn } from "./write-columns.js";

const form = word("gaussian", "slater", "pade", "cuspless");
const basis = list(
  record<Shell>({
    centre: count,
    l: count,
    primitives: list(record({ form, power: real, exponent: real, coefficient: real })),
  }),
);

const potential = list(record<PotentialTerm>({ power: real, exponent: real, coefficient: real }));
const pseudopotential = variants<Pseudopotential>({
  table: record({ kind: word("table"), grid: array, channels: list(array), local: count }),
  analytic: record({ kind: word("analytic"), local: potential, nonLocal: list(potential) }),
});

const cut = record<CutPolynomial>({ cutoff: real, coefficients: array });
const threeBody = record<TriplePolynomial>({ enOrder: count, eeOrder: count, coefficients: triple(array) });
const aroundNuclei = list(record<Backflow["mu"][number]>({ nuclei: counts, spins: pair(cut) }));

const jastrow = record<PolynomialJastrow>({
  truncation: count,
  u: maybe(triple(cut)),
  chi: aroundNuclei,
  f: list(record({ nuclei: counts, cutoff: real, polynomial: threeBody })),
});

const backflow = record<Backflow>({
  truncation: count,
  eta: maybe(triple(cut)),
  mu: aroundNuclei,
  phi: list(record({ nuclei: counts, cutoff: real, phi: threeBody, theta: threeBody })),
  fadeRadii: reals,
});

const pairFunction = maybe(
  record<PairFunction>({
    decay: maybe(record({ form: word("exponential", "pade"), amplitude: real, rate: real })),
    gaussians: list(record({ exponent: real, coefficient: real })),
    polynomial: maybe(cut),
  }),
);

const positrons = record<Positrons>({
  up: count,
  down: count,
  mass: real,
  state: variants<Positrons["state"]>({
    determinant: record({ kind: word("determinant"), orbitals: pair(array) }),
    pairs: record({ kind: word("pairs"), basis, coefficients: array }),
  }),
});

const oscillators = record<Oscillators>({
  coupling: word("dipole", "coulomb"),
  sites: list(
    record({ charge: real, frequency: real, mass: real, centre: vector, centreWidth: real, drudonWidth: real }),
  ),
  pointCharges: list(record({ charge: real, position: vector, width: real, owner: count })),
  electronWidth: real,
  matrix: array,
  shifts: array,
});

const bySpin = pair(maybe(array));

const MOLECULE = record<Molecule>({
  nuclei: list(record({ element: count, charge: real, position: vector, pseudopotential: maybe(pseudopotential) })),
  basis,
  sets: list(record({ count, coefficients: array, energies: maybe(array), occupations: maybe(array) })),
  up: count,
  down: count,
  determinants: list(record({ coefficient: real, up: counts, down: counts })),
  pairing: maybe(record({ antiparallel: maybe(array), parallel: bySpin, unpaired: list(bySpin) })),
  cuspCorrection: maybe(record({ control: real, threshold: real })),
  jastrow: maybe(jastrow),
  backflow: maybe(backflow),
  cuspJastrow: maybe(record({ between: list(pairFunction, KINDS ** 2), around: list(list(pairFunction)) })),
  orbitalJastrow: maybe(record({ basis, linear: list(maybe(array)), quadratic: list(maybe(array), KINDS ** 2) })),
  positrons: maybe(positrons),
  oscillators: maybe(oscillators),
  electronMass: maybe(real),
  field: maybe(vector),
});

function moleculeOf(rows: TreeRows): Molecule {
  const molecule = MOLECULE.read("", rows);
  for (const path of rows.keys()) throw new RequestError(`${quote(path)} is no part of a molecule.`);
  requireConsistent(molecule);
  return molecule;
}

export function moleculeBatch(molecule: Molecule): RecordBatch {
  const rows: TreeRows = new Map();
  MOLECULE.write(molecule, "", rows);
  moleculeOf(new Map(rows));
  return recordBatch(
    [
      ["path", textColumn([...rows.keys()])],
      ["values", listColumn([...rows.values()].map(({ values }) => values))],
      ["text", textColumn([...rows.values()].map(({ text }) => text))],
    ],
    tableMetadata("molecule", "atomic"),
  );
}

export function readMoleculeTable(table: ArrowTable): Molecule {
  const [paths, values, texts] = [readTexts(table, "path"), readLists(table, "values"), readTexts(table, "text")];
  const rows: TreeRows = new Map(paths.map((path, at) => [path, { values: values[at], text: texts[at] }]));
  if (rows.size < paths.length) throw new RequestError("A path is repeated.");
  return moleculeOf(rows);
}
