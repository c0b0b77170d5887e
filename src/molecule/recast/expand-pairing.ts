/** A pairing as determinants of its natural orbitals, by the Cauchy-Binet formula. ψ changes by a constant factor. */
import { range, sum } from "../../arrays.js";
import { RequestError } from "../../errors.js";
import {
  type Dyad,
  isSymmetric,
  joinRows,
  projectOut,
  type Rows,
  singularDyads,
  skewDyads,
  symmetricDyads,
  transposed,
} from "../../linalg/rows.js";
import type { Molecule } from "../model.js";
import type { Pairing } from "../pairing.js";
import { Frame } from "./frame.js";
import { NEGLIGIBLE_AMPLITUDE, strongest, strongestOccupations, totalWeight } from "./occupations.js";
import { figure, isNonZero, type Report } from "./report.js";

const MAX_DETERMINANTS = 4000;
const SPINS = [0, 1];

/** `count` of these pairs are occupied. Each brings its orbitals for up and for down electrons. */
interface PairGroup {
  readonly count: number;
  readonly pairs: readonly { readonly weight: number; readonly orbitals: readonly Rows[] }[];
}

const vanishing = () =>
  new RequestError("The pairing cannot become determinants: its part with the most antiparallel pairs is zero.");

/** A determinant is blind to whatever a pair has of the orbitals that are always occupied. */
const outside = (matrix: Rows, left: Rows, right: Rows): Rows =>
  transposed(transposed(matrix.map((row) => projectOut(row, right))).map((column) => projectOut(column, left)));

const rank = (dyads: readonly Dyad[]) =>
  dyads.filter(({ weight }) => weight > NEGLIGIBLE_AMPLITUDE * dyads[0].weight).length;

/** The unpaired orbitals by spin. One that has both spins goes to the spin that has an electron left over for it. */
function assignUnpaired({ unpaired }: Pairing, electrons: readonly number[], hasAntiparallel: boolean) {
  const bySpin = SPINS.map((spin) =>
    unpaired.flatMap((parts) => (isNonZero(parts[1 - spin]) ? [] : (parts[spin] ?? []))),
  );
  const mixed = unpaired.filter((parts) => parts.every(isNonZero));
  const left = SPINS.map((spin) => electrons[spin] - bySpin[spin].length);
  if (mixed.length > Math.max(1, Math.abs(left[0] - left[1])) || (mixed.length > 1 && !hasAntiparallel))
    throw new RequestError("A pairing with several unpaired orbitals that mix the spins cannot become determinants.");
  const host = hasAntiparallel ? Number(left[1] > left[0]) : left[1] % 2;
  bySpin[host].push(...mixed.flatMap((parts) => parts[host] ?? []));
  return { bySpin, mixedHost: mixed.length > 0 ? host : undefined };
}

/** Whether each spin has only as many orbitals as electrons, which leaves room for just one determinant. */
function isOneDeterminant({ antiparallel, parallel, unpaired }: Pairing, frame: Frame, electrons: number[]): boolean {
  return SPINS.every((spin) => {
    const between = antiparallel ? frame.matrix(antiparallel) : undefined;
    const vectors = [
      ...(between ? (spin ? between : transposed(between)) : []),
      ...(parallel[spin] ? frame.matrix(parallel[spin]) : []),
      ...unpaired.flatMap((parts) => (parts[spin] ? [frame.vector(parts[spin])] : [])),
    ];
    return vectors.length === 0 || rank(singularDyads(transposed(vectors))) <= electrons[spin];
  });
}

/** The part of the Pfaffian with the most antiparallel pairs, and whether that is all of it. */
function naturalPairs(pairing: Pairing, frame: Frame, electrons: number[]) {
  const antiparallel = isNonZero(pairing.antiparallel) && !electrons.includes(0) ? pairing.antiparallel : undefined;
  const { bySpin, mixedHost } = assignUnpaired(pairing, electrons, antiparallel !== undefined);
  const fixed = bySpin.map((vectors) => frame.orthonormal(vectors, vanishing));
  const left = SPINS.map((spin) => electrons[spin] - fixed[spin].length);
  const count = antiparallel ? Math.min(...left) : 0;
  const needed = left.map((number) => (number - count) / 2);
  const parallel = pairing.parallel.map((matrix, spin) =>
    matrix ? skewDyads(outside(frame.matrix(matrix), fixed[spin], fixed[spin])) : [],
  );
  if (count < 0 || needed.some((n, spin) => !Number.isInteger(n) || n < 0 || n > parallel[spin].length))
    throw vanishing();
  const spare = SPINS.map((spin) => rank(parallel[spin]) > needed[spin]);
  if (!antiparallel || count === 0) {
    const groups = SPINS.map((spin): PairGroup => ({
      count: needed[spin],
      pairs: parallel[spin].map(({ weight, left, right }) => ({
        weight,
        orbitals: SPINS.map((own) => (own === spin ? [left, right] : [])),
      })),
    }));
    return { fixed, groups, whole: true, restricted: false };
  }
  for (const spin of SPINS)
    fixed[spin].push(...parallel[spin].slice(0, needed[spin]).flatMap((d) => [d.left, d.right]));
  const matrix = outside(frame.matrix(antiparallel), fixed[0], fixed[1]);
  const restricted = isSymmetric(matrix);
  const dyads = restricted ? symmetricDyads(matrix) : singularDyads(matrix);
  const pairs = dyads.map(({ weight, left, right }) => ({ weight, orbitals: [[left], [right]] }));
  const hasMore =
    (count >= 2 && spare[0] && spare[1]) ||
    SPINS.some((spin) => spare[spin] && needed[spin] > 0) ||
    (mixedHost !== undefined && isNonZero(pairing.parallel[mixedHost]));
  const whole = !hasMore || isOneDeterminant(pairing, frame, electrons);
  return { fixed, groups: [{ count, pairs }], whole, restricted };
}

/** The strongest products of one occupation of each group, and the weight of all, with the first amplitude near ±1. */
function products(groups: readonly PairGroup[], fixed: readonly Rows[]) {
  let [terms, total] = [[{ amplitude: 1, orbitals: fixed }], 1];
  for (const { count, pairs } of groups.filter((group) => group.count > 0)) {
    if (pairs.length < count) throw vanishing();
    const mean = Math.exp(sum(pairs.slice(0, count).map(({ weight }) => Math.log(Math.abs(weight)))) / count);
    const weights = pairs.map(({ weight }) => weight / mean);
    const occupations = strongestOccupations(weights, count, MAX_DETERMINANTS + 1);
    // Both lists descend, so the product of entries i and j has (i + 1)(j + 1) − 1 others before it.
    const grown = terms.flatMap(({ amplitude, orbitals }, at) =>
      occupations.slice(0, Math.ceil((MAX_DETERMINANTS + 1) / (at + 1))).map((occupation) => ({
        amplitude: amplitude * occupation.amplitude,
        orbitals: orbitals.map((own, spin) => [...own, ...occupation.pairs.flatMap((k) => pairs[k].orbitals[spin])]),
      })),
    );
    [terms, total] = [strongest(grown, MAX_DETERMINANTS + 1), total * totalWeight(weights, count)];
  }
  return { terms, total };
}

/** @param single Whether the target holds only one determinant. */
export function expandPairing(molecule: Molecule, pairing: Pairing, single: boolean, report: Report): Molecule {
  const frame = new Frame(molecule);
  const { fixed, groups, whole, restricted } = naturalPairs(pairing, frame, [molecule.up, molecule.down]);
  if (!whole) {
    report.losses.push(
      `${report.target} cannot hold the parallel-spin pairs of the Pfaffian; they are dropped, apart from the ` +
        "strongest ones where a spin has electrons left over.",
    );
  }
  const { terms, total } = products(groups, fixed);
  const kept = terms.slice(0, single ? 1 : MAX_DETERMINANTS);
  const size = kept.length === 1 ? "one determinant" : `${kept.length} determinants`;
  if (kept.length < terms.length) {
    const dropped = sum(terms.slice(kept.length).map(({ amplitude }) => amplitude ** 2));
    const discarded = Math.max(dropped / total, 1 - sum(kept.map(({ amplitude }) => amplitude ** 2)) / total);
    report.losses.push(
      `For ${report.target} the geminal's expansion in natural orbitals is cut to ${size}, which discards a weight ` +
        `of ${figure(discarded)} out of 1.`,
    );
  } else report.notes.push(`The geminal becomes ${size} of its natural orbitals.`);

  // The paired orbitals come first, so that the leading determinant of a restricted set is the ground state.
  const columns = kept.map(({ orbitals }) =>
    orbitals.map((own, spin) => [...own.slice(fixed[spin].length), ...fixed[spin]]),
  );
  const used = (restricted ? [SPINS] : [[0], [1]]).map((spins) => [
    ...new Set(columns.flatMap((lists) => spins.flatMap((spin) => lists[spin]))),
  ]);
  const lists = used.filter((list) => list.length > 0);
  const numbers = new Map(lists.flatMap((list) => range(list.length).map((k) => [list[k], k])));
  const determinants = columns.map((bySpin, at) => {
    const [up, down] = bySpin.map((own) => own.flatMap((orbital) => numbers.get(orbital) ?? []));
    return { coefficient: kept[at].amplitude / kept[0].amplitude, up, down };
  });
  const sets = lists.map((list) => ({
    count: list.length,
    coefficients: joinRows(list.map((orbital) => frame.coefficients(orbital))),
  }));
  return { ...molecule, pairing: undefined, sets, determinants };
}
