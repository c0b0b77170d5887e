/** Every kind of table that holds one value. */
import type { RecordBatch } from "apache-arrow";
import { InputError, RequestError } from "../../src/errors.js";
import type { LatticeModel } from "../../src/lattice/model.js";
import type { Tensor } from "../../src/linalg/tensor.js";
import type { Molecule } from "../../src/molecule/model.js";
import type { WalkerRows } from "../../src/montecarlo/walker-rows.js";
import type { Integrals } from "../../src/orbitals/integrals.js";
import { quote } from "../text/text-file.js";
import { historyBatch, type HistoryTable, readHistory } from "./history.js";
import { integralBatch, readIntegralTable } from "./integrals.js";
import { hamiltonianBatch, type Parameter, parameterBatch, readHamiltonian, readParameters } from "./lattice.js";
import { matrixBatch, readMatrix, readSparse, sparseBatch, type SparseMatrix } from "./matrices.js";
import { moleculeBatch, readMoleculeTable } from "./molecule.js";
import { type OrbitalState, orbitalStateBatch, readOrbitalState } from "./orbital-state.js";
import { type Peps, pepsBatch, readPeps } from "./peps.js";
import { kindOf } from "./schema.js";
import { type FactoredState, readState, stateBatch } from "./state.js";
import type { ArrowTable } from "./table.js";
import { readWalkers, walkerBatch } from "./walkers.js";

interface Values {
  walkers: WalkerRows;
  /** One matrix, or a batch of them. */
  matrix: Tensor;
  "sparse-matrix": SparseMatrix;
  history: HistoryTable;
  hamiltonian: LatticeModel;
  integrals: Integrals;
  molecule: Molecule;
  peps: Peps;
  /** An mVMC state with a tensor-network factor. */
  state: FactoredState;
  "orbital-state": OrbitalState;
  /** mVMC's, in the order of its parameter files. */
  parameters: readonly Parameter[];
}

type Kind = keyof Values;

export type ArrowValue<K extends Kind = Kind> = { [P in K]: { readonly kind: P; readonly value: Values[P] } }[K];

/** A reader reports what is inconsistent as its writer does, by a RequestError. */
const CODECS: { [K in Kind]: [write: (value: Values[K]) => RecordBatch, read: (table: ArrowTable) => Values[K]] } = {
  walkers: [walkerBatch, readWalkers],
  matrix: [matrixBatch, readMatrix],
  "sparse-matrix": [sparseBatch, readSparse],
  history: [historyBatch, readHistory],
  hamiltonian: [hamiltonianBatch, readHamiltonian],
  integrals: [integralBatch, readIntegralTable],
  peps: [pepsBatch, readPeps],
  state: [stateBatch, readState],
  "orbital-state": [orbitalStateBatch, readOrbitalState],
  molecule: [moleculeBatch, readMoleculeTable],
  parameters: [parameterBatch, readParameters],
};

const KINDS = Object.keys(CODECS).join(", ");
const isKind = (name: string): name is Kind => Object.hasOwn(CODECS, name);

export function valueBatch<K extends Kind>({ kind, value }: ArrowValue<K>): RecordBatch {
  if (!isKind(kind)) throw new RequestError(`The kind must be one of ${KINDS}, not ${JSON.stringify(kind)}.`);
  try {
    return CODECS[kind][0](value);
  } catch (cause) {
    // Writers only read the value, so it is a part of that which is missing or of another type.
    if (!(cause instanceof TypeError)) throw cause;
    throw new RequestError(`The value lacks the form of the kind ${kind}: ${cause.message}.`, { cause });
  }
}

/** A table that names no kind is taken for walkers. */
export function readValue(table: ArrowTable): ArrowValue {
  const kind = kindOf(table) ?? "walkers";
  if (!isKind(kind)) throw new InputError(table, `one of the kinds ${KINDS}`, quote(kind));
  try {
    return { kind, value: CODECS[kind][1](table) } as ArrowValue;
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    throw new InputError(table, `a valid ${kind} table`, "one that is not", error.message);
  }
}
