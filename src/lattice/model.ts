import { range } from "../arrays.js";
import { magnitude } from "../complex.js";
import { RequestError, requireChoice, requireInteger, requireList, requireObject } from "../errors.js";
import { asTerm, findUnpaired, type NormalTerm, normalOrder, staysInSector } from "./normal-order.js";
import { emptySectorReason, type LatticeSpace, MAX_SITES, MAX_TWO_S, spinStates } from "./space.js";
import { largestCoefficient, scaled, type Term } from "./terms.js";

/** Terms of one length: their indices back to back, and their coefficients as (re, im) pairs. */
export interface TermTable {
  readonly indices: Int32Array;
  readonly values: Float64Array;
}

/** A Hamiltonian with its sector. Plain data, so it can be cloned and sent to a worker. */
export interface LatticeModel extends LatticeSpace {
  /** Rows i σ j τ, for c†(i,σ) c(j,τ). */
  readonly oneBody: TermTable;
  /** Rows i σ j τ k ρ l υ, for c†(i,σ) c(j,τ) c†(k,ρ) c(l,υ). */
  readonly twoBody: TermTable;
}

export function modelOf({ twoS, sector }: LatticeSpace, normalTerms: readonly NormalTerm[]): LatticeModel {
  const table = (bodies: number): TermTable => {
    const terms = normalTerms.filter(({ create }) => create.length === bodies).map(asTerm);
    return {
      indices: Int32Array.from(terms.flatMap(({ indices }) => indices)),
      values: Float64Array.from(terms.flatMap(({ value }) => value)),
    };
  };
  return { twoS, sector, oneBody: table(1), twoBody: table(2) };
}

function tableTerms({ indices, values }: TermTable, width: number): Term[] {
  if (indices.length * 2 !== values.length * width) {
    throw new RequestError(`A term table has ${indices.length} indices for ${values.length / 2} rows of ${width}.`);
  }
  return range(values.length / 2).map((row) => ({
    indices: [...indices.subarray(row * width, (row + 1) * width)],
    value: [values[2 * row], values[2 * row + 1]],
  }));
}

export function requireSites(twoS: ArrayLike<number>): Uint8Array {
  const sizes = requireList("twoS", twoS);
  requireInteger("The number of sites", sizes.length, 1, MAX_SITES);
  return Uint8Array.from(sizes, (size) => requireInteger("2S", size, 0, MAX_TWO_S));
}

export function requireSpace(space: LatticeSpace): void {
  requireSites(requireObject("The sites and sector", space).twoS);
  for (const [name, value] of Object.entries(requireObject("The sector", space.sector))) {
    // A mistyped key would leave its quantity free.
    requireChoice("A key of the sector", name, ["electrons", "twoSz"]);
    if (value !== undefined && !Number.isInteger(value)) throw new RequestError(`${name} must be an integer.`);
  }
  const reason = emptySectorReason(space);
  if (reason) throw new RequestError(`The sector is empty: ${reason}.`);
}

/** The shape of a caller's model. `hamiltonianTerms` also checks the terms. */
export function requireModel(model: LatticeModel): void {
  const { oneBody, twoBody } = Object(model) as Partial<LatticeModel>;
  if (![oneBody?.indices, oneBody?.values, twoBody?.indices, twoBody?.values].every((part) => ArrayBuffer.isView(part)))
    throw new RequestError(
      "The model must be a lattice model, such as that of ModelBuilder's build() or in readModel's result.",
    );
  requireSpace(model);
}

export function requireIndices(twoS: Uint8Array, indices: readonly number[]): void {
  const { length } = requireList("An operator's indices", indices);
  if (length === 0 || length % 4 !== 0) {
    throw new RequestError(`An operator needs indices in groups of four (i σ j τ), not [${indices.join(" ")}].`);
  }
  for (let at = 0; at < indices.length; at += 2) {
    const site = requireInteger("A site", indices[at], 0, twoS.length - 1);
    requireInteger(`The spin index on site ${site}`, indices[at + 1], 0, spinStates(twoS[site]) - 1);
  }
}

/** Normal-orders a Hamiltonian, and refuses one that is not Hermitian or does not conserve its sector. */
export function checkedHamiltonian(space: LatticeSpace, terms: readonly Term[]): NormalTerm[] {
  requireSpace(space);
  for (const { indices, value } of terms) {
    requireIndices(space.twoS, indices);
    if (indices.length > 8) throw new RequestError("A Hamiltonian holds one- and two-body terms only.");
    if (!value.every(Number.isFinite)) throw new RequestError(`The term [${indices.join(" ")}] is not finite.`);
  }
  const normal = normalOrder(space.twoS, terms);
  const name = ({ origin }: NormalTerm) => `the term [${terms[origin].indices.join(" ")}]`;
  const unpaired = findUnpaired(normal);
  if (unpaired) throw new RequestError(`The Hamiltonian is not Hermitian: ${name(unpaired.term)} lacks its conjugate.`);
  const leaving = normal.find((candidate) => !staysInSector(space, candidate));
  if (leaving) throw new RequestError(`The Hamiltonian does not conserve its sector: ${name(leaving)} leaves it.`);
  return normal;
}

/** The rows of a model's tables, unchecked. */
export const modelRows = (model: LatticeModel): Term[] => [
  ...tableTerms(model.oneBody, 4),
  ...tableTerms(model.twoBody, 8),
];

export function hamiltonianTerms(model: LatticeModel): NormalTerm[] {
  requireModel(model);
  return checkedHamiltonian(model, modelRows(model));
}

export function isComplex({ oneBody, twoBody }: LatticeModel): boolean {
  return [oneBody, twoBody].some(({ values }) => values.some((value, at) => at % 2 === 1 && value !== 0));
}

/** Whether two models have the same sites, sector and, to twelve digits, couplings. */
export function sameModel(a: LatticeModel, b: LatticeModel): boolean {
  const space = ({ twoS, sector }: LatticeSpace) => [twoS.join(), sector.electrons, sector.twoSz].join(";");
  if (space(a) !== space(b)) return false;
  const [first, second] = [a, b].map((model) => hamiltonianTerms(model).map(asTerm));
  const largest = Math.max(1, largestCoefficient(first));
  return normalOrder(a.twoS, [...first, ...scaled(second, -1)]).every(
    ({ value }) => magnitude(value) <= 1e-12 * largest,
  );
}
